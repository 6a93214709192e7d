"""A track-oriented multi-Bernoulli filter, after Williams (arXiv:1203.2995)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.association import LEAST_VISIBILITY, associate
from hfusion_ros.densities.bernoulli import FORGET_BELOW, MultiBernoulli
from hfusion_ros.densities.gaussians import correct, pair_likelihoods
from hfusion_ros.densities.mixture import MAX_COMPONENTS, GaussianMixture
from hfusion_ros.densities.motion import Motion, predict
from hfusion_ros.filters.base import LocalFilter, Observation
from hfusion_ros.sensing.shadows import Bodies, usual_opacity
from hfusion_ros.sensing.view import View

# Scans. So two lost messages lose no detection, and two misses do not end someone whom a wrong map says is hidden.
PATIENCE = 2
_LIKELY, _IN_SIGHT = 0.5, 0.5  # existence; and the probability that nothing hides it


class TrackFilter(LocalFilter):
    """One Gaussian and one lasting label per possible object.

    Each detection either corrects one Bernoulli or starts one, and that Bernoulli is in the scan's
    density however unlikely it is. The default fusion rule relies on both. Likely objects hide what is behind them.

    Misses cannot refute what is out of sight, so clutter there would linger for seconds and fill the messages. An
    unlikely Bernoulli out of sight is therefore forgotten after more than `patience` scans without a detection. The
    default rule loses no measurement by that: it has had the old ones, and the next starts a new Bernoulli. The paper's
    rules average the existence itself, and need them all.
    """

    _density: MultiBernoulli = MultiBernoulli.empty()

    def __init__(self, motion: Motion, first_label: int = 0, patience: float = math.inf) -> None:
        super().__init__(motion, first_label)
        self._patience = patience
        self._misses = np.empty(0, int)  # each Bernoulli's scans since its last detection

    def _step(self, elapsed: float, births: float, scan: Observation) -> MultiBernoulli:
        view, points, noise, attributes = scan
        motion, model, labels = self.motion, view.model, self._density.labels
        if not len(labels) and not len(points):
            return self._density
        parts = self._density.components
        means, covariances = predict(parts.means, parts.covariances, elapsed, self.acceleration_std)
        existence = self._density.existence * motion.survival_probability**elapsed
        noise = view.noise_at(points) if noise is None else noise

        visibility = _visibility(view, GaussianMixture(existence, means, covariances), motion.body_width)
        detection, others = model.detection_at(view.ranges(means)) * visibility, model.clutter + births
        scale = np.maximum(detection, LEAST_VISIBILITY) * (model.field_of_view.area / others)
        hits = pair_likelihoods(means, covariances, points, noise) * scale[:, None]
        existence, rows, columns, _, spare, unexplained = associate(existence, detection, hits, births / others)
        if len(rows):
            innovations = points[columns] - means[rows, :2]
            means[rows], covariances[rows] = correct(means[rows], covariances[rows], innovations, noise[columns])

        misses = self._misses + 1
        misses[rows] = 0
        kept = self._worth_keeping(existence, visibility, misses)
        self._misses = np.concatenate([misses[kept], np.zeros(len(spare), int)])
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

    def _worth_keeping(self, existence: Array, visibility: Array, misses: Array) -> Array:
        kept = (existence > _LIKELY) | (visibility > _IN_SIGHT) | (misses <= self._patience)
        kept &= existence >= FORGET_BELOW
        if len(kept) > MAX_COMPONENTS:
            kept[np.argsort(-existence * kept)[MAX_COMPONENTS:]] = False
        return kept | (misses == 0)


def _visibility(view: View, objects: GaussianMixture, body_width: float) -> Array:
    """The probability that each is in the field of view, and behind neither an obstacle nor one of the others."""
    visibility = view.clearness(objects.means)
    if shadows := view.shadows_of(Bodies.round(objects, body_width), usual_opacity(view.height)):
        rows = visibility.nonzero()[0]
        cover = shadows.cover(view.offsets(objects.means[rows]), objects.covariances[rows])
        visibility[rows] *= 1 - shadows.opacity * cover
    return visibility
