"""What a sensor has learnt since its last report.

A local density holds old knowledge that the centre already has. Dividing it by the prediction of the
previous one leaves only the news, so the centre can add up sensors without counting anything twice.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.gaussians import apply, determinant_2x2, invert_2x2
from hfusion_ros.densities.motion import predict

_LEAST_GAIN = 1e-3  # of the position's information; anything less is rounding


class Evidence(NamedTuple):
    """A Gaussian likelihood over position, for each Bernoulli that has gained information."""

    labels: Array  # (m,)
    points: Array  # (m, 2)
    noise: Array  # (m, 2, 2)
    unreported: Array  # (m,) the existence of Bernoullis that the centre had not heard of; 0 for the others


def new_evidence(
    density: MultiBernoulli, previous: MultiBernoulli, elapsed: float, acceleration_std: float
) -> Evidence:
    """Divide each Bernoulli's position by the prediction of its namesake, or by a flat prior if it has none.

    R^-1 = P^-1 - P0^-1 and z = m + R P0^-1 (m - m0), where (m0, P0) is the prediction. After lost
    reports, the quotient spans all the scans in between.
    """
    now, before = density.gaussians(), previous.gaussians()
    known, places = previous.find(density.labels)
    means, covariances = predict(before.means[places], before.covariances[places], elapsed, acceleration_std)

    prior_information, _ = invert_2x2(covariances[:, :2, :2])
    gains, determinants = invert_2x2(now.covariances[:, :2, :2])
    gains[known] -= prior_information
    pulls, unreported = np.zeros((len(now), 2)), now.weights.copy()
    pulls[known], unreported[known] = apply(prior_information, now.means[known, :2] - means[:, :2]), 0.0

    rows = ((determinant_2x2(gains) * determinants > _LEAST_GAIN**2) & (gains[:, 0, 0] > 0)).nonzero()[0]
    noise, _ = invert_2x2(gains[rows])
    return Evidence(density.labels[rows], now.means[rows, :2] + apply(noise, pulls[rows]), noise, unreported[rows])
