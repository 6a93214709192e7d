"""Mend or drop the boxes that cannot be used as they are, and tell the user."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.classes import is_inanimate
from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.health import Health

_FRACTIONS = 1.5  # no box in pixels ends so near the corner
_LARGEST = 1e5  # pixels
_UNLIKELY = 0.1  # the plausibility of a box that fits nothing on the ground
_REMEMBERED_BOXES, _OFTEN = 100.0, 0.5


class Screen:
    def __init__(self, health: Health, keeps_all_classes: bool) -> None:
        self._health, self._keeps_all_classes = health, keeps_all_classes
        self._unlikely_share = 0.0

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
            boxes = ImageBoxes(boxes.corners * (*size, *size), boxes.classes, boxes.scores)
        return boxes

    def watch(self, plausibility: Array) -> None:
        unlikely, count = int(np.count_nonzero(plausibility < _UNLIKELY)), len(plausibility)
        self._unlikely_share += (unlikely - self._unlikely_share * count) / (_REMEMBERED_BOXES / 2 + count)
        if unlikely and self._unlikely_share > _OFTEN:
            advice = (
                "most of its boxes are above the horizon, or of a size that fits nothing on the ground; check its "
                "height, pitch and `camera` keys, or let `hfusion calibrate --sensor` find its pose"
            )
            self._health.note("boxes off the ground", advice, unlikely)
