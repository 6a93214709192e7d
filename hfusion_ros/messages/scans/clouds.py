"""PointCloud2, Livox's own message, and depth images."""

from __future__ import annotations

from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.detection.cloud.data import Cloud, DepthImage
from hfusion_ros.detection.targets import Targets
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.detections import POINT_FIELD_TYPES
from hfusion_ros.messages.scans.objects import scan_of
from hfusion_ros.messages.scans.points import LONGEST_SWEEP
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.settings.schema import FieldSettings

LIVOX_POINT = np.dtype(
    {"names": ["offset_time", "x", "y", "z"], "formats": ["<u4", "<f4", "<f4", "<f4"], "itemsize": 16}
)
_DOPPLER_FIELDS = (
    "doppler",
    "doppler_velocity",
    "radial_speed",
    "radial_velocity",
    "range_rate",
    "v_doppler_mps",
    "velocity",
)
_MOST_RADAR_RETURNS = 10_000  # with a Doppler speed. More are an FMCW lidar's
_TIME_FIELDS = ("time", "t", "timestamp", "time_stamp", "offset_time")
_TIME_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # s
_DEPTHS = {"16UC1": ("u2", 1e-3), "mono16": ("u2", 1e-3), "32FC1": ("f4", 1.0)}  # by REP 118, with the unit in m


def point_cloud(message: Any, named: FieldSettings) -> Scan:
    """A short one is a list of targets, as is one whose points have a class, a score or a radar's speed."""
    count, names = message.width * message.height, [field.name for field in message.fields]
    doppler = named.doppler or next((name for name in names if name.lower() in _DOPPLER_FIELDS), None)
    is_list = named.label or named.score or (doppler and count <= _MOST_RADAR_RETURNS)
    if count > limits.DETECTIONS_PER_SCAN and not is_list:
        return scan_of(message.header, _raw_cloud(message, count, names))
    limits.refuse_above(count, limits.DETECTIONS_PER_SCAN, "points in a list of targets")
    if not count:
        return scan_of(message.header, Targets(np.empty((0, 3))))
    points = [_column(message, "x"), _column(message, "y"), _column(message, "z") if "z" in names else np.zeros(count)]
    labels, scores, dopplers = (
        _column(message, name).astype(float) if name else None for name in (named.label, named.score, doppler)
    )
    classes = None if labels is None else np.array([f"{label:g}" for label in labels], object)
    targets = Targets(np.column_stack(points).astype(float), classes=classes, scores=scores, dopplers=dopplers)
    return scan_of(message.header, targets, returns=bool(doppler))


def livox_cloud(message: Any) -> Scan:
    """Read straight from its bytes, its points are an array of LIVOX_POINT."""
    limits.refuse_above(len(points := message.points), limits.POINTS_PER_CLOUD, "points in a cloud")
    if message.point_num != len(points):
        raise Refusal(
            "bad message", f"a cloud has {len(points)} points, but says {message.point_num}; check its driver"
        )
    if not isinstance(points, np.ndarray):
        points = np.array([(point.offset_time, point.x, point.y, point.z) for point in points], LIVOX_POINT)
    delays = delays_of(points["offset_time"], 0.0)
    return scan_of(message.header, Cloud(_stacked([points[axis] for axis in "xyz"]), delays))


def depth_image(message: Any) -> Scan:
    if message.encoding not in _DEPTHS:
        cause = f"an image in {message.encoding[:30]!r} has no depths"
        raise Refusal("bad message", f"{cause}; give the topic of one in 16UC1 or 32FC1, or of a detector's boxes")
    limits.refuse_above(message.width * message.height, limits.POINTS_PER_CLOUD, "pixels in a depth image")
    letters, unit = _DEPTHS[message.encoding]
    if (pixels := pixels_of(message, letters)) is None:
        raise Refusal("bad message", "a depth image's data does not fit its size; check its publisher")
    return scan_of(message.header, DepthImage.of(pixels, unit))


def pixels_of(image: Any, letters: str) -> Array | None:
    """Of an image with one channel of that NumPy type. None if its data do not fit its size."""
    kind = np.dtype(("<", ">")[bool(image.is_bigendian)] + letters)
    if not 0 < image.width * kind.itemsize <= image.step or len(image.data) != image.height * image.step:
        return None
    return np.ndarray((image.height, image.width), kind, _bytes(image), 0, (image.step, kind.itemsize))


def delays_of(times: Array, stamp: float) -> Array:
    """s from the stamp to each point; none if they make no sense.

    Drivers count in seconds or nanoseconds, from the stamp or from the epoch. A sweep's length tells which.
    """
    last = float(times.max(initial=0))
    is_absolute = times.dtype.itemsize == 8 and last > LONGEST_SWEEP / _TIME_UNITS[-1]
    first = float(times.min(initial=last, where=times > 0) if is_absolute else times.min(initial=last))
    last = float(times.max(initial=first))
    unit = next((unit for unit in _TIME_UNITS if (last - first) * unit < LONGEST_SWEEP), None)
    if not unit or first == last:
        return np.empty(0, np.float32)
    starts = first * unit, first * unit - stamp
    start = next((start for start in starts if abs(start) < LONGEST_SWEEP), 0.0)  # or it is on a clock of its own
    return (np.maximum(times - first, 0) * unit + start).astype(np.float32)


def _raw_cloud(message: Any, count: int, names: list[str]) -> Cloud:
    limits.refuse_above(count, limits.POINTS_PER_CLOUD, "points in a cloud")
    if missing := [axis for axis in "xyz" if axis not in names]:
        raise Refusal("bad message", f"a cloud has no {' or '.join(missing)}, only {', '.join(names)[:200] or 'none'}")
    # Several drivers leave `row_step` stale in a cloud of one row.
    row_step = message.row_step if message.height > 1 else message.width * message.point_step
    if row_step < message.width * message.point_step or len(message.data) != message.height * row_step:
        sizes = f"{message.height} x {message.width} points of {message.point_step} bytes"
        raise Refusal("bad message", f"a cloud's {len(message.data)} bytes do not fit its {sizes}; check its publisher")
    time = next((name for name in _TIME_FIELDS if name in names), None)
    delays = delays_of(_column(message, time), seconds(message.header.stamp)) if time else np.empty(0, np.float32)
    return Cloud(_stacked([_column(message, axis) for axis in "xyz"]), delays)


def _stacked(columns: list[Array]) -> Array:
    points = np.empty((3, len(columns[0])), np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        points[0], points[1], points[2] = columns
    return points.T


def _column(cloud: Any, name: str) -> Array:
    fields = {field.name: field for field in cloud.fields}
    if name not in fields:
        needed = "the fields x and y" if name in ("x", "y") else f"the field {name}"
        raise Refusal("bad message", f"a point cloud needs {needed}, but has {', '.join(fields) or 'none'}")
    shape, strides = (cloud.height, cloud.width), (cloud.row_step, cloud.point_step)
    try:
        kind = (">" if cloud.is_bigendian else "<") + POINT_FIELD_TYPES[fields[name].datatype]
        return np.ndarray(shape, kind, _bytes(cloud), fields[name].offset, strides).reshape(-1)
    except (KeyError, TypeError, ValueError):
        raise Refusal("bad message", "a point cloud's data does not fit its fields; check its publisher") from None


def _bytes(message: Any) -> Any:
    return bytes(message.data) if isinstance(message.data, list) else message.data
