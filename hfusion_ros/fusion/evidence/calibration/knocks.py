"""Notice a sudden change of a pose or a clock, by a chi-squared test on each sensor's latest residuals."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array, with_row
from hfusion_ros.densities.gaussians import apply

_MEMORY = 1.5  # s
_SIGNIFICANT = 18.5  # one in a thousand, with 4 degrees of freedom


class Knocks:
    def __init__(self) -> None:
        self._information, self._pulls = np.empty((0, 4, 4)), np.empty((0, 4))

    def start(self, number: int) -> None:
        self._information = with_row(self._information, number, np.zeros((4, 4)))
        self._pulls = with_row(self._pulls, number, np.zeros(4))

    def test(self, information: Array, pulls: Array, priors: Array, elapsed: float) -> Array:
        """Whether each sensor has changed, given what the newest matches say of it."""
        fading = math.exp(-elapsed / _MEMORY)
        self._information, self._pulls = fading**2 * self._information + information, fading * self._pulls + pulls
        changes = apply(np.linalg.inv(self._information + priors), self._pulls)
        knocked = (changes * self._pulls).sum(1) > _SIGNIFICANT
        self._pulls[knocked] = 0.0
        return knocked
