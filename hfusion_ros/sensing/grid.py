"""Occupancy grids, and lines of sight through them."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Flags, Floats, clamp
from hfusion_ros.compiled import compiled, inlined

UNKNOWN, FREE, OCCUPIED = -1, 0, 100
_PATCH = 0.25  # m
_EIGHTH = cmath.rect(1, math.tau / 8)
_NEIGHBOURS = np.array([0, 1, 1j, -1, -1j])
Cells = Annotated[Array, np.int8]


class _Frame(NamedTuple):
    """What a ray needs besides the cells. The first two take the world to units of cells."""

    origin: complex
    scale: complex
    width: int
    height: int
    threshold: int
    has_openings: bool


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid placed in the world. Only cells under a ray are ever read, so its size costs nothing."""

    cells: Array  # (rows, columns) int8, as in nav_msgs/OccupancyGrid: row 0 is at the origin
    resolution: float  # m
    origin: tuple[float, float] = (0.0, 0.0)  # the outer corner of cell (0, 0)
    yaw: float = 0.0
    threshold: float = OCCUPIED  # cells of at least this value block the view
    openings: frozenset[complex] = frozenset()  # patches of the world in which they do not

    @cached_property
    def _frame(self) -> _Frame:
        (height, width), scale = self.cells.shape, cmath.rect(1 / self.resolution, -self.yaw)
        threshold = math.ceil(clamp(self.threshold, -128, 128)) if self._values is self.cells else 127
        return _Frame(complex(*self.origin), scale, width, height, threshold, bool(self.openings))

    @cached_property
    def _values(self) -> Cells:
        """Cells of another dtype may be on any scale, so 127 stands for those that block."""
        if self.cells.dtype == np.int8:
            return self.cells
        return np.where(self.cells >= self.threshold, 127, self.cells.clip(None, 126)).astype(np.int8)

    @compiled
    def values_at(self, points: Complexes) -> Cells:
        """The cell values at world points of any shape; unknown off the grid."""
        (origin, scale, width, height, _, _), cells, flat = self._frame, self._values, points.reshape(-1)
        values = np.empty(len(flat), np.int8)
        for row, point in enumerate(flat):
            cell = (point - origin) * scale
            on_grid = 0 <= cell.real < width and 0 <= cell.imag < height
            values[row] = cells[int(cell.imag), int(cell.real)] if on_grid else UNKNOWN
        return values.reshape(points.shape)

    def blocking_patches(self, starts: Array, ends: Array) -> list[complex]:
        """The patches in which segments meet obstacles. To put them in `openings` is to clear those segments."""
        steps = math.ceil(np.abs(ends - starts).max(initial=0) / self.resolution) + 1
        points = (starts + (ends - starts) * np.linspace(0, 1, 2 * steps)[:, None]).ravel()
        near = (self.values_at(points[:, None] + self.resolution * _NEIGHBOURS) >= self._frame.threshold).any(1)
        return list(map(_patch, points[near].tolist()))

    def is_clear(self, starts: Array, ends: Array) -> Array:
        """Whether each segment of complex world points is free of obstacles."""
        return np.isinf(self.first_hits(starts, ends))

    @compiled
    def first_hits(self, starts: Complexes, ends: Complexes) -> Floats:
        hits, cells, frame = np.empty(len(starts)), self._values, self._frame
        for row, start in enumerate(starts):
            hits[row] = self._walk(cells, frame, start, ends[row])
        return hits

    @inlined
    def hide(self, visible: Flags, centre: complex, offsets: Complexes, clearance: float) -> None:
        """Unmark the places that are behind obstacles, but for those within `clearance` of either end of the ray."""
        cells, frame = self._values, self._frame
        for row, offset in enumerate(offsets):
            if visible[row] and abs(offset) > 2 * clearance:
                margin = offset * (clearance / abs(offset))
                visible[row] = self._walk(cells, frame, centre + margin, centre + offset - margin) > 1

    @inlined
    def first_hit(self, start: complex, end: complex) -> float:
        """How far along a segment the first obstacle is: 0 to 1, or inf."""
        return self._walk(self._values, self._frame, start, end)

    @inlined
    def meets_star(self, centre: complex, radius: float) -> bool:
        """Whether there is an obstacle in any of eight directions from a place."""
        cells, frame, ray = self._values, self._frame, complex(radius, 0)
        for _ in range(4):
            if self._walk(cells, frame, centre - ray, centre + ray) <= 1:
                return True
            ray *= _EIGHTH
        return False

    @inlined
    def meets_ring(self, centre: complex, radius: float) -> bool:
        """Whether there is one on an octagon around it."""
        cells, frame, corner = self._values, self._frame, complex(radius, 0)
        for _ in range(8):
            if self._walk(cells, frame, centre + corner, centre + corner * _EIGHTH) <= 1:
                return True
            corner *= _EIGHTH
        return False

    @inlined
    def _walk(self, cells: Cells, frame: _Frame, start: complex, end: complex) -> float:
        """Through each cell that the segment touches (Amanatides and Woo, 1987), so not through a slanted wall.

        Each step along its longer axis touches one cell or two. To read both is quicker than to ask which.
        """
        origin, scale, width, height, threshold, has_openings = frame
        first, span = (start - origin) * scale, (end - start) * scale
        steep = abs(span.imag) > abs(span.real)
        across, up = _axis(first.real, span.real, width), _axis(first.imag, span.imag, height)
        along, aside = up if steep else across, across if steep else up
        done, last = max(0.0, along.enter, aside.enter), min(1.0, along.leave, aside.leave)
        if not (done <= last and math.isfinite(abs(first) + abs(span))):
            return math.inf
        cell, side = along.cell_at(done), aside.cell_at(done)
        until = (cell + (along.step > 0) - along.first) / along.span
        # Most steps are through free cells, and need less care than the last one or one that meets something.
        level, slope = aside.first + until * aside.span, along.stride * aside.span
        steps, free = (along.cell_at(last) - cell) * along.step, 0
        while free < steps:
            other = min(int(level), aside.size - 1)
            most = max(cells[cell, side], cells[cell, other]) if steep else max(cells[side, cell], cells[other, cell])
            if most >= threshold:
                break
            cell, side, level, free = cell + along.step, other, level + slope, free + 1
        if free:
            done, until = min(until + (free - 1) * along.stride, last), until + free * along.stride
        while done <= last and 0 <= cell < along.size:
            other = aside.cell_at(min(until, last))
            entered = cells[cell, side] if steep else cells[side, cell]
            left = cells[cell, other] if steep else cells[other, cell]
            if entered >= threshold and not (has_openings and self._is_open(start + done * (end - start))):
                return done
            if left >= threshold and other != side:
                crossing = clamp((max(side, other) - aside.first) / aside.span, done, last)
                if not (has_openings and self._is_open(start + crossing * (end - start))):
                    return crossing
            cell, side, done, until = cell + along.step, other, until, until + along.stride
        return math.inf

    @inlined
    def _is_open(self, point: complex) -> bool:
        return _patch(point) in self.openings


class _Axis(NamedTuple):
    """A segment's way along one axis of a grid, in cells. All else is in shares of the segment."""

    first: float
    span: float
    size: int
    step: int  # 1 or -1
    stride: float  # from one cell to the next
    enter: float  # where it comes over the grid
    leave: float

    @inlined
    def cell_at(self, share: float) -> int:
        return int(clamp(self.first + share * self.span, 0, self.size - 1))


@inlined
def _axis(first: float, span: float, size: int) -> _Axis:
    span = span if abs(span) > 1e-12 else 1e-12
    low, high = -first / span, (size - first) / span
    return _Axis(first, span, size, 1 if span > 0 else -1, 1 / abs(span), min(low, high), max(low, high))


@inlined
def _patch(point: complex) -> complex:
    return complex(round(point.real / _PATCH) * _PATCH, round(point.imag / _PATCH) * _PATCH)
