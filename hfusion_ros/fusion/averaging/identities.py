"""Ids for the paper's rules, whose estimates have none."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import TINY, Array
from hfusion_ros.assignment import best_pairs
from hfusion_ros.densities.gaussians import pair_likelihoods, position_spread
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion

_GATE = 8.0  # in log likelihood: about four standard deviations
_FORGET_AFTER = 3.0  # s
_FORGET_AFTER_OUTPUTS = 8  # so that slow outputs can bridge a gap too


class Identities:
    """Hands each estimate the id of the earlier one that it continues, also after a short absence."""

    def __init__(self, motion: Motion, first_id: int) -> None:
        self._motion, self._next_id, self._time = motion, first_id, 0.0
        self._known = GaussianMixture.empty()
        self._ids, self._born, self._seen = np.empty(0, int), np.empty(0), np.empty(0)

    def assign(self, time: float, estimates: GaussianMixture) -> tuple[Array, Array]:
        """The id and the age of each estimate."""
        elapsed = max(time - self._time, 0.0) if len(self._known) else 0.0
        known, self._time = self._known.predicted(self._motion, elapsed), time
        noise = estimates.covariances[:, :2, :2]
        likelihoods = pair_likelihoods(known.means, known.covariances, estimates.means, noise)
        # Measured against the estimate's own size, so a vague memory yields to a sharp one.
        fits = np.log(likelihoods * 4 * np.pi * position_spread(noise) ** 2 + TINY)
        rows, columns = best_pairs(fits + _GATE)

        ids, born = np.full(len(estimates), -1), np.full(len(estimates), time)
        ids[columns], born[columns] = self._ids[rows], self._born[rows]
        fresh = len(estimates) - len(columns)
        ids[ids < 0] = self._next_id + np.arange(fresh)
        self._next_id += fresh

        absent = time - self._seen <= max(_FORGET_AFTER, _FORGET_AFTER_OUTPUTS * elapsed)
        absent[rows] = False
        self._known = GaussianMixture.join([estimates, known.take(absent)])
        self._ids = np.concatenate([ids, self._ids[absent]])
        self._born = np.concatenate([born, self._born[absent]])
        self._seen = np.concatenate([np.full(len(ids), time), self._seen[absent]])
        return ids, time - born
