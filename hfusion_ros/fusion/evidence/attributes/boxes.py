"""Each track's box: fading means of its size and height, and of its heading modulo a half turn."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.gaussians import largest_stds
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.base import Descriptions
from hfusion_ros.fusion.evidence.attributes.base import Attribute, Observed
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.tracks.table import TrackTable
from hfusion_ros.neighbours import Pairs, close_pairs
from hfusion_ros.sensing.model import oriented
from hfusion_ros.sensing.view import as_complex

_NAME = "box"
_REMEMBERED_BOXES = np.array([30.0, 30.0, 30.0, 3.0])  # for each of `extent`. The ground under a track rises and falls
_SQUARE = 0.15  # m. Sides that differ by less cannot show that they have been swapped
_STEP = 0.3  # of the size: one box counts as no further off than this, as Huber's estimator has it
_TURNING = 0.1  # s in which a heading is outdated
_REMEMBERED_FRONTS = 20.0  # detections
_FORWARDS = 0.5  # what the direction of motion counts beside one of those
_MOVING = 0.5  # m/s, below which that direction is noise
_SIZE_STD = 0.35  # of the logarithm
_ODD_SIZE = 0.1  # the share of boxes that are of any size
_UNLIKE, _DOUBT = 0.3, 0.7  # a box that is less alike fades the old ones so, or a first glimpse would hold for ever
_LARGE = 1.2  # m: a box that is longer gives several returns
_INSIDE = 0.02  # how readily a track starts in such a box
BOX = np.dtype([
    ("extent", float, 4),  # length, width, height and z
    ("weights", float, 4),  # of each of those; 0 while it is unknown
    ("axis", complex),  # a weighted sum of exp(2i yaw), to which a box and its half turn add the same
    ("front", complex),  # a weighted sum of directions along that axis
    ("time", float),  # of its latest attributes
])  # fmt: skip


class Boxes(Attribute):
    def __init__(self, _: Motion) -> None:
        pass

    def likelihoods(self, pairs: Pairs, prior: Prior, given: Attributes) -> Array | float:
        if not has_boxes(prior.tracks):
            return 1.0
        return size_likelihoods(sizes(of_tracks(prior.tracks))[pairs.rows], given.sizes[pairs.columns])

    def tracklet_likelihoods(self, pairs: Pairs, table: TrackTable) -> Array | float:
        if not has_boxes(table):
            return 1.0
        own = sizes(of_tracks(table))
        return size_likelihoods(own[pairs.columns], own[pairs.rows])

    def birth_factors(self, prior: Prior, measurements: Measurements) -> Array | float:
        """A mere point in a large box is a part of it. One with a class or a box may be someone who leaves a car."""
        if not has_boxes(prior.tracks):
            return 1.0
        boxes, given = of_tracks(prior.tracks), measurements.attributes
        sure = prior.existence * (1 - prior.tracks.records["clutter"]) > TRUSTED
        large = sure & (sizes(boxes)[:, :2] > _LARGE).any(1)
        places = as_complex(prior.means[large]), as_complex(measurements.points)
        inside = _contain(boxes[large], *places, 2 * largest_stds(measurements.noise))
        described = (given.classes != "") | np.isfinite(given.sizes[:, 0]) if given else False
        return np.where(inside, _INSIDE * described, 1.0)

    def update(self, table: TrackTable, observed: Observed) -> None:
        (time, _, rows, given, weights), records = observed, table.records
        if not has_boxes(table) and all(np.isnan(values).all() for values in (given.sizes, given.yaws, given.z)):
            return
        boxes, widths = of_tracks(table)[rows], records["body_width"][rows]
        measure(boxes, given, weights, np.maximum(time - boxes["time"], 0.0), records["velocity"][rows])
        boxes["time"] = time
        of_tracks(table)[rows] = boxes
        sides, _ = footprints(boxes, widths)
        records["body_width"][rows] = np.minimum(sides.real, sides.imag) * (widths > 0)

    def describe(self, table: TrackTable, rows: Array, descriptions: Descriptions) -> None:
        if has_boxes(table):
            extent = sizes(boxes := of_tracks(table)[rows])
            descriptions.sizes[:], descriptions.z[:], descriptions.yaws[:] = extent[:, :3], extent[:, 3], yaws(boxes)


def has_boxes(table: TrackTable) -> bool:
    return _NAME in table.attributes


def of_tracks(table: TrackTable) -> Array:
    return table.attribute(_NAME, BOX)


def sizes(boxes: Array) -> Array:
    """(n, 4): length, width, height and z, or NaN."""
    return np.where(boxes["weights"] > 0, boxes["extent"], np.nan)


def yaws(boxes: Array) -> Array:
    axes = np.sqrt(boxes["axis"])
    backwards = (axes * boxes["front"].conj()).real < 0
    return np.where(axes == 0, np.nan, np.angle(np.where(backwards, -axes, axes)))


def measure(boxes: Array, given: Attributes, weights: Array, elapsed: Array, velocities: Array) -> None:
    """Take in one box for each track."""
    extent, directions = _like_the_tracks(boxes, given)
    known, totals, mean = np.isfinite(extent), boxes["weights"], boxes["extent"]
    alike = size_likelihoods(sizes(boxes), given.sizes)
    weights = weights * alike
    totals[alike < _UNLIKE, :3] *= _DOUBT
    offsets, gained = np.where(known, extent - mean, 0.0), known * weights[:, None]
    reach = np.where(totals[:, :3] > 2 * gained[:, :3], _STEP * mean[:, :3], np.inf)
    offsets[:, :3] = offsets[:, :3].clip(-reach, reach)
    mean += offsets * gained / np.maximum(totals + gained, 1e-9)
    totals[:] = np.minimum(totals + gained, _REMEMBERED_BOXES)

    fading = np.where(directions == 0, 1.0, np.exp(-elapsed / _TURNING) + 1e-9)
    boxes["axis"] = fading * boxes["axis"] + weights * directions**2
    # Many detectors cannot tell front from back, and most things go forwards.
    speeds = np.abs(velocities)
    front = boxes["front"] + directions + _FORWARDS * (speeds > _MOVING) * velocities / (speeds + 1e-9)
    axes = np.sqrt(boxes["axis"]) / (np.sqrt(np.abs(boxes["axis"])) + 1e-30)
    boxes["front"] = axes * (front * axes.conj()).real.clip(-_REMEMBERED_FRONTS, _REMEMBERED_FRONTS)


def _like_the_tracks(boxes: Array, given: Attributes) -> tuple[Array, Array]:
    """A quarter turn, with length and width swapped, is the same box too. Returns extents and unit directions."""
    extent, directions = np.column_stack([given.sizes, given.z]), np.nan_to_num(np.exp(1j * given.yaws))
    across = (directions**2 * boxes["axis"].conj()).real < 0
    swapped = across & ((extent[:, 0] - extent[:, 1]) * -np.diff(sizes(boxes)[:, :2])[:, 0] < -(_SQUARE**2))
    extent[swapped, :2] = extent[swapped, 1::-1]
    return extent, np.where(swapped, 1j * directions, directions)


def size_likelihoods(own: Array, other: Array) -> Array:
    """Of pairs of sizes, as a share of that of the same size. It asks nothing of how a box is turned."""
    diagonals = np.hypot(own[..., 0], own[..., 1]) / np.hypot(other[..., 0], other[..., 1])
    squares = np.nansum(np.log([diagonals, own[..., 2] / other[..., 2]]) ** 2, 0)
    return _ODD_SIZE + (1 - _ODD_SIZE) * np.exp(-0.5 * squares / _SIZE_STD**2)


def footprints(boxes: Array, widths: Array) -> tuple[Array, Array]:
    """Length + i width, and the unit direction of the length. A track with no box is a square of `widths`."""
    sides, directions = as_complex(sizes(boxes)), np.exp(0.5j * np.angle(boxes["axis"]))
    return np.where(np.isnan(sides), widths * (1 + 1j), sides), directions


def spreads(boxes: Array, least: float) -> Array:
    """(n, 2, 2): the covariance of a point anywhere in each box, less that of a body of the `least` width."""
    sides, directions = footprints(boxes, np.zeros(len(boxes)))
    along, across = (np.maximum(side**2 - least**2, 0.0) / 12 for side in (sides.real, sides.imag))
    return oriented(along, across, directions)


def _contain(boxes: Array, centres: Array, points: Array, margins: Array) -> Array:
    """Whether each complex point is within its margin of any box."""
    sides, directions = footprints(boxes, np.zeros(len(boxes)))
    rows, columns = close_pairs(centres, np.abs(sides), points, 2 * margins)
    local, halves = (points[columns] - centres[rows]) * directions[rows].conj(), sides[rows] / 2
    inside = (np.abs(local.real) < halves.real + margins[columns]) & (
        np.abs(local.imag) < halves.imag + margins[columns]
    )
    return np.bincount(columns[inside], minlength=len(points)) > 0
