"""The cells of the risk: along the world's axes, over the site, and never more than a set number."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array
from hfusion_ros.compiled import inlined
from hfusion_ros.sensing.grid import UNKNOWN, Grid

MOST_CELLS = 256 * 256
DIRECTIONS = np.array([1, 1j, -1, -1j])
_PARTS = np.array([0, *DIRECTIONS, *DIRECTIONS * (1 + 1j)]) / 4  # of a cell, from its centre
_BLOCK = 8  # cells by which it grows, so that it seldom has to


class Box(NamedTuple):
    low: complex
    high: complex

    @classmethod
    def around(cls, places: Array, reach: Array | float = 0.0) -> Box:
        low, high = places - reach * (1 + 1j), places + reach * (1 + 1j)
        return cls(complex(low.real.min(), low.imag.min()), complex(high.real.max(), high.imag.max()))

    @classmethod
    def of_map(cls, site: Grid) -> Box | None:
        """Of its free part."""
        free = (site.cells != UNKNOWN) & (site.cells < site.threshold)
        rows, columns = np.flatnonzero(free.any(1)), np.flatnonzero(free.any(0))
        if not len(rows):
            return None
        corners = np.add.outer([columns[0], columns[-1] + 1], [1j * rows[0], 1j * (rows[-1] + 1)])
        return cls.around(complex(*site.origin) + site.resolution * np.exp(1j * site.yaw) * corners)

    def joined(self, other: Box) -> Box:
        return Box.around(np.array([*self, *other]))


class Lattice(NamedTuple):
    left: int  # the first column and row, counted from the world's origin
    bottom: int
    columns: int
    rows: int
    side: float  # m

    @classmethod
    def over(cls, box: Box, side: float) -> Lattice:
        low, high = box.low / (_BLOCK * side), box.high / (_BLOCK * side)
        left, bottom = math.floor(low.real), math.floor(low.imag)
        columns, rows = max(math.ceil(high.real) - left, 1), max(math.ceil(high.imag) - bottom, 1)
        return cls(_BLOCK * left, _BLOCK * bottom, _BLOCK * columns, _BLOCK * rows, side)

    @property
    def fits(self) -> bool:
        return self.rows * self.columns <= MOST_CELLS

    @property
    def box(self) -> Box:
        low = complex(self.left, self.bottom)
        return Box(self.side * (low + 0.5 + 0.5j), self.side * (low + complex(self.columns - 0.5, self.rows - 0.5)))

    @property
    def centres(self) -> Array:
        """(rows, columns)."""
        return self.box.low + self.side * (np.arange(self.columns) + 1j * np.arange(self.rows)[:, None])

    @inlined
    def cell(self, column: int, row: int) -> int:
        """Its index, row after row."""
        return row * self.columns + column if 0 <= column < self.columns and 0 <= row < self.rows else NOWHERE

    @inlined
    def local(self, place: complex) -> complex:
        """In cells from its corner."""
        return place / self.side - complex(self.left, self.bottom)

    @inlined
    def cell_at(self, place: complex) -> int:
        return self.cell(math.floor(self.local(place).real), math.floor(self.local(place).imag))

    def cells_of(self, places: Array) -> Array:
        columns, rows = places.real // self.side - self.left, places.imag // self.side - self.bottom
        inside = (columns >= 0) & (columns < self.columns) & (rows >= 0) & (rows < self.rows)
        return np.where(inside, rows * self.columns + columns, NOWHERE).astype(int)

    def window(self, box: Box) -> tuple[slice, slice]:
        low, high = self.local(box.low), self.local(box.high)
        bottom, top, left, right = (max(int(edge), 0) for edge in (low.imag, high.imag + 1, low.real, high.real + 1))
        return slice(bottom, top), slice(left, right)

    def taken_from(self, old: Lattice, values: Array, elsewhere: float) -> Array:
        """Values (layers, rows, columns) on another lattice, brought to this one."""
        cells = old.cells_of(self.centres)
        taken = values.reshape(len(values), -1).take(cells, 1)
        taken[:, cells == NOWHERE] = elsewhere
        return taken

    def anchors(self, site: Grid | None) -> Array:
        """(rows, columns): each cell's centre; or a free part of it, if that is in a wall."""
        anchors = self.centres
        if site:
            blocked = site.values_at(anchors) >= site.threshold
            parts = anchors[blocked][:, None] + self.side * _PARTS
            anchors[blocked] = parts[np.arange(len(parts)), (site.values_at(parts) < site.threshold).argmax(1)]
        return anchors

    def grid(self, chances: Array) -> Grid:
        """In whole percent."""
        return Grid(np.rint(100 * chances).astype(np.int8), self.side, (self.side * self.left, self.side * self.bottom))


def open_edges_of(anchors: Array, site: Grid | None) -> Array:
    """(4, rows, columns): whether each cell can be entered in each of the DIRECTIONS."""
    edges = np.ones((4, *anchors.shape), bool)
    if site:
        edges[:] = site.values_at(anchors) < site.threshold
        across = site.is_clear(anchors[:, :-1].ravel(), anchors[:, 1:].ravel()).reshape(len(anchors), -1)
        up = site.is_clear(anchors[:-1].ravel(), anchors[1:].ravel()).reshape(len(anchors) - 1, -1)
        edges[0, :, 1:], edges[2, :, :-1], edges[1, 1:], edges[3, :-1] = across, across, up, up
    return edges


def near_walls(open_edges: Array, cells: int) -> Array:
    """Whether each cell is within so many of one that has a closed edge."""
    near = ~open_edges.min(0)
    for _ in range(2 * cells):
        wider = np.pad(near, ((1, 1), (0, 0)))
        near = (wider[:-2] | near | wider[2:]).T  # so that the axes take turns
    return near


def covering(old: Lattice | None, needed: Box, site: Box | None, side: float) -> Lattice:
    """The whole site, if it fits with cells of up to twice that `side`. Or else what is needed, as finely as fits.

    The ground of the `old` one is kept while there is room, since what has been learnt of the rest is lost.
    """
    boxes = [needed.joined(old.box), needed] if old else [needed]
    whole = ((box.joined(site), size) for size in (side, 2 * side) for box in boxes if site)
    # Cells get finer again only by a wide margin, so that their size does not flicker.
    finest = old.side if old and not Lattice.over(needed, max(old.side / 4, side / 2)).fits else side
    part = ((box, finest * 2**doublings) for doublings in itertools.count() for box in boxes)
    return next(lattice for lattice in itertools.starmap(Lattice.over, itertools.chain(whole, part)) if lattice.fits)
