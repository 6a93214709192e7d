"""A detector's boxes in an image, and the planes in which their edges lie."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from hfusion_ros.arrays import TINY, Array, Flags, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.attributes import Columns
from hfusion_ros.detection.data import SensorData, joined_columns, wanted_rows
from hfusion_ros.sensing.camera.edges import COVERED, CUT, FEET, FREE
from hfusion_ros.sensing.camera.lens import Lens

_BORDER, _SHORT = 0.005, 0.05  # of the image and of the box: an edge within both of the border may have been cut by it
_CORNERS = np.array([[2, 3], [0, 3], [0, 1], [2, 1]])  # clockwise from the bottom right, by a box's columns
_SIDES = (3, 0, 1, 2)  # the column of the edge that starts at each of those
Picture = tuple[float, float, float, float]
"""The box of an image, without any padding."""


@dataclass(eq=False)
class ImageBoxes(SensorData):
    corners: Array  # (m, 4): left, top, right and bottom, in pixels
    classes: Array  # (m,) of str
    scores: Array  # (m,), or NaN
    named: Columns = field(default_factory=dict)

    is_image = True

    @classmethod
    def of_all(cls, parts: Iterable[ImageBoxes]) -> ImageBoxes:
        none = cls(np.empty((0, 4)), np.empty(0, object), np.empty(0))
        columns = zip(*((part.corners, part.classes, part.scores) for part in (none, *parts)), strict=True)
        corners, classes, scores = map(np.concatenate, columns)
        return cls(corners, classes, scores)

    @property
    def count(self) -> int:
        return len(self.corners)

    def take(self, rows: Array) -> ImageBoxes:
        named = {name: values[rows] for name, values in self.named.items()}
        return ImageBoxes(self.corners[rows], self.classes[rows], self.scores[rows], named)

    def with_columns(self, more: Columns) -> ImageBoxes:
        return replace(self, named={**self.named, **more})

    def joined(self, part: SensorData) -> ImageBoxes | None:
        if not isinstance(part, ImageBoxes) or not part.count:
            return None
        if (self.corners[:, None] == part.corners).all(2).any():
            return None
        return ImageBoxes.of_all([self, part]).with_columns(
            joined_columns(self.named, part.named) if self.count else part.named
        )

    def emptied(self) -> ImageBoxes:
        return self.take(np.empty(0, int))

    def selected(self, classes: Collection[str] | None, min_score: float | None) -> ImageBoxes:
        return self.take(wanted_rows(self.count, self.classes, self.scores, classes, min_score))


def edges_of(corners: Array, lens: Lens, attitude: Array, picture: Picture, at_once: bool = True) -> Floats:
    """(m, 4, 4): the outward normal and the cover of each edge, from the feet round.

    `attitude` turns the optical frame into a level one. Only boxes that were seen `at_once` can cover each other.
    """
    rays = lens.rays(corners.take(_CORNERS, 1).view(complex)[..., 0]) @ attitude.T
    return _edges(rays, corners, _are_cut(corners, np.array(picture, float)), at_once)


@compiled
def _are_cut(corners: Floats, picture: Floats) -> Flags:
    """Some detectors go on past the border, to where they take the object to end. Those edges are not cut."""
    cut = np.empty((len(corners), 4), bool)
    for row in range(len(corners)):
        for side in range(4):
            start, end = side % 2, 2 + side % 2
            margin = _BORDER * (picture[end] - picture[start]) + _SHORT * (corners[row, end] - corners[row, start])
            cut[row, side] = abs(corners[row, side] - picture[side]) < margin
    return cut


@compiled
def _edges(rays: Floats, corners: Floats, cut: Flags, at_once: bool) -> Floats:
    edges, planes, sides = np.empty((len(rays), 4, 4)), np.empty((4, 4)), np.array(_SIDES)
    for row in range(len(rays)):
        lowest = 0
        for start in range(4):
            _put_normal(planes, rays, row, start)
            planes[start, 3] = CUT if cut[row, sides[start]] else FREE
            lowest = start if planes[start, 2] < planes[lowest, 2] else lowest
        for side in range(4):
            for axis in range(4):
                edges[row, side, axis] = planes[(lowest + side) % 4, axis]
        if at_once and lowest == 0 and edges[row, FEET, 3] == FREE and _is_behind_another(corners, row):
            edges[row, FEET, 3] = COVERED
    return edges


@inlined
def _put_normal(planes: Floats, rays: Floats, row: int, start: int) -> None:
    end, square = (start + 1) % 4, TINY
    for axis in range(3):
        one, other = (axis + 1) % 3, (axis + 2) % 3
        forwards = rays[row, end, one] * rays[row, start, other]
        planes[start, axis] = forwards - rays[row, end, other] * rays[row, start, one]
        square += planes[start, axis] ** 2
    for axis in range(3):
        planes[start, axis] /= square**0.5


@inlined
def _is_behind_another(corners: Floats, row: int) -> bool:
    """Whether the middle of its bottom edge lies in a box that reaches further down."""
    middle, bottom = (corners[row, 0] + corners[row, 2]) / 2, corners[row, 3]
    for other in range(len(corners)):
        if corners[other, 0] < middle < corners[other, 2] and corners[other, 1] < bottom < corners[other, 3]:
            return True
    return False
