"""A robot's idea of its own pose: odometry that drifts, and a localiser that corrects it in steps, as AMCL does."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose

# The first three are the defaults of Nav2's AMCL: transform_tolerance, update_min_d and update_min_a.
POST_DATING, _UPDATE_DISTANCE, _UPDATE_TURN = 1.0, 0.25, 0.2  # s, m and rad
_FADING_TIME = 20.0  # s over which the localiser's error fades into a new one
_JITTER = 0.3  # of its standard deviation is drawn afresh at each update
_ODOMETRY = 0.2  # of that standard deviation is added to the odometry's error over a metre


class Localiser:
    """`correction` is map -> odom and `odometry` is odom -> base. With no error, together they are the true pose."""

    def __init__(self, true: PlanarPose, std: float, yaw_std: float, random: np.random.Generator) -> None:
        self.stds, self._random = np.array([std, std, yaw_std]), random
        self._true, self._error = true, random.normal(size=3)
        self.odometry = PlanarPose(0j, 0.0)
        self._correct()

    @property
    def estimate(self) -> PlanarPose:
        return self.correction.then(self.odometry)

    def move_to(self, true: PlanarPose, elapsed: float) -> None:
        step, self._true = self._true.inverse().then(true), true
        slip = _ODOMETRY * math.sqrt(abs(step.place)) * self.stds * self._random.normal(size=3)
        self.odometry = self.odometry.then(step.plus(*slip))
        self._error = self._with_noise(math.exp(-elapsed / _FADING_TIME))  # an Ornstein-Uhlenbeck process

    def update(self) -> bool:
        """At a scan: correct the odometry if the robot has gone far enough, and say whether it has."""
        moved = self._corrected_at.inverse().then(self.odometry)
        if due := abs(moved.place) > _UPDATE_DISTANCE or abs(math.remainder(moved.yaw, math.tau)) > _UPDATE_TURN:
            self._correct()
        return due

    def _correct(self) -> None:
        estimate = self._true.plus(*self.stds * self._with_noise(math.sqrt(1 - _JITTER**2)))
        self.correction, self._corrected_at = estimate.then(self.odometry.inverse()), self.odometry

    def _with_noise(self, kept: float) -> Array:
        """The error, which is in standard deviations, with fresh noise that keeps its variance at 1."""
        return kept * self._error + math.sqrt(1 - kept**2) * self._random.normal(size=3)
