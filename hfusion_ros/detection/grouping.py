"""One detection for each object, from a sensor that gives several: a radar's returns, or a box that comes twice.

Bodies do not overlap. So close pairs are rare, however noisy the sensor, unless they are of one object. Whether they
are is learnt from the pair correlation, and from how often three detections lie within a body's width.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array, Complexes, filled, linked_sets, sum_by
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.classes import USUAL_MOTION, common_name
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.densities.looks import tags_in
from hfusion_ros.densities.matrix import places_of
from hfusion_ros.detection.targets import Detections
from hfusion_ros.neighbours import close_pairs
from hfusion_ros.sensing.view import View, as_complex

_CLOSE, _RING = 0.5, 1.5  # body widths. The ring between them has 8 times the area of the disc
_BY_CHANCE, _THREES_BY_CHANCE = 0.6, 0.3  # close pairs for each in the ring; and points in threes, for each in any pair
_FEWEST, _REMEMBERED_PAIRS = 4.0, 300.0  # pairs
_REACH = 4.2  # times the mean distance to the nearest neighbour, or twice the sensor's noise if that is less
_USUAL, _WIDEST = 0.2, 2.0  # body widths: that distance until it is known, and the reach
_OVERLAP = 0.35  # of a box's sides: nearer centres leave an intersection over union of about a half
_APART = 1e9  # a distance that no average brings below 1
_AT_ONCE = 64  # detections
_DRIVING, _ALIKE, _VEHICLE = 4.0, 1.0, 3.0  # m/s of a vehicle, m/s between its returns, and m between them


class Grouping:
    _width: float

    def __init__(self, distance: float | None, body_width: float) -> None:
        self._distance, self._width = distance, body_width
        # Fading counts of close pairs, pairs in the ring, points in threes and points in pairs; and the last's gaps.
        self._counts = np.zeros(5)
        self._position: tuple[float, float] | None = None

    def group(self, detections: Detections, view: View, returns: bool) -> Detections:
        """With `returns`, an object is taken to give several until it is learnt that it does not."""
        points, _, attributes = detections
        standing, self._position = self._position in (None, view.position), view.position
        if len(points) < 2 or self._distance == 0:
            return detections
        places = places_of(points)
        if self._distance is None:
            self._learn(places)
        reach = self._distance or self._reach(points, view, returns)
        if not reach and (not attributes or attributes.are_blank):
            return detections
        drives = returns and standing and not self._distance
        groups = np.arange(len(points))
        for rows in _neighbourhoods(places, _furthest(reach, attributes, drives, len(places))):
            apart = _apart(places[rows], reach, attributes and attributes.take(rows), drives)
            if (apart < 1).any():
                groups[rows] = groups.max() + 1 + _clusters(apart)
        if groups.max() < len(points):
            return detections
        return _merged(detections, np.unique(groups, return_inverse=True)[1])

    @compiled
    def _learn(self, places: Complexes) -> None:
        width, others, nearest = self._width, np.zeros(len(places), int), filled(len(places), math.inf)
        (rows, columns), close = (
            close_pairs(places, filled(len(places), _RING * width), places, np.zeros(len(places))),
            0,
        )
        pairs = (len(rows) - len(places)) / 2
        if pairs <= 0:
            return
        for pair, row in enumerate(rows):
            gap = abs(places[row] - places[columns[pair]]) / width if row != columns[pair] else math.inf
            close, others[row], nearest[row] = close + (gap < _CLOSE), others[row] + (gap < 1), min(nearest[row], gap)
        threes, paired, distances = 0, 0, 0.0
        for row, gap in enumerate(nearest):
            if gap < 1:
                threes, paired, distances = threes + (others[row] > 1), paired + 1, distances + gap
        news = np.array([close / 2, pairs - close / 2, threes, paired, distances])
        self._counts = self._counts * (_REMEMBERED_PAIRS / (_REMEMBERED_PAIRS + pairs)) + news

    def _reach(self, points: Array, view: View, returns: bool) -> float:
        close, ring, threes, paired, distances = self._counts.tolist()
        margin = -_FEWEST if returns else _FEWEST
        crowded = threes > _THREES_BY_CHANCE * paired + 3 * margin and close > _BY_CHANCE * ring / 3 + margin
        if not (crowded or close > _BY_CHANCE * ring + margin):
            return 0.0
        distance = self._width * (distances + _FEWEST * _USUAL) / (paired + _FEWEST)
        noise = np.inf if returns else 2 * float(position_spread(view.noise_at(points)).mean())
        return min(_REACH * min(distance, noise), _WIDEST * self._width)


def _furthest(reach: float, attributes: Attributes | None, drives: bool, count: int) -> Array:
    """From each detection, how far another of its object can be."""
    if not attributes:
        return np.full(count, reach)
    fast = drives & (np.abs(as_complex(attributes.velocities)) > _DRIVING)
    longest = np.fmax(attributes.sizes[:, 0], attributes.sizes[:, 1])
    return np.fmax(np.maximum(reach, _VEHICLE * fast), math.sqrt(2) * _OVERLAP * longest)


def _neighbourhoods(places: Array, reaches: Array) -> list[Array]:
    """The rows that have a neighbour, in sets that no pair of neighbours spans. Small sets share one, to save calls."""
    rows, columns = close_pairs(places, reaches, places, np.zeros(len(places)))
    rows, columns = rows[rows != columns], columns[rows != columns]
    linked = np.union1d(rows, columns)
    if len(linked) <= _AT_ONCE:
        return [linked] if len(linked) else []
    sets = linked_sets(rows, columns, len(places))[1][linked]
    batches = np.bincount(sets).cumsum()[sets] // _AT_ONCE
    order = batches.argsort(kind="stable")
    return np.split(linked[order], np.flatnonzero(np.diff(batches[order])) + 1)


def _apart(places: Array, reach: float, attributes: Attributes | None, drives: bool) -> Array:
    """For each two, in units in which those of one object are less than 1 apart."""
    offsets = places[:, None] - places
    gaps = np.abs(offsets)
    apart = gaps / reach if reach else np.full(gaps.shape, _APART)
    if attributes:
        apart = np.fmin(apart, _box_gaps(offsets, attributes))
        if drives:
            apart = np.where(_drive_together(attributes), gaps / _VEHICLE, apart)
        apart = np.where(_may_be_one(attributes.classes) & _tags_agree(attributes), apart, _APART)
    np.fill_diagonal(apart, 1.0)
    return apart


def _drive_together(attributes: Attributes) -> Array:
    """Returns of one Doppler speed, too high for someone on foot."""
    velocities = as_complex(attributes.velocities)
    speeds, same_way = np.abs(velocities), (velocities[:, None] * velocities.conj()).real > 0
    return same_way & (np.minimum(speeds[:, None], speeds) > _DRIVING) & (np.abs(speeds[:, None] - speeds) < _ALIKE)


def _may_be_one(classes: Array) -> Array:
    """A rider may be found as a person and as a bicycle, and a van as a car and as a truck. A chair is no person."""
    names = np.array([common_name(word) for word in classes.tolist()])
    unknown, moving = names == "", np.isin(names, list(USUAL_MOTION))
    return (names[:, None] == names) | unknown[:, None] | unknown | (moving[:, None] & moving)


def _tags_agree(attributes: Attributes) -> Array | bool:
    tags = tags_in(attributes.columns)
    return True if tags is None else (tags[:, None] == tags) | (tags[:, None] == "") | (tags == "")


def _box_gaps(offsets: Array, boxes: Attributes) -> Array:
    """Below 1 where each of two centres is well inside the other's box."""
    local = offsets * np.exp(-1j * np.nan_to_num(boxes.yaws))
    gaps = np.maximum(np.abs(local.real) / boxes.sizes[:, 0], np.abs(local.imag) / boxes.sizes[:, 1]) / _OVERLAP
    return np.maximum(gaps, gaps.T)


def _clusters(apart: Array) -> Array:
    """By average linkage up to 1. Single linkage would chain two people who walk side by side."""
    from scipy.cluster.hierarchy import fcluster, linkage

    return np.asarray(fcluster(linkage(apart[np.triu_indices(len(apart), 1)], "average"), 1.0, "distance")) - 1


def _merged(detections: Detections, groups: Array) -> Detections:
    """The best of each group if they have scores, as in non-maximum suppression; or else their mean."""
    points, noise, attributes = detections
    scores = np.nan_to_num(attributes.scores, nan=-np.inf) if attributes else np.full(len(points), -np.inf)
    order = np.lexsort((-scores, groups))
    best, counts = order[np.unique(groups[order], return_index=True)[1]], np.bincount(groups)

    def pooled(values: Array) -> Array:
        means = sum_by(groups, values, len(counts)) / counts[:, None]
        return np.where(np.isfinite(scores[best, None]), values[best], means)

    kept = attributes and attributes.take(best)._replace(velocities=pooled(attributes.velocities))
    return Detections(pooled(points), None if noise is None else noise[best], kept)
