"""The default predictor. docs/forecasts.md explains the models, which `forecast` calls in turn."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Floats
from hfusion_ros.compiled import compiled
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.prediction.learnt.branches import BRANCHES, put_branch, shares_of
from hfusion_ros.prediction.learnt.calibration import Calibration
from hfusion_ros.prediction.learnt.habits import NEIGHBOURS, Habits
from hfusion_ros.prediction.learnt.spreads import TAILS, kernel_of, widen
from hfusion_ros.prediction.learnt.trails import Trails
from hfusion_ros.prediction.learnt.walkers import Walkers, walkers_of
from hfusion_ros.prediction.learnt.ways import PRIOR_WAYS, WAY, prior_ways
from hfusion_ros.prediction.outcomes import Issued, Pending
from hfusion_ros.prediction.predictor import NORMAL, Forecast, Normals, steps_in
from hfusion_ros.sensing.grid import Grid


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
        weights = np.zeros((len(walkers), BRANCHES + TAILS))
        normals: Normals = np.zeros((len(walkers), BRANCHES + TAILS, self._steps), NORMAL)
        ways = np.empty(PRIOR_WAYS + NEIGHBOURS, WAY)
        offsets = np.empty((len(ways), self._steps), complex)
        for row, walker in enumerate(walkers):
            count = self.habits.add_ways(ways, offsets, prior_ways(ways, offsets, walker, site), walker)
            shares, kernel = shares_of(ways, offsets, count, walker), kernel_of(walker)
            for branch in range(BRANCHES):
                own = normals[row, branch, :]
                weights[row, branch] = put_branch(own, shares[branch, :], ways, offsets, walker["place"], kernel, site)
            widen(weights, normals, row, walker, self._calibration)
        return weights, normals
