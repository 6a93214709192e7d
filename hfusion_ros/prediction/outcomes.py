"""Earlier forecasts, held against where their tracks then were. It needs no ground truth."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats, Integers, locate
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.matrix import places_of
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.prediction.mixtures import density, heaviest, is_within_90
from hfusion_ros.prediction.predictor import STEP, Forecast, Normals, tick_of

_OUTCOME = np.dtype([
    ("row", np.int64),  # of the forecast
    ("place", complex),  # where the track was
    ("error", complex),  # that, less the mean of the heaviest branch
    ("density", float),
    ("within_90", bool),
], align=True)  # fmt: skip
Outcomes = Annotated[Array, _OUTCOME]
Outcome = Annotated[Any, _OUTCOME]


class Issued(NamedTuple):
    time: float
    forecast: Forecast
    notes: Array  # by row: whatever its maker wants to have back


class Pending:
    """Takes one forecast a step, and keeps it until its horizon has passed."""

    def __init__(self, steps: int) -> None:
        self._issued, self._count = deque[Issued](maxlen=steps), 0

    def add(self, issued: Issued) -> None:
        self._issued.append(issued)

    def due(self, time: float, tracks: Tracks) -> Iterator[tuple[Issued, int, Outcomes]]:
        """Each with the step that has now come. A track that no sensor sees is only a guess, and proves nothing."""
        seen = np.flatnonzero(~tracks.hidden)
        seen = seen[tracks.ids[seen].argsort()]
        ids, places, velocities = tracks.ids[seen], places_of(tracks.means[seen]), places_of(tracks.means[seen, 2:])
        for issued in self._issued:
            forecast, step = issued.forecast, tick_of(time) - tick_of(issued.time) - 1
            if 0 <= step < forecast.normals.shape[2]:
                rows, found = locate(forecast.ids, ids)
                then = places[found] + velocities[found] * (issued.time + STEP * (step + 1) - time)
                yield issued, step, _outcomes(forecast.weights, forecast.normals, step, rows, then, self._count)
                self._count += len(rows)


@compiled
def _outcomes(weights: Floats, normals: Normals, step: int, rows: Integers, places: Complexes, seed: int) -> Outcomes:
    outcomes = np.empty(len(rows), _OUTCOME)
    for index, row in enumerate(rows):
        outcome, place = outcomes[index], places[index]
        outcome["row"], outcome["place"] = row, place
        outcome["error"] = place - normals[row, heaviest(weights, row), step]["mean"]
        outcome["density"] = density(weights, normals, row, step, place)
        outcome["within_90"] = is_within_90(weights, normals, row, step, outcome["density"], seed + index)
    return outcomes
