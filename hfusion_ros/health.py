"""Counts of everything that arrived, was used or was dropped, and why."""

from __future__ import annotations

from collections import Counter, deque
from statistics import median

from hfusion_ros.errors import Refusal


class Health:
    """The record of one stream of messages."""

    def __init__(self) -> None:
        self.received = 0
        self.used = 0
        self.out_of_sight = 0  # detections; clutter lies behind walls too, so this is no fault
        self.faults: Counter[str] = Counter()
        self.advice: dict[str, str] = {}  # the latest for each kind of fault
        self.tallies: Counter[str] = Counter()  # of what is worth a count, but no warning
        self.remarks: dict[str, str] = {}  # what is to be said once of some of those
        self.clock_offset = 0.0  # s that the latest stamp was ahead of the fleet's clock
        self._stamps: deque[float] = deque(maxlen=20)
        self._delays: deque[float] = deque(maxlen=20)
        self._lag = 0.0  # s of each delay that are only the difference of two clocks

    def note(self, reason: str, advice: str, count: int = 1) -> None:
        if count:
            self.faults[reason] += count
            self.advice[reason] = advice

    def tally(self, reason: str, count: int = 1, remark: str = "") -> None:
        if count:
            self.tallies[reason] += count
            if remark:
                self.remarks[reason] = remark

    def refused(self, refusal: Refusal) -> None:
        self.note(refusal.reason, str(refusal))

    def timed(self, stamp: float, arrival: float, lag: float = 0.0) -> None:
        self._lag = lag
        self._stamps.append(stamp)
        self._delays.append(arrival - stamp)

    @property
    def rate(self) -> float:
        span = max(self._stamps, default=0.0) - min(self._stamps, default=0.0)
        return (len(self._stamps) - 1) / span if span else 0.0

    @property
    def delay(self) -> float:
        return median(self._delays) if self._delays else 0.0

    @property
    def longest_delay(self) -> float:
        return max(self._delays, default=self._lag) - self._lag

    def figures(self) -> dict[str, float]:
        timing = {"rate (Hz)": self.rate, "delay (s)": self.delay, "clock offset (s)": self.clock_offset}
        rounded = {name: round(value, 3) + 0.0 for name, value in timing.items()}
        unseen = {"detections out of sight": self.out_of_sight} if self.out_of_sight else {}
        counts = dict(sorted((self.faults + self.tallies).items()))
        return {"received": self.received, "used": self.used, **rounded, **unseen, **counts}
