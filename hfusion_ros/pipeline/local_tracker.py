"""One sensor's side of the pipeline: scans in, reports out."""

from __future__ import annotations

import math
from bisect import insort
from dataclasses import replace
from typing import NamedTuple

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import UNMOVED
from hfusion_ros.errors import Refusal
from hfusion_ros.filters.choice import make_filter
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.choice import DEFAULT_METHOD
from hfusion_ros.health import Health
from hfusion_ros.pipeline.clock import HeaderClock
from hfusion_ros.pipeline.front_end import FrontEnd
from hfusion_ros.pipeline.inputs import Observation, Scan
from hfusion_ros.pipeline.localiser import LocaliserSteps
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.schema import Settings

_BACKLOG = 32  # scans
_LABELS_PER_EPOCH = 10**9


class Filtered(NamedTuple):
    report: Report
    detections: Array  # (m, 2) in the world frame


class LocalTracker:
    def __init__(
        self,
        settings: Settings,
        name: str,
        surroundings: Surroundings,
        first_label: int = 0,
        clock: HeaderClock | None = None,
    ) -> None:
        """In a process that has the whole fleet, `clock` is the fleet's. A robot alone has its own."""
        self.name, self.sensor, self.health = name, settings.sensors[name], Health()
        self._settings, self._surroundings, self._first_label = settings, surroundings, first_label
        self._clock = clock or HeaderClock(settings.timing.max_clock_offset)
        self._front_end = FrontEnd(settings, name, surroundings, self.health)
        self._waiting: list[tuple[Scan, float]] = []
        self._start()

    def receive(self, scan: Scan, now: float) -> None:
        """Queue a scan. Raises Refusal if it cannot be used."""
        self._clock.advance(now)
        self._clock.admit(self.name, scan.time, self.health)
        self._follow_jumps()
        latest = self._filter.time
        if scan.time == latest or any(scan.time == other.time for other, _ in self._waiting):
            raise Refusal("repeated", "a scan came twice; check for a second publisher or a relay loop")
        if latest is not None and scan.time < latest:
            raise Refusal("out of order", "a scan came after a newer one had been used; check the detector's queue")
        insort(self._waiting, (scan, now), key=lambda entry: entry[0].time)
        if len(self._waiting) > _BACKLOG:
            del self._waiting[0]
            self.health.note("shed", "scans come faster than they can be used, so the oldest are shed; lower the rate")

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    @property
    def is_silent(self) -> bool:
        patience = max(self._settings.timing.sensor_timeout, 3 / (self.health.rate or math.inf))
        return self._filter.time is None or self._clock.now - self._filter.time > patience

    def step(self, now: float, last_chance: bool = False) -> list[Filtered]:
        """Filter the scans whose transforms have come. The others wait, until `timing.tf_timeout`."""
        self._clock.advance(now)
        self._follow_jumps()
        results = []
        while self._waiting:
            scan, arrival = self._waiting[0]
            overdue = last_chance or now - arrival >= self._settings.timing.tf_timeout
            try:
                observation = self._front_end.observe(scan, overdue)
            except Refusal as refusal:
                if not overdue:
                    break
                self.health.refused(refusal)
            else:
                results.append(Filtered(self._report(scan, observation), observation.points))
                self.health.used += 1
            del self._waiting[0]
        return results

    def _report(self, scan: Scan, observation: Observation) -> Report:
        view, acceleration_std = observation.view, self._filter.motion.acceleration_std
        step = self._localiser.follow(scan.time, self._front_end.correction(scan), view.pose)
        if step != UNMOVED:
            self._filter.move(step)
        density = self._filter.step(scan.time, *observation)
        return Report(scan.time, view, density, acceleration_std, self.health.used, self._localiser.total)

    def _start(self) -> None:
        self._localiser = LocaliserSteps(self.health)
        self._epoch, motion = self._clock.epoch, self._settings.motion.model()
        if self._settings.method != DEFAULT_METHOD:  # in the paper, nobody hides anybody
            motion = replace(motion, body_width=0.0)
        first_label = self._first_label + self._epoch * _LABELS_PER_EPOCH
        self._filter = make_filter(self._settings.filter_name, motion, first_label=first_label)

    def _follow_jumps(self) -> None:
        if self._epoch != self._clock.epoch:
            self.health.note("time jumped", "the clock jumped, so waiting scans were dropped", len(self._waiting))
            self._waiting.clear()
            self._front_end.forget()
            if self._filter.time is not None:
                self._surroundings.rewind(self._clock.now)
            self._start()
