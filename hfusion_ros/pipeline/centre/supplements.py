"""Join each density with what goes with it. That is sent first, but comes on topics of its own, and so in any order."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from hfusion_ros.arrays import Array
from hfusion_ros.copies import changed
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Report
from hfusion_ros.sensing.field_of_view import HIDDEN_RINGS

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


class ColumnSet(NamedTuple):
    time: float  # of the report that it goes with
    labels: Array  # (k,) of the Bernoullis that have rows
    by_label: dict[str, Array]  # (k, ...) each
    of_the_scan: dict[str, Array]


Part = TypeVar("Part", Supplement, ColumnSet)


class _Topic(Generic[Part]):
    def __init__(self) -> None:
        self.received: deque[Part] = deque(maxlen=_KEPT)  # the newest first
        self.lags = deque[float](maxlen=20)

    def at(self, stamp: float) -> Part | None:
        return next((one for one in self.received if one.time == stamp), None)

    def wait_for(self, stamp: float) -> float:
        expected = self.received and 0 < stamp - self.received[0].time < _STILL_SENDING
        return _LEAST_WAIT + _MARGIN * max(self.lags) if expected else 0.0


class Supplements:
    """Of one sensor."""

    def __init__(self) -> None:
        self._supplements, self._columns = _Topic[Supplement](), _Topic[ColumnSet]()
        self._densities = deque[tuple[float, float]](maxlen=10)  # the stamps and arrivals of its latest densities

    def add(self, part: Supplement | ColumnSet, now: float) -> bool:
        """Returns whether its density has nothing more to wait for."""
        lag = next((now - arrival for stamp, arrival in self._densities if stamp == part.time), 0.0)
        if isinstance(part, Supplement):
            self._supplements.received.appendleft(part)
            self._supplements.lags.append(lag)
        else:
            self._columns.received.appendleft(part)
            self._columns.lags.append(lag)
        return not self._wait(part.time)

    def wait_for(self, stamp: float, now: float) -> float:
        """How long to keep back a density that has just come."""
        self._densities.append((stamp, now))
        return self._wait(stamp)

    def complete(self, report: Report) -> Report:
        if self._supplements.received:
            report = _supplemented(report, self._supplements)
        if self._columns.received and (columns := self._columns.at(report.time)):
            report = _with_columns(report, columns)
        return report

    def _wait(self, stamp: float) -> float:
        return max(self._supplements.wait_for(stamp), self._columns.wait_for(stamp))


def _supplemented(report: Report, topic: _Topic[Supplement]) -> Report:
    if strong_score := topic.received[0].strong_score:
        report = replace(report, view=replace(report.view, model=replace(report.view.model, strong_score=strong_score)))
    if not (supplement := topic.at(report.time)):
        return report
    density = report.density
    if supplement.attributes and isinstance(density, MultiBernoulli):
        found, rows = density.find(supplement.labels)
        density = replace(density, attributes=supplement.attributes.take(found).placed(rows, len(density)))
    return changed(report, density=density, steps=supplement.steps, tracked=supplement.tracked)


def _with_columns(report: Report, columns: ColumnSet) -> Report:
    density = report.density
    if columns.by_label and isinstance(density, MultiBernoulli):
        found, rows = density.find(columns.labels)
        sent = Attributes.blank(len(columns.labels))._replace(columns=columns.by_label)
        placed = sent.take(found).placed(rows, len(density))
        density = replace(density, attributes=(density.attributes or placed)._replace(columns=placed.columns))
    view, rings = report.view, columns.of_the_scan.get(HIDDEN_RINGS)
    if view.free_range and rings is not None:
        view = changed(view, free_range=view.free_range.with_packed(rings))
    return changed(report, view=view, density=density, columns=columns.of_the_scan)
