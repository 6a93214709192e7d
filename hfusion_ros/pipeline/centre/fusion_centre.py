"""The fusion side of the pipeline: reports in, tracks out at a steady rate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hfusion_ros.densities.bernoulli import Density, MultiBernoulli
from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Fuser, Report, Tracks
from hfusion_ros.fusion.choice import DEFAULT_METHOD, make_fuser
from hfusion_ros.fusion.weights import Weighting, confidence_is_even
from hfusion_ros.health import Health
from hfusion_ros.pipeline.centre.assessments import Assessor
from hfusion_ros.pipeline.centre.supplements import Supplement, Supplements
from hfusion_ros.pipeline.centre.synchroniser import Synchroniser
from hfusion_ros.pipeline.clock import HeaderClock
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.schema import Settings

IDS_PER_RUN = 10**6  # a live run starts its ids at a multiple of this, so the last digits make a short name


@dataclass(frozen=True, eq=False)
class Output:
    time: float
    number: int  # counts the outputs from 0
    tracks: Tracks
    density: Density
    reports: dict[str, Report]  # the latest of each live sensor, with view and density where the fusion rule puts them


FuserFactory = Callable[[Settings, Weighting, int], Fuser]
"""Makes a fuser whose ids count up from the given one. A new one is needed whenever the clock jumps."""


def configured_fuser(settings: Settings, weighting: Weighting, first_id: int) -> Fuser:
    return make_fuser(
        settings.method,
        settings.motion.model(),
        uncertainty=weighting,
        geometric=settings.fusion.average == "geometric",
        kl_threshold=settings.fusion.kl_threshold,
        max_position_std=settings.tracks.max_position_std,
        first_id=first_id,
        calibrate=settings.fusion.calibrate,
    )


class FusionCentre:
    def __init__(
        self,
        settings: Settings,
        surroundings: Surroundings,
        first_id: int = 1,
        new_fuser: FuserFactory = configured_fuser,
    ) -> None:
        self.settings, self.clock = settings, HeaderClock(settings.timing.max_clock_offset)
        self.weighting = Weighting(None, settings.fusion.u1, settings.fusion.u2)
        self.health = Health()
        self.sensor_health = {name: Health() for name in settings.sensors}
        self.assessors = {name: Assessor(health) for name, health in self.sensor_health.items()}
        self.silent: set[str] = set()
        self._supplements = {name: Supplements() for name in settings.sensors}
        self._surroundings, self._next_id, self._new_fuser = surroundings, first_id, new_fuser
        self._epoch = -1
        self._latest: dict[str, Report] = {}
        self._sequences: dict[str, int] = {}
        self._synchroniser: Synchroniser
        self._fuser: Fuser

    def receive(self, report: Report, now: float) -> None:
        """Queue a report. Raises Refusal if it cannot be used."""
        name, health = report.view.name, self.sensor_health[report.view.name]
        if self.settings.method == DEFAULT_METHOD and not isinstance(report.density, MultiBernoulli):
            raise Refusal("wrong filter", "the default method needs track-mb; give every node the same fleet file")
        self.clock.advance(now)
        self.clock.admit(name, report.time, health)
        self._follow_jumps()
        if self._synchroniser.add(report, self.clock.now):
            health.note("shed", "densities come faster than they can be used, so the oldest are shed; lower the rate")
        if wait := self._supplements[name].wait_for(report.time, self.clock.now):
            self._synchroniser.hold(name, report.time, self.clock.now + wait)

    def supplement(self, name: str, supplement: Supplement, now: float) -> None:
        """For a report that has not been used yet. Without one, a step counts as noise, and no box is measured."""
        self._supplements[name].add(supplement, now - self.clock.lag)
        if self._epoch == self.clock.epoch:
            self._synchroniser.let_go(name, supplement.time)

    def step(self, now: float) -> Output | None:
        """The next output, if it is due. Call it until there is none."""
        self.clock.advance(now)
        self._follow_jumps()
        skipped = self._synchroniser.skip_overdue(self.clock.now)
        self.health.note(
            "outputs skipped", "the clock leapt or fusion fell behind it; lower `rate` if this lasts", skipped
        )
        return self._advance(self.clock.now)

    def next_check(self) -> float:
        """When to call `step` again if no report comes, on the clock that `step` is handed."""
        return self._synchroniser.next_check(self.clock.now) + self.clock.lag

    def finish(self, time: float) -> list[Output]:
        """The outputs still owed at the end of a recording whose last scan was at `time`."""
        outputs, end = [], time + 1 / self.settings.rate - 1e-5
        while self._synchroniser.output_time < end and (output := self._advance(math.inf)):
            outputs.append(output)
        return outputs

    def uneven(self, name: str) -> int:
        """How many of a sensor's estimates break the paper's condition of one confidence per Bernoulli."""
        if name not in self._latest:
            return 0
        report = self._latest[name]
        return int((~confidence_is_even(report.view, report.density.estimates(), self.weighting)).sum())

    def _advance(self, now: float) -> Output | None:
        previous = self._synchroniser.output_time - 1 / self.settings.rate
        reports, time = self._synchroniser.release(now)
        for report in reports:
            self._add(report)
            scanned = self._synchroniser.time_of(report)
            overdue = scanned < previous + 1e-6 and self.clock.now - scanned > self.settings.deadline - 1e-6
            self._count(report, late=self.health.used > 0 and overdue)
        return None if time is None else self._fuse(time)

    def _add(self, report: Report) -> None:
        name, health = report.view.name, self.sensor_health[report.view.name]
        obstacles = self._surroundings.obstacles(self.settings.sensors[name], report.time)
        view = replace(report.view, obstacles=obstacles, clearance=self.settings.map.clearance)
        if strong_score := self.settings.sensors[name].strong_score:
            view = replace(view, model=replace(view.model, strong_score=strong_score))
        self._latest[name] = replace(self._supplements[name].complete(report), view=view)
        health.out_of_sight += self._fuser.add(self._latest[name])

    def _fuse(self, time: float) -> Output:
        self.silent = self._synchroniser.silent(self.clock.now)
        density, tracks = self._fuser.fuse(time, self.silent)
        self._next_id = max(self._next_id, int(tracks.ids.max(initial=0)) + 1)
        self.health.used += 1
        live = {name: self._assessed(time, report) for name, report in self._latest.items() if name not in self.silent}
        return Output(time, self.health.used - 1, self._without_fleet(time, tracks, live), density, live)

    def _assessed(self, time: float, report: Report) -> Report:
        name, assessment = report.view.name, self._fuser.assess(report.view.name)
        self.assessors[name].note(time, assessment)
        if self.assessors[name].clock_was_set:
            self._fuser.forget_clock(name)
        if assessment.error:
            self._synchroniser.allow_for(name, float(assessment.error.values[3]))
            report = replace(report, density=report.density.moved(assessment.view.pose.since(report.view.pose)))
        return replace(report, view=assessment.view)

    def _count(self, report: Report, late: bool) -> None:
        name, health = report.view.name, self.sensor_health[report.view.name]
        health.used += 1
        health.note("late", "densities miss their output and go into the next; raise timing.deadline", late)
        gap = report.sequence - self._sequences.get(name, report.sequence - 1) - 1
        health.note("lost", "densities were lost on the way; check the network", max(gap, 0))
        health.note("restarted", "its filter has started again", gap < -1)
        self._sequences[name] = report.sequence

    def _without_fleet(self, time: float, tracks: Tracks, live: dict[str, Report]) -> Tracks:
        radius = self.settings.tracks.exclude_fleet_radius
        if not radius:
            return tracks
        strangers = np.ones(len(tracks), bool)
        for report in live.values():  # its pose is that of its last scan, so the tracks are moved back to then
            since = time - self._synchroniser.time_of(report)
            strangers &= report.view.ranges(tracks.means[:, :2] - since * tracks.means[:, 2:]) > radius
        return tracks.take(strangers.nonzero()[0])

    def _follow_jumps(self) -> None:
        if self._epoch == self.clock.epoch:
            return
        if self._latest:
            self.health.note("time jumped", "the clock jumped, so tracking has started again")
            self._surroundings.rewind(self.clock.now)
        self._epoch, self._latest, self._sequences = self.clock.epoch, {}, {}
        self.assessors = {name: Assessor(health) for name, health in self.sensor_health.items()}
        self._synchroniser = Synchroniser(self.settings, self.clock.now)
        self._fuser = self._new_fuser(self.settings, self.weighting, self._next_id)
