"""The interface of a predictor, and the straight line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.sensing.grid import Grid


class Forecast(NamedTuple):
    """A Gaussian mixture of k branches over the place of each of n tracks, at each of h times ahead."""

    weights: Array  # (n, k); a track's add up to 1
    means: Array  # (n, k, h, 2)
    covariances: Array  # (n, k, h, 2, 2)

    def likeliest(self) -> Array:
        """(n, h, 2): the places along each track's heaviest branch."""
        return self.means[np.arange(len(self.means)), self.weights.argmax(1)]


class Predictor(Protocol):
    def forecast(self, time: float, tracks: Tracks, site: Grid | None, ahead: Sequence[float]) -> Forecast:
        """Of the tracks at `time`, so many seconds `ahead`. Times rise from call to call, so it may learn from them."""


class StraightLine:
    """Nearly constant velocity, with the process noise of each track's class. It knows nothing of the site."""

    def __init__(self, motion: Motion) -> None:
        self._motion = motion

    def forecast(self, time: float, tracks: Tracks, site: Grid | None, ahead: Sequence[float]) -> Forecast:
        seconds = np.array(ahead, float)[:, None, None]
        transitions = np.eye(2, 4) + seconds * np.eye(2, 4, 2)
        noise = self._motion.of_classes(tracks.descriptions.classes)[0][:, None, None, None] ** 2 * seconds**3 / 3
        means = (transitions @ tracks.means[:, None, :, None])[..., 0]
        covariances = transitions @ tracks.covariances[:, None] @ transitions.swapaxes(1, 2) + noise * np.eye(2)
        return Forecast(np.ones((len(tracks), 1)), means[:, None], covariances[:, None])
