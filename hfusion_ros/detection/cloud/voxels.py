"""Thin what stands on the ground to one return a voxel. Voxels are stacked on the cells of a grid round the sensor.

The cells widen with range, as the gaps between beams do, so that neighbouring returns are in neighbouring cells.
"""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Floats, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.cloud.returns import Returns

REACH = 60.0  # m
LOWEST, LAYER, LAYERS = 0.2, 0.2, 10  # m of the first layer's bottom, and of each. Ceilings and treetops are left out
_UPPER_LAYERS = 10  # that only tell how tall something is
_CELL, _DOUBLING = 0.08, 40.0  # m at the sensor; and the range at which a cell is twice as wide
MARGIN = 3  # cells that are empty at the grid's edges
SIDE = 2 * (round(REACH / (1 + REACH / _DOUBLING) / _CELL) + MARGIN + 1)
BITS = 2 ** np.arange(LAYERS + _UPPER_LAYERS + 1)  # of each layer
VOXEL = np.dtype([
    ("place", complex),  # this and the next three of its first return
    ("z", float),
    ("height", float),  # m over the ground
    ("delay", float),
    ("returns", np.int64),
    ("cell", np.int64),
    ("layer", np.int64),
])  # fmt: skip
Voxels = Annotated[Array, VOXEL]
Voxel = Annotated[Any, VOXEL]
Indices = Annotated[Array, np.int32]


class Stacks(NamedTuple):
    """The cells that have returns, and their voxels."""

    voxels: Voxels
    of_returns: Integers  # the voxel of each, or NOWHERE
    squares: Integers  # each cell's number in the grid
    layers: Integers  # the BITS of each cell's layers that have returns
    cells: Indices  # of each square of the grid, or NOWHERE. It holds until the next cloud


class VoxelGrid:
    _cells: Indices
    _taken: Integers

    def __init__(self) -> None:
        self._cells, self._taken = np.full(SIDE * SIDE, NOWHERE, np.int32), np.empty(0, int)

    @compiled
    def thin(self, returns: Returns, heights: Floats, reach: float) -> Stacks:
        (places, z, delays), cells, bits = returns, self._cells, BITS
        for square in self._taken:
            cells[square] = NOWHERE
        voxels, of_returns, count = np.empty(len(places), VOXEL), np.empty(len(places), int), 0
        squares, layers, taken = np.empty(len(places), int), np.empty(len(places), int), 0
        stacks = np.empty((min(len(places), SIDE * SIDE), LAYERS), np.int32)
        for row, place in enumerate(places):
            of_returns[row], storey = NOWHERE, (heights[row] - LOWEST) * (1 / LAYER)
            if not 0 <= storey < LAYERS + _UPPER_LAYERS or abs(place) >= reach:
                continue
            square, layer = _square_of(place), int(storey)
            if cells[square] == NOWHERE:
                cells[square], squares[taken], layers[taken], taken = taken, square, 0, taken + 1
            cell = cells[square]
            if layer < LAYERS and not layers[cell] & bits[layer]:
                voxel, stacks[cell, layer], count = voxels[count], count, count + 1
                voxel["place"], voxel["z"], voxel["height"], voxel["delay"] = place, z[row], heights[row], delays[row]
                voxel["cell"], voxel["layer"], voxel["returns"] = cell, layer, 0
            layers[cell] |= bits[layer]
            if layer < LAYERS:
                of_returns[row] = stacks[cell, layer]
                voxels[of_returns[row]]["returns"] += 1
        self._taken = squares[:taken]
        return Stacks(voxels[:count], of_returns, squares[:taken], layers[:taken], cells)


@inlined
def _square_of(place: complex) -> int:
    scale = 1 / (_CELL + abs(place) * (_CELL / _DOUBLING))
    return int(place.imag * scale + SIDE / 2) * SIDE + int(place.real * scale + SIDE / 2)
