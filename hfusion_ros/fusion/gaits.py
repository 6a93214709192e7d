"""Two interacting motion models per track: one for moving steadily, one for turning.

One noise level must either lag in turns or jitter on the straight. Two, mixed by how well each has been
predicting, do neither (the IMM filter of Blom and Bar-Shalom, 1988).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import correct, invert_2x2, quadratic
from hfusion_ros.densities.motion import Motion, predict

STEADY_AND_TURNING = np.array([0.15, 1.0])  # times the configured acceleration_std
_CHANGES = 0.9  # of gait, in the time that it takes to reach max_speed at acceleration_std
_LEAST_SHARE = 1e-9
_NO_NOISE = np.zeros(2)


class Gaits(NamedTuple):
    shares: Array  # (n, 2), adding up to 1
    means: Array  # (n, 2, 4)
    covariances: Array  # (n, 2, 4, 4)

    @classmethod
    def undecided(cls, means: Array, covariances: Array) -> Gaits:
        return cls(np.full((len(means), 2), 0.5), means[:, None].repeat(2, 1), covariances[:, None].repeat(2, 1))

    def take(self, index: Array) -> Gaits:
        return Gaits(self.shares.take(index, 0), self.means.take(index, 0), self.covariances.take(index, 0))

    def put(self, index: Array, other: Gaits) -> None:
        self.shares[index], self.means[index], self.covariances[index] = other

    def predicted(self, motion: Motion, elapsed: Array, levels: Array) -> Gaits:
        rate = _CHANGES * motion.acceleration_std / motion.max_speed
        leaving = self.shares * (0.5 - 0.5 * np.exp(-2 * rate * elapsed))[:, None]
        shares = self.shares - leaving + leaving[:, ::-1]
        mixed = _blend(
            self.means, self.covariances, self.means[:, ::-1], self.covariances[:, ::-1], leaving[:, ::-1] / shares
        )
        return Gaits(shares, *mixed).shifted(elapsed, motion.acceleration_std * levels)

    def shifted(self, elapsed: Array, acceleration_stds: Array = _NO_NOISE) -> Gaits:
        """Moved along the velocity. With no noise, the opposite shift undoes it."""
        noise = acceleration_stds[None].repeat(len(elapsed), 0).reshape(-1, 1)
        means, covariances = predict(self.means.reshape(-1, 4), self.covariances, elapsed.repeat(2)[:, None], noise)
        return Gaits(self.shares, means.reshape(-1, 2, 4), covariances.reshape(-1, 2, 4, 4))

    def corrected(self, points: Array, noise: Array) -> Gaits:
        innovations, noise = points[:, None] - self.means[..., :2], noise[:, None]
        inverses, determinants = invert_2x2(self.covariances[..., :2, :2] + noise)
        misfits = quadratic(inverses, innovations) + np.log(determinants)
        shares = self.shares * np.exp(0.5 * np.minimum(misfits[:, ::-1] - misfits, 0))
        shares = shares / (shares + shares[:, ::-1]) + _LEAST_SHARE
        return Gaits(
            shares / (1 + 2 * _LEAST_SHARE), *correct(self.means, self.covariances, innovations, noise, inverses)
        )

    def combined(self) -> tuple[Array, Array]:
        return _blend(
            self.means[:, 0], self.covariances[:, 0], self.means[:, 1], self.covariances[:, 1], self.shares[:, 1]
        )


def _blend(
    means: Array, covariances: Array, others: Array, other_covariances: Array, shares: Array
) -> tuple[Array, Array]:
    """The moments of mixtures of two Gaussians, of which the second has the given share."""
    shares = shares[..., None]
    offsets = others - means
    steps = shares * offsets
    between = steps[..., None] * (offsets - steps)[..., None, :]
    return means + steps, covariances + shares[..., None] * (other_covariances - covariances) + between
