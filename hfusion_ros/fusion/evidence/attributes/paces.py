"""Learn how fast each class moves, and how sharply it turns, in one sensor's view.

Once a second, each sure track gives its speed v and the change dv of its velocity. A filter that is right about the
process noise q has E|dv|^2 = 2 q^2 t, and one that assumes too little still follows the object, and so shows more.
Speeds are weighted by their squares, so that parked cars do not count.

Neither is taken to be below its setting. What has not been seen yet may still come, and would then get no track.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, TrackTable

_SPAN = 1.0  # s between two samples of a track; and its age at the first, by when its velocity has settled
_MARGIN = 1.5  # of the fastest and the sharpest, over what is usual
_PRIOR_SAMPLES = 5.0  # the weight of the settings
_REMEMBERED_SAMPLES = 300.0
_STEP = 3.0  # times what is expected: no sample counts as more, since two objects may have swapped tracks
_MOST = 10.0  # times the settings
_SAMPLE = np.dtype([("time", float), ("velocity", complex)])  # a track's last; zeros before its first


class Paces:
    def __init__(self) -> None:
        # By class, and in units of its settings: for the acceleration and the speed, sums of weights and of squares.
        self._sums: dict[int, Array] = {}
        self._factors: dict[int, Array] = {}

    def factors(self, kinds: Array) -> Array:
        """(n, 2): on the `acceleration_std` and the `max_speed` that are set for each class."""
        factors = np.ones((len(kinds), 2))
        for kind, own in self._factors.items():
            factors[kinds == kind] = own
        return factors

    def learn(self, time: float, table: TrackTable, rows: Array, kinds: Array, settings: Array) -> None:
        """From tracks that have just been found. `settings` (n, 2) are their classes'."""
        records, samples = table.records, table.attribute("pace", _SAMPLE)
        for index in np.flatnonzero(time - np.maximum(samples["time"][rows], records["born"][rows]) > _SPAN).tolist():
            track, last = records[rows[index]], samples[rows[index]]
            state, span = track["state"], time - last["time"]
            velocity = (
                state["steady"]["velocity"] * (1 - state["share"]) + state["turning"]["velocity"] * state["share"]
            )
            if track["id"] != NO_ID and track["existence"] * (1 - track["clutter"]) > TRUSTED and span < 2 * _SPAN:
                acceleration = abs(velocity - last["velocity"]) / (2 * span) ** 0.5
                self.take_in(int(kinds[index]), np.array([acceleration, abs(velocity)]) / settings[index].clip(1e-3))
            last["time"], last["velocity"] = time, velocity

    def take_in(self, kind: int, sample: Array) -> None:
        """An acceleration and a speed, each over its setting."""
        squares = np.minimum(_MARGIN * sample, _STEP * self._factors.get(kind, 1.0)) ** 2
        weights = np.array([1.0, squares[1]])
        sums = self._sums.setdefault(kind, np.full((2, 2), _PRIOR_SAMPLES))
        sums *= 1 - 1 / _REMEMBERED_SAMPLES
        sums += [weights, weights * squares]
        self._factors[kind] = np.sqrt(sums[1] / (sums[0] + 1e-9)).clip(1.0, _MOST)
