"""Reading little-endian CDR, value after value. Damage raises struct.error or ValueError."""

from __future__ import annotations

import struct
from functools import lru_cache
from typing import Any

import numpy as np

from hfusion_ros.arrays import Array

START = 4  # bytes that tell the byte order. A value is aligned to its size, counted from their end
_count = struct.Struct("<I").unpack_from


class Cursor:
    def __init__(self, data: bytes) -> None:
        self.data, self.place = data, START

    def values(self, form: struct.Struct, alignment: int) -> tuple[Any, ...]:
        place = self.place + (START - self.place) % alignment
        self.place = place + form.size
        return form.unpack_from(self.data, place)

    def text(self) -> str:
        return decoded(self.items(1))

    def items(self, size: int) -> bytes:
        """The bytes of a sequence."""
        place = (self.place + 3) & -4
        (count,), place = _count(self.data, place), place + 4
        place += (START - place) % size if count else 0
        self.place = place + size * count
        if self.place > len(self.data):
            raise ValueError("a sequence is cut short")
        return self.data[place : self.place]

    def array(self, kind: np.dtype[Any]) -> Array:
        return np.frombuffer(self.items(kind.itemsize), kind)


@lru_cache(maxsize=4096)
def decoded(text: bytes) -> str:
    if text.find(0) != max(len(text) - 1, 0):
        raise ValueError("a string ends at its only zero")
    return text[:-1].decode()
