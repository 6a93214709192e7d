"""The clock of the messages' headers, as seen from the clock that we are handed.

The two agree in a well-kept fleet. They do not when a bag plays without simulated time, or when this
machine is the one whose clock is wrong. Outputs follow the headers either way.
"""

from __future__ import annotations

import math
from collections import deque
from statistics import median_high, median_low
from typing import NamedTuple

from hfusion_ros.errors import Refusal
from hfusion_ros.health import Health

_JITTER = 0.25  # s; a smaller step of a clock or of a delay means nothing
_REFUSALS_IN_A_ROW = 3  # refused stamps in a row, before their clock is believed over ours
_EARLY = -0.05  # s of delay, below which a stamp is from the future
_PATIENCE = 1.0  # s; longer than the burst of old messages after an outage
_RECENT, _GONE = 2.0, 10.0  # s since a sensor was heard


class _Member(NamedTuple):
    """A sensor that has been on the present clock."""

    heard: float
    stamp: float
    delays: deque[float]


class _Stray(NamedTuple):
    """A sensor's run of refused stamps that agree with each other."""

    since: float
    first_delay: float
    delay: float
    stamps: int


class HeaderClock:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._now = self._reviewed = -math.inf
        self._members: dict[str, _Member] = {}
        self._strays: dict[str, _Stray] = {}
        self.lag = 0.0  # of the headers behind our clock, with the delay of the promptest sensor
        self._usual = 0.0  # the delay of the middle sensor
        self.epoch = 0  # counts the jumps after which old state is void

    @property
    def now(self) -> float:
        return self._now - self.lag

    @property
    def offset(self) -> float:
        """The lag, if it is too large to be a delay: the headers are on another clock."""
        return self.lag if abs(self.lag) > self._tolerance else 0.0

    def advance(self, now: float) -> None:
        if now < self._now - _JITTER:
            self._restart(self.lag)
            self._now = now
        elif now > self._now:
            self._now = now

    def admit(self, sensor: str, stamp: float, health: Health) -> None:
        """Learn from a stamp that has just arrived. Raises Refusal if it is not on the fleet's clock."""
        if not stamp > 0:
            raise Refusal("no stamp", "a message has a stamp of zero; stamp it with the time of the scan")
        delay = self._now - stamp
        health.timed(stamp, self._now, self.offset)
        foreign = abs(delay - self.lag) > self._tolerance
        if foreign or self._leaps_ahead(sensor, delay):
            self._note_stray(sensor, delay)
            if not (foreign and self._should_follow(sensor, stamp)):
                health.clock_offset = self.lag - delay
                raise Refusal(
                    "clock offset",
                    f"its stamps are {abs(health.clock_offset):.1f} s {'behind' if delay > self.lag else 'ahead of'} "
                    "the fleet's clock; synchronise the clocks, and check use_sim_time and the network's delay",
                )
            self._restart(delay)
        self._strays.pop(sensor, None)
        delays = self._members[sensor].delays if sensor in self._members else deque(maxlen=5)
        delays.append(delay)
        self._members[sensor] = _Member(self._now, stamp, delays)
        if self._now - self._reviewed > 0.05:
            self._review()
        # One that is only prompter than most is not to blame.
        least = min(delays)
        health.clock_offset = 0.0 if _EARLY <= least <= self._usual else self._usual - least

    def forget(self, sensor: str) -> None:
        self._members.pop(sensor, None)
        self._strays.pop(sensor, None)

    def _leaps_ahead(self, sensor: str, delay: float) -> bool:
        """One stamp from the future would make the next ones look old. A second in a row is believed."""
        if delay > -_JITTER or sensor in self._strays or sensor not in self._members:
            return False
        return abs(self.lag) <= self._tolerance and delay < min(self._members[sensor].delays) - _JITTER

    def _note_stray(self, sensor: str, delay: float) -> None:
        stray = self._strays.get(sensor)
        if stray is None or abs(delay - stray.delay) > self._tolerance:
            stray = _Stray(self._now, delay, delay, 0)
        self._strays[sensor] = stray._replace(delay=delay, stamps=stray.stamps + 1)

    def _should_follow(self, sensor: str, stamp: float) -> bool:
        """Whether to change to a stray's clock: if it is ours, or if the whole fleet has left the present one."""
        stray, member = self._strays[sensor], self._members.get(sensor)
        if abs(stray.delay) <= self._tolerance:
            return True
        if stray.stamps < _REFUSALS_IN_A_ROW:
            return False
        if not self._members:
            return True
        if member is None and abs(self.lag) <= self._tolerance:  # a robot whose clock is simply wrong
            return False
        if member and stamp > member.stamp and self.lag < stray.delay < stray.first_delay - _JITTER:  # a backlog
            return False
        return self._now - stray.since >= _PATIENCE and all(
            name in self._strays or self._now - other.heard > _GONE for name, other in self._members.items()
        )

    def _review(self) -> None:
        """Follow the sensor that agrees best with our clock or, if none does, the middle one.

        Stamps from the future count only if most are: else it is their clock that is ahead.
        """
        self._reviewed = self._now
        lags = [min(delays, key=abs) for heard, _, delays in self._members.values() if self._now - heard < _RECENT]
        self._usual = median_low(lags) if median_low(lags) >= _EARLY else median_high(lags)
        best = min((lag for lag in lags if lag >= _EARLY or self._usual < _EARLY), key=abs)
        self.lag = best if abs(best) <= self._tolerance else median_low(lags)

    def _restart(self, lag: float) -> None:
        self.lag, self._reviewed = lag, -math.inf
        self._members.clear()
        self._strays.clear()
        self.epoch += 1
