"""What a forecast starts from: each track's place, and the velocity that it seems to intend."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import MATRIX, dot, matrix_at, store_matrix, vector_at

_RECENT = 0.5  # the weight of the last second's mean velocity, beside the filter's
_COMPANY_DISTANCE, _COMPANY_VELOCITY = 1.0, 0.28  # m and m/s: the standard deviations of those who walk together
_OWN_WEIGHT = 0.6  # beside a companion's 1

WALKER = np.dtype([
    ("place", complex),
    ("covariance", MATRIX),  # of that
    ("velocity_variance", float),  # of each coordinate
    ("intent", complex),  # m/s
    ("velocity", complex),  # as much of that as those of its speed keep up
    ("turning", float),  # a factor on the prior's odds of its turning or stopping
])  # fmt: skip
Walkers = Annotated[Array, WALKER]
Walker = Annotated[Any, WALKER]


@compiled
def walkers_of(means: Floats, covariances: Floats, recent: Complexes) -> Walkers:
    """A filter's velocity sways with each stride. The last second, and those who walk beside it, steady that."""
    walkers, own = np.zeros(len(means), WALKER), np.empty(len(means), complex)
    for row, walker in enumerate(walkers):
        walker["place"], spread = vector_at(means, row), matrix_at(covariances, row, 2, 2)
        store_matrix(walker["covariance"], matrix_at(covariances, row))
        walker["velocity_variance"] = (spread.xx + spread.yy) / 2
        own[row] = (1 - _RECENT) * vector_at(means, row, 2) + _RECENT * recent[row]
    for row, walker in enumerate(walkers):
        weights, pull = _OWN_WEIGHT, 0j
        for other, companion in enumerate(walkers):
            weight = _company(companion["place"] - walker["place"], own[other] - own[row]) if other != row else 0.0
            weights, pull = weights + weight, pull + weight * (own[other] - own[row])
        walker["intent"] = own[row] + pull / weights
    return walkers


@inlined
def heading_of(walker: Walker) -> complex:
    speed = abs(walker["intent"])
    return walker["intent"] / speed if speed else 1 + 0j


@inlined
def _company(offset: complex, difference: complex) -> float:
    square = dot(offset, offset) / _COMPANY_DISTANCE**2 + dot(difference, difference) / _COMPANY_VELOCITY**2
    return math.exp(-square / 2) if square < 16 else 0.0
