"""The extended-Kalman Gaussian-mixture PHD filter (Vo and Ma, 2006)."""

from __future__ import annotations

from hfusion_ros.arrays import Array
from hfusion_ros.densities.mixture import PRUNE_BELOW, GaussianMixture
from hfusion_ros.filters.base import LocalFilter, Observation
from hfusion_ros.filters.extended_kalman import Pairings
from hfusion_ros.sensing.view import View


def update(
    prior: GaussianMixture, view: View, points: Array, noise: Array | None, others: float
) -> tuple[GaussianMixture, Array]:
    """The PHD update, and the share of each detection that no component explains.

    A component w stays as w (1 - pD), and each detection z adds w pD g(z) / (k + sum of w pD g(z)), where
    k is `others`, the detections per scan that come from no known object, spread over the field of view.
    """
    pairings = Pairings(prior, view, points, noise)
    hits = (prior.weights * pairings.detection)[:, None] * pairings.likelihoods
    background = others / view.model.field_of_view.area
    totals = background + hits.sum(0)
    corrected, _ = pairings.corrected(hits / totals, PRUNE_BELOW)
    return GaussianMixture.join([prior.scaled(1 - pairings.detection), corrected]), background / totals


class PhdFilter(LocalFilter):
    _density: GaussianMixture = GaussianMixture.empty()

    def _step(self, elapsed: float, births: float, observation: Observation) -> GaussianMixture:
        view, points, noise, _ = observation
        others = view.model.clutter + births
        prior = self._density.predicted(self.motion, elapsed)
        posterior, unexplained = update(prior, view, points, noise, others)
        moments = self.motion.newborn(points, view.noise_at(points) if noise is None else noise)
        born = GaussianMixture(unexplained * view.sees(points) * births / others, *moments)
        self._density = GaussianMixture.join([posterior, born]).reduced()
        return self._density
