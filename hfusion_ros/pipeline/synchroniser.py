"""Decides when each output is due, and which reports go into it."""

from __future__ import annotations

import math
from bisect import insort
from collections import deque
from statistics import median

from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Report
from hfusion_ros.pipeline.inputs import SAME_TIME
from hfusion_ros.settings.schema import Settings

_BACKLOG = 256  # reports per sensor
_CATCH_UP = 1.0  # s of overdue outputs that are still made, one after another


class _Stream:
    def __init__(self, heard: float) -> None:
        self.heard = heard  # before a first report, the start: sensors get time to come up
        self.newest = self.released = -math.inf
        self.periods: deque[float] = deque(maxlen=8)
        self.waiting: list[Report] = []
        self._next_scan = -math.inf  # the soonest stamp that is expected next

    def note_newest(self, time: float) -> None:
        if self.newest > -math.inf:
            self.periods.append(time - self.newest)
        self.newest = self._next_scan = time
        if self.periods:
            # A steady sensor is trusted to keep its beat. The more one jitters, the longer it is waited for.
            shortest = min(self.periods)
            self._next_scan += max(0.99 * shortest - 2 * (median(self.periods) - shortest), 0.0)

    def has_reported_for(self, time: float) -> bool:
        return self._next_scan >= time - SAME_TIME

    def has_news_for(self, time: float) -> bool:
        return bool(self.waiting) and self.waiting[0].time <= time + SAME_TIME


class Synchroniser:
    """Fires when every live sensor has sent all its scans up to the output's time, or at the deadline.

    The last such scan may come before the output's time. The output is then a prediction, by less than a period.
    """

    def __init__(self, settings: Settings, now: float) -> None:
        self._settings = settings
        self._streams = {name: _Stream(now) for name in settings.sensors}
        self._lead = 0.0  # s by which the last output was early
        self._move_to(math.ceil((now - SAME_TIME) * settings.rate))

    def next_check(self, now: float) -> float:
        """When the next output may fall due, even if no report comes."""
        return self._deadline if now >= self.output_time else self.output_time

    def add(self, report: Report, now: float) -> bool:
        """Queue a report, and say whether an older one had to be shed. Raises Refusal if it adds nothing."""
        stream = self._streams[report.view.name]
        if report.time == stream.released or any(report.time == other.time for other in stream.waiting):
            raise Refusal("repeated", "a density came twice; check that only one filter runs for this sensor")
        if report.time < stream.released:
            raise Refusal("out of order", "a density came after a newer one, which already held its news")
        if report.time > stream.newest:
            stream.note_newest(report.time)
        stream.heard = now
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
        if now >= self._deadline - SAME_TIME:
            return True
        while self._awaited and (self._awaited[-1].has_reported_for(time) or self._is_silent(self._awaited[-1], now)):
            self._awaited.pop()
        if self._awaited or now < time - 1 / self._settings.rate:
            return False
        return now >= time - SAME_TIME or any(stream.has_news_for(time) for stream in self._streams.values())

    def silent(self, now: float) -> set[str]:
        return {name for name, stream in self._streams.items() if self._is_silent(stream, now)}

    def release(self, now: float) -> list[Report]:
        """The reports for the output that is due, oldest first. Moves on to the next output."""
        reports, self._lead = [], max(self.output_time - now, 0.0)
        for stream in self._streams.values():
            while stream.has_news_for(self.output_time):
                reports.append(stream.waiting.pop(0))
                stream.released = reports[-1].time
        self._move_to(self._tick + 1)
        return sorted(reports, key=lambda report: report.time)

    def _move_to(self, tick: int) -> None:
        self._tick, self.output_time = tick, round(tick / self._settings.rate, 6)
        # After an early output the wait starts early too, or a failure would leave a longer pause.
        self._deadline = self.output_time + max(self._settings.deadline - self._lead, 0.0)
        self._awaited = list(self._streams.values())

    def _is_silent(self, stream: _Stream, now: float) -> bool:
        # The shortest period, because an outage is among the recent ones when a sensor has just come back.
        return now - stream.heard > max(self._settings.timing.sensor_timeout, 3 * min(stream.periods, default=0.0))
