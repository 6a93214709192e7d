"""Notice a sudden change of a pose or a clock, by a chi-squared test on each sensor's latest residuals."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Flags, Floats, with_row
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.matrix import dot, matrix_at, vector_at
from hfusion_ros.fusion.pose_graph import inverses

_FADING_TIME = 1.5  # s of residuals: enough to be sure, and short enough to follow a knock
_SIGNIFICANT = 18.5  # one in a thousand, with 4 degrees of freedom


class Knocks:
    _information: Floats
    _pulls: Floats

    def __init__(self) -> None:
        self._information, self._pulls = np.empty((0, 4, 4)), np.empty((0, 4))

    def start(self, number: int) -> None:
        self._information = with_row(self._information, number, np.zeros((4, 4)))
        self._pulls = with_row(self._pulls, number, np.zeros(4))

    @compiled
    def test(self, information: Floats, pulls: Floats, priors: Floats, elapsed: float) -> Flags:
        """Whether each sensor has changed, given what the newest matches say of it."""
        fading = math.exp(-elapsed / _FADING_TIME)
        self._information, self._pulls = fading**2 * self._information + information, fading * self._pulls + pulls
        covariances, recent, knocked = inverses(self._information, priors), self._pulls, np.empty(len(pulls), bool)
        for sensor in range(len(pulls)):
            shift, rest = vector_at(recent, sensor), vector_at(recent, sensor, 2)
            square = matrix_at(covariances, sensor).quadratic(shift) + matrix_at(covariances, sensor, 2, 2).quadratic(
                rest
            )
            knocked[sensor] = square + 2 * dot(shift, matrix_at(covariances, sensor, 0, 2).apply(rest)) > _SIGNIFICANT
            for axis in range(4 * knocked[sensor]):
                recent[sensor, axis] = 0.0
        return knocked
