"""Whether the y of a camera's places points down, as its optical frame's does. An OAK's has pointed up for years."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hfusion_ros.detection.targets import Targets

_SURE = 4.0  # Student's t of a correlation
_LEAST_SHARE = 0.5  # of the rows' variance that the places explain. Errors linger, so t alone would mislead
_UPSIDE_DOWN = np.array([1.0, -1.0, 1.0])


class Handedness:
    """All count an image's rows from the top. So if y points down, y over z rises with the row of an object's box.

    The two are correlated over all detections so far. That needs no lens, and the jitter of one box is enough.
    """

    def __init__(self) -> None:
        self._moments = np.zeros((3, 3))  # sums of the products of 1, the row and the angle
        self._points_up = False

    def righted(self, targets: Targets) -> Targets:
        """They must be in an optical frame."""
        if targets.image_rows is None:
            return targets
        _, y, z = targets.points.T
        samples = np.column_stack([np.ones(len(y)), targets.image_rows, np.arctan2(y, z)])
        samples = samples[(np.abs(samples) < 1e5).all(1)]
        self._moments += samples.T @ samples
        self._decide()
        if not self._points_up:
            return targets
        covariances = targets.covariances
        turned = None if covariances is None else covariances * np.outer(_UPSIDE_DOWN, _UPSIDE_DOWN)
        return replace(targets, points=targets.points * _UPSIDE_DOWN, covariances=turned)

    def _decide(self) -> None:
        count, sums = self._moments[0, 0], self._moments[0, 1:]
        (rows, both), (_, angles) = self._moments[1:, 1:] - np.outer(sums, sums) / max(count, 1)
        if rows > 1 and angles > 1e-9:  # or else nothing has moved by a pixel
            share = min(both**2 / (rows * angles), 1.0)
            if share > _LEAST_SHARE and share * (count - 2) > _SURE**2 * (1 - share):
                self._points_up = bool(both < 0)
