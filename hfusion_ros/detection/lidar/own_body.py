"""The parts of a robot that its own lidar sees: near returns that stay while the ground slides past."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.lidar.odometry import travel
from hfusion_ros.detection.lidar.sweep import Sweep, bins
from hfusion_ros.sensing.field_of_view import TURN

_REACH, _CELL, _BEARINGS = 1.0, 0.03, 180  # m, m
_COMPANION, _TORSO = 0.5, (0.25, 0.7)  # m of range and of width: that may be someone who walks along
_JITTER, _LEAP = 0.05, 0.2  # m: the least and the most that count as one move
_PRIOR, _MEMORY = 0.3, 4.0  # m that the ground has slid
_RINGS = _CELL * (np.arange(round(_REACH / _CELL) + 3) - 0.5)
_PLACES = np.exp(1j * TURN * np.arange(_BEARINGS) / _BEARINGS)[:, None] * _RINGS


class OwnBody:
    """It learns by distance and not by time, so someone who stands at a parked robot never becomes part of it."""

    def __init__(self) -> None:
        self._taken, self._slid = np.zeros(_PLACES.shape), np.full(_PLACES.shape, _PRIOR)  # m, for each cell
        self._motion = UNMOVED  # since it last learnt

    def removed_from(self, sweep: Sweep, motion: PlanarPose) -> Sweep:
        near = np.flatnonzero(sweep.returns.ranges < _REACH)
        if len(near):
            widths = sweep.segments.widths[sweep.segments.numbers[near]]
            near = near[(sweep.returns.ranges[near] < _COMPANION) | (widths < _TORSO[0]) | (widths > _TORSO[1])]
        returns = sweep.returns.take(near)
        cells = bins(returns.points, _BEARINGS), (returns.ranges / _CELL).astype(int) + 1
        self._motion = self._motion.then(motion)
        if travel(self._motion) > _JITTER:
            self._learn(*cells)
        own = np.zeros(len(sweep.ends), bool)
        own[returns.beams] = 2 * self._taken[cells] > self._slid[cells]
        return sweep.blocked_at(own) if own.any() else sweep

    def _learn(self, rows: Array, columns: Array) -> None:
        slides, self._motion = np.minimum(np.abs(self._motion.carry(_PLACES) - _PLACES), _LEAP), UNMOVED
        taken, around = np.zeros(_PLACES.shape, bool), np.arange(-1, 2)
        taken[(rows[:, None, None] + around[:, None]) % _BEARINGS, columns[:, None, None] + around] = True
        kept = 1 - slides / _MEMORY
        self._taken, self._slid = np.maximum(kept * self._taken, 1e-9) + slides * taken, kept * self._slid + slides
