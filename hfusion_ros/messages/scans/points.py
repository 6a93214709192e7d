"""The types that hold only points: poses, radar returns, clouds and beams."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.targets import Targets
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.common import xyz
from hfusion_ros.messages.scans.objects import scan_of, within_limit
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.settings.schema import FieldSettings

_POINT_FIELD_TYPES = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"], start=1))
_DOPPLER_FIELDS = (
    "doppler",
    "doppler_velocity",
    "radial_speed",
    "radial_velocity",
    "range_rate",
    "v_doppler_mps",
    "velocity",
)
_LONGEST_BEAM = 1000.0  # m, for drivers that give an infinite range_max
_LONGEST_SWEEP = 0.6  # s


def pose_array(message: Any) -> Scan:
    points = np.array([xyz(pose.position) for pose in within_limit(message.poses)], float)
    return scan_of(message.header, Targets(points.reshape(-1, 3)))


def radar_scan(message: Any) -> Scan:
    rows = [(one.range, one.azimuth, one.elevation, one.doppler_velocity) for one in within_limit(message.returns)]
    ranges, azimuths, elevations, dopplers = np.array(rows, float).reshape(-1, 4).T
    with np.errstate(invalid="ignore"):
        level = ranges * np.cos(elevations)
        points = np.stack([level * np.cos(azimuths), level * np.sin(azimuths), ranges * np.sin(elevations)], 1)
    return scan_of(message.header, Targets(points, dopplers=dopplers), returns=True)


def point_cloud(message: Any, named: FieldSettings) -> Scan:
    count, names = message.width * message.height, [field.name for field in message.fields]
    limits.refuse_above(count, limits.DETECTIONS_PER_SCAN, "points in a list of targets")
    if not count:
        return scan_of(message.header, Targets(np.empty((0, 3))))
    points = [_column(message, "x"), _column(message, "y"), _column(message, "z") if "z" in names else np.zeros(count)]
    doppler = named.doppler or next((name for name in names if name.lower() in _DOPPLER_FIELDS), None)
    labels, scores, dopplers = (
        _column(message, name) if name else None for name in (named.label, named.score, doppler)
    )
    classes = None if labels is None else np.array([f"{label:g}" for label in labels], object)
    targets = Targets(np.column_stack(points), classes=classes, scores=scores, dopplers=dopplers)
    return scan_of(message.header, targets, returns=bool(doppler))


def _column(cloud: Any, name: str) -> Array:
    fields = {field.name: field for field in cloud.fields}
    if name not in fields:
        needed = "the fields x and y" if name in ("x", "y") else f"the field {name}"
        raise Refusal("bad message", f"a point cloud needs {needed}, but has {', '.join(fields) or 'none'}")
    shape, strides = (cloud.height, cloud.width), (cloud.row_step, cloud.point_step)
    try:
        kind = (">" if cloud.is_bigendian else "<") + _POINT_FIELD_TYPES[fields[name].datatype]
        return np.ndarray(shape, kind, bytes(cloud.data), fields[name].offset, strides).ravel().astype(float)
    except (KeyError, TypeError, ValueError):
        raise Refusal("bad message", "a point cloud's data does not fit its fields; check its publisher") from None


def laser_scan(message: Any) -> Scan:
    values = message.angle_min, message.angle_increment, message.time_increment, message.range_min, message.range_max
    first, increment, beam_time, near, far = map(float, values)
    return scan_of(message.header, checked_beams(first, increment, beam_time, near, far, message.ranges))


def checked_beams(first: float, increment: float, beam_time: float, near: float, far: float, ranges: Any) -> Beams:
    limits.refuse_above(len(ranges), limits.BEAMS_PER_SCAN, "beams in a scan")
    near, far = max(near, 0.0), min(far, _LONGEST_BEAM)
    if not (len(ranges) > 1 and near + 1e-3 < far and abs(first) < 100 and 1e-6 < abs(increment) < math.pi):
        raise Refusal("bad message", "a LaserScan needs ranges, an angle_increment, and range_min below range_max")
    duration = beam_time * (len(ranges) - 1)
    # Some drivers put the whole scan's time there, or another unit.
    duration = duration if abs(duration) < _LONGEST_SWEEP else 0.0
    return Beams(first, increment, (near, far), np.array(ranges, float), duration)
