"""Counts the scans that tf could not place.

Robots and recorders start and stop their topics one by one. So a few at either end of a run are no fault.
"""

from __future__ import annotations

import math

from hfusion_ros.errors import Refusal
from hfusion_ros.health import Health
from hfusion_ros.pipeline.transforms import NO_TRANSFORM, Missing

_START_UP = 5.0  # s
_EXCUSED = "before or after tf"


class UnplacedScans:
    def __init__(self, health: Health) -> None:
        self._health = health
        self._count, self._advice, self._since = 0, "", math.inf  # of those that may yet be excused
        self._has_placed = False

    def add(self, refusal: Refusal, count: int, now: float, at_the_end: bool) -> None:
        if not isinstance(refusal, Missing):
            self._health.note(refusal.reason, str(refusal), count)
        elif not self._has_placed:
            self._count, self._advice, self._since = self._count + count, _advice(refusal), min(self._since, now)
        elif at_the_end:
            self._health.tally(_EXCUSED, count)
        else:
            self._health.note(NO_TRANSFORM, _advice(refusal), count)

    def excuse(self) -> None:
        """A scan has been placed, so tf had only to start."""
        self._health.tally(_EXCUSED, self._count)
        self._count, self._has_placed = 0, True

    def review(self, now: float, at_the_end: bool) -> None:
        if self._count and (at_the_end or now - self._since > _START_UP):
            self._health.note(NO_TRANSFORM, self._advice, self._count)
            self._count = 0


def _advice(missing: Missing) -> str:
    if not missing.branch:
        return str(missing)
    if len(missing.branch) == 1:
        return f"{missing}; record its tf, or give the sensor a `pose` if it is fixed"
    return f"{missing}; run its localiser, or set world_frame to {missing.branch[-1]!r} if it has none"
