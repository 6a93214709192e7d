"""Weigh each pairing of a track and a measurement, for association.

An innovation is a contaminated Gaussian, (1 - e) N(0, S) + e N(0, 9 S), as a camera's is when somebody's feet are
hidden. Taken for Gaussian, its outliers would drag tracks away and start second ones. A track's margin is
added to both terms as it is: a wrong pose has no outliers, and must not pair two who walk side by side.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from hfusion_ros.arrays import TINY, Floats, filled
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import LEAST_VISIBILITY, Association, gate
from hfusion_ros.densities.gaussians import likelihood
from hfusion_ros.densities.matrix import Matrix, matrix_at, vector_at
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.tracks.motion import Prior, added
from hfusion_ros.neighbours import Pairs

_OUTLIERS = 0.03  # e. It is not learnt: the learnt noise takes up whatever a sensor has more
_WIDER = 9.0  # the factor on an outlier's covariance
_GATE = 18.0  # standard deviations, which are 6 of an outlier's


class Pairing(Protocol):
    """For a scan whose measurements depend on whose they are, as image boxes and the parts of large objects do."""

    @property
    def measurements(self) -> Measurements: ...

    @property
    def anywhere(self) -> Prior:
        """The tracks, wide enough for gating."""

    def likelihoods(self, pairs: Pairs) -> Floats: ...

    def measured(self, association: Association) -> Measurements:
        """As they are in those pairs."""


@inlined
def _components(offset: complex, covariance: Matrix, margin: Matrix) -> tuple[float, float]:
    """The density of an innovation as that of a usual detection, and as that of an outlier."""
    usual, outlying = likelihood(offset, covariance + margin), likelihood(offset, covariance.scaled(_WIDER) + margin)
    return (1 - _OUTLIERS) * usual, _OUTLIERS * outlying


@inlined
def gated_pairs(prior: Prior, measurements: Measurements) -> Pairs:
    return gate(prior.means, added(prior.covariances, prior.margins), measurements.points, measurements.noise, _GATE)


@compiled
def position_likelihoods(pairs: Pairs, prior: Prior, measurements: Measurements) -> Floats:
    """Of each pair's measured position."""
    (rows, columns), margins, values = pairs, prior.margins, np.empty(len(pairs.rows))
    means, covariances, points, noise = prior.means, prior.covariances, measurements.points, measurements.noise
    for pair, row in enumerate(rows):
        offset = vector_at(points, columns[pair]) - vector_at(means, row)
        covariance = matrix_at(covariances, row) + matrix_at(noise, columns[pair])
        usual, outlying = _components(offset, covariance, matrix_at(margins, row))
        values[pair] = usual + outlying
    return values


@inlined
def robust_noise(offset: complex, covariance: Matrix, noise: Matrix, margin: Matrix) -> Matrix:
    """With the information that is to be expected of a detection at this offset, which may be an outlier."""
    usual, outlying = _components(offset, covariance + noise, margin)
    return noise.scaled(1 / (1 - (1 - 1 / _WIDER) * (outlying + TINY) / (usual + outlying + TINY))) + margin


@inlined
def unexplained_intensities(
    measurements: Measurements, clutter: Floats, births: Floats, period: float
) -> tuple[Floats, Floats]:
    """At each measurement: the intensity of clutter and new objects together, and the share that is new objects.

    `births` are a second, for the `period` since the last scan. A strong score makes clutter so much less likely.
    """
    totals, newness, credibility = np.empty(len(births)), np.empty(len(births)), measurements.credibility
    strength: Floats = measurements.scores.strength if measurements.scores else filled(len(births), 1.0)
    for column, rate in enumerate(births):
        totals[column] = clutter[column] / strength[column] + rate * period
        newness[column] = credibility[column] * rate * period / totals[column]
    return totals, newness


@inlined
def likelihood_ratios(
    pairs: Pairs,
    likelihoods: Floats,
    measurements: Measurements,
    detection: Floats,
    visibility: Floats,
    unexplained: Floats,
) -> Floats:
    """pD N(z; H m, H P H' + R) of each pair, over the intensity (m,) of `unexplained` detections.

    These are the three things that the paper's uncertainty is made of: noise, clutter and pD.
    """
    ratios = likelihoods.copy()
    (rows, columns), credibility = pairs, measurements.credibility
    for pair, row in enumerate(rows):
        seen = max(visibility[row], LEAST_VISIBILITY * credibility[columns[pair]])
        ratios[pair] *= detection[row] * seen / unexplained[columns[pair]]
    return ratios
