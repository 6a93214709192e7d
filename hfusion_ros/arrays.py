"""Array types, and the few index operations that every layer needs.

SciPy is imported on first use. It takes half a second, and the default method needs it only to group detections, or
for a large fleet.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from hfusion_ros.compiled import compiled, inlined

Array = NDArray[Any]
# Compiled code reads the elements of these directly.
Floats = Annotated[Array, float]
Complexes = Annotated[Array, complex]
Integers = Annotated[Array, int]
Flags = Annotated[Array, bool]
NOWHERE = -1  # an index
_FEW = 64
TINY = 1e-300


def load_scipy() -> None:
    """Import now what would be imported on first use, for a process that must not stall later."""
    for module in ("cluster.hierarchy", "optimize", "sparse.csgraph", "sparse.linalg", "spatial"):
        import_module(f"scipy.{module}")


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def index_of(key: int, among: Integers) -> int:
    """In a sorted array, or NOWHERE."""
    low, count = 0, len(among)
    while count > 1:  # with no branch that the processor could guess wrong
        half = count >> 1
        low, count = low + half * (among[low + half] <= key), count - half
    return low if count and among[low] == key else NOWHERE


@compiled
def locate(keys: Integers, among: Integers) -> tuple[Integers, Integers]:
    """For the keys that occur in the sorted array `among`: their indices, and their indices there."""
    found, places, count = np.empty(len(keys), int), np.empty(len(keys), int), 0
    for index, key in enumerate(keys):
        found[count], places[count] = index, index_of(key, among)
        count += places[count] != NOWHERE
    return found[:count], places[:count]


@inlined
def is_sorted(keys: Integers) -> bool:
    for index in range(1, len(keys)):  # noqa: SIM110
        if keys[index] < keys[index - 1]:
            return False
    return True


@inlined
def total(values: Floats) -> float:
    """For a few values, `sum` takes far longer to call than to run."""
    result = 0.0
    for value in values:
        result += value
    return result


@inlined
def marked(flags: Flags, value: bool = True) -> Integers:
    """The indices of those that have this value."""
    indices, count = np.empty(len(flags), int), 0
    for index, flag in enumerate(flags):
        indices[count] = index
        count += flag == value
    return indices[:count]


@inlined
def filled(count: int, value: float) -> Floats:
    values = np.empty(count)
    for index in range(count):
        values[index] = value
    return values


@inlined
def scaled(values: Floats, factor: float) -> Floats:
    products = np.empty(len(values))
    for index, value in enumerate(values):
        products[index] = factor * value
    return products


@inlined
def product(values: Floats, factors: Floats) -> Floats:
    products = np.empty(len(values))
    for index, value in enumerate(values):
        products[index] = factors[index] * value
    return products


@inlined
def counted(start: int, count: int) -> Integers:
    numbers = np.empty(count, int)
    for index in range(count):
        numbers[index] = start + index
    return numbers


@inlined
def descending(values: Floats) -> Integers:
    """The indices in that order, and equal ones in their own. For a few, `argsort` takes far longer to call."""
    if len(values) > _FEW:
        return (-values).argsort(kind="stable")
    order = np.empty(len(values), int)
    for index, value in enumerate(values):
        place = index
        while place and values[order[place - 1]] < value:
            order[place], place = order[place - 1], place - 1
        order[place] = index
    return order


def sum_by(groups: Array, values: Array, count: int) -> Array:
    """Add up the rows of `values` that share a group."""
    totals = np.zeros((count, *values.shape[1:]))
    np.add.at(totals, groups, values)
    return totals


def with_row(rows: Array, number: int, value: Any) -> Array:
    """A copy in which one row is replaced, or added if `number` is the next."""
    return np.concatenate([rows[:number], np.array([value], rows.dtype), rows[number + 1 :]])


def joined(parts: Sequence[Array]) -> Array:
    """Of contiguous arrays of one kind of record. `concatenate` would compare their fields, which takes far longer."""
    return np.frombuffer(bytearray().join([part.view(np.uint8).data for part in parts]), parts[0].dtype)


def near_pairs(centres: Array, radii: Array, points: Array) -> tuple[Array, Array]:
    """Indices (centre, point) of the points within each centre's radius, without a pairwise table."""
    from scipy.spatial import cKDTree

    if not len(centres) or not len(points):
        return np.empty(0, int), np.empty(0, int)
    neighbours = cKDTree(points).query_ball_point(centres, radii)
    counts = [len(found) for found in neighbours]
    return np.repeat(np.arange(len(centres)), counts), np.concatenate(neighbours).astype(int)


def linked_sets(first: Array, second: Array, count: int) -> tuple[int, Array]:
    """The number of sets that links between `first` and `second` make of `count` items, and each item's set."""
    from scipy.sparse import coo_matrix, csgraph

    links = coo_matrix((np.ones(len(first)), (first, second)), (count, count))
    return csgraph.connected_components(links, directed=False)


def best_pairs(gains: Array) -> tuple[Array, Array]:
    """Rows and columns of the one-to-one pairing of most gain. No pair without gain is made."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(np.maximum(gains, 0.0), maximize=True)
    gainful = gains[rows, columns] > 0
    return rows[gainful], columns[gainful]


def greedy_pairs(gains: Array) -> tuple[Array, Array]:
    """Like `best_pairs`, but it takes the pairs in order of gain and never goes back on one."""
    rows, columns = (gains > 0).nonzero()
    return greedy_links(rows, columns, gains[rows, columns])


@compiled
def greedy_links(rows: Integers, columns: Integers, gains: Floats) -> tuple[Integers, Integers]:
    """The same, among listed pairs."""
    chosen = greedy_choice(rows, columns, gains, -math.inf)
    return rows.take(chosen), columns.take(chosen)


@inlined
def greedy_choice(rows: Integers, columns: Integers, gains: Floats, least: float) -> Integers:
    """The indices of those pairs, the best first. Each has more than the `least` gain."""
    size = 0
    for pair in range(len(rows)):
        size = max(size, rows[pair] + 1, columns[pair] + 1)
    gainful = np.empty(len(gains), bool)
    for pair, gain in enumerate(gains):
        gainful[pair] = gain > least
    order = marked(gainful)
    order, taken, count = order.take(descending(gains.take(order))), np.zeros((2, size), bool), 0
    for pair in order:
        if not (taken[0, rows[pair]] or taken[1, columns[pair]]):
            taken[0, rows[pair]] = taken[1, columns[pair]] = True
            order[count] = pair
            count += 1
    return order[:count]
