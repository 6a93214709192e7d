"""Which image a detector's boxes are in: the camera's, or one that was resized for the detector."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.shapes import shapes_of
from hfusion_ros.detection.camera.boxes import ImageBoxes, Picture, edges_of
from hfusion_ros.sensing.camera.edges import CUT, Camera
from hfusion_ros.sensing.camera.fitting import fit_boxes
from hfusion_ros.sensing.camera.lens import Lens

_SQUARES, _WIDTHS = (300, 320, 416, 512, 640), (320, 640, 960, 1280, 1920)  # pixels, at which detectors often work
_BOXES, _FEWEST = 150, 40  # that are kept, and that are enough to judge by
_APART = 0.19  # s between the scans that are kept
_SOON, _SELDOM = 2.0, 30.0  # s between two reviews: at first, and at most
_OVERHANG = 0.03  # of an image, by which a box may reach beyond it
_OUTSIDE = -5.0  # the log odds of a box whose middle is not in the image
_CLEARLY = 1.0  # the mean log likelihood ratio of a box, from which another framing is taken


class Framing(NamedTuple):
    size: tuple[float, float] | None = None  # unless it is the camera's
    is_letterbox: bool = False

    def applied(self, lens: Lens) -> tuple[Lens, Picture]:
        """The lens of that image, and the part of it that is no padding."""
        (width, height), (new_width, new_height) = lens.size, self.size or lens.size
        across, down = new_width / width, new_height / height
        across, down = (min(across, down),) * 2 if self.is_letterbox else (across, down)
        left, top = (new_width - across * width) / 2, (new_height - down * height) / 2
        reframed = lens.reframed(self.size, (across, down), (left, top)) if self.size else lens
        return reframed, (left, top, new_width - left, new_height - top)

    @property
    def keys(self) -> str:
        """As a fleet file has it."""
        width, height = self.size or (0, 0)
        return f"resized: [{width:g}, {height:g}]" + ", letterbox: true" * self.is_letterbox


class FramingSearch:
    """Now and then, asks in which of the usual framings the last boxes are most like objects on the ground."""

    def __init__(self) -> None:
        self.best, self.changes = Framing(), 0
        self._scans, self._count = deque[ImageBoxes](), 0
        self._kept, self._due, self._wait = -math.inf, -math.inf, _SOON

    def add(self, time: float, boxes: ImageBoxes, lens: Lens, attitude: Array, camera: Camera) -> None:
        if time - self._kept < _APART or not boxes.count:
            return
        self._scans.append(boxes)
        self._kept, self._count = time, self._count + boxes.count
        while self._count - self._scans[0].count > _BOXES:
            self._count -= self._scans.popleft().count
        if self._count >= _FEWEST and time > self._due:
            self._review(lens, attitude, camera)
            self._due, self._wait = time + self._wait, min(2 * self._wait, _SELDOM)

    def _review(self, lens: Lens, attitude: Array, camera: Camera) -> None:
        boxes, fits = ImageBoxes.of_all(self._scans), {}
        corners, shapes = boxes.corners, shapes_of(boxes.classes)
        middles = (corners[:, :2] + corners[:, 2:]) / 2
        for framing in dict.fromkeys([Framing(), self.best, *_usual_framings(lens, corners)]):
            reframed, picture = framing.applied(lens)
            edges = edges_of(corners, reframed, attitude, picture, False)
            odds = fit_boxes(edges, shapes, np.ones(len(edges)), camera, 0j).log_odds
            odds[((middles < picture[:2]) | (middles > picture[2:])).any(1)] = _OUTSIDE
            odds[(edges[..., 3] == CUT).any(1)] = np.median(odds)  # any proportions suit a box that is cut
            fits[framing] = odds.mean() - _CLEARLY * (bool(framing.size) + (framing != self.best)) / 2
        best = max(fits, key=fits.__getitem__)
        self.best, self.changes = best, self.changes + (best != self.best)


def _usual_framings(lens: Lens, corners: Array) -> Iterator[Framing]:
    """Those that hold the boxes, and that the boxes span a good part of."""
    (width, height), reach = lens.size, corners[:, 2:].max(0)
    alike = [(across, round(across * height / width)) for across in (*_WIDTHS, width / 2, width / 4, 2 * width)]
    framings = [Framing(size) for size in (*alike, (640, 480))]
    framings += [Framing((side, side), is_letterbox) for side in _SQUARES for is_letterbox in (False, True)]
    for framing in framings:
        shares = reach / framing.applied(lens)[1][2:]
        if framing.size != lens.size and 0.5 < shares.max() < 1 + _OVERHANG:
            yield framing
