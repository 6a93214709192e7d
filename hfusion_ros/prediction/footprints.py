"""The ground that tracks cover, now and in the next moments, as points for a robot to keep off.

Places are complex numbers, x + iy.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.base import Report, Tracks
from hfusion_ros.prediction.predictor import STEP, Forecast, steps_in
from hfusion_ros.sensing.view import as_complex

SPACING = 0.1  # m between the points of an outline. A costmap's inflation closes the gaps
MOST_POINTS = 5000
_MOST_PER_TRACK = 1000  # so that one wild box or speed cannot use them all
_LIKELY = 0.25  # the weight of a second way that is outlined too, as at a junction

# Both run anticlockwise, are 1 across, and have as many corners, in opposite pairs, so that they stack.
_DISC = 0.5 * np.exp(2j * np.pi * np.arange(16) / 16)
_SQUARE = 0.5 * _DISC / np.maximum(np.abs(_DISC.real), np.abs(_DISC.imag))


class Footprints(NamedTuple):
    places: Array  # (n,)
    velocities: Array  # (n,)
    corners: Array  # (n, k) of convex polygons, anticlockwise about the places
    radii: Array  # (n,) of the circles that hold them

    @classmethod
    def of(cls, tracks: Tracks, motion: Motion) -> Footprints:
        """A track's box; a disc that holds the box, if its yaw is unknown; else a disc as wide as its class."""
        classes, _, sizes, _, yaws = tracks.descriptions
        diagonals = np.hypot(sizes[:, 0], sizes[:, 1])
        across = np.where(np.isnan(diagonals), motion.widths(classes), diagonals)
        boxes = (sizes[:, :1] * _SQUARE.real + 1j * sizes[:, 1:2] * _SQUARE.imag) * np.exp(1j * yaws)[:, None]
        corners = np.where(np.isnan(boxes), across[:, None] * _DISC, boxes)
        return cls(as_complex(tracks.means), as_complex(tracks.means[:, 2:]), corners, across / 2)

    def take(self, rows: Array) -> Footprints:
        return Footprints(*(values[rows] for values in self))

    def scaled(self, factor: float) -> Footprints:
        return self._replace(corners=factor * self.corners, radii=factor * self.radii)

    def extents(self, directions: Array) -> Array:
        """How far each reaches from its place, in its own one of these directions."""
        return (self.corners * np.exp(-1j * np.angle(directions))[:, None]).real.max(1)

    def within(self, radius: float, point: complex, ago: float = 0.0) -> Array:
        """The rows of those that came within `radius` of a point, `ago` seconds back."""
        offsets = point - (self.places - ago * self.velocities)
        rows = (np.abs(offsets) <= radius + self.radii).nonzero()[0]
        starts = self.corners[rows] - offsets[rows, None]
        edges = np.roll(starts, -1, axis=1) - starts
        shares = -starts / edges  # the point, along each edge and to its left
        distances = np.abs(starts + shares.real.clip(0, 1) * edges).min(1)
        return rows[(distances <= radius) | (shares.imag >= 0).all(1)]


class OwnTracks:
    """Finds the tracks of the fleet's own robots. Each would otherwise find itself, and its own path, in its way.

    A sensor does not see what carries it. So a track at a sensor is its robot, unless that sensor sees it: then it is
    somebody who stands beside the robot, or under a camera on the ceiling.
    """

    def __init__(self) -> None:
        self._ids: dict[str, list[int]] = {}  # kept while a sensor is silent, since its robot may drive on

    def find(
        self, time: float, tracks: Tracks, footprints: Footprints, reports: Mapping[str, Report], radius: float
    ) -> Array:
        """True for each track that is a robot, whose body is within `radius` of its sensor."""
        for name, report in reports.items():
            # The pose is that of the last scan. Its stamp may be off with its clock, so the present counts too.
            rows = [footprints.within(radius, report.view.pose.place, ago) for ago in (0, time - report.time)]
            unseen = [row for row in np.union1d(*rows).tolist() if name not in tracks.supporters(row)]
            self._ids[name] = tracks.ids[unseen].tolist()
        alive = set(tracks.ids.tolist())
        self._ids = {name: ids for name, ids in self._ids.items() if alive.intersection(ids)}
        return np.isin(tracks.ids, [key for ids in self._ids.values() for key in ids])


def likely_paths(forecast: Forecast, places: Array, horizon: float) -> tuple[Array, Array]:
    """The rows (m,) and the paths (m, points) of each track's likeliest way, and of any other that is likely too.

    Beyond the forecast's own horizon, they go straight on.
    """
    weights = forecast.path_weights()
    rows, branches = np.nonzero((weights >= _LIKELY) | (weights == weights.max(1, keepdims=True)))
    known = np.column_stack([places[rows], forecast.normals["mean"][rows, branches]])
    steps = np.linspace(0, horizon / STEP, max(steps_in(horizon), 1) + 1)
    before = np.minimum(steps.astype(int), known.shape[1] - 2)
    return rows, known[:, before] + (steps - before) * np.diff(known)[:, before]


def short_of_robots(footprints: Footprints, paths: Array, robots: Array, radius: float) -> Array:
    """A path that would run over a robot ends `radius` short of it, or whoever follows a robot would fence it in."""
    strides, goes_on, paths = np.diff(paths), np.ones(len(paths), bool), paths.copy()
    for step, stride in enumerate(strides.T):
        ahead, lengths = np.exp(1j * np.angle(stride)), np.abs(stride) * goes_on
        fronts, half_widths = footprints.extents(ahead), footprints.extents(1j * ahead)
        offsets = (robots[:, None] - paths[:, step]) / ahead
        in_the_way = (offsets.real > 0) & (np.abs(offsets.imag) < half_widths)
        room = np.where(in_the_way, offsets.real - fronts - radius, np.inf).min(0, initial=np.inf)
        paths[:, step + 1], goes_on = paths[:, step] + ahead * room.clip(0, lengths), goes_on & (room >= lengths)
    return paths


def swept(footprints: Footprints, paths: Array) -> Array:
    """Polygons round the ground covered on the way: up its right side, round the front, and so back again."""
    corners, rows = footprints.corners, np.arange(len(paths))[:, None]
    # A stride of a few centimetres has no direction of its own.
    ways = np.diff(paths) + SPACING * np.exp(1j * np.angle(paths[:, -1:] - paths[:, :1]))
    rightmost = (corners[:, None] / ways[..., None]).imag.argmin(2)
    sides, half = np.repeat(corners[rows, rightmost], 2, 1), np.arange(1, len(_DISC) // 2)
    front, back = (corners[rows, (rightmost[:, [end]] + half) % len(_DISC)] for end in (-1, 0))
    spine = np.repeat(paths, 2, 1)[:, 1:-1]
    return np.hstack([spine + sides, paths[:, -1:] + front, (spine - sides)[:, ::-1], paths[:, :1] - back])


def outlines(polygons: Array, places: Array) -> Array:
    """Points round each polygon in turn, up to MOST_POINTS. If they run short, the last get only their place."""
    polygons, places = polygons[:MOST_POINTS], places[:MOST_POINTS]
    closed = np.column_stack([polygons, polygons[:, 0]])
    steps = np.abs(np.diff(closed, prepend=closed[:, :1]))
    perimeters = steps.sum(1)
    counts = np.ceil(perimeters / SPACING).clip(1, _MOST_PER_TRACK).astype(int)
    drawn = int((np.cumsum(counts - 1) <= MOST_POINTS - len(places)).sum())
    if not drawn:
        return places
    # Laid end to end with a metre between them, all the outlines are one interpolation.
    steps[:, 0] = 1.0
    along = np.cumsum(steps).reshape(steps.shape)
    rows = np.repeat(np.arange(drawn), counts[:drawn])
    shares = (np.arange(len(rows)) - rows.searchsorted(rows)) / counts[rows]
    points = np.interp(along[rows, 0] + shares * perimeters[rows], along.ravel(), closed.ravel())
    return np.concatenate([points, places[drawn:]])


def nearest_first(places: Array, robots: Array) -> Array:
    """The order of the places by their distance from the nearest robot."""
    distances = np.full(len(places), np.inf)
    for robot in robots:
        distances = np.minimum(distances, np.abs(places - robot))
    return distances.argsort(kind="stable")
