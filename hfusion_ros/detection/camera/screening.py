"""Mend or drop the boxes that cannot be used as they are, and tell the user."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.classes import is_inanimate
from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.health import Health

_FRACTIONS = 1.5  # no box in pixels ends so near the corner
_LARGEST = 1e5  # pixels
_UNLIKELY = 0.1  # the plausibility of a box that fits nothing on the ground
_REMEMBERED_BOXES, _OFTEN = 50.0, 0.5
_ENOUGH_BOXES, _OUTSIDE = 150, 0.05  # and the share of them whose middles a larger image puts beside the camera's
_CORNER = (0.51, 0.7)  # shares of the image's width and height, within which a smaller one keeps all boxes
_SPREAD = 0.6  # of their reach from the left, that they must span. A few people who stay put may be anywhere


class Screen:
    def __init__(self, health: Health, keeps_all_classes: bool) -> None:
        self._health, self._keeps_all_classes = health, keeps_all_classes
        self._unlikely_share = 0.0
        self._count, self._outside, self._extent = 0, 0, [math.inf, 0.0, 0.0]  # the left, right and bottom of all boxes

    def usable(self, boxes: ImageBoxes, size: tuple[float, float]) -> ImageBoxes:
        """In the pixels of an image of that size."""
        corners, health = boxes.corners, self._health
        with np.errstate(invalid="ignore"):
            sound = (np.abs(corners) < _LARGEST).all(1) & (corners[:, 2:] > corners[:, :2]).all(1)
        if not sound.all():
            advice = "boxes that are NaN, huge or of no size are dropped; have the detector omit them"
            health.note("bad detection", advice, int((~sound).sum()))
            boxes = boxes.take(np.flatnonzero(sound))
        if not self._keeps_all_classes and any(things := list(map(is_inanimate, boxes.classes.tolist()))):
            remark = "boxes of furniture and other things that do not move are left out, unless `classes` names them"
            health.tally("inanimate", sum(things), remark)
            boxes = boxes.take(~np.array(things))
        if boxes.count and boxes.corners.max() < _FRACTIONS:
            health.tally("boxes as fractions", boxes.count, "its boxes run from 0 to 1, and are scaled to its image")
            boxes = ImageBoxes(boxes.corners * (*size, *size), boxes.classes, boxes.scores, boxes.named)
        return boxes

    def watch_proportions(self, plausibility: Array) -> None:
        unlikely, count = int(np.count_nonzero(plausibility < _UNLIKELY)), len(plausibility)
        self._unlikely_share += (unlikely - self._unlikely_share * count) / (_REMEMBERED_BOXES + count)
        if unlikely and self._unlikely_share > _OFTEN:
            advice = (
                "most of its boxes are above the horizon, or of a size that fits nothing on the ground; check its "
                "height, pitch and `camera` keys, or let `hfusion calibrate --sensor` find its pose"
            )
            self._health.note("boxes off the ground", advice, unlikely)

    def watch_extent(self, corners: Array, size: tuple[float, float]) -> None:
        """A resized image cannot be told from people who stand further off, so it is only named."""
        (width, height), (left, right, bottom), (_, _, rights, bottoms) = size, self._extent, corners.max(0).tolist()
        self._extent = left, right, bottom = [min(left, corners[:, 0].min()), max(right, rights), max(bottom, bottoms)]
        self._count += len(corners)
        if rights > width:  # not below it: some detectors go on to feet that they cannot see
            self._outside += int(np.count_nonzero(corners[:, 0] + corners[:, 2] > 2 * width))
        is_smaller = right < _CORNER[0] * width and bottom < _CORNER[1] * height and right - left > _SPREAD * right
        if self._count > _ENOUGH_BOXES and (is_smaller or self._outside > _OUTSIDE * self._count):
            advice = (
                f"its boxes reach to {right:.0f} x {bottom:.0f} pixels, and its image is {width:g} x {height:g}; set "
                "its `camera.resized` to the size that they are in, even if that is the same"
            )
            self._health.note("resized image", advice)
