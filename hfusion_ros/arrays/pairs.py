"""Find pairs of indices, with SciPy.

SciPy is imported on first use. It takes half a second, and the default method needs it only to group detections.
"""

from __future__ import annotations

from importlib import import_module

import numpy as np

from hfusion_ros.arrays.kinds import Array


def load_scipy() -> None:
    """Import now what would be imported on first use, for a process that must not stall later."""
    for module in ("cluster.hierarchy", "sparse.csgraph", "spatial"):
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
