"""From the adapters' nested dicts to rclpy's messages, or to their bytes."""

from __future__ import annotations

import array
import importlib
import re
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from hfusion_ros.messages.cdr.writing import serialiser
from hfusion_ros.messages.common import Fields, Layout

_ARRAY_CODES = {"double": "d", "float": "f", "int8": "b", "uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q"}
_DEFAULTS = {"geometry_msgs/Quaternion": {"w": 1.0}}  # as its definition has it


@cache
def message_class(type_name: str) -> Any:
    """Raises ImportError if the type's package is not installed."""
    parts = type_name.split("/")
    return getattr(importlib.import_module(f"{parts[0]}.msg"), parts[-1])


def is_installed(type_name: str) -> bool:
    try:
        message_class(type_name)
    except (ImportError, AttributeError):
        return False
    return True


@cache
def declared_fields(kind: Any) -> list[tuple[str, str, str]]:
    """Each field's name, its type, and the type of one item."""
    declarations = kind.get_fields_and_field_types().items()
    return [(name, text, re.split(r"[<>,\[]", text.removeprefix("sequence<"))[0]) for name, text in declarations]


def installed_layout(type_name: str) -> Layout:
    return [
        (name, declared, installed_layout(item) if "/" in item else [])
        for name, declared, item in declared_fields(message_class(type_name))
    ]


def to_bytes(type_name: str, content: Fields | bytes) -> bytes:
    """A publisher takes these in place of a message, and they cost less to make."""
    return content if isinstance(content, bytes) else _serialiser(type_name)(content)


@cache
def _serialiser(type_name: str) -> Callable[[Fields], bytes]:
    return serialiser(installed_layout(type_name), _DEFAULTS)


def to_message(type_name: str, fields: Fields) -> Any:
    message = message_class(type_name)()
    _fill(message, fields)
    return message


def _fill(message: Any, fields: Fields) -> None:
    """In place, because a constructor would build every nested message a second time."""
    kind: Any = type(message)
    converters = _converters(kind)
    for name, value in fields.items():
        if isinstance(value, dict):
            _fill(getattr(message, name), value)
        else:
            setattr(message, name, converters[name](value) if name in converters else value)


@cache
def _converters(kind: Any) -> dict[str, Callable[[Any], Any]]:
    converters = {name: _converter(declared) for name, declared in kind.get_fields_and_field_types().items()}
    return {name: convert for name, convert in converters.items() if convert}


def _converter(declared: str) -> Callable[[Any], Any] | None:
    item = declared.removeprefix("sequence<").removesuffix(">").split("[")[0]
    if declared == "octet":
        return lambda value: bytes([value])
    if item == declared:
        return None
    if "/" in item:
        return lambda entries: [to_message(item, entry) for entry in entries]
    if item not in _ARRAY_CODES:
        return None
    code = _ARRAY_CODES[item]
    if declared.endswith("]"):
        return lambda values: np.asarray(values, code).ravel()
    return lambda values: array.array(code, np.asarray(values, code).tobytes())
