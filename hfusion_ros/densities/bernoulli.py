"""A multi-Bernoulli: possible objects, each with a probability of existence and a Gaussian mixture."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hfusion_ros.arrays import NOWHERE, TINY, Array, Floats, Integers, counted, filled, index_of, is_sorted
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.gaussians import match_moments
from hfusion_ros.densities.kalman import predict
from hfusion_ros.densities.mixture import MAX_COMPONENTS, GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.planar import PlanarPose

MAX_EXISTENCE = 1 - 1e-9  # certainty would leave no way back
FORGET_BELOW = 1e-3


@dataclass(frozen=True)
class MultiBernoulli:
    labels: Integers  # (b,) distinct integers
    existence: Floats  # (b,)
    components: GaussianMixture  # the weights of one Bernoulli's components sum to 1
    owners: Array  # (n,) ascending: the Bernoulli that each component belongs to
    attributes: Attributes | None = None  # (b,) of the detections that a local filter has just taken in

    @classmethod
    @compiled
    def of_gaussians(cls, labels: Array, existence: Array, means: Array, covariances: Array) -> MultiBernoulli:
        """One Gaussian per Bernoulli."""
        count = len(labels)
        return cls(labels, existence, GaussianMixture(filled(count, 1.0), means, covariances), counted(0, count))

    @classmethod
    def of_mixture(cls, mixture: GaussianMixture) -> MultiBernoulli:
        """Read each component as a possible object."""
        existence = np.minimum(mixture.weights, 1.0)
        return cls.of_gaussians(np.arange(len(mixture)), existence, mixture.means, mixture.covariances)

    @classmethod
    def assemble(cls, labels: Array, existence: Array, components: GaussianMixture, owners: Array) -> MultiBernoulli:
        """Build from components in any order and of any scale. A Bernoulli that has none is left out."""
        order = np.argsort(owners, kind="stable")
        kept, owners = np.unique(owners[order], return_inverse=True)
        components = components.take(order)
        weights = np.maximum(components.weights, TINY)
        components = replace(components, weights=weights / np.bincount(owners, weights)[owners])
        return cls(labels[kept], existence[kept], components, owners)

    @classmethod
    def empty(cls) -> MultiBernoulli:
        return cls.of_mixture(GaussianMixture.empty())

    def __len__(self) -> int:
        return len(self.labels)

    def find(self, labels: Array) -> tuple[Array, Array]:
        """For the labels that are here: their indices in `labels`, and here."""
        rows = self.rows_of(labels)
        return (found := np.flatnonzero(rows != NOWHERE)), rows[found]

    @compiled
    def rows_of(self, labels: Integers) -> Integers:
        """The index here of each, or NOWHERE."""
        order: Integers = counted(0, len(self.labels)) if is_sorted(self.labels) else self.labels.argsort()
        own, rows = self.labels.take(order), np.empty(len(labels), int)
        for index, label in enumerate(labels):
            place = index_of(label, own)
            rows[index] = NOWHERE if place == NOWHERE else order[place]
        return rows

    def intensity(self) -> GaussianMixture:
        return self.components.scaled(self.existence[self.owners])

    def gaussians(self) -> GaussianMixture:
        """One moment-matched Gaussian per Bernoulli, weighted by its existence."""
        means, covariances = self.moments()
        return GaussianMixture(self.existence, means, covariances)

    @inlined
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and covariance of each Bernoulli."""
        parts = self.components
        if len(parts.weights) == len(self.labels):
            return parts.means, parts.covariances
        _, means, covariances = match_moments(self.owners, len(self), parts.weights, parts.means, parts.covariances)
        return means, covariances

    def predicted(self, motion: Motion, elapsed: float) -> MultiBernoulli:
        parts = self.components
        moved = predict(parts.means, parts.covariances, elapsed, motion.acceleration_std)
        existence = self.existence * motion.survival_probability**elapsed
        return MultiBernoulli(self.labels, existence, GaussianMixture(parts.weights, *moved), self.owners)

    def moved(self, step: PlanarPose) -> MultiBernoulli:
        attributes = self.attributes and self.attributes.moved(step)
        return MultiBernoulli(self.labels, self.existence, self.components.moved(step), self.owners, attributes)

    def reduced(self) -> MultiBernoulli:
        """Drop unlikely Bernoullis, then prune, merge and cap the components of the rest."""
        likely = (self.existence[self.owners] >= FORGET_BELOW) & (self.components.weights >= FORGET_BELOW)
        ranked = np.argsort(-self.intensity().weights, kind="stable")
        kept = ranked[likely[ranked]][:MAX_COMPONENTS]
        merged, heads = self.components.take(kept).merged(self.owners[kept])
        return MultiBernoulli.assemble(self.labels, self.existence, merged, self.owners[kept][heads])

    def estimates(self) -> GaussianMixture:
        """The likeliest Bernoullis, as many as the most probable number of objects."""
        cardinality = np.ones(1)
        for existence in self.existence.tolist():
            cardinality = np.convolve(cardinality, [1 - existence, existence])
        return self.gaussians().heaviest(int(cardinality.argmax()))


Density = GaussianMixture | MultiBernoulli


def as_mixture(density: Density) -> GaussianMixture:
    return density if isinstance(density, GaussianMixture) else density.intensity()


@inlined
def as_multi_bernoulli(density: Density) -> MultiBernoulli:
    return density if isinstance(density, MultiBernoulli) else MultiBernoulli.of_mixture(density)
