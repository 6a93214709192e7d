"""The cells that the tracks may pass through, by a fixed set of sample paths from each one's forecast."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import NOWHERE, Floats, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import matrix_at, vector_at
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.prediction.mixtures import branch_at, sample
from hfusion_ros.prediction.predictor import Normals
from hfusion_ros.prediction.risk.lattice import Lattice
from hfusion_ros.prediction.walls import is_open
from hfusion_ros.sensing.grid import Grid

_SAMPLES = 96
_LONGEST_STEP = 100  # cells
# Roberts's R2 sequence, by Box and Muller: any stretch of it is spread evenly, and so is each branch's.
_EVEN = (0.5 + np.outer([0.7548776662, 0.5698402910], np.arange(_SAMPLES))) % 1
_STANDARD = np.sqrt(-2 * np.log(_EVEN[0])) * np.exp(2j * np.pi * _EVEN[1])


@compiled
def unvisited(lattice: Lattice, tracks: Tracks, weights: Floats, normals: Normals, site: Grid | None) -> Floats:
    """For each cell, row after row, the probability that none of them is in it from now to the horizon."""
    means: Floats = tracks.means
    covariances: Floats = tracks.covariances
    existence: Floats = tracks.existence
    size, standard = lattice.rows * lattice.columns, _STANDARD
    chances, visits, visitors, touched = np.zeros(size), np.zeros(size, int), np.zeros(size, int), np.empty(size, int)
    for row in range(len(weights)):
        count, place, root = 0, vector_at(means, row), matrix_at(covariances, row).cholesky()
        for index, offset in enumerate(standard):
            branch, visitor = branch_at(weights, row, (index + 0.5) / _SAMPLES), row * _SAMPLES + index + 1
            start = place + root.apply(offset)
            start = start if is_open(site, place, start) else place
            for step in range(normals.shape[2]):
                normal = normals[row, branch, step]
                end = sample(normal, offset)
                while site and abs(offset) > 0.2 and not is_open(site, start, end):  # the mean keeps out of walls
                    offset /= 2
                    end = sample(normal, offset)
                count = _visit(lattice, start, end, visitor, visits, visitors, touched, count)
                start = end
        for cell in touched[:count]:
            chances[cell] += (1 - chances[cell]) * existence[row] * visits[cell] / _SAMPLES
            visits[cell] = 0
    return 1 - chances


@inlined
def _visit(
    lattice: Lattice,
    start: complex,
    end: complex,
    visitor: int,
    visits: Integers,
    visitors: Integers,
    touched: Integers,
    count: int,
) -> int:
    """Count each cell on a segment, once for each visitor. Those that had none join the `count` in `touched`."""
    first, span = lattice.local(start), (end - start) / lattice.side
    column, row = math.floor(first.real), math.floor(first.imag)
    across, up = math.floor(first.real + span.real) - column, math.floor(first.imag + span.imag) - row
    for _ in range(min(abs(across) + abs(up) + 1, _LONGEST_STEP)):
        cell = lattice.cell(column, row)
        if cell != NOWHERE and visitors[cell] != visitor:
            if not visits[cell]:
                touched[count], count = cell, count + 1
            visits[cell], visitors[cell] = visits[cell] + 1, visitor
        to_column, to_row = abs(column + (span.real > 0) - first.real), abs(row + (span.imag > 0) - first.imag)
        if to_column * abs(span.imag) < to_row * abs(span.real) or not span.imag:
            column += 1 if span.real > 0 else -1
        else:
            row += 1 if span.imag > 0 else -1
    return count
