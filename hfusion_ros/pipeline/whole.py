"""Every sensor's filter and the fusion centre in one process, on one clock."""

from __future__ import annotations

import math
from collections.abc import Iterator

from hfusion_ros.errors import InputError, Refusal
from hfusion_ros.fusion.base import Report
from hfusion_ros.pipeline.centre.fusion_centre import FuserFactory, FusionCentre, Output, configured_fuser
from hfusion_ros.pipeline.centre.outlook import Outlook
from hfusion_ros.pipeline.local.local_tracker import Filtered, LocalTracker
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.schema import Settings

LONGEST_GAP = 60.0  # s without messages that is still filled with outputs


class WholePipeline:
    """For each arrival: `idle_until` its time, hand it over, and `step`."""

    def __init__(self, settings: Settings, new_fuser: FuserFactory = configured_fuser, fuses: bool = True) -> None:
        """Unless it `fuses`, only the local filters run."""
        if not settings.sensors:
            raise InputError("sensors: the fleet file has none; name each, with a topic, or let `hfusion init` do it")
        self.settings, self.surroundings, self._fuses = settings, Surroundings(settings), fuses
        self.centre = FusionCentre(settings, self.surroundings, new_fuser=new_fuser)
        self.outlook = Outlook(self.centre)
        self.trackers = [
            LocalTracker(settings, name, self.surroundings, clock=self.centre.clock) for name in settings.sensors
        ]
        for tracker in self.trackers:
            self.centre.members[tracker.name].mounting = tracker.mounting
        self.busy: set[int] = set()  # the trackers that may have something to do before their next message
        self.now: float | None = None
        self._last_scan = 0.0

    def idle_until(self, time: float) -> Iterator[Filtered | Output]:
        """Let deadlines pass between two messages."""
        if (now := self.now) is not None and self._fuses:
            while (check := max(self._next_check(now), now + 1e-4)) < time and time - now < LONGEST_GAP:
                yield from self.step(now := check)

    def step(self, now: float, last_chance: bool = False) -> Iterator[Filtered | Output]:
        self.now = now
        for number in sorted(self.busy):
            tracker = self.trackers[number]
            for filtered in tracker.step(now, last_chance) if last_chance or now >= tracker.scans.due else ():
                if not self._fuses or self._hand_over(filtered.report, now):
                    yield filtered
            if tracker.scans.due == math.inf:
                self.busy.discard(number)
        while self._fuses and (output := self.centre.step(now)):
            yield output

    def flush(self) -> Iterator[Filtered | Output]:
        """Wait for nothing more, and give the outputs up to the first that has the last scan."""
        if self.now is not None:
            self.busy.update(range(len(self.trackers)))
            yield from self.step(self.now, last_chance=True)
            yield from self.centre.finish(self._last_scan) if self._fuses else ()

    def _next_check(self, now: float) -> float:
        check = self.centre.next_check()
        for number in self.busy:
            if now < (due := self.trackers[number].scans.due) < check:
                check = due
        return check

    def _hand_over(self, report: Report, now: float) -> bool:
        """Whether the centre takes it."""
        health = self.centre.members[report.view.name].health
        health.received += 1
        try:
            self.centre.receive(report, now)
        except Refusal as refusal:
            health.refused(refusal)
            return False
        self._last_scan = max(report.time, min(self._last_scan, self.centre.clock.now))
        return True
