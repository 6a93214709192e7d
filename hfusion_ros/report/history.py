"""When each warning of a run held."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from hfusion_ros.bags.reading import Span
from hfusion_ros.pipeline.status import SILENT, Finding

_BLINK = 1.5  # s: a single review
_RAGGED, _RAGGED_SHARE = 5.0, 0.05  # s, or this share of a run, by which its topics may start and end apart


@dataclass
class Fault:
    sensor: str | None
    reason: str
    is_state: bool  # such as silence; else it is a count that grows
    advice: str = ""  # the latest
    spans: list[Span] = field(default_factory=list)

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
        self._reviewed: dict[str, float] = {}
        self._faults: dict[tuple[str | None, str], Fault] = {}

    def add(self, time: float, findings: Iterable[Finding]) -> None:
        for finding in findings:
            since = min(self._reviewed.get(finding.name, time), time)
            self.latest[finding.name], self._reviewed[finding.name] = finding, time
            for reason, advice in finding.advice.items():
                if reason == SILENT and self._has_a_filter(finding):  # which knows more of the cause
                    continue
                new = Fault(finding.sensor, reason, reason not in finding.figures)
                fault = self._faults.setdefault((finding.sensor, reason), new)
                fault.advice = advice
                fault.hold(since, time)

    def faults(self, run: Span) -> list[Fault]:
        """Without states that only the run's start and end explain, or another fault of the same sensor."""
        faults = []
        for fault in self._faults.values():
            spans = [span for span in fault.spans if not (fault.is_state and self._is_excused(fault, span, run))]
            if spans:
                faults.append(Fault(fault.sensor, fault.reason, fault.is_state, fault.advice, spans))
        return faults

    def _has_a_filter(self, finding: Finding) -> bool:
        """One that is silent too."""
        own = self.latest.get(f"filter {finding.sensor}")
        return own is not None and own is not finding and SILENT in own.advice

    def _is_excused(self, fault: Fault, span: Span, run: Span) -> bool:
        (since, until), whole = span, run[1] - run[0]
        at_the_start, at_the_end = since < run[0] + _BLINK + 1, until > run[1] - _BLINK
        if fault.reason == SILENT and any(
            other.sensor == fault.sensor and not other.is_state and _overlap(other.spans, span) > (until - since) / 2
            for other in self._faults.values()
        ):
            return True
        if until - since > whole / 2:
            return False
        return until - since < (max(_RAGGED, _RAGGED_SHARE * whole) if at_the_start or at_the_end else _BLINK)


def _overlap(spans: list[Span], span: Span) -> float:
    return sum(max(min(until, span[1]) - max(since, span[0]), 0.0) for since, until in spans)
