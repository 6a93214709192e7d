"""The default predictor. docs/forecasts.md explains the models, which `forecast` calls in turn."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import Matrix, diagonal, matrix_in, store_matrix
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.prediction.learnt.branches import BRANCHES, put_branch, shares_of
from hfusion_ros.prediction.learnt.calibration import Calibration
from hfusion_ros.prediction.learnt.habits import NEIGHBOURS, Habits
from hfusion_ros.prediction.learnt.trails import Trails
from hfusion_ros.prediction.learnt.walkers import Walker, Walkers, heading_of, walkers_of
from hfusion_ros.prediction.learnt.ways import PRIOR_WAYS, WAY, prior_ways
from hfusion_ros.prediction.mixtures import heaviest
from hfusion_ros.prediction.outcomes import Issued, Pending
from hfusion_ros.prediction.predictor import NORMAL, STEP, Forecast, Normals, steps_in
from hfusion_ros.sensing.grid import Grid

# Of a way's own spread after 1 s, before it is calibrated
_SWAY, _ALONG, _ACROSS = 0.02, 0.075, 0.04  # m, and shares of the speed
_VELOCITY_SHARE = 0.06  # of the filter's variance, most of which is for manoeuvres that the ways have
# A tail is a wide copy of a branch, for all that no way foresees.
_TAILS, _OWN_TAIL = 2, 0.2  # the second branch has one if it has this share of the first two
_TAIL_WEIGHT, _TAIL_FACTOR, _TAIL_STD = 0.23, 4.0, 0.24  # the factor is on that variance; m after 1 s
_TAIL_GROWTH = 2.5  # the power of the time in its variance


class LearntPredictor:
    habits: Habits
    _calibration: Calibration
    _steps: int

    def __init__(self, horizon: float) -> None:
        self._steps = steps = steps_in(horizon)
        self.habits, self._calibration = Habits(steps), Calibration(steps)
        self._trails, self._pending = Trails(steps), Pending(steps)

    def forecast(self, time: float, tracks: Tracks, site: Grid | None) -> Forecast:
        walkers = walkers_of(tracks.means, tracks.covariances, self._trails.recent_velocities(time, tracks))
        self._calibration.complete(walkers)
        if learns := self._trails.is_due(time):
            self._learn(time, tracks, walkers, site)
        forecast = Forecast(tracks.ids, *self._mixtures(walkers, site))
        if learns:
            self._pending.add(Issued(time, forecast, walkers))
        return forecast

    def _learn(self, time: float, tracks: Tracks, walkers: Walkers, site: Grid | None) -> None:
        seen = ~tracks.hidden
        self._trails.advance(time, tracks.ids[seen], walkers[seen])
        self.habits.learn(self._trails.points, site)
        for (_, earlier, starts), step, outcomes in self._pending.due(time, tracks):
            self._calibration.learn(outcomes, earlier.weights, earlier.normals, starts, step)

    @compiled
    def _mixtures(self, walkers: Walkers, site: Grid | None) -> tuple[Floats, Normals]:
        weights = np.zeros((len(walkers), BRANCHES + _TAILS))
        normals: Normals = np.zeros((len(walkers), BRANCHES + _TAILS, self._steps), NORMAL)
        ways, offsets = (
            np.empty(PRIOR_WAYS + NEIGHBOURS, WAY),
            np.empty((PRIOR_WAYS + NEIGHBOURS, self._steps), complex),
        )
        for row, walker in enumerate(walkers):
            count = self.habits.add_ways(ways, offsets, prior_ways(ways, offsets, walker, site), walker)
            shares, kernel = shares_of(ways, offsets, count, walker), _kernel_of(walker)
            for branch in range(BRANCHES):
                own = normals[row, branch, :]
                weights[row, branch] = put_branch(own, shares[branch, :], ways, offsets, walker["place"], kernel, site)
            self._widen(normals, row, _weigh_tails(weights, row), walker, kernel)
        return weights, normals

    @inlined
    def _widen(self, normals: Normals, row: int, owners: tuple[int, int], walker: Walker, kernel: Matrix) -> None:
        """Give the tails their Gaussians, calibrate all, and add the track's own uncertainty.

        That is never made smaller: a pose that is off moves the later track too, so no outcome can show it.
        """
        own, (first, second) = matrix_in(walker["covariance"]), owners
        for step in range(self._steps):
            narrow, wide = self._calibration.variance_factors(walker, step)
            for branch in range(BRANCHES):
                covariance = normals[row, branch, step]["covariance"]
                store_matrix(covariance, matrix_in(covariance).scaled(narrow) + own.scaled(max(narrow, 1.0)))
            variance = (
                wide * (_TAIL_FACTOR * (kernel.xx + kernel.yy) / 2 + _TAIL_STD**2) * (STEP * (step + 1)) ** _TAIL_GROWTH
            )
            spread = diagonal(variance, variance) + own.scaled(max(wide * _TAIL_FACTOR, 1.0))
            for index in range(_TAILS):
                tail = normals[row, BRANCHES + index, step]
                tail["mean"] = normals[row, second if index else first, step]["mean"]
                store_matrix(tail["covariance"], spread)


@inlined
def _weigh_tails(weights: Floats, row: int) -> tuple[int, int]:
    """They share their weight as the two heaviest branches do, which are returned."""
    first, total = heaviest(weights, row), 0.0
    second = 0 if first else 1
    for branch in range(BRANCHES):
        total += weights[row, branch]
        second = branch if branch != first and weights[row, branch] > weights[row, second] else second
    share = weights[row, second] / (weights[row, first] + weights[row, second])
    share *= share >= _OWN_TAIL
    for branch in range(BRANCHES):
        weights[row, branch] *= (1 - _TAIL_WEIGHT) / total
    weights[row, BRANCHES], weights[row, BRANCHES + 1] = _TAIL_WEIGHT * (1 - share), _TAIL_WEIGHT * share
    return first, second


@inlined
def _kernel_of(walker: Walker) -> Matrix:
    least, speed = _SWAY**2 + _VELOCITY_SHARE * walker["velocity_variance"], abs(walker["intent"])
    return diagonal(least + (_ALONG * speed) ** 2, least + (_ACROSS * speed) ** 2).turned(heading_of(walker))
