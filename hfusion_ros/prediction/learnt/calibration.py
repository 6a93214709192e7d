"""Fits the forecasts to what then happened, by stochastic approximation, for each speed and each time ahead.

The width of the branches, and how often walkers turn or stop, climb the likelihood. The share of its speed that a
walker keeps up descends the error. The width of the whole moves until nine in ten end up in the 90% region, which is
adaptive conformal inference (Gibbs and Candes, 2021).
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, clamp
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import dot
from hfusion_ros.prediction.learnt.branches import BRANCHES
from hfusion_ros.prediction.learnt.walkers import Walker, Walkers, heading_of
from hfusion_ros.prediction.mixtures import heaviest, normal_density, squared_distance
from hfusion_ros.prediction.outcomes import Outcome, Outcomes
from hfusion_ros.prediction.predictor import Normals

_SLOWEST, _SPEEDS = 1 / 16, 12  # m/s; each further one is twice as fast, and between them all is interpolated
_WIDTH, _WHOLE, _TURNING, _PACE, _SEEN = range(5)  # the columns: three logarithms, a share, and the outcomes so far
_GAINS = np.array([1.0, 6.0, 2.0, 0.14])  # on each one's gradient
_LEAST, _MOST = np.array([[-6.0, -6.0, -3.0, -1.0], [6.0, 6.0, 1.0, 1.0]])  # so that a long fault is soon unlearnt
_BY_SPEED, _BY_STEP = 0.1, 0.012  # the rates of learning
_SETTLING, _LEAST_RATE = 100.0, 0.1  # outcomes after which a rate is halved; and the share of it that always stays
_STANDING = 0.25  # m/s of which half is kept up, before anything is learnt
_OUTLIER = 12.0  # a squared distance, beyond which an outcome pulls no harder


class Calibration:
    _by_speed: Floats
    _by_step: Floats  # of which only the widths are used

    def __init__(self, steps: int) -> None:
        self._by_speed, self._by_step = np.zeros((_SPEEDS, _SEEN + 1)), np.zeros((steps, _SEEN + 1))

    @compiled
    def complete(self, walkers: Walkers) -> None:
        """With what those of their speeds do. Most of a slow track's velocity is noise, or swaying."""
        for walker in walkers:
            share = 1 - 1 / (1 + (abs(walker["intent"]) / _STANDING) ** 6) + self._at(walker, _PACE)
            walker["velocity"] = clamp(share, 0.0, 1.3) * walker["intent"]
            walker["turning"] = math.exp(self._at(walker, _TURNING))

    @inlined
    def variance_factors(self, walker: Walker, step: int) -> tuple[float, float]:
        """For its branches, and for its tails."""
        by_step = self._by_step
        whole = self._at(walker, _WHOLE) + by_step[step, _WHOLE]
        return math.exp(whole / 2 + self._at(walker, _WIDTH) + by_step[step, _WIDTH]), math.exp(whole)

    @compiled
    def learn(self, outcomes: Outcomes, weights: Floats, normals: Normals, walkers: Walkers, step: int) -> None:
        for outcome in outcomes:
            walker = walkers[outcome["row"]]
            gradients, (index, beyond) = _gradients(outcome, weights, normals, walker, step), _speed_of(walker)
            _nudge(self._by_speed, index, (1 - beyond) / normals.shape[2], _BY_SPEED, gradients)
            _nudge(self._by_speed, index + 1, beyond / normals.shape[2], _BY_SPEED, gradients)
            _nudge(self._by_step, step, 1.0, _BY_STEP, gradients)

    @inlined
    def _at(self, walker: Walker, column: int) -> float:
        table, (index, beyond) = self._by_speed, _speed_of(walker)
        return (1 - beyond) * table[index, column] + beyond * table[index + 1, column]


@inlined
def _gradients(outcome: Outcome, weights: Floats, normals: Normals, walker: Walker, step: int) -> Floats:
    gradients, row, place, error = np.zeros(_SEEN), outcome["row"], outcome["place"], outcome["error"]
    main = heaviest(weights, row)
    for branch in range(BRANCHES):
        weight, normal = weights[row, branch], normals[row, branch, step]
        if weight:
            share = weight * normal_density(normal, place) / (outcome["density"] + 1e-9)
            gradients[_WIDTH] += share * (min(squared_distance(normal, place), _OUTLIER) / 2 - 1)
            gradients[_TURNING] += (share - weight) * (branch != main)
    gradients[_WHOLE] = 0.9 - outcome["within_90"]
    gradients[_PACE] = dot(error, heading_of(walker)) / (abs(error) + 1e-9)
    return gradients


@inlined
def _speed_of(walker: Walker) -> tuple[int, float]:
    """Its row, and how far it is on to the next."""
    place = min(math.log(max(abs(walker["intent"]) / _SLOWEST, 1.0)) / math.log(2), _SPEEDS - 1.001)
    return int(place), place - int(place)


@inlined
def _nudge(table: Floats, row: int, weight: float, rate: float, gradients: Floats) -> None:
    table[row, _SEEN] += weight
    rate *= weight * max(_SETTLING / (_SETTLING + table[row, _SEEN]), _LEAST_RATE)
    gains, least, most = _GAINS, _LEAST, _MOST
    for column, gradient in enumerate(gradients):
        table[row, column] = clamp(table[row, column] + rate * gains[column] * gradient, least[column], most[column])
