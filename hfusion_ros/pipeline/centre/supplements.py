"""Join each density with its supplement, which is sent first but comes on a topic of its own, and so in any order."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import NamedTuple

from hfusion_ros.arrays import Array
from hfusion_ros.copies import changed
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Report

_KEPT = 128  # more than wait in the middleware
_LEAST_WAIT, _MARGIN = 0.02, 1.5  # s; and times the longest that one has lately come after its density
_STILL_SENDING = 5.0  # s since the last, within which another is expected


class Supplement(NamedTuple):
    time: float  # of the report that it goes with
    steps: PlanarPose | None
    tracked: bool
    labels: Array  # (k,) of the Bernoullis that have attributes
    attributes: Attributes | None  # (k,)
    strong_score: tuple[tuple[float, float], ...]  # as in its sensor's model


class Supplements:
    """Of one sensor."""

    def __init__(self) -> None:
        self._received = deque[Supplement](maxlen=_KEPT)
        self._densities = deque[tuple[float, float]](maxlen=10)  # the stamps and arrivals of its latest densities
        self._lags = deque[float](maxlen=20)

    def add(self, supplement: Supplement, now: float) -> None:
        self._received.appendleft(supplement)
        self._lags.append(next((now - arrival for stamp, arrival in self._densities if stamp == supplement.time), 0.0))

    def wait_for(self, stamp: float, now: float) -> float:
        """How long to keep back a density that has just come."""
        self._densities.append((stamp, now))
        expected = self._received and 0 < stamp - self._received[0].time < _STILL_SENDING
        return _LEAST_WAIT + _MARGIN * max(self._lags) if expected else 0.0

    def complete(self, report: Report) -> Report:
        if not self._received:
            return report
        if strong_score := self._received[0].strong_score:
            report = replace(
                report, view=replace(report.view, model=replace(report.view.model, strong_score=strong_score))
            )
        if not (supplement := next((one for one in self._received if one.time == report.time), None)):
            return report
        density = report.density
        if supplement.attributes and isinstance(density, MultiBernoulli):
            found, rows = density.find(supplement.labels)
            density = replace(density, attributes=supplement.attributes.take(found).placed(rows, len(density)))
        return changed(report, density=density, steps=supplement.steps, tracked=supplement.tracked)
