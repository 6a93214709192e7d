"""Checks of what a Python program hands in. Each raises InputError with the cause."""

from __future__ import annotations

from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.errors import InputError

_LATEST = 1e11  # s: in a larger time, the unit is not seconds


def numbers(name: str, values: Any) -> Array:
    try:
        return np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length") from None


def checked_number(name: str, value: Any) -> float:
    number = numbers(name, value)
    if number.ndim or not np.isfinite(number):
        raise InputError(f"{name} must be one finite number, not {value!r}")
    return float(number)


def checked_time(time: Any) -> float:
    if abs(seconds := checked_number("the time", time)) > _LATEST:
        raise InputError(f"the time {seconds:g} is too large to be in seconds")
    return seconds


def checked_points(name: str, points: Any, widths: tuple[int, ...] = (2,)) -> Array:
    """As (m, k), where k is one of the `widths`. One point may stand alone."""
    rows = numbers(name, points)
    rows = np.atleast_2d(rows) if rows.size else np.empty((0, widths[0]))
    if rows.ndim != 2 or rows.shape[1] not in widths:
        shapes = " or ".join(f"(m, {width})" for width in widths)
        raise InputError(f"{name} must have the shape {shapes}, not {np.shape(points)}")
    if not (usable := (np.abs(rows) < limits.COORDINATE).all(1)).all():
        raise InputError(f"{name} must be finite and in metres, but row {usable.argmin()} is {rows[usable.argmin()]}")
    return rows


def checked_noise(noise: Any, count: int) -> Array:
    """Covariances (count, 2, 2)."""
    matrices = numbers("noise", noise)
    matrices = matrices if matrices.size or count else np.empty((0, 2, 2))
    if matrices.shape != (count, 2, 2):
        raise InputError(
            f"noise must have the shape {(count, 2, 2)}, one covariance for each point, not {matrices.shape}"
        )
    xx, xy, yx, yy = np.where(np.abs(matrices) < limits.RANGE**2, matrices, np.nan).reshape(-1, 4).T
    if not (valid := (xx > 0) & (xx * yy > xy * yx) & (np.abs(xy - yx) <= 1e-6 * (xx + yy))).all():
        raise InputError(
            f"noise must be finite, symmetric and positive definite, but that of point {valid.argmin()} is not"
        )
    return matrices
