"""What the local filters share: the passing of time, and births."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.checks import checked_noise, checked_points, checked_time
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.bernoulli import Density
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.errors import InputError
from hfusion_ros.sensing.view import View


class Observation(NamedTuple):
    view: View
    points: Floats  # (m, 2) in the world frame
    noise: Array | None  # (m, 2, 2), unless the sensor's model tells it
    attributes: Attributes | None = None


class LocalFilter(ABC):
    _density: Density
    _next_label: int
    motion: Motion
    acceleration_std: float

    def __init__(self, motion: Motion, first_label: int = 0) -> None:
        self.motion, self.acceleration_std = motion, motion.acceleration_std  # the latter may change between scans
        self.time: float | None = None
        self._next_label = first_label

    def step(
        self, time: float, view: View, points: Array, noise: Array | None = None, attributes: Attributes | None = None
    ) -> Density:
        """Take in one scan, and return the density at its time.

        `points` (m, 2) are world positions. `noise` (m, 2, 2) replaces the sensor model's covariances.
        Only track-mb passes `attributes` on.
        """
        points = checked_points("points", points)
        noise = None if noise is None else checked_noise(noise, len(points))
        if attributes and len(attributes.scores) != len(points):
            raise InputError(f"there are {len(points)} points, but attributes for {len(attributes.scores)}")
        return self.advance(checked_time(time), Observation(view, points, noise, attributes))

    def advance(self, time: float, observation: Observation) -> Density:
        """The same, for what is known to be in order."""
        if self.time is not None and time <= self.time:
            raise InputError(f"scans must come in order of time, but {time} follows {self.time}")
        elapsed = None if self.time is None else time - self.time
        self.time = time
        return self._step(elapsed or 0.0, self.motion.births(elapsed), observation)

    def move(self, step: PlanarPose) -> None:
        """Follow a correction of the sensor's pose: all that it has seen was as far off as it was itself."""
        self._density = self._density.moved(step)

    @abstractmethod
    def _step(self, elapsed: float, births: float, observation: Observation) -> Density:
        """Predict by `elapsed` seconds, update, and share `births` among the unexplained detections."""

    def _new_labels(self, count: int) -> Array:
        self._next_label += count
        return np.arange(self._next_label - count, self._next_label)
