"""Checks of our own messages' values. Each raises ValueError with words that follow "the message has"."""

from __future__ import annotations

from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array

_MAX_SPEED = 1e6
_MAX_VARIANCE = 1e14
_MAX_CONDITION = 1e14


def require(condition: Any, fault: str) -> None:
    """Conditions are written so that NaN fails them."""
    if not condition:
        raise ValueError(fault)


def within(values: Array, low: float, high: float) -> bool:
    return not values.size or bool(values.min() >= low and values.max() <= high)


def read_states(message: Any, count: int) -> tuple[Array, Array]:
    """Its `means` (count, 4) and `covariances` (count, 4, 4)."""
    means, covariances = np.array(message.means, float), np.array(message.covariances, float)
    require(len(means) == 4 * count and len(covariances) == 16 * count, "arrays of wrong lengths")
    means, covariances = means.reshape(-1, 4), covariances.reshape(-1, 4, 4)
    require(within(np.abs(means[:, :2]), 0, 2 * limits.COORDINATE), "NaN or huge positions")
    require(within(np.abs(means[:, 2:]), 0, _MAX_SPEED), "NaN or huge velocities")
    require(within(np.abs(covariances), 0, _MAX_VARIANCE), "NaN or huge covariances")
    covariances = 0.5 * (covariances + covariances.swapaxes(1, 2))
    variances = np.linalg.eigvalsh(covariances)
    require(
        (variances[:, 0] > 1e-14 + variances[:, 3] / _MAX_CONDITION).all(), "a covariance that is not positive definite"
    )
    return means, covariances
