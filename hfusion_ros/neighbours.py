"""Find the pairs of places that are near each other, at a cost that is linear in their number."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Complexes, Floats, Integers, clamp, filled
from hfusion_ros.compiled import compiled, inlined


class Pairs(NamedTuple):
    rows: Integers  # ascending
    columns: Integers


class Squares(NamedTuple):
    """Squares that cover some places, numbered row by row."""

    corner: complex
    side: float
    width: int
    height: int

    @inlined
    def of(self, place: complex) -> tuple[int, int]:
        """The column and row of the nearest square."""
        offset = (place - self.corner) / self.side
        if not math.isfinite(offset.real + offset.imag):
            return 0, 0
        return int(clamp(offset.real, 0, self.width - 1)), int(clamp(offset.imag, 0, self.height - 1))


@compiled
def close_pairs(places: Complexes, reaches: Floats, others: Complexes, other_reaches: Floats) -> Pairs:
    """Those that are nearer than the root of the sum of their squared reaches, by a cell list."""
    cells, widest = squares_for(others), 0.0
    numbers = np.empty(len(others), int)
    for column, other in enumerate(others):
        x, y = cells.of(other)
        numbers[column], widest = y * cells.width + x, max(widest, other_reaches[column] ** 2)
    starts, members = grouped(numbers, cells.width * cells.height)

    rows, columns, count = np.empty(4 * len(places) + len(others), int), np.empty(4 * len(places) + len(others), int), 0
    for row, place in enumerate(places):
        if count + len(others) > len(rows):
            rows, columns = np.concatenate((rows, rows)), np.concatenate((columns, columns))
        square = reaches[row] ** 2
        corner = min(math.sqrt(square + widest), 1e100) * (1 + 1j)
        (left, bottom), (right, top) = cells.of(place - corner), cells.of(place + corner)
        for y in range(bottom, top + 1):
            for member in range(starts[y * cells.width + left], starts[y * cells.width + right + 1]):
                column = members[member]
                offset = others[column] - place
                rows[count], columns[count] = row, column
                count += offset.real**2 + offset.imag**2 < square + other_reaches[column] ** 2
    return Pairs(rows[:count], columns[:count])


@inlined
def pairs_within(reach: float, places: Complexes, others: Complexes) -> Pairs:
    return close_pairs(places, filled(len(places), reach), others, np.zeros(len(others)))


@inlined
def grouped(groups: Integers, count: int) -> tuple[Integers, Integers]:
    """A counting sort. Returns where each of `count` groups starts, and the end; and the indices in that order."""
    starts, members = np.zeros(count + 2, int), np.empty(len(groups), int)
    for group in groups:
        starts[group + 2] += 1
    for group in range(count):
        starts[group + 2] += starts[group + 1]
    for index, group in enumerate(groups):
        members[starts[group + 1]] = index
        starts[group + 1] += 1
    return starts, members


@inlined
def squares_for(places: Complexes) -> Squares:
    """About as many as there are places."""
    left, right, bottom, top = math.inf, -math.inf, math.inf, -math.inf
    for place in places:
        left, right = min(left, place.real), max(right, place.real)
        bottom, top = min(bottom, place.imag), max(top, place.imag)
    width, height = right - left, top - bottom
    if not 0 < width + height < 1e100:
        return Squares(0j, 1.0, 1, 1)
    side = max(math.sqrt(width * height / len(places)), (width + height) / len(places))
    return Squares(complex(left, bottom), side, int(width / side) + 1, int(height / side) + 1)
