"""What the readers of object lists share: one object's values, and fields that only some versions of a type have."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.detection.targets import Targets
from hfusion_ros.messages.common import frame_name, seconds
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.text_files import one_line

_UPPER_TRIANGLE = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
_NO_VECTOR = (math.nan,) * 3
_UNKNOWN = (None, np.zeros((3, 3)), "", math.nan, _NO_VECTOR, (math.nan,) * 4, _NO_VECTOR, math.nan, math.nan)


class Target(NamedTuple):
    """A row of Targets."""

    point: Sequence[float]
    covariance: Array | None = None
    label: str | None = None
    score: float | None = None
    size: Sequence[float] | None = None
    orientation: Sequence[float] | None = None
    velocity: Sequence[float] | None = None
    doppler: float | None = None
    image_row: float | None = None


def within_limit(items: Any) -> Any:
    limits.refuse_above(len(items), limits.DETECTIONS_PER_SCAN, "detections in a scan")
    return items


def stacked(rows: Iterable[Target | None]) -> Targets:
    found = [row if row.label is None else row._replace(label=class_word(row.label)) for row in rows if row]
    if not found:
        return Targets(np.empty((0, 3)))
    columns: list[Any] = [
        np.array([unknown if value is None else value for value in values], object if unknown is _UNKNOWN[2] else float)
        if any(value is not None for value in values)
        else None
        for values, unknown in zip(zip(*found, strict=True), _UNKNOWN, strict=True)
    ]
    return Targets(*columns)


def scan_of(header: Any, targets: Any, **facts: Any) -> Scan:
    return Scan(seconds(header.stamp), frame_name(header.frame_id), targets, **facts)


def scan_of_some(header: Any, rows: Iterable[Target | None], **facts: Any) -> Scan:
    """Of a list in which some objects have no place."""
    rows = list(rows)
    return scan_of(header, stacked(rows), omitted=tuple(row for row, one in enumerate(rows) if not one), **facts)


def class_word(label: str) -> str:
    """On one line, and of a bounded length."""
    return one_line(label[: limits.CLASS_LETTERS]).strip()


def hypothesis(result: Any) -> tuple[str, float]:
    """The class and the score, from any version of vision_msgs."""
    result = getattr(result, "hypothesis", result)
    return (result.class_id if hasattr(result, "class_id") else str(result.id)), result.score  # ROS 1 has `id`


def optional(message: Any, path: str) -> Any:
    """The field at a dotted path, or None. A number in it is an index."""
    try:
        for name in path.split("."):
            message = message[int(name)] if name.lstrip("-").isdigit() else getattr(message, name)
    except (AttributeError, IndexError, TypeError):
        return None
    return message


def field_names(message: Any) -> list[str]:
    """Of rosbags' objects or rclpy's."""
    declared = getattr(message, "__dataclass_fields__", None) or getattr(message, "get_fields_and_field_types", dict)()
    return [name for name in declared if name[0].islower()]


def vector(value: Any, names: str = "xyz") -> tuple[float, ...] | None:
    """Of a point, a vector or an array. A z that is not there is 0."""
    if value is None or (not hasattr(value, "x") and len(value) < 2):
        return None
    parts = [getattr(value, name, 0.0) for name in names] if hasattr(value, "x") else [*value, 0.0][: len(names)]
    return tuple(map(float, parts))


def symmetric(triangle: Any) -> Array | None:
    """From xx, xy, xz, yy, yz and zz. All zeros are none."""
    return np.asarray(triangle, float)[_UPPER_TRIANGLE] if triangle is not None and any(triangle) else None
