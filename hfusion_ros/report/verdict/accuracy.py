"""How well a run's forecasts came true, by its own later tracks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.fusion.base import Tracks
from hfusion_ros.prediction.outcomes import Issued, Pending
from hfusion_ros.prediction.predictor import STEP, Forecast, steps_in
from hfusion_ros.sensing.view import as_complex

_LEAST_DENSITY = 1e-9  # a square metre, so that one wild track does not make the mean infinite


class Accuracy(NamedTuple):
    """At one time ahead."""

    ahead: float  # s
    outcomes: int
    error: float  # m, of the heaviest branch
    straight_error: float  # m, of a straight line
    nll: float
    within_90: float


class AccuracyRecord:
    def __init__(self, horizon: float) -> None:
        self._pending, self._sums = Pending(steps_in(horizon)), np.zeros((steps_in(horizon), 5))

    def add(self, time: float, tracks: Tracks, forecast: Forecast) -> None:
        """Once a step."""
        for issued, step, outcomes in self._pending.due(time, tracks):
            states = issued.notes[outcomes["row"]]
            straight = as_complex(states[:, :2] + STEP * (step + 1) * states[:, 2:])
            errors = np.abs([outcomes["error"], outcomes["place"] - straight])
            nll = -np.log(outcomes["density"] + _LEAST_DENSITY)
            self._sums[step] += len(outcomes), *errors.sum(1), nll.sum(), outcomes["within_90"].sum()
        self._pending.add(Issued(time, forecast, tracks.means))

    def by_second(self) -> list[Accuracy]:
        return [
            Accuracy(STEP * step, round(count), *(total / count for total in sums))
            for step, (count, *sums) in enumerate(self._sums.tolist(), 1)
            if count and STEP * step % 1 == 0
        ]

    def remark(self) -> str:
        if not (rows := self.by_second()):
            return "No track lasted long enough to check a forecast."
        ahead, _, error, straight_error, _, within = rows[-1]
        return (
            f"Forecasts {ahead:g} s ahead were {error:.2f} m from where the tracks then were, and a straight line "
            f"{straight_error:.2f} m. Their 90% regions held {within:.0%}."
        )
