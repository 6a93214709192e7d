"""Occupancy grids, and lines of sight through them."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from hfusion_ros.arrays import Array

UNKNOWN, FREE, OCCUPIED = -1, 0, 100
_SAMPLES_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid placed in the world. Only cells under a ray are ever read, so its size costs nothing."""

    cells: Array  # (rows, columns) int8, as in nav_msgs/OccupancyGrid: row 0 is at the origin
    resolution: float  # m
    origin: tuple[float, float] = (0.0, 0.0)  # the outer corner of cell (0, 0)
    yaw: float = 0.0
    threshold: int = OCCUPIED  # cells of at least this value block the view

    def _in_cells(self, points: Array) -> Array:
        return (points - complex(*self.origin)) * cmath.rect(1 / self.resolution, -self.yaw)

    def values_at(self, points: Array) -> Array:
        """The cell values at complex world points; unknown off the grid."""
        scaled = self._in_cells(points)
        height, width = self.cells.shape
        on_grid = (scaled.real >= 0) & (scaled.real < width) & (scaled.imag >= 0) & (scaled.imag < height)
        values = np.full(points.shape, UNKNOWN, np.int8)
        values[on_grid] = self.cells[scaled.imag[on_grid].astype(int), scaled.real[on_grid].astype(int)]
        return values

    def first_hits(self, starts: Array, ends: Array) -> Array:
        """How far along each segment of complex world points the first obstacle is: 0 to 1, or inf."""
        starts, ends = self._in_cells(starts), self._in_cells(ends)
        height, width = self.cells.shape
        both = np.concatenate([starts, ends]).view(float).reshape(-1, 2)
        if not len(both) or (both.min() >= 0 and (both < (width, height)).all()):
            return self._march(starts, ends - starts)
        spans = ends - starts
        enter, leave = self._overlap(starts, spans)
        hits, crossing = np.full(len(starts), np.inf), enter < leave
        share = (leave - enter)[crossing]
        inner = self._march((starts + enter * spans)[crossing], spans[crossing] * share)
        hits[crossing] = enter[crossing] + share * inner
        return hits

    def _overlap(self, starts: Array, spans: Array) -> tuple[Array, Array]:
        """The fractions of each segment between which it is over the grid."""
        origins, steps = starts.view(float).reshape(-1, 2), spans.view(float).reshape(-1, 2)
        steps = np.where(np.abs(steps) < 1e-9, 1e-9, steps)
        near, far = (0.01 - origins) / steps, (np.array(self.cells.shape[::-1]) - 0.01 - origins) / steps
        return np.minimum(near, far).max(1).clip(0, 1), np.maximum(near, far).min(1).clip(0, 1)

    def _march(self, starts: Array, spans: Array) -> Array:
        """Cast all rays at once, in steps of at most one cell."""
        if not len(starts):
            return np.empty(0)
        steps = math.ceil(np.abs(spans.view(float)).max()) + 1
        if len(starts) > 1 and steps * len(starts) > _SAMPLES_AT_ONCE:
            halves = zip(np.array_split(starts, 2), np.array_split(spans, 2), strict=True)
            return np.concatenate([self._march(*half) for half in halves])
        fractions = np.arange(steps + 1) / steps
        columns = (starts.real[:, None] + spans.real[:, None] * fractions).astype(np.int32)
        rows = (starts.imag[:, None] + spans.imag[:, None] * fractions).astype(np.int32)
        rows *= self.cells.shape[1]
        cells = self.cells.ravel()
        # A diagonal step also reads the cell beside it, or rays would slip through thin slanted walls.
        ahead = cells.take(rows[:, 1:] + columns[:, 1:], mode="clip")
        beside = cells.take(rows[:, :-1] + columns[:, 1:], mode="clip")
        blocked = np.maximum(ahead, beside) >= self.threshold
        return np.where(blocked.any(1), fractions[blocked.argmax(1)], np.inf)
