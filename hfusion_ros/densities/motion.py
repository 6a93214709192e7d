"""The nearly-constant-velocity motion model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hfusion_ros.arrays import Array

_IDENTITY = np.eye(4)
_DRIFT = np.eye(4, k=2)
# The process noise, by power of the time step: Q = sigma^2 [[dt^3/3, dt^2/2], [dt^2/2, dt]].
_NOISE = np.stack([np.diag([0.0, 0, 1, 1]), (_DRIFT + _DRIFT.T) / 2, np.diag([1.0, 1, 0, 0]) / 3])
_NOISE_ROWS = _NOISE.reshape(3, 16)
_POWERS = np.arange(1, 4)
_FIRST_SCAN_BIRTHS = 1.0  # objects that were there before anyone looked
_LONGEST_GAP = 5.0  # s of births that a silent sensor saves up


def predict(
    means: Array, covariances: Array, elapsed: float | Array, acceleration_std: float | Array
) -> tuple[Array, Array]:
    """Move Gaussians on by `elapsed` seconds. Both parameters broadcast over the stack."""
    step = np.asarray(elapsed)[..., None]
    transition = _IDENTITY + step[..., None] * _DRIFT
    noise = (np.square(acceleration_std)[..., None] * step**_POWERS) @ _NOISE_ROWS
    moved = transition @ covariances @ transition.swapaxes(-1, -2)
    return (transition @ means[..., None])[..., 0], moved + noise.reshape(*noise.shape[:-1], 4, 4)


@dataclass(frozen=True)
class Motion:
    """How objects move, appear and vanish. The defaults describe people on foot."""

    acceleration_std: float = 0.7  # the paper's sigma_v
    max_speed: float = 2.0  # m/s
    survival_probability: float = 0.8  # over one second
    birth_rate: float = 0.1  # new objects a second in one sensor's view

    def births(self, elapsed: float | None) -> float:
        """The new objects to expect in one sensor's view since its last scan. `elapsed` is None at the first."""
        return _FIRST_SCAN_BIRTHS if elapsed is None else self.birth_rate * min(elapsed, _LONGEST_GAP)

    def newborn(self, points: Array, noise: Array) -> tuple[Array, Array]:
        """Gaussians at measured positions, with the velocity spread of a disc of radius `max_speed`."""
        means, covariances = np.zeros((len(points), 4)), np.zeros((len(points), 4, 4))
        means[:, :2], covariances[:, :2, :2] = points, noise
        covariances[:, 2, 2] = covariances[:, 3, 3] = self.max_speed**2 / 4
        return means, covariances
