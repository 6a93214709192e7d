"""The Cython module that is being written: its structs, the names that it takes from Python, and its functions."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from tools.compiler.kinds import BOOL, Elements, Kind, Number, Object, Pointer, Struct

_OF_ONE = ("sqrt", "log", "log1p", "sin", "cos", "tan", "asin", "acos", "exp", "expm1", "sinh", "cosh")
CHECKED = dict.fromkeys(_OF_ONE, "double") | dict.fromkeys(("remainder", "pow"), "double, double")  # as in faults.h


class UnsupportedError(Exception):
    """Python that cannot be compiled."""


class Value(NamedTuple):
    code: str
    kind: Kind
    boxed: str | None = None  # the Python object that it was read from
    constant: Any = None  # what it is, if that is known at build time
    target: str | None = None  # what to assign to, if that is not the object
    is_held: bool = False  # by another object, so that it outlives the expression


class Module:
    def __init__(self) -> None:
        self.definitions: list[str] = []
        self.entries: dict[str, str] = {}  # what Python may call, by its full name
        self.leaves: set[str] = set()  # the functions that take arrays, and yet raise nothing themselves
        # Those that may note a fault, for their caller to raise.
        self.noting = {"within", "whole", "divisor", "complex_divisor", *(f"checked_{name}" for name in CHECKED)}
        self.noting |= {f"{kind}_{result}" for kind in ("whole", "real") for result in ("remainder", "quotient")}
        self.raising: set[str] = set()
        self._structs: dict[Struct, str] = {}
        self._dtypes: dict[Any, str] = {}
        self._namespaces: dict[str, str] = {}

    def c_type(self, kind: Kind) -> str:
        if isinstance(kind, Struct):
            return self._structs.get(kind) or self._define(kind)
        return kind.name if isinstance(kind, Number) else "char*" if isinstance(kind, Pointer) else "object"

    def dtype(self, dtype: Any) -> str:
        return self._dtypes.setdefault(dtype, f"dtype{len(self._dtypes)}")

    def may_note_a_fault(self, code: str) -> bool:
        return not self.noting.isdisjoint(re.findall(r"(\w+)\(", code))

    def python_name(self, module: str, name: str) -> str:
        return f"{self._namespaces.setdefault(module, f'namespace{len(self._namespaces)}')}[{name!r}]"

    def new_tuple(self, python: type, items: list[str]) -> str:
        plain = f"({', '.join(items)},)"
        named = python is not tuple
        return f"new_tuple({self.python_name(python.__module__, python.__name__)}, {plain})" if named else plain

    def unboxed(self, code: str, kind: Kind) -> Value:
        """The value of a Python object that should be of this kind."""
        if isinstance(kind, Elements):
            return Value(f"converted({code}, &{self.dtype(kind.dtype)})", kind, code)
        if isinstance(kind, Pointer):
            raise UnsupportedError("a record can come only from an array whose dtype is known")
        reader = {Number: "read_", Struct: "unbox_"}.get(type(kind))
        return Value(f"{reader}{self.c_type(kind).replace(' ', '_')}({code})" if reader else code, kind, code)

    def cast(self, value: Value, kind: Kind) -> str:
        """The code that gives a value as another kind."""
        own = value.kind
        if isinstance(kind, Object):
            if isinstance(own, Pointer):
                raise UnsupportedError("a record cannot be handed to Python")
            return value.boxed or (f"box_{self.c_type(own)}({value.code})" if isinstance(own, Struct) else value.code)
        if own == kind or (isinstance(own, Number) and isinstance(kind, Number) and own.rank < kind.rank):
            return value.code
        if isinstance(own, Object) or (isinstance(own, Elements) and isinstance(kind, Elements)):
            return self.unboxed(value.code, kind).code
        raise UnsupportedError(f"{own} is given where {kind} is wanted")

    def text(self, sources: list[str], checksum: int) -> str:
        dtypes = [f"cdef Dtype {name} = new_dtype({_described(dtype)})" for dtype, name in self._dtypes.items()]
        namespaces = self._namespaces.items()
        return "\n".join(
            [
                _prelude(),
                f"SOURCES, CHECKSUM = {sources!r}, {checksum}",
                *dtypes,
                *(f"cdef dict {name}" for _, name in namespaces),
                *self.definitions,
                f"cdef dict entries = {{{', '.join(f'{key!r}: {name}' for key, name in self.entries.items())}}}",
                "def find(name):",
                f"    global {', '.join(self._namespaces.values())}",
                *(f"    {name} = namespace_of({module!r})" for module, name in namespaces),
                "    return entries[name]\n",
            ]
        )

    def _define(self, struct: Struct) -> str:
        fields = [(f"f_{field}", self.c_type(kind), kind) for field, kind in struct.fields]
        name = self._structs[struct] = f"{struct.python.__name__}{len(self._structs)}"
        items = [self.cast(Value(f"value.{field}", kind), Object()) for field, _, kind in fields]
        reads = [self.unboxed(f"item(value, {index})", kind).code for index, (*_, kind) in enumerate(fields)]
        self.definitions += [
            f"cdef struct {name}:",
            *(f"    {c_type} {field}" for field, c_type, _ in fields),
            f"cdef inline {name} new_{name}({', '.join(f'{c_type} {field}' for field, c_type, _ in fields)}):",
            f"    cdef {name} value",
            *(f"    value.{field} = {field}" for field, *_ in fields),
            "    return value",
            f"cdef inline object box_{name}({name} value):\n    return {self.new_tuple(struct.python, items)}",
            f"cdef inline {name} unbox_{name}(value) except *:\n    return new_{name}({', '.join(reads)})",
        ]
        return name


def truth(value: Value) -> str:
    return (
        value.code if value.kind == BOOL else f"({value.code} != 0)" if isinstance(value.kind, Number) else value.code
    )


def _prelude() -> str:
    prelude, *headers = (Path(__file__).with_name(name).read_text() for name in ("prelude.pxi", "faults.h", "arrays.h"))
    declarations = "\n    ".join(f"double checked_{name}({types})" for name, types in CHECKED.items())
    text = "\n".join(headers).replace("\\\n", "").replace('"', '\\"')
    return prelude.replace("CHECKED", declarations).replace("HEADERS", text)


def _described(dtype: Any) -> str:
    """As code. The layout is written out, so that no other version of NumPy can choose another."""
    if dtype.subdtype:
        return f"({_described(dtype.base)}, {dtype.shape})"
    if not dtype.names:
        return repr(dtype.str)
    formats, offsets = zip(*(dtype.fields[name] for name in dtype.names), strict=True)
    layout = f"'offsets': {list(offsets)}, 'itemsize': {dtype.itemsize}"
    return f"{{'names': {list(dtype.names)}, 'formats': [{', '.join(map(_described, formats))}], {layout}}}"
