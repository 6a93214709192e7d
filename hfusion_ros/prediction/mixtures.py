"""The density and the 90% region of one track's forecast. `weights` are (n, k), and `normals` (n, k, h)."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Floats
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.gaussians import likelihood
from hfusion_ros.densities.matrix import matrix_in
from hfusion_ros.prediction.predictor import Normal, Normals

_DRAWS = 1024  # made once, so that a run always gives the same
_UNIFORM = np.random.default_rng(0).random(_DRAWS)
_STANDARD = np.random.default_rng(1).normal(size=(_DRAWS, 2)) @ np.array([1, 1j])
_RIVALS, _RANK = 29, 3  # a true sample is among the 3 least likely of 30 one time in ten


@inlined
def squared_distance(normal: Normal, place: complex) -> float:
    """Mahalanobis's."""
    return matrix_in(normal["covariance"]).inverse().quadratic(place - normal["mean"])


@inlined
def normal_density(normal: Normal, place: complex) -> float:
    return likelihood(place - normal["mean"], matrix_in(normal["covariance"]))


@inlined
def density(weights: Floats, normals: Normals, row: int, step: int, place: complex) -> float:
    total = 0.0
    for branch in range(weights.shape[1]):
        if weights[row, branch]:
            total += weights[row, branch] * normal_density(normals[row, branch, step], place)
    return total


@inlined
def _sample(normal: Normal, standard: complex) -> complex:
    return normal["mean"] + matrix_in(normal["covariance"]).cholesky().apply(standard)


@inlined
def _branch_at(weights: Floats, row: int, share: float) -> int:
    """The one at that share of the weights, when they are laid end to end."""
    last = 0
    for branch in range(weights.shape[1]):
        if weights[row, branch]:
            last, share = branch, share - weights[row, branch]
            if share < 0:
                break
    return last


@inlined
def heaviest(weights: Floats, row: int) -> int:
    best = 0
    for branch in range(weights.shape[1]):
        if weights[row, branch] > weights[row, best]:
            best = branch
    return best


@inlined
def is_within_90(weights: Floats, normals: Normals, row: int, step: int, level: float, seed: int) -> bool:
    """Whether a place with the density `level` is in the smallest region that holds 90%, by a Monte Carlo rank test."""
    below, uniform, standard = 0, _UNIFORM, _STANDARD
    for rival in range(_RIVALS):
        draw = (seed * _RIVALS + rival) % _DRAWS
        place = _sample(normals[row, _branch_at(weights, row, uniform[draw]), step], standard[draw])
        below += density(weights, normals, row, step, place) < level
        if below == _RANK:
            return True
    return False
