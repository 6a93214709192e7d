"""The parts of a robot that its own lidar sees: near returns that stay while the ground slides past."""

from __future__ import annotations

import cmath
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Flags, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.lidar.odometry import travel
from hfusion_ros.detection.lidar.segments import Segments
from hfusion_ros.detection.lidar.sweep import Sweep, bin_of
from hfusion_ros.sensing.field_of_view import TURN

OWN_REACH = 0.99  # m from a 2-D lidar
_RINGS, _BEARINGS = 36, 180  # of the map of it. Three of the rings are a margin
_FOLLOWER_RANGE, _TORSO = 0.5, (0.25, 0.7)  # m of range and of width: that may be someone who walks along
_JITTER, _LEAP = 0.05, 0.2  # m: the least and the most that count as one move
_PRIOR_TRAVEL, _REMEMBERED_TRAVEL = 0.3, 4.0  # m that the ground has slid
_SPOT = np.dtype([
    ("place", complex),
    ("slid", float),  # m
    ("taken", float),  # m of that with a return here
    ("hit", bool),  # by the scan that is being learnt from
])  # fmt: skip
_Spots = Annotated[Array, _SPOT]


class OwnBody:
    """It learns by distance and not by time, so someone who stands at a parked robot never becomes part of it."""

    _cell: float  # m of a ring
    _spots: _Spots  # ring by ring along each bearing
    _motion: PlanarPose  # since it last learnt

    def __init__(self, reach: float) -> None:
        self._cell = reach / (_RINGS - 3)
        directions = np.exp(1j * TURN * np.arange(_BEARINGS) / _BEARINGS)
        places = directions[:, None] * (self._cell * (np.arange(_RINGS) - 0.5))
        self._spots, self._motion = np.zeros(places.size, _SPOT), UNMOVED
        self._spots["place"], self._spots["slid"] = places.ravel(), _PRIOR_TRAVEL

    @compiled
    def learn(self, suspects: Complexes, motion: PlanarPose) -> None:
        """From the returns within its reach that could be on the robot, and the motion since the last scan."""
        self._motion = self._motion.then(motion)
        if travel(self._motion) > _JITTER:
            _learn(self._spots, _spots_of(suspects, self._cell), self._motion)
            self._motion = UNMOVED

    @compiled
    def holds(self, places: Complexes) -> Flags:
        """Of places within its reach."""
        spots, own = self._spots, np.empty(len(places), bool)
        for row, number in enumerate(_spots_of(places, self._cell)):
            own[row] = 2 * spots[number]["taken"] > spots[number]["slid"]
        return own


@compiled
def without_own_body(sweep: Sweep, body: OwnBody, motion: PlanarPose) -> Sweep:
    (beams, points, _, _), rows = sweep.segments.returns, _suspects(sweep.segments)
    body.learn(points[rows], motion)
    own = rows[marked(body.holds(points[rows]))]
    return sweep.blocked_at(beams[own]) if len(own) else sweep


@inlined
def _spots_of(places: Complexes, cell: float) -> Integers:
    numbers = np.empty(len(places), int)
    for row, place in enumerate(places):
        numbers[row] = bin_of(place, _BEARINGS) * _RINGS + int(abs(place) / cell) + 1
    return numbers


@inlined
def _suspects(segments: Segments) -> Integers:
    """The returns that could be on the robot."""
    numbers, widths = segments.numbers, segments.widths
    near = np.zeros(len(numbers), bool)
    for row, distance in enumerate(segments.returns.ranges):
        if distance < OWN_REACH:
            near[row] = distance < _FOLLOWER_RANGE or not _TORSO[0] <= widths[numbers[row]] <= _TORSO[1]
    return marked(near)


@inlined
def _learn(spots: _Spots, hits: Integers, motion: PlanarPose) -> None:
    """A hit counts for the neighbouring spots too."""
    for number in hits:
        for bearing in range(-1, 2):
            for ring in range(-1, 2):
                spots[(number + bearing * _RINGS + ring) % (_BEARINGS * _RINGS)]["hit"] = True
    swing = cmath.rect(1, motion.yaw) - 1
    for spot in spots:
        slide = min(abs(motion.place + swing * spot["place"]), _LEAP)
        kept = 1 - slide / _REMEMBERED_TRAVEL
        spot["taken"] = max(kept * spot["taken"], 1e-9) + slide * spot["hit"]
        spot["slid"], spot["hit"] = kept * spot["slid"] + slide, False
