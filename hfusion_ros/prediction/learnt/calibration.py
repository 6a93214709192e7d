"""Fits the forecasts to what then happened, by stochastic approximation, for each speed and each time ahead.

Three things are learnt: how much of its speed a walker keeps up, the width of the branches, by their likelihood, and
the width of the whole, so that nine in ten end up in its 90% region. That is adaptive conformal inference (Gibbs and
Candes, 2021).
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, clamp
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import dot
from hfusion_ros.prediction.learnt.branches import BRANCHES
from hfusion_ros.prediction.learnt.walkers import Walker, Walkers, heading_of
from hfusion_ros.prediction.mixtures import normal_density, squared_distance
from hfusion_ros.prediction.outcomes import Outcomes
from hfusion_ros.prediction.predictor import Normals

_SLOWEST, _SPEEDS = 1 / 16, 12  # m/s; each further one is twice as fast, and between them all is interpolated
_WIDTH, _WHOLE, _PACE, _SEEN = range(4)  # the columns: two logarithms of variances, a share, and the outcomes so far
_STANDING = 0.25  # m/s of which half is kept up, before anything is learnt
_BY_SPEED, _BY_STEP = 0.1, 0.012  # the rates of learning
_COVERAGE_GAIN, _PACE_GAIN = 6.0, 0.14  # factors on those
_SETTLING, _LEAST_RATE = 100.0, 0.1  # outcomes after which a rate is halved; and the share of it that always stays
_OUTLIER = 12.0  # a squared distance, beyond which an outcome pulls no harder
_MOST_CHANGE = 6.0  # of a column, so that a long fault is unlearnt soon


class Calibration:
    _by_speed: Floats
    _by_step: Floats

    def __init__(self, steps: int) -> None:
        self._by_speed, self._by_step = np.zeros((_SPEEDS, 4)), np.zeros((steps, 4))

    @compiled
    def set_velocities(self, walkers: Walkers) -> None:
        """Most of a slow track's velocity is noise, or swaying."""
        for walker in walkers:
            share = 1 - 1 / (1 + (abs(walker["intent"]) / _STANDING) ** 4) + self._at(walker, _PACE)
            walker["velocity"] = clamp(share, 0.0, 1.3) * walker["intent"]

    @inlined
    def variance_factors(self, walker: Walker, step: int) -> tuple[float, float]:
        """For its branches, and for its tails."""
        by_step = self._by_step
        whole = self._at(walker, _WHOLE) + by_step[step, _WHOLE]
        return math.exp(whole / 2 + self._at(walker, _WIDTH) + by_step[step, _WIDTH]), math.exp(whole)

    @compiled
    def learn(self, outcomes: Outcomes, weights: Floats, normals: Normals, walkers: Walkers, step: int) -> None:
        by_speed, by_step, each = self._by_speed, self._by_step, 1 / normals.shape[2]
        for outcome in outcomes:
            row, error, width = outcome["row"], outcome["error"], 0.0
            for branch in range(BRANCHES):
                normal = normals[row, branch, step]
                if weights[row, branch]:
                    share = (
                        weights[row, branch] * normal_density(normal, outcome["place"]) / (outcome["density"] + 1e-9)
                    )
                    width += share * (min(squared_distance(normal, outcome["place"]), _OUTLIER) / 2 - 1)
            coverage = _COVERAGE_GAIN * (0.9 - outcome["within_90"])
            pace = _PACE_GAIN * dot(error, heading_of(walkers[row])) / (abs(error) + 1e-9)  # the error's gradient
            index, beyond = _speed_of(walkers[row])
            _nudge(by_speed, index, each * (1 - beyond), _BY_SPEED, width, coverage, pace)
            _nudge(by_speed, index + 1, each * beyond, _BY_SPEED, width, coverage, pace)
            _nudge(by_step, step, 1.0, _BY_STEP, width, coverage, 0.0)

    @inlined
    def _at(self, walker: Walker, column: int) -> float:
        table, (index, beyond) = self._by_speed, _speed_of(walker)
        return (1 - beyond) * table[index, column] + beyond * table[index + 1, column]


@inlined
def _speed_of(walker: Walker) -> tuple[int, float]:
    """Its row, and how far it is on to the next."""
    place = min(math.log(max(abs(walker["intent"]) / _SLOWEST, 1.0)) / math.log(2), _SPEEDS - 1.001)
    return int(place), place - int(place)


@inlined
def _nudge(table: Floats, row: int, weight: float, rate: float, width: float, coverage: float, pace: float) -> None:
    table[row, _SEEN] += weight
    rate *= weight * max(_SETTLING / (_SETTLING + table[row, _SEEN]), _LEAST_RATE)
    table[row, _WIDTH] = clamp(table[row, _WIDTH] + rate * width, -_MOST_CHANGE, _MOST_CHANGE)
    table[row, _WHOLE] = clamp(table[row, _WHOLE] + rate * coverage, -_MOST_CHANGE, _MOST_CHANGE)
    table[row, _PACE] = clamp(table[row, _PACE] + rate * pace, -1.0, 1.0)
