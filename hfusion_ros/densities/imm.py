"""The interacting multiple model (IMM) filter of Blom and Bar-Shalom, with two modes: steady and turning.

One level of process noise must either lag in turns or jitter on the straight. Two, mixed by how well each has
been predicting, do neither. It costs two Kalman filters a track.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import correct, invert_2x2, quadratic
from hfusion_ros.densities.motion import predict

STEADY_AND_TURNING = np.array([0.15, 1.0])  # each mode's process noise, times the configured acceleration_std
_SWITCHES = 0.9  # of mode, in the time that it takes to reach max_speed at acceleration_std
_LEAST_PROBABILITY = 1e-9


class ImmStates(NamedTuple):
    probabilities: Array  # (n, 2) of each mode, adding up to 1
    means: Array  # (n, 2, 4)
    covariances: Array  # (n, 2, 4, 4)

    @classmethod
    def of_gaussians(cls, means: Array, covariances: Array) -> ImmStates:
        """Both modes alike, and equally likely."""
        return cls(np.full((len(means), 2), 0.5), means[:, None].repeat(2, 1), covariances[:, None].repeat(2, 1))

    def take(self, index: Array) -> ImmStates:
        return ImmStates(self.probabilities.take(index, 0), self.means.take(index, 0), self.covariances.take(index, 0))

    def copy(self) -> ImmStates:
        return ImmStates(self.probabilities.copy(), self.means.copy(), self.covariances.copy())

    def put(self, index: Array, other: ImmStates) -> None:
        self.probabilities[index], self.means[index], self.covariances[index] = other

    def joined(self, other: ImmStates) -> ImmStates:
        return ImmStates(*map(np.concatenate, zip(self, other, strict=True)))

    def predicted(self, elapsed: Array, acceleration_stds: Array, max_speeds: Array, modes: Array) -> ImmStates:
        """Mix the modes, then predict each with its own noise. Modes switch as a Markov chain in continuous time."""
        rate = _SWITCHES * acceleration_stds / max_speeds
        leaving = self.probabilities * (0.5 - 0.5 * np.exp(-2 * rate * elapsed))[:, None]
        probabilities = self.probabilities - leaving + leaving[:, ::-1]
        others = self.means[:, ::-1], self.covariances[:, ::-1]
        mixed = _blend(self.means, self.covariances, *others, leaving[:, ::-1] / probabilities)
        return ImmStates(probabilities, *mixed).shifted(elapsed, acceleration_stds[:, None] * modes)

    def shifted(self, elapsed: Array, acceleration_stds: Array | None = None) -> ImmStates:
        """Moved along the velocity, with noise (n, 2) for each mode. With none, the opposite shift undoes it."""
        noise = 0.0 if acceleration_stds is None else acceleration_stds.reshape(-1, 1)
        means, covariances = predict(self.means.reshape(-1, 4), self.covariances, elapsed.repeat(2)[:, None], noise)
        return ImmStates(self.probabilities, means.reshape(-1, 2, 4), covariances.reshape(-1, 2, 4, 4))

    def corrected(self, points: Array, noise: Array) -> ImmStates:
        """Update each mode by a measured position (n, 2), and weigh it by that position's likelihood."""
        innovations, noise = points[:, None] - self.means[..., :2], noise[:, None]
        inverses, determinants = invert_2x2(self.covariances[..., :2, :2] + noise)
        misfits = quadratic(inverses, innovations) + np.log(determinants)
        weights = self.probabilities * np.exp(0.5 * np.minimum(misfits[:, ::-1] - misfits, 0))
        probabilities = (weights / (weights + weights[:, ::-1]) + _LEAST_PROBABILITY) / (1 + 2 * _LEAST_PROBABILITY)
        return ImmStates(probabilities, *correct(self.means, self.covariances, innovations, noise, inverses))

    def combined(self) -> tuple[Array, Array]:
        """One mean (n, 4) and covariance (n, 4, 4) for each track."""
        means, covariances = self.means, self.covariances
        return _blend(means[:, 0], covariances[:, 0], means[:, 1], covariances[:, 1], self.probabilities[:, 1])


def _blend(
    means: Array, covariances: Array, others: Array, other_covariances: Array, shares: Array
) -> tuple[Array, Array]:
    """The moments of mixtures of two Gaussians, of which the second has the given share."""
    shares = shares[..., None]
    offsets = others - means
    steps = shares * offsets
    between = steps[..., None] * (offsets - steps)[..., None, :]
    return means + steps, covariances + shares[..., None] * (other_covariances - covariances) + between
