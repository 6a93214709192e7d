"""Many detectors publish nothing when they find nothing. That is evidence too, so empty scans are put in its place.

A dead sensor is silent as well. So this is done only for one that has never sent an empty scan, has gone on after a
pause, and whose last few objects may all have gone.
"""

from __future__ import annotations

import math
from collections import deque

from hfusion_ros.pipeline.inputs import Scan

_SHORTEST_PERIOD, _FIRST_PERIOD = 0.1, 0.5  # s: more misses would only cost time; and until its beat is known
_BEATS, _STEADY = 3, 1.3  # gaps in a row that show the period, if the longest is within this factor of the shortest
_PAUSE, _WAIT, _EARLY = 1.7, 0.5, 0.1  # periods: of a pause, that a scan may be late, and by which a stand-in is early
_FEW = 2  # detections
_LONG_PAUSES, _AGAIN = 2, 2.0  # after so many, a silence of so many times the longest is no fault


class Silence:
    def __init__(self, declared: bool | None, timeout: float) -> None:
        self._declared, self._timeout = declared, timeout
        self._gaps, self._delays = deque[float](maxlen=_BEATS), deque[float](maxlen=10)
        self._period, self._has_been_empty = math.inf, False
        self._pauses, self._long_pauses, self._longest = 0, 0, 0.0
        self._last: Scan | None = None
        self._filled = 0  # scans since the last
        self.alive = -math.inf  # when a message last came that had no objects and no stamp

    def hear(self, scan: Scan, arrival: float) -> None:
        last, self._last, self._filled = self._last, scan, 0
        self._has_been_empty |= not _count(scan)
        if not self.is_possible:
            return
        self.note_delay(arrival - scan.time)
        if last and (gap := scan.time - last.time) > 0:
            self._gaps.append(gap)
            if len(self._gaps) == _BEATS and max(self._gaps) < _STEADY * min(self._gaps):
                period = max(sum(self._gaps) / _BEATS, _SHORTEST_PERIOD)
                if period > _PAUSE * self._period and not self._long_pauses:  # it has only slowed down
                    self._pauses = 0
                self._period = period
            if gap > _PAUSE * self._period and max(_count(last), _count(scan)) <= _FEW:
                self._pauses, self._long_pauses = self._pauses + 1, self._long_pauses + (gap > self._timeout)
                self._longest = max(self._longest, gap)

    def note_delay(self, delay: float) -> None:
        self._delays.append(delay)

    def forget(self) -> None:
        """Until the next scan, because its clock may have jumped."""
        self._last, self.alive = None, -math.inf
        self._delays.clear()

    @property
    def is_possible(self) -> bool:
        return (self._last is not None and not self._has_been_empty) if self._declared is None else self._declared

    @property
    def is_usual(self) -> bool:
        return self.is_possible and self._long_pauses >= _LONG_PAUSES

    @property
    def due(self) -> float:
        """When the next stand-in is, on the clock of the arrivals."""
        if not (self._last and self.is_possible and self._last.content.count is not None):
            return math.inf
        due = self._last.time + (self._filled + 1 + _WAIT) * self._step + max(self._delays)
        patience = _AGAIN * self._longest if self.is_usual else self._timeout
        likely = self._pauses and _count(self._last) <= _FEW and self._filled * self._step < patience
        return due if self._declared or likely or due < self.alive + self._step else math.inf

    def fill(self, now: float) -> Scan:
        """The stand-in that is due. After a leap of the clock, those that are long overdue are skipped."""
        assert self._last
        self._filled += 1 + max(math.floor((now - self.due - self._timeout) / self._step), 0)
        time = round(self._last.time + (self._filled - _EARLY) * self._step, 6)
        return self._last._replace(time=time, content=self._last.content.emptied())

    @property
    def _step(self) -> float:
        return self._period if self._period < math.inf else _FIRST_PERIOD


def _count(scan: Scan) -> int:
    return scan.content.count or 0
