"""Algebra on stacks of Gaussians over the state [x, y, vx, vy].

Means are (..., 4) and covariances (..., 4, 4), in metres and seconds.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import TINY, Array, Floats, sum_by
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import Matrix, matrix_at, vector_at

ELLIPSE_95 = 5.991  # the squared Mahalanobis radius that holds 95% of a plane Gaussian
_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def determinant_2x2(matrices: Array) -> Array:
    return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]


def adjugate_2x2(symmetric: Array) -> Array:
    return symmetric[..., ::-1, ::-1] * _COFACTOR_SIGNS


def invert_2x2(matrices: Array) -> tuple[Array, Array]:
    """Inverses and determinants of symmetric 2x2 matrices, in closed form."""
    determinants = determinant_2x2(matrices)
    return adjugate_2x2(matrices) / determinants[..., None, None], determinants


def apply(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def quadratic(matrices: Array, vectors: Array) -> Array:
    return (vectors[..., None, :] @ matrices @ vectors[..., None])[..., 0, 0]


def position_spread(covariances: Array) -> Array:
    """The position's standard deviation, as the root mean square over both axes."""
    return np.sqrt(0.5 * (covariances[..., 0, 0] + covariances[..., 1, 1]))


def largest_stds(covariances: Array) -> Array:
    """The position's standard deviation along its longer axis."""
    xx, xy, yy = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    return np.sqrt((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))


def ellipses_95(means: Array, covariances: Array, corners: int) -> Array:
    """Points (n, corners, 2) around each position's 95% region."""
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    circle = np.sqrt(ELLIPSE_95) * np.stack([np.cos(angles), np.sin(angles)])
    return means[:, None, :2] + (np.linalg.cholesky(covariances[:, :2, :2]) @ circle).swapaxes(1, 2)


@inlined
def likelihood(offset: complex, covariance: Matrix) -> float:
    """N(offset; 0, covariance)."""
    determinant = max(covariance.determinant(), TINY)
    adjugate = Matrix(covariance.yy, -covariance.xy, -covariance.yx, covariance.xx)
    square = min(abs(adjugate.quadratic(offset)) / determinant, 800.0)  # slow where it underflows
    return math.exp(-0.5 * square) / (math.tau * math.sqrt(determinant))


@compiled
def pair_likelihoods(means: Floats, covariances: Floats, points: Floats, noise: Floats) -> Floats:
    """N(point_j; position_i, P_i + R_j) for n Gaussians and m points, as (n, m). For the paper's rules."""
    table = np.empty((len(means), len(points)))
    for row in range(len(means)):
        for column in range(len(points)):
            offset = vector_at(points, column) - vector_at(means, row)
            table[row, column] = likelihood(offset, matrix_at(covariances, row) + matrix_at(noise, column))
    return table


def match_moments(
    groups: Array, count: int, weights: Array, means: Array, covariances: Array
) -> tuple[Array, Array, Array]:
    """Total weight, mean and covariance of each group of weighted Gaussians."""
    weights = np.maximum(weights, TINY)
    totals = np.bincount(groups, weights, count)
    shares = weights / totals[groups]
    centres = sum_by(groups, shares[:, None] * means, count)
    offsets = means - centres[groups]
    spreads = covariances + offsets[:, :, None] * offsets[:, None, :]
    return totals, centres, sum_by(groups, shares[:, None, None] * spreads, count)


def kl_divergences(means: Array, covariances: Array, first: Array, second: Array) -> Array:
    """KL(N_first || N_second) of the positions, for index arrays that broadcast together.

    (tr(P2^-1 P1) + d' P2^-1 d - 2 + ln(det P2 / det P1)) / 2, where d is the difference of the means.
    """
    means, covariances = means[:, :2], covariances[:, :2, :2]
    inverses, determinants = invert_2x2(covariances)
    traces = (inverses[second] * covariances[first]).sum((-1, -2))
    distances = quadratic(inverses[second], means[first] - means[second])
    return 0.5 * (traces + distances - 2 + np.log(determinants[second] / determinants[first]))
