"""A filter's density from CDR, as light objects with the message's fields. `read_report` checks them as any other."""

from __future__ import annotations

import struct
from types import SimpleNamespace
from typing import Any

import numpy as np

from hfusion_ros.messages.cdr.cursor import Cursor

_STAMP, _THREE, _FOUR = map(struct.Struct, ("<iI", "<3d", "<4d"))
_POSE_AND_FIELD, _SEQUENCE_AND_NOISE = struct.Struct("<11d"), struct.Struct("<Qd")
_DOUBLE, _FLOAT, _UINT64, _UINT32 = map(np.dtype, ("<f8", "<f4", "<u8", "<u4"))


def density_message(data: bytes, labelled: bool) -> tuple[Any, int]:
    """A MultiBernoulli if it is `labelled`, or else a GaussianMixture; and where it ends."""
    cursor, message = Cursor(data), SimpleNamespace()
    sec, nanosec = cursor.values(_STAMP, 4)
    message.header = SimpleNamespace(stamp=SimpleNamespace(sec=sec, nanosec=nanosec), frame_id=cursor.text())
    message.sensor = _sensor_view(cursor)
    message.sequence, message.acceleration_std = cursor.values(_SEQUENCE_AND_NOISE, 8)
    if labelled:
        message.labels, message.existence = cursor.array(_UINT64), cursor.array(_DOUBLE)
        message.component_counts = cursor.array(_UINT32)
    message.weights, message.means = cursor.array(_DOUBLE), cursor.array(_DOUBLE)
    message.covariances = cursor.array(_DOUBLE)
    return message, cursor.place


def _sensor_view(cursor: Cursor) -> Any:
    view = SimpleNamespace(name=cursor.text())
    x, y, z, turn_x, turn_y, turn_z, turn_w, *field = cursor.values(_POSE_AND_FIELD, 8)
    orientation = SimpleNamespace(x=turn_x, y=turn_y, z=turn_z, w=turn_w)
    view.pose = SimpleNamespace(position=SimpleNamespace(x=x, y=y, z=z), orientation=orientation)
    view.range_min, view.range_max, view.bearing_min, view.bearing_max = field
    view.polygon = cursor.array(_DOUBLE)
    view.range_std, view.bearing_std, view.x_std, view.y_std = cursor.values(_FOUR, 8)
    view.detection_ranges, view.detection_probabilities = cursor.array(_DOUBLE), cursor.array(_DOUBLE)
    view.clutter_per_scan, view.free_bearing_min, view.free_bearing_increment = cursor.values(_THREE, 8)
    view.free_ranges = cursor.array(_FLOAT)
    return view
