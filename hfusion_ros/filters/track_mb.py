"""A track-oriented multi-Bernoulli filter, after Williams (arXiv:1203.2995)."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, Integers, counted, filled, marked, scaled
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.copies import changed
from hfusion_ros.densities.association import GAUSSIAN_GATE, LEAST_VISIBILITY, Association, associate, gate, likelihoods
from hfusion_ros.densities.bernoulli import FORGET_BELOW, MultiBernoulli
from hfusion_ros.densities.kalman import gaussian_at, new_stack, predict, put_gaussian
from hfusion_ros.densities.matrix import matrix_at, vector_at
from hfusion_ros.densities.mixture import MAX_COMPONENTS, GaussianMixture
from hfusion_ros.densities.motion import Motion, newborn
from hfusion_ros.filters.base import LocalFilter, Observation
from hfusion_ros.sensing.shadows import round_bodies, usual_opacity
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
    _patience: float
    _misses: Integers

    def __init__(self, motion: Motion, first_label: int = 0, patience: float = math.inf) -> None:
        super().__init__(motion, first_label)
        self._patience = patience
        self._misses = np.empty(0, int)  # each Bernoulli's scans since its last detection

    @compiled
    def _step(self, elapsed: float, births: float, observation: Observation) -> MultiBernoulli:
        (view, points, given_noise, _), motion, density = observation, self.motion, self._density
        if not len(density.labels) and not len(points):
            return density
        parts, noise = density.components, view.noise_at(points) if given_noise is None else given_noise
        means, covariances = predict(parts.means, parts.covariances, elapsed, self.acceleration_std)
        prior = GaussianMixture(scaled(density.existence, motion.survival_probability**elapsed), means, covariances)
        visibility = _visibility(view, prior, motion.body_width)
        association = _associate(view, prior, visibility, points, noise, births)
        _correct(prior, association, points, noise)
        kept = self._worth_keeping(association, visibility)
        self._density = self._posterior(
            prior, association, kept, observation, noise, births / (view.model.clutter + births)
        )
        return self._density

    @inlined
    def _worth_keeping(self, association: Association, visibility: Floats) -> Integers:
        existence, misses, patience = association.existence, self._misses, self._patience
        for row in association.rows:
            misses[row] = -1
        kept = np.empty(len(misses), bool)
        for row, chance in enumerate(existence):
            misses[row] += 1
            of_use = chance > _LIKELY or visibility[row] > _IN_SIGHT or misses[row] <= patience
            kept[row] = misses[row] == 0 or (of_use and chance >= FORGET_BELOW)
        if len(kept) > MAX_COMPONENTS:
            surplus = np.argsort(-existence * kept)[MAX_COMPONENTS:]
            kept[surplus] = misses[surplus] == 0
        return marked(kept)

    @inlined
    def _posterior(
        self,
        prior: GaussianMixture,
        association: Association,
        old: Integers,
        observation: Observation,
        noise: Floats,
        new: float,
    ) -> MultiBernoulli:
        """The `old` rows, and one for each spare detection. `new` is the chance that such a one is no clutter."""
        (_, points, _, attributes), count = observation, len(old) + len(association.spare)
        labels, misses, existence = counted(self._next_label - len(old), count), np.zeros(count, int), np.empty(count)
        (means, covariances), last_labels, last_misses = new_stack(count), self._density.labels, self._misses
        self._next_label, self._misses = self._next_label + len(association.spare), misses
        last_means, last_covariances = prior.means, prior.covariances
        for place, row in enumerate(old):
            labels[place], misses[place], existence[place] = (
                last_labels[row],
                last_misses[row],
                association.existence[row],
            )
            put_gaussian(means, covariances, place, gaussian_at(last_means, last_covariances, row))
        max_speeds: Floats = (
            self.motion.of_classes(attributes.classes[association.spare])[1, :] if attributes else np.empty(0)
        )
        usual = self.motion.max_speed
        for index, column in enumerate(association.spare):
            existence[len(old) + index] = new * association.unexplained[column]
            born = newborn(
                vector_at(points, column), matrix_at(noise, column), max_speeds[index] if len(max_speeds) else usual
            )
            put_gaussian(means, covariances, len(old) + index, born)
        density = MultiBernoulli.of_gaussians(labels, existence, means, covariances)
        if not attributes:
            return density
        owners = np.empty(len(points), int)
        owners[association.columns] = old.searchsorted(association.rows)
        owners[association.spare] = np.arange(len(old), count)
        return changed(density, attributes=attributes.placed(owners, count))


@inlined
def _visibility(view: View, objects: GaussianMixture, body_width: float) -> Floats:
    """The probability that each is in the field of view, and behind neither an obstacle nor one of the others."""
    visibility = view.clearness(objects.means)
    shadows = view.shadows_of(round_bodies(objects, body_width), usual_opacity(view.height))
    if shadows:
        opacity = shadows.opacity
        for row, cover in enumerate(shadows.cover(view.offsets(objects.means), objects.covariances, visibility)):
            visibility[row] *= 1 - opacity * cover
    return visibility


@inlined
def _associate(
    view: View, prior: GaussianMixture, visibility: Floats, points: Floats, noise: Floats, births: float
) -> Association:
    model, detection, others = view.model, np.empty(len(visibility)), view.model.clutter + births
    in_plain_view, scale = model.detection, model.field_of_view.area / others
    for row, offset in enumerate(view.offsets(prior.means)):
        detection[row] = in_plain_view.at(abs(offset)) * visibility[row]
    pairs = gate(prior.means, prior.covariances, points, noise, GAUSSIAN_GATE)
    hits = likelihoods(pairs, prior.means, prior.covariances, points, noise)
    for pair, row in enumerate(pairs.rows):
        hits[pair] *= max(detection[row], LEAST_VISIBILITY) * scale
    return associate(prior.weights, detection, pairs, hits, filled(len(points), births / others))


@inlined
def _correct(objects: GaussianMixture, association: Association, points: Floats, noise: Floats) -> None:
    means, covariances, columns = objects.means, objects.covariances, association.columns
    for pair, row in enumerate(association.rows):
        before, point = gaussian_at(means, covariances, row), vector_at(points, columns[pair])
        put_gaussian(
            means, covariances, row, before.corrected(point - before.position, matrix_at(noise, columns[pair]))
        )
