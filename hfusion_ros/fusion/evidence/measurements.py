"""Recover what a sensor has measured since its last report: its equivalent measurements.

A local density holds old knowledge that the centre already has. Dividing it by the prediction of the previous one
(information decorrelation) leaves only what is new, so the centre can add up sensors and count nothing twice.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.bernoulli import MultiBernoulli, as_multi_bernoulli
from hfusion_ros.densities.gaussians import apply, determinant_2x2, invert_2x2
from hfusion_ros.densities.motion import Motion, predict
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.fusion.base import Report

_LEAST_GAIN = 1e-3  # of the position's information; anything less is rounding


class Weighed(NamedTuple):
    """What each measurement's score says."""

    strength: Array  # (m,) its likelihood ratio, of an object to clutter
    support: Array  # (m,) the logarithm of that of an object to a lasting false detection


class Measurements(NamedTuple):
    """A Gaussian likelihood over position, for each Bernoulli that has gained information."""

    labels: Array  # (m,)
    points: Array  # (m, 2)
    noise: Array  # (m, 2, 2)
    rays: Array  # (m,) complex: from the sensor to where it reported the point
    unreported: Array  # (m,) the existence of Bernoullis that the centre had not heard of; 0 for the others
    moving: Array  # (m,) whether each comes from something that has lately moved; a later step finds out
    credibility: Array  # (m,) the probability that the sensor could see its place; likewise
    attributes: Attributes | None = None
    scores: Weighed | None = None  # from a later step, if the sensor gives any

    def moved(self, motion: PlanarPose) -> Measurements:
        points, noise = motion.carry_gaussians(self.points, self.noise)
        attributes = self.attributes and self.attributes.moved(motion)
        return self._replace(points=points, noise=noise, rays=motion.turn(self.rays), attributes=attributes)

    def judged(self, moving: Array, credibility: Array) -> Measurements:
        """With what the later steps have found out, and without those that cannot be true."""
        judged, kept = self._replace(moving=moving, credibility=credibility), credibility > 0
        if kept.all():
            return judged
        attributes = self.attributes and self.attributes.take(kept)
        scores = self.scores and Weighed(self.scores.strength[kept], self.scores.support[kept])
        return Measurements._make([*(values[kept] for values in judged[:-2]), attributes, scores])


def equivalent_measurements(report: Report, last: Report | None, motion: Motion) -> Measurements:
    """Divide each Bernoulli's position by the prediction of its namesake, or by a flat prior if it has none.

    R^-1 = P^-1 - P0^-1 and z = m + R P0^-1 (m - m0), where (m0, P0) is the prediction. After lost
    reports, the quotient spans all the scans in between.
    """
    density, previous, elapsed = as_multi_bernoulli(report.density), MultiBernoulli.empty(), 0.0
    if last and report.follows(last):
        previous, elapsed = as_multi_bernoulli(last.density), report.time - last.time
        if (step := report.step_since(last)) != UNMOVED:
            previous = previous.moved(step)
    now, before = density.gaussians(), previous.gaussians()
    known, places = previous.find(density.labels)
    acceleration_std = report.acceleration_std or motion.acceleration_std
    means, covariances = predict(before.means[places], before.covariances[places], elapsed, acceleration_std)

    prior_information, _ = invert_2x2(covariances[:, :2, :2])
    gains, determinants = invert_2x2(now.covariances[:, :2, :2])
    gains[known] -= prior_information
    pulls, unreported = np.zeros((len(now), 2)), now.weights.copy()
    pulls[known], unreported[known] = apply(prior_information, now.means[known, :2] - means[:, :2]), 0.0

    rows = ((determinant_2x2(gains) * determinants > _LEAST_GAIN**2) & (gains[:, 0, 0] > 0)).nonzero()[0]
    noise, _ = invert_2x2(gains[rows])
    points = now.means[rows, :2] + apply(noise, pulls[rows])
    rays, unknown = report.view.offsets(points) + 1e-9, (np.zeros(len(rows), bool), np.ones(len(rows)))
    attributes = density.attributes and density.attributes.take(rows)
    return Measurements(density.labels[rows], points, noise, rays, unreported[rows], *unknown, attributes)
