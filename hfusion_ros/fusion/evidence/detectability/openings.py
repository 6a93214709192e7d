"""Learn where a sensor sees through what the map calls an obstacle: an open door, or a desk that it looks over."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import View

_OPEN_FOR = 30.0  # s; doors shut again
_FEWEST = 5  # detections of one track; fewer may only be older than a new grid
_LONGEST_GAP = 2.0  # s between them


class Openings:
    def __init__(self) -> None:
        self._patches: dict[complex, float] = {}  # of the world, each with the time at which it was seen through
        self._runs: dict[int, tuple[int, float]] = {}  # by track: its detections behind obstacles, and the last's time

    def applied(self, obstacles: tuple[Grid, ...], time: float) -> tuple[Grid, ...]:
        return self._opened(obstacles, time) if self._patches else obstacles

    def _opened(self, obstacles: tuple[Grid, ...], time: float) -> tuple[Grid, ...]:
        self._patches = {patch: seen for patch, seen in self._patches.items() if time - seen < _OPEN_FOR}
        if not self._patches:
            return obstacles
        return tuple(replace(grid, openings=frozenset(self._patches)) for grid in obstacles)

    def learn(self, time: float, view: View, keys: Array, points: Array) -> None:
        """From the points at which the sensor has found these tracks, though obstacles are in the way."""
        runs = {key: run for key, run in self._runs.items() if time - run[1] < _LONGEST_GAP}
        counts = [runs.get(key, (0,))[0] + 1 for key in keys.tolist()]
        self._runs = runs | {key: (count, time) for key, count in zip(keys.tolist(), counts, strict=True)}
        if len(points := points[np.greater_equal(counts, _FEWEST)]):
            self._patches |= dict.fromkeys(view.blocking_patches(points), time)
