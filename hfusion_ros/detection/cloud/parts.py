"""Divide the foreground, seen from above, into the hills of its density: one a person, and several a car.

It is the first half of ToMATo (Chazal et al., JACM 2013). `bodies` joins the hills again where no valley parts them.
"""

from __future__ import annotations

import cmath
import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Flags, Floats, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import MATRIX, Matrix, matrix_in, outer, store_matrix
from hfusion_ros.detection.cloud.keyframes import FIXED, UNKNOWN, Verdicts
from hfusion_ros.detection.cloud.voxels import BITS, LAYERS, SIDE, Stacks

_STEPS = np.array([(x, y) for x in range(-2, 3) for y in range(-2, 3) if abs(x * y) < 4])
_AROUND = _STEPS @ (1, SIDE)  # from a square of the grid to those near it
_KERNEL = np.exp(-0.5 * (_STEPS**2).sum(1))
_BESIDE = np.array([x + SIDE * y for x in (-1, 0, 1) for y in (-1, 0, 1)])
_UP_TO_HEADS = int(BITS[LAYERS - 1]) - 1
_SLIVER, _SLANT = 0.11, 0.45  # m; and the sine of an angle to the beams
PART = np.dtype([
    ("count", float),  # of its voxels
    ("sum", complex),  # of their places
    ("squares", MATRIX),  # the sum of their outer products
    ("heights", float),  # the sum of theirs
    ("squared heights", float),
    ("top", float),  # m over the ground
    ("peak", float),  # of the density
    ("claim", np.int64),  # the tracklet that is expected there, or NOWHERE
    ("is_glued", bool),  # only that has kept it apart from another
])  # fmt: skip
Parts = Annotated[Array, PART]
Part = Annotated[Any, PART]


class Foreground(NamedTuple):
    """The cells that have voxels which are not background."""

    voxels: Integers  # those
    owners: Integers  # the index here of each one's cell
    attached: Flags  # whether each touches the background
    places: Complexes  # this and the next two of each cell
    masses: Floats
    around: Integers  # (cells, k) its neighbours, as in _AROUND, or NOWHERE


class Saddles(NamedTuple):
    """Where two hills touch. A pair may come several times."""

    first: Integers
    second: Integers
    densities: Floats


@compiled
def find_foreground(stacks: Stacks, verdicts: Verdicts) -> Foreground:
    """What the keyframes cannot tell is background if it touches that, as the edge of a wall that comes into view."""
    (voxels, _, squares, layers, cells), bits, beside = stacks, BITS, _BESIDE
    fixed, numbers = np.zeros(len(squares), int), np.empty(len(squares), int)
    numbers.fill(NOWHERE)
    for row, voxel in enumerate(voxels):
        if verdicts[row] == FIXED:
            fixed[voxel["cell"]] |= 7 * bits[voxel["layer"]] >> 1
    rows, owners, attached = np.empty(len(voxels), int), np.empty(len(voxels), int), np.empty(len(voxels), bool)
    places, masses, own = np.zeros(len(squares), complex), np.zeros(len(squares)), np.empty(len(squares), int)
    count, taken = 0, 0
    for row, voxel in enumerate(voxels):
        if verdicts[row] <= FIXED or _hangs(layers[voxel["cell"]]):
            continue
        cell, near = voxel["cell"], 0
        for step in beside:
            other = cells[squares[cell] + step]
            near |= 0 if other == NOWHERE else fixed[other] & bits[voxel["layer"]]
        if near and verdicts[row] == UNKNOWN:
            continue
        if numbers[cell] == NOWHERE:
            numbers[cell], own[taken], taken = taken, squares[cell], taken + 1
        rows[count], owners[count], attached[count], count = row, numbers[cell], near != 0, count + 1
        weight = voxel["height"]  # heads stay apart where arms touch and legs cross
        masses[numbers[cell]] += weight
        places[numbers[cell]] += (voxel["place"] - places[numbers[cell]]) * weight / masses[numbers[cell]]
    around = _neighbours(stacks, own[:taken], numbers)
    return Foreground(rows[:count], owners[:count], attached[:count], places[:taken], masses[:taken], around)


@inlined
def _hangs(layers: int) -> bool:
    """Whether a cell has nothing but what is above all heads, as under a sign."""
    return not layers & _UP_TO_HEADS


@inlined
def _neighbours(stacks: Stacks, squares: Integers, numbers: Integers) -> Integers:
    cells, steps = stacks.cells, _AROUND
    around = np.empty((len(squares), len(steps)), int)
    for row, square in enumerate(squares):
        for index, step in enumerate(steps):
            around[row, index] = NOWHERE if cells[square + step] == NOWHERE else numbers[cells[square + step]]
    return around


@compiled
def find_parts(stacks: Stacks, foreground: Foreground, claims: Integers) -> tuple[Parts, Integers, Saddles]:
    """Also the part of each cell. `claims` are the cells', and no part has two."""
    density = _density(foreground)
    numbers, count = _hills(foreground.around, density, claims)
    parts, voxels, cells = np.zeros(count, PART), stacks.voxels, foreground.owners
    for index, row in enumerate(foreground.voxels):
        cell, voxel = cells[index], voxels[row]
        part, place, height = parts[numbers[cell]], voxel["place"], voxel["height"]
        part["heights"], part["squared heights"] = part["heights"] + height, part["squared heights"] + height**2
        part["top"] = max(part["top"], height)
        part["count"], part["sum"] = part["count"] + 1, part["sum"] + place
        part["peak"], part["claim"] = max(part["peak"], density[cell]), claims[cell]
        store_matrix(part["squares"], matrix_in(part["squares"]) + outer(place, place))
    return parts, numbers, _saddles(foreground.around, density, numbers)


@inlined
def _density(foreground: Foreground) -> Floats:
    masses, around, kernel, density = foreground.masses, foreground.around, _KERNEL, np.zeros(len(foreground.masses))
    for cell in range(len(masses)):
        for index, weight in enumerate(kernel):
            if around[cell, index] != NOWHERE:
                density[cell] += weight * masses[around[cell, index]]
    return density


@inlined
def _hills(around: Integers, density: Floats, claims: Integers) -> tuple[Integers, int]:
    """Each cell goes with its densest neighbour. Returns the hill of each, and how many there are."""
    uphill, numbers, count, width = np.empty(len(density), int), np.empty(len(density), int), 0, len(_AROUND)
    for cell in range(len(density)):
        best = cell
        for index in range(width):
            other = around[cell, index]
            if other != NOWHERE and claims[other] == claims[cell] and density[other] > density[best]:
                best = other
        uphill[cell], numbers[cell] = best, count
        count += best == cell
    for cell in range(len(density)):
        top = cell
        while uphill[top] != top:
            top = uphill[top]
        uphill[cell], numbers[cell] = top, numbers[top]
    return numbers, count


@inlined
def _saddles(around: Integers, density: Floats, numbers: Integers) -> Saddles:
    """The highest that each cell has. One across an empty cell is lower."""
    first, second, heights = np.empty(len(density), int), np.empty(len(density), int), np.zeros(len(density))
    kernel, count = _KERNEL, 0
    for cell in range(len(density)):
        for index, weight in enumerate(kernel):
            other = around[cell, index]
            if other != NOWHERE and numbers[other] != numbers[cell]:
                height = min(density[cell], density[other]) * min(0.5 + weight, 1.0)
                if height > heights[count]:
                    first[count], second[count], heights[count] = numbers[cell], numbers[other], height
        count += heights[count] > 0
    return Saddles(first[:count], second[:count], heights[:count])


@inlined
def middle_of(part: Part) -> complex:
    return part["sum"] / part["count"]


@inlined
def length_of(part: Part) -> float:
    """m, of an even row of voxels that has its spread."""
    return _extent(part["count"], part["sum"], matrix_in(part["squares"]))[0]


@inlined
def width_of(part: Part) -> float:
    """Likewise across the line of sight."""
    ray = middle_of(part) + 1e-6
    return math.sqrt(max(12 * matrix_in(part["squares"]).quadratic(1j * ray / abs(ray)) / part["count"], 0.0))


@inlined
def is_edge_on(part: Part) -> bool:
    """Whether it is one column of returns, or a thin row of them that points at the sensor, as a grazed wall gives."""
    (length, thickness), width = _extent(part["count"], part["sum"], matrix_in(part["squares"])), width_of(part)
    return width < _SLIVER or (thickness < _SLIVER and width < _SLANT * length)


@inlined
def outside_by(part: Part, place: complex) -> complex:
    """m from the part's edge to a place: along its length, and as the imaginary part across it."""
    middle, (length, thickness) = middle_of(part), _extent(part["count"], part["sum"], matrix_in(part["squares"]))
    spread = matrix_in(part["squares"]).scaled(1 / part["count"]) - outer(middle, middle)
    local = (place - middle) * cmath.rect(1, -math.atan2(2 * spread.xy, spread.xx - spread.yy) / 2)
    return complex(max(abs(local.real) - length / 2, 0.0), max(abs(local.imag) - thickness / 2, 0.0))


@inlined
def extent_together(one: Part, other: Part) -> tuple[float, float]:
    """Likewise the length and the thickness of both."""
    squares = matrix_in(one["squares"]) + matrix_in(other["squares"])
    return _extent(one["count"] + other["count"], one["sum"] + other["sum"], squares)


@inlined
def _extent(count: float, total: complex, squares: Matrix) -> tuple[float, float]:
    spread = squares.scaled(1 / count) - outer(total / count, total / count)
    trace, difference = spread.xx + spread.yy, math.hypot(spread.xx - spread.yy, 2 * spread.xy)
    return math.sqrt(max(6 * (trace + difference), 0.0)), math.sqrt(max(6 * (trace - difference), 0.0))


@inlined
def depth_of(part: Part) -> float:
    """Likewise upwards."""
    return math.sqrt(max(12 * (part["squared heights"] / part["count"] - (part["heights"] / part["count"]) ** 2), 0.0))


@inlined
def absorb(part: Part, other: Part) -> None:
    if other["count"] > part["count"] or part["claim"] == NOWHERE:
        part["claim"] = part["claim"] if other["claim"] == NOWHERE else other["claim"]
    part["count"], part["sum"] = part["count"] + other["count"], part["sum"] + other["sum"]
    part["heights"], part["top"] = part["heights"] + other["heights"], max(part["top"], other["top"])
    part["squared heights"] += other["squared heights"]
    part["peak"], part["is_glued"] = max(part["peak"], other["peak"]), part["is_glued"] or other["is_glued"]
    store_matrix(part["squares"], matrix_in(part["squares"]) + matrix_in(other["squares"]))
