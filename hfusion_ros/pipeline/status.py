"""The state of each part of the pipeline, for /diagnostics and for replay's summary."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from hfusion_ros.health import Health
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre
from hfusion_ros.pipeline.local.local_tracker import LocalTracker
from hfusion_ros.pipeline.peers.teamwork import Teamwork
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.pipeline.transforms import NO_TRANSFORM

SILENT, PAUSED = "silent", "paused"


class Status(NamedTuple):
    name: str
    health: Health
    figures: dict[str, float]
    troubles: dict[str, str]  # advice for each thing that is wrong right now


class Finding(NamedTuple):
    """A status as it is told, with advice for each reason that it warns of."""

    name: str
    figures: dict[str, Any]
    advice: dict[str, str]

    @property
    def sensor(self) -> str | None:
        """The one that it is about."""
        kind, _, name = self.name.partition(" ")
        return name if kind in ("filter", "sensor") else None

    @property
    def estimates(self) -> dict[str, str]:
        """The figures that have a standard deviation, as text with it."""
        stds = {key.replace(" std (", " ("): value for key, value in self.figures.items() if " std (" in key}
        return {key: f"{self.figures[key]} +/- {std}" for key, std in stds.items()}

    @property
    def counts(self) -> dict[str, Any]:
        """The others."""
        estimates = self.estimates
        return {key: value for key, value in self.figures.items() if key.replace(" std (", " (") not in estimates}


class Reviewer:
    """A fault is warned of only while its count grows, and silence only while nothing comes."""

    def __init__(self) -> None:
        self._counted: dict[str, tuple[Counter[str], int]] = {}

    def review(self, statuses: Iterable[Status]) -> list[Finding]:
        findings, counted, self._counted = [], self._counted, {}
        for name, health, figures, troubles in statuses:
            faults, unused = counted.get(name, (Counter(), 0))
            self._counted[name] = health.faults.copy(), health.received - health.used
            advice = {reason: health.advice[reason] for reason in health.faults - faults} | troubles
            if health.received - health.used > unused:  # what it drops has a reason of its own
                advice.pop(SILENT, None)
            findings.append(Finding(name, figures, advice))
        return findings


def filter_status(tracker: LocalTracker) -> Status:
    figures = tracker.health.figures() | {"tf failures": tracker.health.faults[NO_TRANSFORM]}
    troubles = {SILENT: _on_silence(tracker)} if tracker.is_silent else {}
    return Status(f"filter {tracker.name}", tracker.health, figures, troubles)


def _on_silence(tracker: LocalTracker) -> str:
    topic, declared, has_begun = tracker.sensor.topic, tracker.sensor.silent_when_empty, tracker.health.used > 0
    advice = (
        f"its scans on {topic} have stopped, so it has no vote; check its driver and the network"
        if has_begun
        else f"no usable scan on {topic}; check the topic's name, its publisher and use_sim_time"
    )
    if declared and not has_begun:
        return f"{advice}, unless it has found nobody yet"
    if declared is None and (tracker.scans.silence.is_possible or not has_begun):
        return f"{advice}, or set its `silent_when_empty` to true if its detector publishes only what it finds"
    return advice


def fusion_statuses(centre: FusionCentre) -> list[Status]:
    figures: dict[str, float] = {
        "outputs": centre.health.used,
        "silent sensors": len(centre.silent),
        **centre.health.faults,
        **centre.health.tallies,
    }
    statuses = [Status("fusion", centre.health, figures, {})]
    for name, member in centre.members.items():
        if member.elsewhere:
            continue
        uneven = {"uneven confidence": centre.uneven(name)} if centre.settings.clusters else {}
        advice = "it sends no usable density, so it has no vote; check its filter node and the network"
        troubles = {SILENT: advice} if name in centre.silent else {}
        figures = member.health.figures() | uneven | member.assessor.figures()
        statuses.append(Status(f"sensor {name}", member.health, figures, troubles))
    return statuses


def teamwork_status(teamwork: Teamwork) -> Status:
    election = teamwork.election
    figures: dict[str, float] = {"fusion nodes heard": len(election.peers), "publishing": int(election.own.publishing)}
    return Status("peers", teamwork.health, figures | teamwork.health.faults, {})


def surroundings_status(surroundings: Surroundings, grid_topics: Iterable[str], now: float) -> Status:
    figures: dict[str, float] = {"received": surroundings.health.received, **surroundings.health.faults}
    troubles = {}
    for topic in grid_topics:
        age = surroundings.grid_age(topic, now)
        if age is None:
            troubles[f"no {topic}"] = (
                "no grid has come, so its obstacles are unknown; check the topic's name and its publisher"
            )
        else:
            figures[f"age of {topic} (s)"] = round(age, 1)
    return Status("maps and tf", surroundings.health, figures, troubles)
