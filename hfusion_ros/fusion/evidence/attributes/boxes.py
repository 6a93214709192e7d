"""Each track's box: fading means of its size and height, and of its heading modulo a half turn."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.neighbours import close_pairs
from hfusion_ros.sensing.model import oriented
from hfusion_ros.sensing.view import as_complex

_MEMORY = np.array([30.0, 30.0, 30.0, 3.0])  # detections. The ground under a track rises and falls
_SQUARE = 0.15  # m. Sides that differ by less cannot show that they have been swapped
_STEP = 0.3  # of the size: one box counts as no further off than this, as Huber's estimator has it
_TURNING = 0.1  # s in which a heading is outdated
_FRONT_MEMORY, _FORWARDS, _MOVING = 20.0, 0.5, 0.5  # detections; what motion counts beside one; and m/s
_SIZE_STD, _ODD_SIZE = 0.35, 0.1  # of the logarithm; and the share of boxes that are of any size


def sizes(descriptions: Array) -> Array:
    """(n, 4): length, width, height and z, or NaN."""
    return np.where(descriptions["weights"] > 0, descriptions["extent"], np.nan)


def yaws(descriptions: Array) -> Array:
    axes = np.sqrt(descriptions["axis"])
    backwards = (axes * descriptions["front"].conj()).real < 0
    return np.where(axes == 0, np.nan, np.angle(np.where(backwards, -axes, axes)))


def measure(descriptions: Array, boxes: Attributes, weights: Array, elapsed: Array, velocities: Array) -> None:
    """Take in one box for each track."""
    extent, directions = _like_the_tracks(descriptions, boxes)
    known, totals, mean = np.isfinite(extent), descriptions["weights"], descriptions["extent"]
    weights = weights * size_likelihoods(sizes(descriptions), boxes.sizes)
    offsets, gained = np.where(known, extent - mean, 0.0), known * weights[:, None]
    reach = np.where(totals[:, :3] > 2 * gained[:, :3], _STEP * mean[:, :3], np.inf)
    offsets[:, :3] = offsets[:, :3].clip(-reach, reach)
    mean += offsets * gained / np.maximum(totals + gained, 1e-9)
    totals[:] = np.minimum(totals + gained, _MEMORY)

    fading = np.where(directions == 0, 1.0, np.exp(-elapsed / _TURNING) + 1e-9)
    descriptions["axis"] = fading * descriptions["axis"] + weights * directions**2
    # Many detectors cannot tell front from back, and most things go forwards.
    speeds = np.abs(velocities)
    front = descriptions["front"] + directions + _FORWARDS * (speeds > _MOVING) * velocities / (speeds + 1e-9)
    axes = np.sqrt(descriptions["axis"]) / (np.sqrt(np.abs(descriptions["axis"])) + 1e-30)
    descriptions["front"] = axes * (front * axes.conj()).real.clip(-_FRONT_MEMORY, _FRONT_MEMORY)


def _like_the_tracks(descriptions: Array, boxes: Attributes) -> tuple[Array, Array]:
    """A quarter turn, with length and width swapped, is the same box too. Returns extents and unit directions."""
    extent, directions = np.column_stack([boxes.sizes, boxes.z]), np.nan_to_num(np.exp(1j * boxes.yaws))
    across = (directions**2 * descriptions["axis"].conj()).real < 0
    swapped = across & ((extent[:, 0] - extent[:, 1]) * -np.diff(sizes(descriptions)[:, :2])[:, 0] < -(_SQUARE**2))
    extent[swapped, :2] = extent[swapped, 1::-1]
    return extent, np.where(swapped, 1j * directions, directions)


def size_likelihoods(own: Array, other: Array) -> Array:
    """Of pairs of sizes, as a share of that of the same size. It asks nothing of how a box is turned."""
    diagonals = np.hypot(own[..., 0], own[..., 1]) / np.hypot(other[..., 0], other[..., 1])
    squares = np.nansum(np.log([diagonals, own[..., 2] / other[..., 2]]) ** 2, 0)
    return _ODD_SIZE + (1 - _ODD_SIZE) * np.exp(-0.5 * squares / _SIZE_STD**2)


def footprints(descriptions: Array, widths: Array) -> tuple[Array, Array]:
    """Length + i width, and the unit direction of the length. A track with no box is a square of `widths`."""
    sides, directions = as_complex(sizes(descriptions)), np.exp(0.5j * np.angle(descriptions["axis"]))
    return np.where(np.isnan(sides), widths * (1 + 1j), sides), directions


def spreads(descriptions: Array, least: float) -> Array:
    """(n, 2, 2): the covariance of a point anywhere in each box, less that of a body of the `least` width."""
    sides, directions = footprints(descriptions, np.zeros(len(descriptions)))
    along, across = (np.maximum(side**2 - least**2, 0.0) / 12 for side in (sides.real, sides.imag))
    return oriented(along, across, directions)


def contain(descriptions: Array, centres: Array, points: Array, margins: Array) -> Array:
    """Whether each complex point is within its margin of any box."""
    sides, directions = footprints(descriptions, np.zeros(len(descriptions)))
    rows, columns = close_pairs(centres, np.abs(sides), points, 2 * margins)
    local, halves = (points[columns] - centres[rows]) * directions[rows].conj(), sides[rows] / 2
    inside = (np.abs(local.real) < halves.real + margins[columns]) & (
        np.abs(local.imag) < halves.imag + margins[columns]
    )
    return np.bincount(columns[inside], minlength=len(points)) > 0
