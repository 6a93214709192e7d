"""Follow the steps of a robot's localiser, so that they are not taken for moves of all that it sees."""

from __future__ import annotations

import math

from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.health import Health
from hfusion_ros.pipeline.transforms import Correction

_RESET = 1.0  # m by which the odometry must outrun the pose in the world, to have been reset
_STOPPED = 30.0  # s without a new stamp


class LocaliserSteps:
    def __init__(self, health: Health) -> None:
        self._health = health
        self._odom: PlanarPose | None = None  # these two in the world, at the last scan
        self._sensor = UNMOVED
        self._stamp, self._renewed = math.nan, math.nan
        self.total: PlanarPose | None = None  # of all steps; None without a localiser

    def follow(self, time: float, correction: Correction | None, sensor: PlanarPose) -> PlanarPose:
        """The step since the last scan, as a motion of the world's plane."""
        odom = correction.pose.planar if correction else None
        step = odom.since(self._odom) if odom and self._odom and odom != self._odom else UNMOVED
        by_odometry = abs(sensor.place - step.then(self._sensor).place)
        if by_odometry > abs(sensor.place - self._sensor.place) + _RESET:  # the step only makes up for that
            step = UNMOVED
        self._odom, self._sensor = odom, sensor
        if correction:
            self.total = step.then(self.total or UNMOVED)
            self._watch(time, correction)
        return step

    def _watch(self, time: float, correction: Correction) -> None:
        if correction.stamp != self._stamp:
            self._stamp, self._renewed = correction.stamp, time
        elif time - self._renewed > _STOPPED:
            advice = f"tf to {correction.frame!r} has stopped, so the pose rests on odometry alone; check the localiser"
            self._health.note("not localised", advice)
