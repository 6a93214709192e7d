"""Checks of our own messages' values. Each raises ValueError with words that follow "the message has"."""

from __future__ import annotations

from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array

_MAX_SPEED = 1e6
_MAX_VARIANCE = 1e14
_MAX_CONDITION = 1e14
_MAX_STATE = np.array([2 * limits.COORDINATE] * 2 + [_MAX_SPEED] * 2)
_FEW = 40  # values, which Python checks sooner than NumPy starts


def require(condition: Any, fault: str) -> None:
    """Conditions are written so that NaN fails them."""
    if not condition:
        raise ValueError(fault)


def within(values: Array, low: float, high: float) -> bool:
    if values.size <= _FEW:
        return all(low <= value <= high for value in values.ravel().tolist())
    return bool(values.min() >= low and values.max() <= high)


def read_states(message: Any, count: int) -> tuple[Array, Array]:
    """Its `means` (count, 4) and `covariances` (count, 4, 4)."""
    means, covariances = np.array(message.means, float), np.array(message.covariances, float)
    require(len(means) == 4 * count and len(covariances) == 16 * count, "arrays of wrong lengths")
    means, covariances = means.reshape(-1, 4), covariances.reshape(-1, 4, 4)
    if np.count_nonzero(sound := np.abs(means) <= _MAX_STATE) < means.size:
        raise ValueError("NaN or huge velocities" if sound[:, :2].all() else "NaN or huge positions")
    require(np.count_nonzero(np.abs(covariances) <= _MAX_VARIANCE) == covariances.size, "NaN or huge covariances")
    covariances = 0.5 * (covariances + covariances.swapaxes(1, 2))
    definite = all(
        least > 1e-14 + most / _MAX_CONDITION for least, _, _, most in np.linalg.eigvalsh(covariances).tolist()
    )
    require(definite, "a covariance that is not positive definite")
    return means, covariances
