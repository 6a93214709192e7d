"""Recover what a sensor has measured since its last report: its equivalent measurements.

A local density holds old knowledge that the centre already has. Dividing it by the prediction of the previous one
(information decorrelation) leaves only what is new, so the centre can add up sensors and count nothing twice.
"""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Flags, Floats, Integers, filled, marked
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.bernoulli import MultiBernoulli, as_multi_bernoulli
from hfusion_ros.densities.kalman import gaussian_at
from hfusion_ros.densities.matrix import matrix_at, put_matrix, put_vector, vector_at
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.fusion.base import Report
from hfusion_ros.sensing.view import View

_NOTHING = MultiBernoulli.empty()
_RANGE_BIAS = 0.2  # of a camera's range. It is off by a quarter of that, but alike in many scans
_LEAST_GAIN = 1e-3  # of the position's information; anything less is rounding


class ScoreEvidence(NamedTuple):
    """What each measurement's score says."""

    strength: Array  # (m,) its likelihood ratio, of an object to clutter
    support: Array  # (m,) the logarithm of that of an object to static clutter
    noise: Array  # (m,) the factor that it has put on its noise's covariance
    miss: Array  # (m,) the support of a miss of its object


class Biased(NamedTuple):
    """How a camera's measurements go with the biases of their objects."""

    slopes: Floats  # (m, 2, 2) the sensitivity of each place
    means: Complexes  # (m,) these two are of the bias, by each box alone
    covariances: Floats  # (m, 2, 2)


class Measurements(NamedTuple):
    """A Gaussian likelihood over position, for each Bernoulli that has gained information."""

    labels: Integers  # (m,)
    points: Floats  # (m, 2)
    noise: Floats  # (m, 2, 2)
    rays: Complexes  # (m,) complex: from the sensor to where it reported the point
    unreported: Floats  # (m,) the existence of Bernoullis that the centre had not heard of; 0 for the others
    moving: Flags  # (m,) whether each comes from something that has lately moved; a later step finds out
    credibility: Floats  # (m,) the probability that the sensor could see its place; likewise
    attributes: Attributes | None = None
    scores: ScoreEvidence | None = None  # from a later step, if the sensor gives any
    biased: Biased | None = None  # from association, if they are image boxes

    @inlined
    def moved(self, motion: PlanarPose) -> Measurements:
        labels, points, noise, rays, unreported, moving, credibility, attributes, scores, _ = self
        (points, noise), rays, turn = motion.carry_gaussians(points, noise), rays.copy(), cmath.rect(1, motion.yaw)
        for row, ray in enumerate(rays):
            rays[row] = turn * ray
        attributes = attributes and attributes.moved(motion)
        return Measurements(labels, points, noise, rays, unreported, moving, credibility, attributes, scores, None)

    @inlined
    def with_noise(self, noise: Floats) -> Measurements:
        labels, points, _, rays, unreported, moving, credibility, attributes, scores, biased = self
        return Measurements(labels, points, noise, rays, unreported, moving, credibility, attributes, scores, biased)

    @inlined
    def range_bias(self, column: int) -> complex:
        """The error that tells nothing of its sensor's pose, as a standard deviation along its ray."""
        return _RANGE_BIAS * self.rays[column] if self.biased else 0j

    @inlined
    def judged(self, moving: Flags, credibility: Floats, refuted: Flags) -> Measurements:
        """With what the later steps have found out, and without those that cannot be true."""
        labels, points, noise, rays, unreported, _, _, attributes, scores, _ = self
        possible = np.empty(len(labels), bool)
        for row, chance in enumerate(credibility):
            possible[row] = chance > 0 and not refuted[row]
        kept = marked(possible)
        return Measurements(
            labels.take(kept),
            points.take(kept, 0),
            noise.take(kept, 0),
            rays.take(kept),
            unreported.take(kept),
            moving.take(kept),
            credibility.take(kept),
            attributes and attributes.take(kept),
            scores
            and ScoreEvidence(scores.strength[kept], scores.support[kept], scores.noise[kept], scores.miss[kept]),
            None,
        )


@inlined
def equivalent_measurements(report: Report, last: Report | None, motion: Motion) -> Measurements:
    """Divide each Bernoulli's position by the prediction of its namesake, or by a flat prior if it has none.

    R^-1 = P^-1 - P0^-1 and z = m + R P0^-1 (m - m0), where (m0, P0) is the prediction. After lost
    reports, the quotient spans all the scans in between.
    """
    density, previous, elapsed = as_multi_bernoulli(report.density), _NOTHING, 0.0
    if last and report.follows(last):
        previous, elapsed = as_multi_bernoulli(last.density), report.time - last.time
        step = report.step_since(last)
        if step != UNMOVED:
            previous = previous.moved(step)
    return _quotients(density, previous, elapsed, report.acceleration_std or motion.acceleration_std, report.view)


@inlined
def _quotients(
    density: MultiBernoulli, previous: MultiBernoulli, elapsed: float, acceleration_std: float, view: View
) -> Measurements:
    (means, covariances), (old_means, old_covariances) = density.moments(), previous.moments()
    points, noise, unreported = np.empty((len(means), 2)), np.empty((len(means), 2, 2)), density.existence.copy()
    gained, count = np.zeros(len(means), bool), 0
    for row, namesake in enumerate(previous.rows_of(density.labels)):
        covariance, position, pull = matrix_at(covariances, row), vector_at(means, row), 0j
        gain = covariance.inverse()
        if namesake != NOWHERE:
            prediction = gaussian_at(old_means, old_covariances, namesake).predicted(elapsed, acceleration_std)
            information, unreported[row] = prediction.pp.inverse(), 0.0
            gain, pull = gain - information, information.apply(position - prediction.position)
        if gain.determinant() * covariance.determinant() > _LEAST_GAIN**2 and gain.xx > 0:
            put_vector(points, count, position + gain.inverse().apply(pull))
            put_matrix(noise, count, gain.inverse())
            gained[row], count = True, count + 1
    rows, points = marked(gained), points[:count]
    labels, rays, attributes = density.labels.take(rows), view.offsets(points), density.attributes
    for row, ray in enumerate(rays):
        rays[row] = ray + 1e-9
    moving, credibility, attributes = np.zeros(count, bool), filled(count, 1.0), attributes and attributes.take(rows)
    return Measurements(
        labels, points, noise[:count], rays, unreported.take(rows), moving, credibility, attributes, None, None
    )
