"""A program's arrays, checked and made into what a message would have been read into."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.checks import checked_noise, checked_number, checked_points, numbers
from hfusion_ros.densities.looks import TAG, packed
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.cloud.data import Cloud
from hfusion_ros.detection.targets import Targets
from hfusion_ros.errors import InputError
from hfusion_ros.messages.scans.objects import class_word
from hfusion_ros.messages.scans.points import checked_beams

_WIDEST_SWEEP = 1.5 * math.tau  # rad; some lidars overlap their start a little


def targets_of(points: Any, noise: Any, classes: Sequence[str] | None, scores: Any, sizes: Any, yaws: Any) -> Targets:
    rows = checked_points("points", points, (2, 3))
    limits.refuse_above(count := len(rows), limits.DETECTIONS_PER_SCAN, "detections in a scan")
    if classes is not None and (isinstance(classes, str) or np.shape(classes) != (count,)):
        raise InputError(f"classes must be a list of {count}, with one word for each point")
    half_turns = None if yaws is None else _column("yaws", yaws, (count,))[:, None] / 2
    return Targets(
        np.pad(rows, ((0, 0), (0, 3 - rows.shape[1]))),
        None if noise is None else np.pad(checked_noise(noise, count), ((0, 0), (0, 1), (0, 1))),
        None if classes is None else np.array([class_word(str(word)) for word in classes], object),
        None if scores is None else _column("scores", scores, (count,)),
        None if sizes is None else _column("sizes", sizes, (count, 3)),
        None if half_turns is None else np.hstack([np.zeros((count, 2)), np.sin(half_turns), np.cos(half_turns)]),
    )


def recognised(targets: Targets, embeddings: Any, identities: Sequence[str] | None) -> Targets:
    """A row of NaN or zeros, and a name that is empty or None, stand for unknown."""
    if identities is not None:
        if isinstance(identities, str) or np.shape(identities) != (targets.count,):
            raise InputError(f"identities must be a list of {targets.count}, with one name for each point")
        names = ["" if name is None else class_word(str(name)) for name in identities]
        targets = targets.with_columns({TAG: np.array(names, object)})
    if embeddings is not None and ((rows := numbers("embeddings", embeddings)).size or targets.count):
        if rows.ndim != 2 or len(rows) != targets.count or not 1 < rows.shape[1] <= limits.VALUES_PER_LABEL:
            shape = f"({targets.count}, 2 to {limits.VALUES_PER_LABEL})"
            raise InputError(f"embeddings must have the shape {shape}, not {rows.shape}")
        targets = targets.with_columns(packed(np.where(np.isfinite(rows).all(1, keepdims=True), rows, 0.0)))
    return targets


def beams_of(ranges: Any, angle_min: float, angle_increment: float, range_min: float, range_max: float) -> Beams:
    readings = numbers("ranges", ranges)
    first, step = checked_number("angle_min", angle_min), checked_number("angle_increment", angle_increment)
    if readings.ndim != 1:
        raise InputError(f"ranges must have one number for each beam, not the shape {readings.shape}")
    if max(abs(first), abs(step) * len(readings)) > _WIDEST_SWEEP:
        raise InputError("angle_min and angle_increment look like degrees; give radians")
    near, far = checked_number("range_min", range_min), checked_number("range_max", range_max)
    return checked_beams(first, step, 0.0, near, far, readings)


def cloud_of(points: Any) -> Cloud:
    rows = numbers("points", points)
    if rows.size and rows.shape[-1:] != (3,):
        raise InputError(f"points must have the shape (n, 3), not {rows.shape}")
    limits.refuse_above(rows.size // 3, limits.POINTS_PER_CLOUD, "points in a cloud")
    return Cloud.at_once(rows.reshape(-1, 3))


def _column(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    """NaN stands for unknown."""
    column = numbers(name, values)
    if column.shape != shape and (column.size or shape[0]):
        raise InputError(f"{name} must have the shape {shape}, not {column.shape}")
    return np.where(np.isfinite(column), column, np.nan).reshape(shape)
