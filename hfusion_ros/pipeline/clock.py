"""The clock of the messages' headers, as seen from the clock that we are handed.

The two agree in a well-kept fleet. They do not when a bag plays without simulated time, or when this
machine is the one whose clock is wrong. Outputs follow the headers either way.
"""

from __future__ import annotations

import math
from collections import deque
from statistics import median_low

from hfusion_ros.errors import Refusal
from hfusion_ros.pipeline.health import Health

_JUMP_BACK = 0.25  # s; a smaller step back is jitter, and is waited out
_WITNESSES = 3  # refused stamps in a row, before their clock is believed over ours
_PATIENCE = 1.0  # s; longer than the burst of old messages after an outage
_RECENT = 2.0  # s


class HeaderClock:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._now = -math.inf
        self._lag = 0.0  # of the headers behind our clock, with the delay of the promptest sensor
        self._delays: dict[str, tuple[float, deque[float]]] = {}
        self._refused: deque[float] = deque(maxlen=_WITNESSES)
        self._refusing_since, self._reviewed = math.inf, -math.inf
        self.epoch = 0  # counts the jumps after which old state is void

    @property
    def now(self) -> float:
        return self._now - self._lag

    @property
    def lag(self) -> float:
        return self._lag

    def advance(self, now: float) -> None:
        if now < self._now - _JUMP_BACK:
            self._restart(self._lag)
            self._now = now
        self._now = max(self._now, now)

    def admit(self, sensor: str, stamp: float, health: Health) -> None:
        """Learn from a stamp that has just arrived. Raises Refusal if it is not on the fleet's clock."""
        if not stamp > 0:
            raise Refusal("no stamp", "a message has a stamp of zero; stamp it with the time of the scan")
        delay = self._now - stamp
        health.timed(stamp, self._now)
        if abs(delay - self._lag) > self._tolerance and not self._adopt(delay):
            health.clock_offset = self._lag - delay
            raise Refusal(
                "clock offset",
                f"its stamps are {abs(health.clock_offset):.1f} s {'behind' if delay > self._lag else 'ahead of'} "
                "the fleet's clock; synchronise the clocks, and check use_sim_time",
            )
        self._refused.clear()
        self._refusing_since = math.inf
        delays = self._delays[sensor][1] if sensor in self._delays else deque(maxlen=5)
        delays.append(delay)
        self._delays[sensor] = (self._now, delays)
        if self._now - self._reviewed > 0.05:
            self._review()
        health.clock_offset = self._lag - min(delays)

    def _review(self) -> None:
        """Follow the sensor that agrees best with our clock or, if none does, the middle one."""
        self._reviewed = self._now
        lags = [min(delays, key=abs) for heard, delays in self._delays.values() if self._now - heard < _RECENT]
        best = min(lags, key=abs)
        self._lag = best if abs(best) <= self._tolerance else median_low(lags)

    def _adopt(self, delay: float) -> bool:
        """Change to a refused stamp's clock if it is ours, or if nobody is left on the present one."""
        if abs(delay) > self._tolerance:
            self._refused.append(delay)
            self._refusing_since = min(self._refusing_since, self._now)
            if len(self._refused) < _WITNESSES or abs(median_low(self._refused) - delay) > self._tolerance:
                return False
            if self._delays and self._now - self._refusing_since < _PATIENCE:
                return False
        self._restart(delay)
        return True

    def _restart(self, lag: float) -> None:
        self._lag, self._reviewed, self._refusing_since = lag, -math.inf, math.inf
        self._delays.clear()
        self._refused.clear()
        self.epoch += 1
