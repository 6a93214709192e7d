"""What the local filters share: the passing of time, and births."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.bernoulli import Density
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.errors import InputError
from hfusion_ros.sensing.view import View


class LocalFilter(ABC):
    _density: Density

    def __init__(self, motion: Motion, first_label: int = 0) -> None:
        self.motion = motion
        self.time: float | None = None
        self._next_label = first_label

    def step(self, time: float, view: View, points: Array, noise: Array | None = None) -> Density:
        """Take in one scan, and return the density at its time.

        `points` (m, 2) are world positions. `noise` (m, 2, 2) replaces the sensor model's covariances.
        """
        if self.time is not None and time <= self.time:
            raise InputError(f"scans must come in order of time, but {time} follows {self.time}")
        elapsed = None if self.time is None else time - self.time
        self.time = time
        points = np.asarray(points, float).reshape(-1, 2)
        return self._step(elapsed or 0.0, self.motion.births(elapsed), view, points, noise)

    def move(self, step: PlanarPose) -> None:
        """Follow a correction of the sensor's pose: all that it has seen was as far off as it was itself."""
        self._density = self._density.moved(step)

    @abstractmethod
    def _step(self, elapsed: float, births: float, view: View, points: Array, noise: Array | None) -> Density:
        """Predict by `elapsed` seconds, update, and share `births` among the unexplained detections."""

    def _new_labels(self, count: int) -> Array:
        self._next_label += count
        return np.arange(self._next_label - count, self._next_label)
