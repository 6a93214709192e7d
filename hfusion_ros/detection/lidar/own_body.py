"""The parts of a robot that its own lidar sees: near returns that stay while the ground slides past."""

from __future__ import annotations

import cmath

import numpy as np

from hfusion_ros.arrays import Flags, Floats, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.lidar.odometry import travel
from hfusion_ros.detection.lidar.segments import Segments
from hfusion_ros.detection.lidar.sweep import Sweep, bin_of
from hfusion_ros.sensing.field_of_view import TURN

_REACH, _CELL, _BEARINGS = 1.0, 0.03, 180  # m, m
_COMPANION, _TORSO = 0.5, (0.25, 0.7)  # m of range and of width: that may be someone who walks along
_JITTER, _LEAP = 0.05, 0.2  # m: the least and the most that count as one move
_PRIOR, _MEMORY = 0.3, 4.0  # m that the ground has slid
_RINGS = _CELL * (np.arange(round(_REACH / _CELL) + 3) - 0.5)
_PLACES = np.exp(1j * TURN * np.arange(_BEARINGS) / _BEARINGS)[:, None] * _RINGS


class OwnBody:
    """It learns by distance and not by time, so someone who stands at a parked robot never becomes part of it."""

    _taken: Floats  # m, for each cell
    _slid: Floats
    _motion: PlanarPose  # since it last learnt

    def __init__(self) -> None:
        self._taken, self._slid, self._motion = np.zeros(_PLACES.shape), np.full(_PLACES.shape, _PRIOR), UNMOVED

    @compiled
    def removed_from(self, sweep: Sweep, motion: PlanarPose) -> Sweep:
        beams, points, ranges, _ = sweep.segments.returns.take(_suspects(sweep.segments))
        cells, own = np.empty((len(beams), 2), int), np.empty(len(beams), bool)
        for row, point in enumerate(points):
            cells[row, 0], cells[row, 1] = bin_of(point, _BEARINGS), int(ranges[row] / _CELL) + 1
        self._motion = self._motion.then(motion)
        if travel(self._motion) > _JITTER:
            self._learn(_around(cells))
        taken, slid = self._taken, self._slid
        for row in range(len(cells)):
            own[row] = 2 * taken[cells[row, 0], cells[row, 1]] > slid[cells[row, 0], cells[row, 1]]
        beams = beams.take(marked(own))
        return sweep.blocked_at(beams) if len(beams) else sweep

    @inlined
    def _learn(self, is_taken: Flags) -> None:
        (shift, yaw), places, taken, slid = self._motion, _PLACES, self._taken, self._slid
        swing, self._motion = cmath.rect(1, yaw) - 1, UNMOVED
        for bearing in range(_BEARINGS):
            for ring in range(len(_RINGS)):
                slide = min(abs(shift + swing * places[bearing, ring]), _LEAP)
                kept = 1 - slide / _MEMORY
                taken[bearing, ring] = max(kept * taken[bearing, ring], 1e-9) + slide * is_taken[bearing, ring]
                slid[bearing, ring] = kept * slid[bearing, ring] + slide


@inlined
def _suspects(segments: Segments) -> Integers:
    """The returns that could be on the robot."""
    numbers, widths = segments.numbers, segments.widths
    near = np.zeros(len(numbers), bool)
    for row, distance in enumerate(segments.returns.ranges):
        if distance < _REACH:
            near[row] = distance < _COMPANION or not _TORSO[0] <= widths[numbers[row]] <= _TORSO[1]
    return marked(near)


@inlined
def _around(cells: Integers) -> Flags:
    """Those cells and their neighbours."""
    taken = np.zeros(_PLACES.shape, bool)
    for row in range(len(cells)):
        for bearing in range(cells[row, 0] - 1, cells[row, 0] + 2):
            for ring in range(cells[row, 1] - 1, cells[row, 1] + 2):
                taken[bearing % _BEARINGS, ring] = True
    return taken
