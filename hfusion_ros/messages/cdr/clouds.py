"""Clouds and depth images straight from CDR, with the fields of the usual messages. Their data is not copied."""

from __future__ import annotations

import struct
from types import SimpleNamespace

import numpy as np

from hfusion_ros.messages.cdr.cursor import Cursor
from hfusion_ros.messages.scans.clouds import LIVOX_POINT

_STAMP, _ONE, _TWO, _FLAG = (struct.Struct(form) for form in ("<iI", "<I", "<II", "<B"))
_FIELD, _LIVOX = struct.Struct("<IB3xI"), struct.Struct("<QI4xI")
_LIVOX_STEP = 20  # bytes from one point to the next. The last lacks a byte of padding


def point_cloud(data: bytes) -> tuple[SimpleNamespace, int]:
    cursor, cloud = _begun(data)
    cloud.height, cloud.width = cursor.values(_TWO, 4)
    cloud.fields = []
    for _ in range(*cursor.values(_ONE, 4)):
        name, (offset, datatype, count) = cursor.text(), cursor.values(_FIELD, 4)
        cloud.fields.append(SimpleNamespace(name=name, offset=offset, datatype=datatype, count=count))
    (cloud.is_bigendian,), (cloud.point_step, cloud.row_step) = cursor.values(_FLAG, 1), cursor.values(_TWO, 4)
    cloud.data, (cloud.is_dense,) = _view(cursor), cursor.values(_FLAG, 1)
    return cloud, cursor.place


def livox_cloud(data: bytes) -> tuple[SimpleNamespace, int]:
    cursor, cloud = _begun(data)
    cloud.timebase, cloud.point_num, count = cursor.values(_LIVOX, 8)
    if (end := cursor.place + max(count * _LIVOX_STEP - 1, 0)) > len(data):
        raise ValueError("its points are cut short")
    cloud.points = np.ndarray(count, LIVOX_POINT, data, cursor.place, _LIVOX_STEP)
    return cloud, end


def image(data: bytes) -> tuple[SimpleNamespace, int]:
    cursor, picture = _begun(data)
    (picture.height, picture.width), picture.encoding = cursor.values(_TWO, 4), cursor.text()
    (picture.is_bigendian,), (picture.step,) = cursor.values(_FLAG, 1), cursor.values(_ONE, 4)
    picture.data = _view(cursor)
    return picture, cursor.place


def _begun(data: bytes) -> tuple[Cursor, SimpleNamespace]:
    """After the header."""
    cursor = Cursor(data)
    sec, nanosec = cursor.values(_STAMP, 4)
    header = SimpleNamespace(stamp=SimpleNamespace(sec=sec, nanosec=nanosec), frame_id=cursor.text())
    return cursor, SimpleNamespace(header=header)


def _view(cursor: Cursor) -> np.ndarray:
    (count,) = cursor.values(_ONE, 4)
    cursor.place += count
    return np.frombuffer(cursor.data, np.uint8, count, cursor.place - count)
