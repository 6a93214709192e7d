"""A Gaussian mixture: the intensity that a PHD filter carries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hfusion_ros.arrays import Array, Floats, near_pairs
from hfusion_ros.densities.gaussians import match_moments, position_spread, quadratic
from hfusion_ros.densities.kalman import predict
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.planar import PlanarPose

PRUNE_BELOW = 1e-4
MERGE_WITHIN = 4.0  # squared Mahalanobis distance, as in Vo and Ma (2006)
MAX_COMPONENTS = 2000


@dataclass(frozen=True)
class GaussianMixture:
    weights: Floats  # (n,), the expected number of objects in each component
    means: Floats  # (n, 4)
    covariances: Floats  # (n, 4, 4)

    @classmethod
    def empty(cls) -> GaussianMixture:
        return cls(np.empty(0), np.empty((0, 4)), np.empty((0, 4, 4)))

    @classmethod
    def join(cls, parts: Sequence[GaussianMixture]) -> GaussianMixture:
        parts = parts or [cls.empty()]
        return cls(
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.means for part in parts]),
            np.concatenate([part.covariances for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, index: Array) -> GaussianMixture:
        return GaussianMixture(self.weights[index], self.means[index], self.covariances[index])

    def scaled(self, factors: float | Array) -> GaussianMixture:
        return replace(self, weights=self.weights * factors)

    def predicted(self, motion: Motion, elapsed: float) -> GaussianMixture:
        moved = predict(self.means, self.covariances, elapsed, motion.acceleration_std)
        return GaussianMixture(self.weights * motion.survival_probability**elapsed, *moved)

    def moved(self, step: PlanarPose) -> GaussianMixture:
        return GaussianMixture(self.weights, *step.carry_gaussians(self.means, self.covariances))

    def heaviest(self, count: int) -> GaussianMixture:
        return self.take(np.argsort(-self.weights, kind="stable")[:count])

    def merged(self, owners: Array | None = None) -> tuple[GaussianMixture, Array]:
        """Merge components into the heaviest one near them, and only within one owner if those are given.

        Returns the mixture, and the index of the component that led each merge.
        """
        reach = np.sqrt(2 * MERGE_WITHIN) * position_spread(self.covariances)
        members, leaders = near_pairs(self.means[:, :2], reach, self.means[:, :2])
        offsets = self.means[members] - self.means[leaders]
        close = quadratic(np.linalg.inv(self.covariances)[members], offsets) <= MERGE_WITHIN
        if owners is not None:
            close &= owners[members] == owners[leaders]
        members, leaders = members[close], leaders[close]
        order = np.lexsort((leaders, -self.weights[leaders]))
        leader_of = [-1] * len(self)
        for member, leader in zip(members[order].tolist(), leaders[order].tolist(), strict=True):
            if leader_of[member] < 0 and leader_of[leader] in (-1, leader):
                leader_of[member] = leader
        heads, groups = np.unique(np.array(leader_of, int), return_inverse=True)
        moments = match_moments(groups, len(heads), self.weights, self.means, self.covariances)
        return GaussianMixture(*moments), heads

    def reduced(self) -> GaussianMixture:
        """Prune, merge and cap."""
        pruned = self.take(self.weights >= PRUNE_BELOW)
        return pruned.merged()[0].heaviest(MAX_COMPONENTS)

    def estimates(self) -> GaussianMixture:
        """The highest peaks, as many as the expected number of objects, rounded."""
        return self.heaviest(round(float(self.weights.sum())))
