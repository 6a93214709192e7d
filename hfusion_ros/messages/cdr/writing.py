"""From the adapters' nested dicts straight to little-endian CDR, for any layout."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hfusion_ros.messages.common import Fields, Layout

Write = Callable[[bytearray, Any], None]
"""Adds a value to a body, which lacks the four bytes that tell the byte order: alignment counts from their end."""

Defaults = dict[str, Fields]
LITTLE_ENDIAN = b"\0\1\0\0"
_CODES = {
    "boolean": "?",
    "octet": "B",
    "float": "f",
    "double": "d",
    "int8": "b",
    "int16": "h",
    "int32": "i",
    "int64": "q",
    "uint8": "B",
    "uint16": "H",
    "uint32": "I",
    "uint64": "Q",
}
_DECLARATION = re.compile(r"(sequence<)?([\w/]+)(?:<\d+>)?(?:\[(\d+)\]|(?:, \d+)?>)?")
_count = struct.Struct("<I").pack


def serialiser(layout: Layout, defaults: Defaults | None = None) -> Callable[[Fields], bytes]:
    """Fields that are left out are zero or empty, unless `defaults` has their type."""
    write = _message_writer(layout, defaults or {})

    def serialise(fields: Fields) -> bytes:
        write(body := bytearray(), fields)
        return LITTLE_ENDIAN + body

    return serialise


def _message_writer(layout: Layout, defaults: Defaults) -> Write:
    plan = [(name, *_field_writer(declared, inner, defaults)) for name, declared, inner in layout]

    def write(body: bytearray, fields: Fields) -> None:
        for name, write_field, empty in plan:
            write_field(body, fields.get(name, empty))

    return write


def _field_writer(declared: str, inner: Layout, defaults: Defaults) -> tuple[Write, Any]:
    """With the value that stands for the field when it is left out."""
    parts = _DECLARATION.fullmatch(declared)
    assert parts, declared
    is_sequence, item, length = parts[1], parts[2], int(parts[3] or 0)
    if item in _CODES and (is_sequence or length):
        return partial(_write_numbers, np.dtype(f"<{_CODES[item]}"), length), [0] * length
    write, empty = _item_writer(item, inner, defaults)
    return (partial(_write_items, write, length), [empty] * length) if is_sequence or length else (write, empty)


def _item_writer(item: str, inner: Layout, defaults: Defaults) -> tuple[Write, Any]:
    if item == "string":
        return _write_text, ""
    if item not in _CODES:
        return _message_writer(inner, defaults), defaults.get(item, {})
    size = struct.calcsize(f"<{_CODES[item]}")
    packers = [struct.Struct(f"<{-place % size}x{_CODES[item]}").pack for place in range(size)]

    def write(body: bytearray, value: Any) -> None:
        body += packers[len(body) % size](value)

    return write, 0


def _write_text(body: bytearray, text: str) -> None:
    encoded = text.encode()
    body += bytes(-len(body) % 4) + _count(len(encoded) + 1) + encoded + b"\0"


def _write_numbers(kind: np.dtype[Any], length: int, body: bytearray, values: Any) -> None:
    numbers = np.asarray(values, kind)
    _write_length(body, numbers.size, length)
    if numbers.size:
        body += bytes(-len(body) % kind.itemsize)
        body += numbers.tobytes()


def _write_items(write: Write, length: int, body: bytearray, items: Any) -> None:
    _write_length(body, len(items), length)
    for item in items:
        write(body, item)


def _write_length(body: bytearray, count: int, fixed: int) -> None:
    if not fixed:
        body += bytes(-len(body) % 4) + _count(count)
    elif count != fixed:
        raise ValueError(f"an array of {fixed} cannot hold {count} values")
