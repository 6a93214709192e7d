"""When each warning of a run held."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from hfusion_ros.bags.reading import Span
from hfusion_ros.pipeline.status import SILENT, Finding

_JUMP, _OFFSET = "time jumped", "clock offset"
_TO_BELIEVE = 2  # reviews for which stamps are refused, before the clock is taken to have jumped
_BLINK = 1.5  # s: a single review
_RAGGED, _RAGGED_SHARE = 5.0, 0.05  # s, or this share of a run, by which its topics may start and end apart


@dataclass
class Fault:
    sensor: str | None
    reason: str
    is_state: bool  # such as silence; else it is a count that grows
    advice: str = ""  # the latest
    spans: list[Span] = field(default_factory=list)
    reviews: set[int] = field(default_factory=set)  # by number

    @property
    def seconds(self) -> float:
        return sum(until - since for since, until in self.spans)

    def hold(self, since: float, until: float) -> None:
        if self.spans and self.spans[-1][0] <= until and since <= self.spans[-1][1] + _BLINK / 2:
            since, until = self.spans[-1][0], max(until, self.spans.pop()[1])
        self.spans.append((since, until))


class History:
    """It is told what the parts of a fleet find, about once a second."""

    def __init__(self) -> None:
        self.latest: dict[str, Finding] = {}  # of each part
        self._reviews = 0
        self._reviewed: dict[str, float] = {}
        self._idle: set[str] = set()  # the parts that had used nothing new at their last review
        self.checked: set[str | None] = set()  # the sensors whose pose another has ever checked
        self._faults: dict[tuple[str | None, str], Fault] = {}

    def add(self, time: float, findings: Iterable[Finding]) -> None:
        self._reviews += 1
        for finding in findings:
            since = min(self._reviewed.get(finding.name, time), time)
            last = self.latest.get(finding.name)
            is_idle = finding.figures.get("used") == (last.figures.get("used") if last else 0)
            (self._idle.add if is_idle else self._idle.discard)(finding.name)
            self.latest[finding.name], self._reviewed[finding.name] = finding, time
            if finding.figures.get("checked by"):
                self.checked.add(finding.sensor)
            for reason, advice in finding.advice.items():
                if reason == SILENT and self._is_starved(finding):
                    continue
                new = Fault(finding.sensor, reason, reason not in finding.figures)
                fault = self._faults.setdefault((finding.sensor, reason), new)
                fault.advice = advice
                fault.hold(since, time)
                fault.reviews.add(self._reviews)

    def faults(self, run: Span) -> list[Fault]:
        """Without states that only the run's start and end explain, or faults that only a jump in time does."""
        faults, jump = [], self._faults.get((None, _JUMP))
        jumping = {review - back for review in (jump.reviews if jump else ()) for back in range(_TO_BELIEVE + 1)}
        refused = [fault for fault in self._faults.values() if fault.reason == _OFFSET and fault.reviews <= jumping]
        for fault in self._faults.values():
            spans = [span for span in fault.spans if not (fault.is_state and _is_excused(span, run))]
            if fault is jump:  # the scans that were refused until it was believed are its cost, and no clock's fault
                spans = sorted({*spans, *(span for other in refused for span in other.spans)})
            if spans and fault not in refused:
                faults.append(Fault(fault.sensor, fault.reason, fault.is_state, fault.advice, spans))
        return faults

    def _is_starved(self, finding: Finding) -> bool:
        """Whether it is silent because its filter has nothing to use. The filter tells the cause of that."""
        return finding.name != (own := f"filter {finding.sensor}") and own in self._idle


def _is_excused(span: Span, run: Span) -> bool:
    (since, until), whole = span, run[1] - run[0]
    at_an_end = since < run[0] + _BLINK + 1 or until > run[1] - _BLINK
    return until - since < min(max(_RAGGED, _RAGGED_SHARE * whole) if at_an_end else _BLINK, whole / 2)
