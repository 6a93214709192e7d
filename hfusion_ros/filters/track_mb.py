"""A track-oriented multi-Bernoulli filter, after Williams (arXiv:1203.2995)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hfusion_ros.densities.association import LEAST_VISIBILITY, associate
from hfusion_ros.densities.bernoulli import FORGET_BELOW, MultiBernoulli
from hfusion_ros.densities.gaussians import correct, pair_likelihoods
from hfusion_ros.densities.mixture import MAX_COMPONENTS, GaussianMixture
from hfusion_ros.densities.motion import predict
from hfusion_ros.filters.base import LocalFilter, Observation
from hfusion_ros.sensing.shadows import Bodies, usual_opacity


class TrackFilter(LocalFilter):
    """One Gaussian and one lasting label per possible object.

    Each detection either corrects one Bernoulli or starts one, and that Bernoulli is in the scan's
    density however unlikely it is. The default fusion rule relies on both. Likely objects hide what is behind them.
    """

    _density: MultiBernoulli = MultiBernoulli.empty()

    def _step(self, elapsed: float, births: float, scan: Observation) -> MultiBernoulli:
        view, points, noise, attributes = scan
        motion, model, labels = self.motion, view.model, self._density.labels
        if not len(labels) and not len(points):
            return self._density
        parts = self._density.components
        means, covariances = predict(parts.means, parts.covariances, elapsed, self.acceleration_std)
        existence = self._density.existence * motion.survival_probability**elapsed
        noise = view.noise_at(points) if noise is None else noise

        detection, others = view.detection_probability(means), model.clutter + births
        bodies = Bodies.round(GaussianMixture(existence, means, covariances), motion.body_width)
        if shadows := view.shadows_of(bodies, usual_opacity(view.height)):
            rows = detection.nonzero()[0]
            detection[rows] *= 1 - shadows.opacity * shadows.cover(view.offsets(means[rows]), covariances[rows])
        scale = np.maximum(detection, LEAST_VISIBILITY) * (model.field_of_view.area / others)
        hits = pair_likelihoods(means, covariances, points, noise) * scale[:, None]
        existence, rows, columns, _, spare, unexplained = associate(existence, detection, hits, births / others)
        if len(rows):
            innovations = points[columns] - means[rows, :2]
            means[rows], covariances[rows] = correct(means[rows], covariances[rows], innovations, noise[columns])

        kept = existence >= FORGET_BELOW
        if len(kept) > MAX_COMPONENTS:
            kept[np.argsort(-existence)[MAX_COMPONENTS:]] = False
        kept[rows] = True
        max_speeds = motion.of_classes(attributes.classes[spare])[1] if attributes else None
        new_means, new_covariances = motion.newborn(points[spare], noise[spare], max_speeds)
        self._density = MultiBernoulli.of_gaussians(
            np.concatenate([labels[kept], self._new_labels(len(spare))]),
            np.concatenate([existence[kept], births / others * unexplained[spare]]),
            np.concatenate([means[kept], new_means]),
            np.concatenate([covariances[kept], new_covariances]),
        )
        if attributes:
            owners = np.empty(len(points), int)
            owners[columns], owners[spare] = kept.cumsum()[rows] - 1, kept.sum() + np.arange(len(spare))
            self._density = replace(self._density, attributes=attributes.placed(owners, len(self._density)))
        return self._density
