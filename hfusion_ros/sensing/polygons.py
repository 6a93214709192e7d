"""Polygons on the ground. Points are complex."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import TINY, Array, Complexes, Flags
from hfusion_ros.compiled import compiled

Polygon = tuple[tuple[float, float], ...]


def in_polygon(polygon: Polygon, points: Array) -> Array:
    return encloses(as_corners(polygon), np.ravel(points).astype(complex)).reshape(np.shape(points))


def as_corners(polygon: Polygon) -> Complexes:
    return np.array([complex(*corner) for corner in polygon], complex)


@compiled
def encloses(corners: Complexes, points: Complexes) -> Flags:
    """A point is inside if the edges wind around it."""
    inside = np.empty(len(points), bool)
    for row, point in enumerate(points):
        turns, start = 0, corners[len(corners) - 1] - point
        for corner in corners:
            end = corner - point
            side = (start.conjugate() * end).imag
            turns += int(start.imag <= 0 < end.imag and side > 0) - int(end.imag <= 0 < start.imag and side < 0)
            start = end
        inside[row] = turns != 0
    return inside


def distances_from(polygon: Polygon, points: Array) -> Array:
    """0 inside."""
    corners = _corners_from(polygon, points)
    edges = np.roll(corners, -1, -1) - corners
    along = (-(corners * edges.conj()).real / (np.abs(edges) ** 2 + TINY)).clip(0, 1)
    return np.where(in_polygon(polygon, points), 0.0, np.abs(corners + along * edges).min(-1))


def convex_hull(points: Array) -> Array:
    """Its corners, anticlockwise, by Andrew's monotone chain."""
    ordered, hull = np.unique(points).tolist(), []
    for sweep in (ordered, ordered[::-1]):
        chain: list[complex] = []
        for point in sweep:
            while len(chain) > 1 and ((chain[-1] - chain[-2]).conjugate() * (point - chain[-1])).imag <= 1e-9:
                chain.pop()
            chain.append(point)
        hull += chain[:-1]
    return np.array(hull, complex)


def _corners_from(polygon: Polygon, points: Array) -> Array:
    return as_corners(polygon) - points[..., None]
