"""Decides when each output is due, and which reports go into it."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import deque
from itertools import count
from statistics import median

from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Report
from hfusion_ros.pipeline.inputs import SAME_TIME
from hfusion_ros.sensing.camera.columns import height_in
from hfusion_ros.settings.schema import Settings

_BACKLOG = 256  # reports per sensor
_CATCH_UP = 1.0  # s of overdue outputs that are still made, one after another


class _Stream:
    def __init__(self, number: int, now: float, timeout: float) -> None:
        self.number = number  # settles the order of equal times
        self._newest = -math.inf
        self._periods: deque[float] = deque(maxlen=8)
        self.waiting: list[Report] = []
        self.released = -math.inf
        self.ahead = 0.0  # s, of its clock
        self.next_scan = -math.inf  # the soonest stamp that is expected next
        self.silent_after = now + timeout  # sensors get time to come up

    def hear(self, stamp: float, now: float, timeout: float) -> None:
        if stamp > self._newest:
            if self._newest > -math.inf:
                self._periods.append(stamp - self._newest)
            self._newest = stamp
        # The shortest, because an outage is among the periods when a sensor has just come back.
        shortest = min(self._periods, default=0.0)
        # A steady sensor is trusted to keep its beat. The more one jitters, the longer it is waited for.
        jitter = median(self._periods or [0.0]) - shortest
        self.next_scan = self._newest + max(0.99 * shortest - 2 * jitter, 0.0)
        self.silent_after = now + max(timeout, 3 * shortest)


class _Order:
    """Streams by a time of each, so that the work for one report does not grow with the fleet."""

    def __init__(self) -> None:
        self.entries: list[tuple[float, int, _Stream]] = []
        self._times: dict[_Stream, float] = {}

    def place(self, stream: _Stream, time: float | None) -> None:
        """None takes it out."""
        if (old := self._times.pop(stream, None)) is not None:
            del self.entries[bisect_left(self.entries, (old, stream.number))]
        if time is not None:
            self._times[stream] = time
            insort(self.entries, (time, stream.number, stream))


class Synchroniser:
    """Fires when every live sensor has sent all its scans up to the output's time, or at the deadline.

    The last such scan may come before the output's time. The output is then a prediction, by less than a period.
    """

    def __init__(self, settings: Settings, now: float) -> None:
        self.settings = settings
        self._streams: dict[str, _Stream] = {}
        self._numbers = count()
        self._expected, self._queued = _Order(), _Order()  # by their next scans, and by their oldest waiting reports
        self._held: dict[tuple[str, float], float] = {}  # until when, by sensor and stamp
        self._deadline: float
        self.quiet_until = -math.inf  # before which there is nothing to release, unless something is changed
        self._move_to(math.ceil((now - SAME_TIME) * settings.rate))

    def expect(self, name: str, now: float) -> None:
        """Wait for a sensor from now on."""
        if name not in self._streams:
            self._streams[name] = _Stream(next(self._numbers), now, self.settings.timing.sensor_timeout)
            self._sort(self._streams[name])

    def forget(self, name: str) -> None:
        if stream := self._streams.pop(name, None):
            self._expected.place(stream, None)
            self._queued.place(stream, None)
        self.let_go(name, math.inf)

    def next_check(self, now: float) -> float:
        """When there may be something to release, even if no report comes; -inf if there is now."""
        if now >= self.quiet_until and self._has_work(now):
            return -math.inf
        expected, silent_after = self._first_expected(now)
        awaited = expected < self.output_time - SAME_TIME and self.output_time <= silent_after
        check = self._deadline if awaited or now >= self.output_time else self.output_time
        return min([check, *(until for until in self._held.values() if until > now)]) if self._held else check

    def add(self, report: Report, now: float) -> bool:
        """Queue a report, and say whether an older one had to be shed. Raises Refusal if it adds nothing."""
        self.expect(report.view.name, now)
        stream = self._streams[report.view.name]
        if report.time == stream.released or any(report.time == other.time for other in stream.waiting):
            raise Refusal("repeated", "a density came twice; check that only one filter runs for this sensor")
        if report.time < stream.released:
            raise Refusal("out of order", "a density came after a newer one had been used; check the network")
        stream.hear(report.time, now, self.settings.timing.sensor_timeout)
        insort(stream.waiting, report, key=lambda entry: entry.time)
        shed = len(stream.waiting) > _BACKLOG
        if shed:
            del stream.waiting[0]
        self._sort(stream)
        return shed

    def hold(self, name: str, stamp: float, until: float) -> None:
        """Keep a report, and all later ones, back for what goes with it. The deadline still holds."""
        self._held[name, stamp] = until

    def let_go(self, name: str, stamp: float) -> None:
        """That report, and the earlier ones, for which nothing more will come."""
        self._held = {key: until for key, until in self._held.items() if key[0] != name or key[1] > stamp}
        self.quiet_until = -math.inf

    def allow_for(self, name: str, ahead: float) -> None:
        """Take a sensor's clock to be this far ahead. A little is ignored, so that scans on the beat stay on it."""
        stream, ahead = self._streams[name], ahead if abs(ahead) > self.settings.deadline / 3 else 0.0
        if ahead != stream.ahead:
            stream.ahead = ahead
            self._sort(stream)

    def time_of(self, report: Report) -> float:
        return report.time - self._streams[report.view.name].ahead

    def skip_overdue(self, now: float) -> int:
        """Give up outputs that are too old to be of use, and count them."""
        oldest = math.floor((now - self.settings.deadline - _CATCH_UP) * self.settings.rate)
        skipped = max(oldest - self._tick, 0)
        if skipped:
            self._move_to(oldest)
        return skipped

    def silent(self, now: float) -> set[str]:
        return {name for name, stream in self._streams.items() if now > stream.silent_after}

    def release(self, now: float) -> tuple[list[Report], float | None]:
        """The reports whose turn has come, oldest first, and the output's time if it is due after them.

        A report goes out once no earlier one is expected, which leaves little to do when the last one comes.
        """
        time, complete, queued, reports = self.output_time, self._complete_until(now), self._queued.entries, []
        while queued and queued[0][0] <= complete + SAME_TIME:
            stream = queued[0][2]
            reports.append(stream.waiting.pop(0))
            stream.released, self._has_news = reports[-1].time, True
            self._sort_waiting(stream)
        if len(reports) > 1:
            reports.sort(key=self._turn)
        if not self._is_due(complete, now):
            self.quiet_until = self._next_change(now) if complete < time - SAME_TIME else -math.inf
            return reports, None
        self._move_to(self._tick + 1, lead=max(time - now, 0.0))
        return reports, time

    def _turn(self, report: Report) -> tuple[float, bool]:
        """Of equal times, image boxes go last: they are vague in depth, and pair best with tracks that are placed."""
        return self.time_of(report), height_in(report.columns) is not None

    def _has_work(self, now: float) -> bool:
        complete, queued = self._complete_until(now), self._queued.entries
        return self._is_due(complete, now) or bool(queued and queued[0][0] <= complete + SAME_TIME)

    def _next_change(self, now: float) -> float:
        """While a report is waited for."""
        return min(self._deadline, self._first_expected(now)[1], *self._held.values()) - 2 * SAME_TIME

    def _is_due(self, complete: float, now: float) -> bool:
        time = self.output_time
        if complete < time - SAME_TIME:
            return False
        return now >= (time - 1 / self.settings.rate if self._has_news else time) - SAME_TIME

    def _complete_until(self, now: float) -> float:
        """The time, up to the output's, before which no report is still waited for."""
        if now >= self._deadline - SAME_TIME:
            return self.output_time
        complete = min(self.output_time, self._first_expected(now)[0])
        if not self._held:
            return complete
        self._held = {key: until for key, until in self._held.items() if now < until - SAME_TIME}
        return min([complete, *(stamp - self._streams[name].ahead - 3 * SAME_TIME for name, stamp in self._held)])

    def _first_expected(self, now: float) -> tuple[float, float]:
        """The soonest scan that a live sensor has yet to send, and until when that sensor counts as live."""
        for expected, _, stream in self._expected.entries:
            if now <= stream.silent_after:
                return expected, stream.silent_after
        return math.inf, math.inf

    def _sort(self, stream: _Stream) -> None:
        self.quiet_until = -math.inf
        self._expected.place(stream, stream.next_scan - stream.ahead)
        self._sort_waiting(stream)

    def _sort_waiting(self, stream: _Stream) -> None:
        self._queued.place(stream, stream.waiting[0].time - stream.ahead if stream.waiting else None)

    def _move_to(self, tick: int, lead: float = 0.0) -> None:
        self.quiet_until = -math.inf
        self._tick, self.output_time, self._has_news = tick, round(tick / self.settings.rate, 6), False
        # After an early output the wait starts early too, or a failure would leave a longer pause.
        self._deadline = self.output_time + max(self.settings.deadline - lead, 0.0)
