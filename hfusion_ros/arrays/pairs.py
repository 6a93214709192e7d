"""Find and choose pairs of indices.

SciPy is imported on first use. It takes half a second, and the default method needs it only to group detections.
"""

from __future__ import annotations

from importlib import import_module

import numpy as np

from hfusion_ros.arrays.kinds import Array, Floats, Integers
from hfusion_ros.arrays.loops import descending, marked
from hfusion_ros.compiled import compiled, inlined


def load_scipy() -> None:
    """Import now what would be imported on first use, for a process that must not stall later."""
    for module in ("cluster.hierarchy", "optimize", "sparse.csgraph", "spatial"):
        import_module(f"scipy.{module}")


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


@compiled
def greedy_links(rows: Integers, columns: Integers, gains: Floats, least: float) -> tuple[Integers, Integers]:
    """Like `best_pairs`, among listed pairs of more than the `least` gain. It never goes back on a choice."""
    chosen = greedy_choice(rows, columns, gains, least)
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
