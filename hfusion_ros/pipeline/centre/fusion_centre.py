"""The fusion side of the pipeline: reports in, tracks out at a steady rate."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from hfusion_ros import limits
from hfusion_ros.copies import changed
from hfusion_ros.densities.bernoulli import Density, MultiBernoulli
from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Assessment, Fuser, Report, Tracks
from hfusion_ros.fusion.choice import DEFAULT_METHOD, make_fuser
from hfusion_ros.fusion.weights import Weighting, confidence_is_even
from hfusion_ros.health import Health
from hfusion_ros.pipeline.centre.audit.alarms import severely
from hfusion_ros.pipeline.centre.audit.auditor import Auditor
from hfusion_ros.pipeline.centre.corrected import CorrectedReports
from hfusion_ros.pipeline.centre.member import Member
from hfusion_ros.pipeline.centre.supplements import ColumnSet, Supplement
from hfusion_ros.pipeline.centre.synchroniser import Synchroniser
from hfusion_ros.pipeline.clock import HeaderClock
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.schema import SensorSettings, Settings

IDS_PER_RUN = 10**6  # a live run starts its ids at a multiple of this, so the last digits make a short name
RUNS = 9 * 10**9  # of those multiples, within which an id is exact in a double
_UNLISTED = SensorSettings()


@dataclass(frozen=True, eq=False)
class Output:
    time: float
    number: int  # counts the outputs from 0
    tracks: Tracks
    density: Density
    reports: Mapping[str, Report]  # the latest of each live sensor, with view and density where the rule puts them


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
        remember_for=settings.tracks.remember_for,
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
        self.members = {name: Member() for name in settings.sensors}
        self.silent: set[str] = set()
        self.surroundings, self._next_id, self._new_fuser = surroundings, first_id, new_fuser
        self._epoch = -1
        self._synchroniser = Synchroniser(settings, 0.0)
        self._fuser: Fuser
        self._auditor = Auditor(settings)

    def reconfigure(self, settings: Settings) -> None:
        """With changes to the settings that are declared live."""
        self.settings = self._synchroniser.settings = settings
        if self._epoch >= 0:
            self._fuser.limit_hidden(settings.tracks.max_position_std)

    @property
    def taken(self) -> list[str]:
        """The sensors that are not known to be outside the zone."""
        return [name for name, member in self.members.items() if not member.elsewhere]

    def meet(self, name: str, place: complex | None = None) -> Member:
        """Take note that a sensor is there, whether or not the settings name it. Raises Refusal if there is no room."""
        if name not in self.members:
            limits.refuse_above(len(self.members) + 1, limits.SENSORS, "sensors")
            self.members[name] = Member()
        member = self.members[name]
        member.unheard = 0.0
        if place is not None:
            member.locate(place, self.settings.fleet.zone)
            if member.elsewhere:
                self._do_without(name)
        return member

    def receive(self, report: Report, now: float) -> None:
        """Queue a report. Raises Refusal if it cannot be used."""
        name = report.view.name
        member = self.meet(name, report.view.pose.place)
        if member.elsewhere:
            return
        if self.settings.method == DEFAULT_METHOD and not isinstance(report.density, MultiBernoulli):
            raise Refusal("wrong filter", "the default method needs track-mb; give every node the same fleet file")
        self.clock.advance(now)
        self.clock.admit(name, report.time, member.health)
        self._follow_jumps()
        if self._synchroniser.add(report, self.clock.now):
            advice = "densities come faster than they can be used, so the oldest are shed; lower the sensor's rate"
            member.health.note("shed", advice)
        if wait := member.supplements.wait_for(report.time, self.clock.now):
            self._synchroniser.hold(name, report.time, self.clock.now + wait)

    def supplement(self, name: str, part: Supplement | ColumnSet, now: float) -> None:
        """For a report that has not been used yet. Without one, a step counts as noise, and no box is measured."""
        is_whole = self.members[name].supplements.add(part, now - self.clock.lag)
        if is_whole and self._epoch == self.clock.epoch:
            self._synchroniser.let_go(name, part.time)

    def step(self, now: float) -> Output | None:
        """The next output, if it is due. Call it until there is none."""
        self.clock.advance(now)
        self._follow_jumps()
        if (now := self.clock.now) < self._synchroniser.quiet_until:
            return None
        if skipped := self._synchroniser.skip_overdue(now):
            advice = "the clock leapt or fusion fell behind it; lower `rate` if this lasts"
            self.health.note("outputs skipped", advice, skipped)
        return self._advance(now)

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
        if not (report := self.members[name].latest):
            return 0
        return int((~confidence_is_even(report.view, report.density.estimates(), self.weighting)).sum())

    def _advance(self, now: float) -> Output | None:
        previous = self._synchroniser.output_time - 1 / self.settings.rate
        reports, time = self._synchroniser.release(now)
        for report in reports:
            scanned = self._synchroniser.time_of(report)
            overdue = scanned < previous + 1e-6 and self.clock.now - scanned > self.settings.deadline - 1e-6
            self._add(report, late=self.health.used > 0 and overdue)
        return None if time is None else self._fuse(time)

    def _add(self, report: Report, late: bool) -> None:
        name, member = report.view.name, self.members[report.view.name]
        obstacles = self.surroundings.obstacles(self.settings.sensors.get(name, _UNLISTED), report.time)
        view, clearance = report.view, self.settings.map.clearance
        if clearance != view.clearance or list(map(id, obstacles)) != list(map(id, view.obstacles)):
            report = changed(report, view=changed(view, obstacles=obstacles, clearance=clearance))
        report = member.supplements.complete(report)
        self._auditor.hear(report)
        if name in self._auditor.copies.originals:  # its evidence would count twice
            self._withdraw(name)
            return
        member.use(report, late)
        member.health.out_of_sight += self._fuser.add(report)

    def _fuse(self, time: float) -> Output:
        self._forget_those_that_left()
        self.silent = self._synchroniser.silent(self.clock.now)
        density, tracks = self._fuser.fuse(time, self.silent)
        self._next_id = max(self._next_id, int(tracks.ids.max(initial=0)) + 1)
        self.health.used += 1
        latest = {name: member.latest for name, member in self.members.items() if name not in self.silent}
        assessed = {name: (report, self._assess(time, name)) for name, report in latest.items() if report}
        self._audit(time, tracks, assessed)
        live = CorrectedReports(assessed)
        return Output(time, self.health.used - 1, self._without_fleet(time, tracks, live), density, live)

    def _audit(self, time: float, tracks: Tracks, assessed: Mapping[str, tuple[Report, Assessment]]) -> None:
        for name, reason, advice, is_severe in self._auditor.review(time, tracks, assessed):
            health = self.members[name].health if name else self.health
            health.note(reason, advice)
            health.tally(severely(reason), is_severe)

    def _assess(self, time: float, name: str) -> Assessment:
        assessor, assessment = self.members[name].assessor, self._fuser.assess(name)
        assessor.note(time, assessment, self._auditor.blame.excuses)
        if assessor.clock_was_set:
            self._fuser.forget_clock(name)
        if assessment.error:
            self._synchroniser.allow_for(name, float(assessment.error.values[3]))
        return assessment

    def _forget_those_that_left(self) -> None:
        """One that the settings name is missed for ever. Time is counted in outputs, which no clock's jump upsets."""
        for name in self.members.keys() - self.settings.sensors:
            self.members[name].unheard += 1 / self.settings.rate
            if self.members[name].unheard > self.settings.fleet.forget_after:
                self._do_without(name)
                del self.members[name]

    def _do_without(self, name: str) -> None:
        self._withdraw(name)
        self._auditor.forget(name)
        self._synchroniser.forget(name)
        self.clock.forget(name)

    def _withdraw(self, name: str) -> None:
        if self.members[name].latest:
            self._fuser.forget(name)
            self.members[name].start_again()

    def _without_fleet(self, time: float, tracks: Tracks, live: Mapping[str, Report]) -> Tracks:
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
        if any(member.latest for member in self.members.values()):
            advice = "the clock jumped, so tracking has started again; play a bag only once, and set clocks first"
            self.health.note("time jumped", advice)
            self.surroundings.rewind(self.clock.now)
        self._epoch, self._synchroniser = self.clock.epoch, Synchroniser(self.settings, self.clock.now)
        for name, member in self.members.items():
            member.start_again()
            if name in self.settings.sensors and not member.elsewhere:
                self._synchroniser.expect(name, self.clock.now)
        self._fuser = self._new_fuser(self.settings, self.weighting, self._next_id)
        self._auditor = Auditor(self.settings)
