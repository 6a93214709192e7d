"""Polygons on the ground. Points are complex."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import TINY, Array

Polygon = tuple[tuple[float, float], ...]


def in_polygon(polygon: Polygon, points: Array) -> Array:
    """A point is inside if the edges wind around it."""
    corners = _corners_from(polygon, points)
    return np.abs(np.angle(np.roll(corners, -1, -1) * corners.conj()).sum(-1)) > math.pi


def distances_from(polygon: Polygon, points: Array) -> Array:
    """0 inside."""
    corners = _corners_from(polygon, points)
    edges = np.roll(corners, -1, -1) - corners
    along = (-(corners * edges.conj()).real / (np.abs(edges) ** 2 + TINY)).clip(0, 1)
    return np.where(in_polygon(polygon, points), 0.0, np.abs(corners + along * edges).min(-1))


def _corners_from(polygon: Polygon, points: Array) -> Array:
    return np.array([complex(*corner) for corner in polygon]) - points[..., None]
