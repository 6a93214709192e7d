"""The kinds of value that compiled code tells apart, and which of them an annotation means."""

from __future__ import annotations

import types
import typing
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, order=True)
class Number:
    rank: int  # arithmetic gives the higher
    name: str


@dataclass(frozen=True)
class Struct:
    """A tuple of numbers, or of such tuples. It is passed by value."""

    python: type
    fields: tuple[tuple[str, Kind], ...]


@dataclass(frozen=True)
class Elements:
    """An array of a known dtype."""

    dtype: np.dtype


@dataclass(frozen=True)
class Pointer:
    """Into an array: to one of its records, or to a small array inside one."""

    dtype: np.dtype


@dataclass(frozen=True)
class Object:
    """Anything else. Its annotation may still tell the kinds of its parts."""

    hint: Any = None


Kind = Number | Struct | Elements | Pointer | Object
BOOL, INT, FLOAT, COMPLEX = map(Number, range(4), ("bint", "Py_ssize_t", "double", "double complex"))
NUMBERS: dict[Any, Number] = {bool: BOOL, int: INT, float: FLOAT, complex: COMPLEX}
STORED = {  # a dtype's C type, and the kind that it is read as
    np.dtype(bool): ("unsigned char", BOOL),
    np.dtype(np.int8): ("signed char", INT),
    np.dtype(np.int32): ("int", INT),
    np.dtype(np.int64): ("long long", INT),
    np.dtype(np.float32): ("float", FLOAT),
    np.dtype(float): ("double", FLOAT),
    np.dtype(complex): ("double complex", COMPLEX),
}


@cache
def hints(annotated: Any) -> dict[str, Any]:
    return typing.get_type_hints(annotated, include_extras=True)


def kind_of(hint: Any) -> Kind:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Annotated:
        return (Pointer if arguments[0] is Any else Elements)(np.dtype(arguments[1]))
    if origin in (typing.Union, types.UnionType):  # of one class and None, the class's parts are known
        others = [one for one in arguments if one is not type(None)]
        return Object(others[0]) if len(others) == 1 and isinstance(kind_of(others[0]), Object) else Object()
    if (fields := parts(hint)) and all(isinstance(kind, Number | Struct) for _, kind in fields):
        return Struct(origin or hint, fields)
    return NUMBERS.get(hint, Object(hint))


def parts(hint: Any) -> tuple[tuple[str, Kind], ...]:
    """The names and kinds of a tuple's items, if it has a fixed number."""
    if typing.get_origin(hint) is tuple and ... not in (arguments := typing.get_args(hint)):
        return tuple((str(index), kind_of(one)) for index, one in enumerate(arguments))
    return tuple((name, kind_of(hints(hint)[name])) for name in getattr(hint, "_fields", ()))


def item_of(hint: Any) -> Kind:
    """Of a list, or of a tuple of any length."""
    arguments = [one for one in typing.get_args(hint) if one is not ...]
    return kind_of(arguments[0]) if len(arguments) == 1 else Object()


def member(owner: Any, name: str) -> Any:
    """What a class has under a name. Of a property, that is its function."""
    found = next((vars(base)[name] for base in getattr(owner, "__mro__", ()) if name in vars(base)), None)
    found = found.func if isinstance(found, cached_property) else getattr(found, "fget", found)
    return found if callable(found) else None


def result_of(function: Any) -> Kind:
    if isinstance(function, type):
        return kind_of(function)
    function = getattr(function, "__func__", function)
    ours = isinstance(function, types.FunctionType) and function.__module__.startswith("hfusion_ros")
    return kind_of(hints(function).get("return")) if ours else Object()
