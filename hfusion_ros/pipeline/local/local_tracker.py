"""One sensor's side of the pipeline: scans in, reports out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.looks import tags_in
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.planar import UNMOVED
from hfusion_ros.errors import Refusal
from hfusion_ros.filters.base import LocalFilter
from hfusion_ros.filters.choice import make_filter
from hfusion_ros.filters.reflections.screen import Reflections
from hfusion_ros.filters.speed_watch import SpeedWatch
from hfusion_ros.filters.track_mb import PATIENCE, TrackFilter
from hfusion_ros.filters.velocity_model import VelocityModel
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.choice import DEFAULT_METHOD
from hfusion_ros.health import Health
from hfusion_ros.pipeline.clock import HeaderClock
from hfusion_ros.pipeline.inputs import Mounting, Scan
from hfusion_ros.pipeline.local.detectors.base import DetectorOutput
from hfusion_ros.pipeline.local.front_end import FrontEnd
from hfusion_ros.pipeline.local.localiser import LocaliserSteps
from hfusion_ros.pipeline.local.plausibility import Plausibility
from hfusion_ros.pipeline.local.repeats import Repeats
from hfusion_ros.pipeline.local.scan_queue import ScanQueue
from hfusion_ros.pipeline.local.unplaced import UnplacedScans
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.pipeline.transforms import Missing
from hfusion_ros.settings.schema import Settings

_LABELS_PER_EPOCH = 10**9
_UNNAMED_SCANS = 50


class Filtered(NamedTuple):
    report: Report
    detected: DetectorOutput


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
        self._is_default = settings.method == DEFAULT_METHOD
        self._unnamed = 0.0  # scans with detections, while no id has ever been read
        self._front_end = FrontEnd(settings, name, surroundings, self.health)
        self.optics = self._front_end.optics
        self.scans = ScanQueue(name, settings, self._clock, self.health)
        self._velocities, self._sequence = VelocityModel(self.health), 0
        self._held: tuple[Scan, Callable[[], bool]] | None = None  # for tf, and whether that is still missing
        self._filter: LocalFilter
        self._speeds: SpeedWatch
        self._unplaced: UnplacedScans
        self._plausibility: Plausibility
        self._reflections: Reflections
        self._start()

    def reconfigure(self, settings: Settings) -> None:
        """With changes to the settings that are declared live."""
        self._settings, self.sensor = settings, settings.sensors[self.name]
        self._front_end.reconfigure(settings)
        self.scans.settings = settings

    def receive(self, scan: Scan | None, now: float) -> None:
        """Queue a scan. Raises Refusal if it cannot be used."""
        self._clock.advance(now)
        scan = scan and self.scans.admit(scan)
        self._follow_jumps()
        if scan:
            self._check_tags(scan)
            self.scans.add(scan, now)
        else:
            self.scans.add_nothing(now)

    @property
    def is_silent(self) -> bool:
        patience = max(self._settings.timing.sensor_timeout, 3 / (self.health.rate or math.inf))
        return self._clock.now - self._reported > patience  # not by stamps: one that is only slow still has its vote

    def mounting(self) -> Mounting | None:
        return self._front_end.mount.mounting()

    def next_check(self, now: float) -> float:
        """When to call `step` again, if no message comes. Just after a step, it is later than `now`."""
        waiting = self.scans.oldest if self.scans.due <= now else None
        return waiting.arrival + self._settings.timing.tf_timeout if waiting else self.scans.due

    def waits_for_tf(self, now: float) -> bool:
        """Just after a step."""
        return self.scans.due <= now

    def step(self, now: float, last_chance: bool = False) -> list[Filtered]:
        """Filter the scans whose transforms have come. The others wait, until `timing.tf_timeout`."""
        self._clock.advance(now)
        self._follow_jumps()
        results = []
        while waiting := self.scans.first(now, last_chance):
            overdue = last_chance or now - waiting.arrival >= self._settings.timing.tf_timeout
            if not overdue and self._held and self._held[0] is waiting.scan and self._held[1]():
                break
            if not self._is_worth_using(waiting.scan):
                self.scans.remove_first()
                continue
            try:
                detected = self._front_end.observe(waiting.scan, overdue)
            except Refusal as refusal:
                if not overdue:
                    self._held = (waiting.scan, refusal.lasts) if isinstance(refusal, Missing) else None
                    break
                self._unplaced.add(refusal, waiting, now, last_chance)
            else:
                detected = detected._replace(
                    observation=self._reflections.screened(waiting.scan.time, detected.observation)
                )
                report = self._report(waiting.scan, detected)
                self._plausibility.check_list(waiting.scan, detected.observation, report.density)
                if not self._plausibility.is_absurd:
                    results.append(Filtered(report, detected))
                    self._sequence, self._reported = report.sequence, self._clock.now
                    self.health.used += waiting.messages
                self._unplaced.excuse()
            self.scans.remove_first()
        self._unplaced.review(now, last_chance)
        return results

    def _check_tags(self, scan: Scan) -> None:
        if not self.sensor.identities or scan.content.count == 0:
            return
        tags = tags_in(scan.content.named)
        self._unnamed = self._unnamed + 1 if tags is None or (tags == "").all() else -math.inf
        if not self._is_default:
            self.health.note(
                "no ids", f"only the method `{DEFAULT_METHOD}` gives names; use it, or remove `identities`"
            )
        elif tags is None or self._unnamed > _UNNAMED_SCANS:
            advice = "name that field in `fields`, or remove `identities`"
            self.health.note("no ids", f"its detections have no ids, so they name nobody; {advice}")

    def _is_worth_using(self, scan: Scan) -> bool:
        if self._repeats.is_stale(scan):
            return False
        self._plausibility.check_raw(scan)
        return scan.content.count is not None or not self._plausibility.is_absurd

    def _report(self, scan: Scan, detected: DetectorOutput) -> Report:
        observation = detected.observation if self._is_default else detected.observation._replace(attributes=None)
        view, attributes = observation.view, observation.attributes
        step = self._localiser.follow(scan.time, self._front_end.correction(scan), view.pose)
        if step != UNMOVED:
            self._filter.move(step)
        if attributes and any(
            attributes.classes
        ):  # a report has one process noise, so it is that of the briskest class yet
            briskest = self._filter.motion.of_classes(attributes.classes)[0].max()
            self._filter.acceleration_std = max(self._filter.acceleration_std, float(briskest))
        density = self._filter.advance(scan.time, observation)
        if isinstance(density, MultiBernoulli):
            density = self._velocities.calibrated(scan.time, view.pose.place, step, density, self._is_tracked(scan))
            if self._is_default:
                self._reflections.learn(scan.time, view, density, detected.returns)
        if scan.content.count is not None:  # our own detectors follow speeds themselves
            self._speeds.watch(scan.time, observation, density)
        noise, steps, sequence = self._filter.acceleration_std, self._localiser.total, self._sequence + 1
        return Report(scan.time, view, density, noise, sequence, steps, self._is_tracked(scan), detected.columns)

    def _is_tracked(self, scan: Scan) -> bool:
        return scan.tracked if self.sensor.tracked is None else self.sensor.tracked

    def _start(self) -> None:
        self._localiser, self._reported = LocaliserSteps(self.health), -math.inf
        self._unplaced = UnplacedScans(self.health, self._settings.timing.max_clock_offset)
        self._epoch, motion = self._clock.epoch, self._settings.motion.model()
        self._speeds, self._repeats = SpeedWatch(motion, self.health), Repeats(self.name, self.health)
        self._plausibility = Plausibility(self.name, self.sensor, self._front_end.mount, self.health)
        self._reflections = Reflections(self.health)
        self._filter = self._new_filter(motion, self._first_label + self._epoch * _LABELS_PER_EPOCH)

    def _new_filter(self, motion: Motion, first_label: int) -> LocalFilter:
        if self._is_default:
            return TrackFilter(motion, first_label, PATIENCE)
        # In the paper, nobody hides anybody.
        return make_filter(self._settings.filter_name, replace(motion, body_width=0.0), first_label=first_label)

    def _follow_jumps(self) -> None:
        if self._epoch != self._clock.epoch:
            advice = (
                "the clock jumped, so waiting scans were dropped; play a bag only once, and set clocks before a run"
            )
            self.health.note("time jumped", advice, self.scans.clear())
            self._unplaced.review(self._clock.now, at_the_end=True)
            self._front_end.forget()
            if self._filter.time is not None:
                self._surroundings.rewind(self._clock.now)
            self._start()
