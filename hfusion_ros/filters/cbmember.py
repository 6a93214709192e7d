"""The extended-Kalman cardinality-balanced multi-Bernoulli filter (Vo, Vo and Cantoni, 2009)."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import sum_by
from hfusion_ros.densities.bernoulli import FORGET_BELOW, MultiBernoulli
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.filters.base import LocalFilter, Observation
from hfusion_ros.filters.extended_kalman import Pairings

_MAX_EXISTENCE = 0.999  # the update divides by 1 - r


class CbMemberFilter(LocalFilter):
    """Every scan leaves a legacy Bernoulli per old one, and makes a new one per detection.

    With d = <p, pD> and h(z) = <p, pD g(z)> for each Bernoulli (r, p), and clutter intensity k:

        legacy:    r (1 - d) / (1 - r d)
        detection: sum of r (1 - r) h / (1 - r d)^2, over k + sum of r h / (1 - r d)

    It overcounts when the detection probability is low, because both then stand for one object.
    """

    _density: MultiBernoulli = MultiBernoulli.empty()

    def _step(self, elapsed: float, births: float, observation: Observation) -> MultiBernoulli:
        view, points, noise, _ = observation
        prior = self._density.predicted(self.motion, elapsed)
        parts, owners, count = prior.components, prior.owners, len(prior)
        existence = np.minimum(prior.existence, _MAX_EXISTENCE)
        pairings = Pairings(parts, view, points, noise)
        detection = pairings.detection
        hits = (parts.weights * detection)[:, None] * pairings.likelihoods
        detected = np.bincount(owners, parts.weights * detection, count)
        silent = 1 - existence * detected

        area = view.model.field_of_view.area
        claims = (existence / silent)[:, None] * sum_by(owners, hits, count)
        totals = (view.model.clutter + births) / area + claims.sum(0)
        known = ((1 - existence) / silent) @ claims / totals
        new = view.sees(points) * births / area / totals

        shares = (existence / (1 - existence))[owners, None] * hits
        shares *= known / np.maximum(shares.sum(0), 1e-200)
        corrected, columns = pairings.corrected(shares, FORGET_BELOW**2)
        moments = self.motion.newborn(points, view.noise_at(points) if noise is None else noise)
        self._density = MultiBernoulli.assemble(
            np.concatenate([prior.labels, self._new_labels(len(points))]),
            np.concatenate([existence * (1 - detected) / silent, np.minimum(known + new, _MAX_EXISTENCE)]),
            GaussianMixture.join([parts.scaled(1 - detection), corrected, GaussianMixture(new, *moments)]),
            np.concatenate([owners, count + columns, count + np.arange(len(points))]),
        ).reduced()
        return self._density
