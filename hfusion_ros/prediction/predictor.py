"""The interface of a predictor, and the straight line."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Any, Protocol

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.matrix import MATRIX
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import as_complex, as_points

STEP = 0.5  # s from one time ahead to the next
NORMAL = np.dtype([("mean", complex), ("covariance", MATRIX)])
Normals = Annotated[Array, NORMAL]
Normal = Annotated[Any, NORMAL]


def tick_of(time: float, period: float = STEP) -> int:
    """The number of the last multiple of the period."""
    return math.floor(time / period + 1e-3)


def steps_in(horizon: float) -> int:
    return math.ceil(horizon / STEP - 1e-6)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Where each of n tracks will be: a mixture of k branches, each with a Gaussian at each of h times ahead."""

    ids: Array  # (n,)
    weights: Array  # (n, k); a track's add up to 1, and a branch that it does not need has 0
    normals: Array  # (n, k, h) of NORMAL

    @property
    def ahead(self) -> Array:
        """(h,) s."""
        return STEP * np.arange(1, self.normals.shape[2] + 1)

    @property
    def means(self) -> Array:
        """(n, k, h, 2) m."""
        return as_points(self.normals["mean"])

    @property
    def covariances(self) -> Array:
        """(n, k, h, 2, 2) m^2."""
        return self.normals["covariance"]

    def path_weights(self) -> Array:
        """(n, k). Of branches that differ in their spread alone, the first has the weight of all."""
        ends = self.normals["mean"][:, :, -1]
        firsts = (ends[:, :, None] == ends[:, None]).argmax(2)
        return (self.weights[:, :, None] * (firsts[:, :, None] == np.arange(ends.shape[1]))).sum(1)

    def take(self, rows: Array) -> Forecast:
        return Forecast(self.ids[rows], self.weights[rows], self.normals[rows])


class Predictor(Protocol):
    def forecast(self, time: float, tracks: Tracks, site: Grid | None) -> Forecast:
        """Of the tracks at `time`. It is called as time goes on, so it may learn from them."""


class StraightLine:
    """Nearly constant velocity, with the process noise of each track's class. It knows nothing of the site."""

    def __init__(self, motion: Motion, horizon: float) -> None:
        self._motion, self._ahead = motion, STEP * np.arange(1, steps_in(horizon) + 1)

    def forecast(self, time: float, tracks: Tracks, site: Grid | None) -> Forecast:
        seconds, normals = self._ahead[:, None, None], np.empty((len(tracks), 1, len(self._ahead)), NORMAL)
        transitions = np.eye(2, 4) + seconds * np.eye(2, 4, 2)
        noise = self._motion.of_classes(tracks.descriptions.classes)[0][:, None, None, None] ** 2 * seconds**3 / 3
        spread = transitions @ tracks.covariances[:, None] @ transitions.swapaxes(1, 2)
        normals["mean"][:, 0] = as_complex((transitions @ tracks.means[:, None, :, None])[..., 0])
        normals["covariance"][:, 0] = spread + noise * np.eye(2)
        return Forecast(tracks.ids, np.ones((len(tracks), 1)), normals)
