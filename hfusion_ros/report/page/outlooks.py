"""The forecasts, the risk and the learnt flow for the report's player, kept within a size."""

from __future__ import annotations

from typing import Any

import numpy as np

from hfusion_ros.messages.display.markers import WORTH_DRAWING
from hfusion_ros.pipeline.centre.fusion_centre import IDS_PER_RUN, Output
from hfusion_ros.pipeline.centre.outlook import Outlook
from hfusion_ros.prediction.learnt.predictor import LearntPredictor
from hfusion_ros.prediction.predictor import Forecast
from hfusion_ros.report.page.frames import FrameRecorder, compact
from hfusion_ros.report.page.map_picture import risk_picture

_BUDGET = 5_000_000  # characters; past it, every other one is dropped
_MOST_ARROWS = 5000


class OutlookRecorder:
    def __init__(self, frames: FrameRecorder, outlook: Outlook) -> None:
        self._frames, self._outlook = frames, outlook
        self._kept: list[tuple[float, str]] = []  # the time in the recording, and JSON
        self._steps, self._stride, self._size = 0, 1, 0

    def add(self, time: float, output: Output) -> None:
        """At each step."""
        risk = self._outlook.risk(output)  # it learns, so it is asked for even if it is not kept
        self._steps += 1
        if not self._frames.step or self._steps % self._stride:
            return
        text = compact([self._ways(self._outlook.forecast(output)), self._frames.placed(risk_picture(risk))])
        self._kept.append((time, text))
        self._size += len(text)
        while self._size > _BUDGET and len(self._kept) > 1:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
            self._size = sum(len(kept) for _, kept in self._kept)

    def json(self, beginning: float) -> str:
        rows = ",".join(f"[{time - beginning:.3f},{text}]" for time, text in self._kept)
        return f'{{"stride":{self._stride},"flow":{compact(self._flow())},"outlooks":[{rows}]}}'

    def _ways(self, forecast: Forecast) -> list[Any]:
        """Each with its track's id, its percentage, its points, and the root of its last covariance."""
        weights, frames = forecast.path_weights(), self._frames
        ways = np.nonzero(weights >= WORTH_DRAWING)
        ids, percents = forecast.ids[ways[0]] % IDS_PER_RUN, np.rint(100 * weights[ways]).astype(int)
        points, roots = map(frames.steps, forecast.means[ways]), frames.spreads(forecast.covariances[ways][:, -1])
        return list(zip(ids.tolist(), percents.tolist(), points, roots.round().astype(int).tolist(), strict=True))

    def _flow(self) -> list[Any]:
        """The places, the velocities and the counts of the most used."""
        predictor = self._outlook.predictor
        if not (isinstance(predictor, LearntPredictor) and self._frames.step):
            return []
        places, velocities, counts = predictor.habits.flow()
        rows = (-counts).argsort(kind="stable")[:_MOST_ARROWS]
        arrows = map(self._frames.steps, places[rows]), velocities[rows].round(2).tolist()
        return list(zip(*arrows, counts[rows].tolist(), strict=True))
