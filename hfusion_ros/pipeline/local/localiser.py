"""Follow the steps of a robot's localiser, so that they are not taken for moves of all that it sees."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.health import Health
from hfusion_ros.pipeline.transforms import BY_SCANS, Correction

_RESET = 0.3  # m by which the odometry must outrun twice the move in the world, to have been reset
_PROBES = np.array([0, 5 + 0j])  # places in the sensor's frame, by which a move is measured
_STOPPED = 30.0  # s without a new stamp


class LocaliserSteps:
    def __init__(self, health: Health) -> None:
        self._health = health
        self._last: Correction | None = None  # these two at the last scan
        self._sensor = UNMOVED
        self._stamp, self._renewed = math.nan, math.nan
        self.total: PlanarPose | None = None  # of all steps; None without a localiser

    def follow(self, time: float, correction: Correction | None, sensor: PlanarPose) -> PlanarPose:
        """The step since the last scan, as a motion of the world's plane."""
        last, step = self._last, UNMOVED
        if correction and last and correction.frame == last.frame and correction.pose != last.pose:
            step = correction.pose.since(last.pose)
            outruns = _move(step.then(self._sensor), sensor) > 2 * _move(self._sensor, sensor) + _RESET
            if outruns and correction.frame != BY_SCANS:
                step = UNMOVED  # it only makes up for the reset
        self._last, self._sensor = correction, sensor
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


def _move(before: PlanarPose, after: PlanarPose) -> float:
    return float(np.abs(after.carry(_PROBES) - before.carry(_PROBES)).max())
