"""Counts the scans that could not be placed, for want of tf or of a CameraInfo.

Robots and recorders start and stop their topics one by one. So a few at either end of a run are no fault.
"""

from __future__ import annotations

import math

from hfusion_ros.errors import Refusal
from hfusion_ros.health import Health
from hfusion_ros.pipeline.local.scan_queue import BACKLOG, Waiting
from hfusion_ros.pipeline.transforms import NO_TRANSFORM, Missing

_START_UP, _STOPPED = 5.0, 2.0  # s; the second without a new stamp on tf
_MARGIN = 1.15  # times the wait that was needed
_EXCUSED = "before or after tf"


class UnplacedScans:
    def __init__(self, health: Health, longest_wait: float) -> None:
        self._health, self._longest_wait = health, longest_wait
        self._newest, self._renewed = math.nan, math.nan  # the last stamp of a link that is behind, and since when
        self._needed = 0.0  # s, the longest wait that would have helped
        self._count, self._advice, self._since = 0, "", math.inf  # of those that may yet be excused
        self._has_placed, self._reason = False, NO_TRANSFORM

    def add(self, refusal: Refusal, waiting: Waiting, now: float, at_the_end: bool) -> None:
        count = waiting.messages
        if not isinstance(refusal, Missing):
            self._health.note(refusal.reason, str(refusal), count)
        elif not self._has_placed:
            self._count, self._since = self._count + count, min(self._since, now)
            self._reason, self._advice = refusal.reason, self._advice_on(refusal, waiting, now)
        elif at_the_end:
            self._health.tally(_EXCUSED, count)
        else:
            self._health.note(refusal.reason, self._advice_on(refusal, waiting, now), count)

    def excuse(self) -> None:
        """A scan has been placed, so tf had only to start."""
        self._health.tally(_EXCUSED, self._count)
        self._count, self._has_placed = 0, True

    def review(self, now: float, at_the_end: bool) -> None:
        if self._count and (at_the_end or now - self._since > _START_UP):
            self._health.note(self._reason, self._advice, self._count)
            self._count = 0

    def _advice_on(self, missing: Missing, waiting: Waiting, now: float) -> str:
        if missing.newest is not None:
            return f"{missing}; {self._on_lateness(missing.newest, waiting, now)}"
        return f"{missing}; {_on_linking(missing)}" if missing.branch else str(missing)

    def _on_lateness(self, newest: float, waiting: Waiting, now: float) -> str:
        if newest != self._newest:
            self._newest, self._renewed = newest, now
        needed = now - waiting.arrival + waiting.scan.time - newest
        timeout = math.ceil(10 * _MARGIN * max(needed, self._needed)) / 10
        deadline = math.ceil(10 * (timeout + max(self._health.longest_delay, 0.0))) / 10
        # After a longer wait, its density would be refused, or later scans shed.
        if deadline <= self._longest_wait and timeout * self._health.rate < BACKLOG:
            self._needed = max(needed, self._needed)
            return (
                f"if it is only slow, set timing.tf_timeout to {timeout:g} and timing.deadline to {deadline:g}, "
                "and else restart its publisher"
            )
        self._needed = 0.0
        if now - self._renewed > _STOPPED:
            return "it has stopped, so restart its publisher"
        return "that is too long to wait, so check that its publisher runs, keeps up, and has the sensor's clock"


def _on_linking(missing: Missing) -> str:
    root = missing.branch[-1]
    if len(missing.branch) == 1:
        return (
            "give the sensor a `pose` if it is fixed, and else record its tf, and check its scans' frame_id and its "
            "`tf_namespace`"
        )
    if missing.knows_target:  # other frames are in the world already, so no other world frame will do
        return f"run the localiser or the odometry that is to place {root!r}"
    return f"run its localiser, or set world_frame to {root!r} if that frame stands still"
