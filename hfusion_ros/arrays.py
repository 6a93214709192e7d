"""Array types, and the few index operations that every layer needs.

SciPy is imported on first use. It takes half a second, and the default method needs it only for a LaserScan, to
group detections, or for a large fleet.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
TINY = 1e-300


def load_scipy() -> None:
    """Import now what would be imported on first use, for a process that must not stall later."""
    for module in ("cluster.hierarchy", "optimize", "sparse.csgraph", "sparse.linalg", "spatial"):
        import_module(f"scipy.{module}")


def locate(keys: Array, among: Array) -> tuple[Array, Array]:
    """For the keys that occur in the sorted array `among`: their indices, and their indices there."""
    if not len(among):
        return np.empty(0, int), np.empty(0, int)
    places = among.searchsorted(keys)
    found = (among.take(places, mode="clip") == keys).nonzero()[0]
    return found, places[found]


def sum_by(groups: Array, values: Array, count: int) -> Array:
    """Add up the rows of `values` that share a group."""
    totals = np.zeros((count, *values.shape[1:]))
    np.add.at(totals, groups, values)
    return totals


def with_row(rows: Array, number: int, value: Any) -> Array:
    """A copy in which one row is replaced, or added if `number` is the next."""
    return np.concatenate([rows[:number], np.array([value], rows.dtype), rows[number + 1 :]])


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


def greedy_links(rows: Array, columns: Array, gains: Array) -> tuple[Array, Array]:
    """The same, among listed pairs."""
    partners: dict[int, int] = {}
    taken = set()
    for _, row, column in sorted(zip((-gains).tolist(), rows.tolist(), columns.tolist(), strict=True)):
        if row not in partners and column not in taken:
            partners[row] = column
            taken.add(column)
    return np.array(list(partners), int), np.array(list(partners.values()), int)
