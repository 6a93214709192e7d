"""Tell which of a sensor's measurements come from something that moves, and where the others have been staying."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Flags, Floats, index_of, is_sorted, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import Matrix, matrix_at, vector_at
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements

_AWAY_METRES = 0.6  # from its place: more than someone who stands sways
_AWAY_STDS = 4.0  # or so many standard deviations, in the directions in which that is more
_AWAY_SCANS = 3  # in a row, so that no outlier passes for a move
_SLOWEST = 0.1  # of max_speed, at which something still counts as moving
_FORGET_AFTER = 5.0  # s without a measurement, by when its filter has dropped the label
_STAY = np.dtype([
    ("label", np.int64),
    ("place", complex),  # the mean of its measurements since it last moved
    ("count", float),  # of those
    ("away", np.int64),
    ("seen", float),
    ("moved", float),
])  # fmt: skip
_Stays = Annotated[Array, _STAY]


class Stays(NamedTuple):
    places: Complexes  # (m,)
    errors: Floats  # (m,) m: the standard error of each place, along its longer axis
    has_moved: Flags  # (m,) ever
    moving: Flags  # (m,) lately


class Stationarity:
    """Follows the labels of one sensor's Bernoullis. A velocity is too noisy for this, but a displacement is not."""

    _slowest: float
    _stays: _Stays  # in order of their labels

    def __init__(self, motion: Motion) -> None:
        self._slowest = _SLOWEST * motion.max_speed
        self.forget()

    def forget(self) -> None:
        self._stays = np.empty(0, _STAY)

    @compiled
    def follow(self, time: float, reported: Measurements) -> Stays:
        self._remember(time, reported)
        stays, labels, points, noise = self._stays, self._stays["label"], reported.points, reported.noise
        places, errors = np.empty(len(points), complex), np.empty(len(points))
        has_moved, moving, slowest = np.empty(len(points), bool), np.empty(len(points), bool), self._slowest
        for row, label in enumerate(reported.labels):
            stay, own = stays[index_of(label, labels)], matrix_at(noise, row)
            _take_in(stay, time, vector_at(points, row), own.scaled(_AWAY_STDS**2).at_least(_AWAY_METRES**2))
            variance = own.largest()
            places[row], errors[row] = stay["place"], math.sqrt(variance / stay["count"])
            reach = max(_AWAY_METRES, _AWAY_STDS * math.sqrt(variance))
            has_moved[row], moving[row] = stay["moved"] > -math.inf, (time - stay["moved"]) * slowest < reach
        return Stays(places, errors, has_moved, moving)

    @inlined
    def _remember(self, time: float, reported: Measurements) -> None:
        """Make sure of a stay for each measurement, and drop those that have long had none."""
        old, labels = self._stays, self._stays["label"]
        stays, new, count = np.zeros(len(old) + len(reported.labels), _STAY), np.empty(len(reported.labels), bool), 0
        for row, label in enumerate(reported.labels):
            place = index_of(label, labels)
            new[row] = place == NOWHERE
            if place != NOWHERE:
                old[place]["seen"] = time
        for stay in old:
            stays[count] = stay
            count += time - stay["seen"] < _FORGET_AFTER
        for row in marked(new):
            stay, count = stays[count], count + 1
            stay["label"], stay["place"], stay["seen"] = reported.labels[row], vector_at(reported.points, row), time
            stay["count"], stay["away"], stay["moved"] = 0, 0, -math.inf
        stays = stays[:count]
        self._stays = stays if is_sorted(stays["label"]) else stays.take(stays["label"].argsort())


@inlined
def _take_in(stay: Annotated[Any, _STAY], time: float, point: complex, gate: Matrix) -> None:
    stay["away"] = 0 if gate.inverse().quadratic(point - stay["place"]) < 1 else stay["away"] + 1
    if stay["away"] == _AWAY_SCANS:
        stay["count"], stay["away"], stay["moved"] = 0, 0, time
    if not stay["away"]:
        stay["count"] += 1
        stay["place"] += (point - stay["place"]) / stay["count"]
