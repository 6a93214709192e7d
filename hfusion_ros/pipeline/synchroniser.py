"""Decides when each output is due, and which reports go into it."""

from __future__ import annotations

import math
from bisect import insort
from collections import deque

from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Report
from hfusion_ros.pipeline.inputs import SAME_TIME
from hfusion_ros.settings.schema import Settings

_BACKLOG = 256  # reports per sensor
_CATCH_UP = 1.0  # s of overdue outputs that are still made, one after another
_JITTER = 0.9  # of a sensor's shortest recent period: the soonest that its next scan is expected


class _Stream:
    def __init__(self, heard: float) -> None:
        self.heard = heard  # before a first report, the start: sensors get time to come up
        self.newest = self.released = -math.inf
        self.periods: deque[float] = deque(maxlen=8)
        self.waiting: list[Report] = []

    def has_reported_for(self, time: float) -> bool:
        return self.newest + _JITTER * min(self.periods, default=0.0) >= time - SAME_TIME


class Synchroniser:
    """Fires when every live sensor has sent all its scans up to the output's time, or at the deadline."""

    def __init__(self, settings: Settings, now: float) -> None:
        self._settings = settings
        self._streams = {name: _Stream(now) for name in settings.sensors}
        self._move_to(math.ceil((now - SAME_TIME) * settings.rate))

    def next_check(self, now: float) -> float:
        """When the next output may fall due, even if no report comes."""
        return self.output_time + (self._settings.deadline if now >= self.output_time else 0.0)

    def add(self, report: Report, now: float) -> bool:
        """Queue a report, and say whether an older one had to be shed. Raises Refusal if it adds nothing."""
        stream = self._streams[report.view.name]
        if report.time == stream.released or any(report.time == other.time for other in stream.waiting):
            raise Refusal("repeated", "a density came twice; check that only one filter runs for this sensor")
        if report.time < stream.released:
            raise Refusal("out of order", "a density came after a newer one, which already held its news")
        if -math.inf < stream.newest < report.time:
            stream.periods.append(report.time - stream.newest)
        stream.heard, stream.newest = now, max(stream.newest, report.time)
        insort(stream.waiting, report, key=lambda entry: entry.time)
        shed = len(stream.waiting) > _BACKLOG
        if shed:
            del stream.waiting[0]
        return shed

    def skip_overdue(self, now: float) -> int:
        """Give up outputs that are too old to be of use, and count them."""
        oldest = math.floor((now - self._settings.deadline - _CATCH_UP) * self._settings.rate)
        skipped = max(oldest - self._tick, 0)
        if skipped:
            self._move_to(oldest)
        return skipped

    def is_due(self, now: float) -> bool:
        time = self.output_time
        if now >= time + self._settings.deadline - SAME_TIME:
            return True
        if now < time - SAME_TIME:
            return False
        while self._awaited and (self._awaited[-1].has_reported_for(time) or self._is_silent(self._awaited[-1], now)):
            self._awaited.pop()
        return not self._awaited

    def silent(self, now: float) -> set[str]:
        return {name for name, stream in self._streams.items() if self._is_silent(stream, now)}

    def release(self) -> list[Report]:
        """The reports for the output that is due, oldest first. Moves on to the next output."""
        time, reports = self.output_time + SAME_TIME, []
        for stream in self._streams.values():
            while stream.waiting and stream.waiting[0].time <= time:
                reports.append(stream.waiting.pop(0))
                stream.released = reports[-1].time
        self._move_to(self._tick + 1)
        return sorted(reports, key=lambda report: report.time)

    def _move_to(self, tick: int) -> None:
        self._tick, self.output_time = tick, round(tick / self._settings.rate, 6)
        self._awaited = list(self._streams.values())

    def _is_silent(self, stream: _Stream, now: float) -> bool:
        # The shortest period, because an outage is among the recent ones when a sensor has just come back.
        return now - stream.heard > max(self._settings.timing.sensor_timeout, 3 * min(stream.periods, default=0.0))
