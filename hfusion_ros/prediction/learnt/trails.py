"""Where each track has been in the last horizon, at each step."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Complexes, locate
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.matrix import places_of
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.prediction.learnt.walkers import Walkers
from hfusion_ros.prediction.predictor import STEP, tick_of

_POINT = np.dtype([
    ("time", float),
    ("place", complex),
    ("velocity", complex),  # the walker's
    ("seen", bool),  # at this step. If not, the rest is a copy of a point at which it was
], align=True)  # fmt: skip
Points = Annotated[Array, _POINT]
Point = Annotated[Any, _POINT]
_RECENT_STEPS = 2


class Trails:
    def __init__(self, steps: int) -> None:
        self._ids, self._tick = np.empty(0, int), 0  # the ids ascend
        self.points: Points = np.empty((0, steps + 1), _POINT)  # the latest first

    def is_due(self, time: float) -> bool:
        return tick_of(time) != self._tick

    def recent_velocities(self, time: float, tracks: Tracks) -> Complexes:
        """The mean of about the last second, or else the filter's."""
        velocities, (rows, own) = places_of(tracks.means[:, 2:]), locate(tracks.ids, self._ids)
        before = self.points[own, _RECENT_STEPS - self.is_due(time)]
        elapsed = time - before["time"]
        usable = (elapsed > STEP / 2) & (elapsed < 2 * _RECENT_STEPS * STEP)
        rows = rows[usable]
        velocities[rows] = (places_of(tracks.means[rows]) - before["place"][usable]) / elapsed[usable]
        return velocities

    def advance(self, time: float, ids: Array, walkers: Walkers) -> None:
        """With those that are seen. One that is not keeps its trail until that has nothing left to teach."""
        length, steps = self.points.shape[1], tick_of(time) - self._tick
        kept = self.points["seen"][:, : length - steps if 0 < steps < length else 0].any(1)
        old_ids, old, self._tick = self._ids[kept], self.points[kept], tick_of(time)
        self._ids = np.union1d(old_ids, ids)
        self.points = np.empty((len(self._ids), length), _POINT)
        rows, latest = self._ids.searchsorted(ids), np.zeros(len(ids), _POINT)
        latest["time"], latest["place"], latest["velocity"] = time, walkers["place"], walkers["velocity"]
        self.points[rows] = latest[:, None]
        if len(old):
            old_rows = self._ids.searchsorted(old_ids)
            self.points[old_rows, steps:], self.points[old_rows, :steps] = old[:, :-steps], old[:, :1]
            self.points["seen"][:, :steps] = False
        self.points[rows, 0] = latest
        self.points["seen"][rows, 0] = True


@inlined
def place_at(point: Point, time: float) -> complex:
    return point["place"] + point["velocity"] * (time - point["time"])
