"""The cells that the tracks may pass through, by a fixed set of sample paths from each one's forecast."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Flags, Floats, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import MATRIX, matrix_at, matrix_in, store_matrix, vector_at
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.prediction.predictor import Forecast, Normals
from hfusion_ros.prediction.risk.lattice import Lattice
from hfusion_ros.prediction.walls import is_open
from hfusion_ros.sensing.grid import Grid

ROOM = 2  # cells
_SAMPLES = 80
_CENTRAL = 0.2  # standard deviations. A path that meets a wall is drawn in towards its mean, which keeps out of them
_LONGEST_STEP = 100  # cells
# Roberts's R2 sequence, by Box and Muller: any stretch of it is spread evenly, and so is each branch's.
_EVEN = (0.5 + np.outer([0.7548776662, 0.5698402910], np.arange(_SAMPLES))) % 1
_STANDARD = np.sqrt(-2 * np.log(_EVEN[0])) * np.exp(2j * np.pi * _EVEN[1])
_STOP = np.dtype([("mean", complex), ("root", MATRIX)])  # of the covariance
_CELL = np.dtype([("visits", np.int32), ("visitor", np.int32)])  # by the present track's paths; and the last of any
Stops = Annotated[Array, _STOP]
Cells = Annotated[Array, _CELL]


@compiled
def unvisited(lattice: Lattice, tracks: Tracks, forecast: Forecast, site: Grid | None, cramped: Flags) -> Floats:
    """For each cell, row after row, the probability that none of them is in it from now to the horizon."""
    weights: Floats = forecast.weights
    existence: Floats = tracks.existence
    size, standard, path = lattice.rows * lattice.columns, _STANDARD, np.empty(len(forecast.ahead) + 1, complex)
    chances, cells, touched = np.zeros(size), np.zeros(size, _CELL), np.empty(size, int)
    for row in range(len(weights)):
        count, first, share = 0, 0, 0.0
        for branch in range(weights.shape[1]):
            share += weights[row, branch]
            end, stops = min(round(share * _SAMPLES), _SAMPLES), _stops(tracks, forecast, row, branch)
            for index in range(first, end):
                _draw(path, stops, standard[index], lattice, site, cramped)
                for step in range(1, len(path)):
                    count = _visit(
                        lattice, path[step - 1], path[step], row * _SAMPLES + index + 1, cells, touched, count
                    )
            first = end
        for cell in touched[:count]:
            chances[cell] += (1 - chances[cell]) * existence[row] * cells[cell]["visits"] / _SAMPLES
            cells[cell]["visits"] = 0
    return 1 - chances


@inlined
def _stops(tracks: Tracks, forecast: Forecast, row: int, branch: int) -> Stops:
    """Now, and at each step."""
    normals: Normals = forecast.normals
    stops = np.empty(normals.shape[2] + 1, _STOP)
    stops[0]["mean"] = vector_at(tracks.means, row)
    store_matrix(stops[0]["root"], matrix_at(tracks.covariances, row).cholesky())
    for step in range(1, len(stops)):
        normal = normals[row, branch, step - 1]
        stops[step]["mean"] = normal["mean"]
        store_matrix(stops[step]["root"], matrix_in(normal["covariance"]).cholesky())
    return stops


@inlined
def _draw(path: Complexes, stops: Stops, offset: complex, lattice: Lattice, site: Grid | None, cramped: Flags) -> None:
    """Walls are looked for only from the cells that are `cramped`, and on steps that lead further than ROOM."""
    start = stops[0]["mean"]
    for step, stop in enumerate(stops):
        end, cell = stop["mean"] + matrix_in(stop["root"]).apply(offset), lattice.cell_at(start)
        if cell == NOWHERE or cramped[cell] or abs(end - start) > ROOM * lattice.side:
            while abs(offset) > _CENTRAL and not is_open(site, start, end):
                offset, end = offset / 2, (end + stop["mean"]) / 2
        path[step], start = end, end


@inlined
def _visit(
    lattice: Lattice, start: complex, end: complex, visitor: int, cells: Cells, touched: Integers, count: int
) -> int:
    """Count each cell on a segment, once for each visitor. Those that had none join the `count` in `touched`."""
    first, span = lattice.local(start), (end - start) / lattice.side
    column, row = math.floor(first.real), math.floor(first.imag)
    across, up = math.floor(first.real + span.real) - column, math.floor(first.imag + span.imag) - row
    for _ in range(min(abs(across) + abs(up) + 1, _LONGEST_STEP)):
        index = lattice.cell(column, row)
        if index != NOWHERE and cells[index]["visitor"] != visitor:
            cell = cells[index]
            if not cell["visits"]:
                touched[count], count = index, count + 1
            cell["visits"], cell["visitor"] = cell["visits"] + 1, visitor
        to_column, to_row = abs(column + (span.real > 0) - first.real), abs(row + (span.imag > 0) - first.imag)
        if to_column * abs(span.imag) < to_row * abs(span.real) or not span.imag:
            column += 1 if span.real > 0 else -1
        else:
            row += 1 if span.imag > 0 else -1
    return count
