"""A fuser for the paper's rules: it averages each sensor's latest density."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.checks import checked_time
from hfusion_ros.densities.bernoulli import Density, as_mixture, as_multi_bernoulli
from hfusion_ros.densities.gaussians import pair_likelihoods
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.averaging.identities import Identities
from hfusion_ros.fusion.averaging.rules import fuse_bernoullis, fuse_mixtures
from hfusion_ros.fusion.base import Assessment, Fused, Report, Tracks
from hfusion_ros.fusion.votes import SensorVotes, votes_by_track
from hfusion_ros.fusion.weights import Weighting, confidences
from hfusion_ros.sensing.view import View

MIXTURE_RULES = ("h-mphd", "waa-phd", "sd-waa")
BERNOULLI_RULES = ("h-mmb", "waa-mb")
_SAME_PLACE = np.exp(-0.5 * 3.5**2)  # of the peak likelihood


class AveragingFuser:
    def __init__(
        self, rule: str, motion: Motion, weighting: Weighting, threshold: float, geometric: bool, first_id: int
    ) -> None:
        self._rule, self._motion, self._weighting = rule, motion, weighting
        self._threshold, self._geometric = threshold, geometric
        self._identities = Identities(motion, first_id)
        self._latest: dict[str, Report] = {}

    def add(self, report: Report) -> int:
        self._weighting.add_sensor(report.view)
        self._latest[report.view.name] = report
        return 0

    def fuse(self, time: float, silent: Collection[str] = ()) -> Fused:
        time = checked_time(time)
        reports = [report for name, report in sorted(self._latest.items()) if name not in silent]
        views = [report.view for report in reports]
        densities = [report.density.predicted(self._motion, max(time - report.time, 0.0)) for report in reports]
        fused = self._average(views, densities).reduced()
        estimates = fused.estimates()
        ids, ages = self._identities.assign(time, estimates)

        by_sensor = []
        for view, density, trust in zip(views, densities, self._confidences(views, estimates.means), strict=True):
            rows = trust.nonzero()[0]
            by_sensor.append(SensorVotes(view.name, rows, trust[rows], _belief(density, estimates.take(rows))))
        existence, votes = np.minimum(estimates.weights, 1.0), votes_by_track(by_sensor, len(ids))
        return Fused(fused, Tracks(ids, estimates.means, estimates.covariances, existence, ages, votes))

    def assess(self, name: str) -> Assessment:
        return Assessment(self._latest[name].view)

    def limit_hidden(self, max_position_std: float | None) -> None:
        """The paper's rules show no hidden tracks."""

    def forget(self, name: str) -> None:
        del self._latest[name]
        self._weighting.remove_sensor(name)

    def forget_clock(self, name: str) -> None:
        """The paper's rules learn nothing of clocks."""

    def _average(self, views: Sequence[View], densities: Sequence[Density]) -> Density:
        trust = partial(self._confidences, views)
        if self._rule in MIXTURE_RULES:
            return fuse_mixtures([as_mixture(density) for density in densities], trust)
        bernoullis = [as_multi_bernoulli(density) for density in densities]
        return fuse_bernoullis(bernoullis, trust if self._rule == "h-mmb" else None, self._threshold, self._geometric)

    def _confidences(self, views: Sequence[View], points: Array) -> Array:
        if self._rule.startswith("waa"):
            return np.ones((len(views), len(points)))
        if self._rule == "sd-waa":  # it knows of fields of view, but not of obstacles or accuracy
            open_views = [replace(view, obstacles=(), free_range=None) for view in views]
            return confidences(open_views, points, lambda _, seen: np.ones(len(seen)))
        return confidences(views, points, self._weighting)


def _belief(density: Density, estimates: GaussianMixture) -> Array:
    """How much of a local density lies at each estimate."""
    local, noise = as_mixture(density), estimates.covariances[:, :2, :2]
    fits = pair_likelihoods(local.means, local.covariances, estimates.means, noise)
    peaks = pair_likelihoods(0 * local.means, local.covariances, 0 * estimates.means, noise)
    return np.minimum(local.weights @ (fits > _SAME_PLACE * peaks), 1.0)
