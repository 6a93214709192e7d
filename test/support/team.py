"""Several fusion nodes' pipelines in one process, which talk through their real messages."""

from functools import cache

import numpy as np

from hfusion_ros.bags.types import builder
from hfusion_ros.messages.peers import (
    HEARTBEAT,
    SHARED_TRACKS,
    heartbeat_fields,
    read_heartbeat,
    read_shared,
    shared_fields,
)
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre
from hfusion_ros.pipeline.peers.election import Election
from hfusion_ros.pipeline.peers.teamwork import Teamwork
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.sensing.view import as_complex
from hfusion_ros.settings.loading import parse_settings
from support.hall import SENSORS, Picture, detections, hall_fleet, walkers
from support.script import T0, Script, ticks

_STEP = 0.02  # s


@cache
def hall_reports(duration, seed):
    script, random = Script(), np.random.default_rng(seed)
    for time in ticks(duration):
        for name in SENSORS:
            script.scan(time, detections(name, walkers(time, seed), random), name)
    return [result.report for result in Fleet(parse_settings(hall_fleet()), fuses=False).run(script.messages())]


def _hear_tracks(teamwork, shared):
    if peer := teamwork.election.peers.get(shared.node):
        teamwork.hear(peer, shared)


class Node:
    """`name` is that of the sensor beside which it runs. It lives from `start` to `end`, in seconds."""

    def __init__(self, name, start=0.0, end=np.inf, **fleet):
        settings, number = parse_settings(hall_fleet(**fleet)), ord(name)
        self.name, self.start, self.end = name, start, end
        self.centre = FusionCentre(settings, Surroundings(settings))
        election = Election(number, name, fleet.get("output", "hfusion"), T0 + start, settings.fleet.listen_for)
        self.teamwork = Teamwork(settings, election, 1)
        self.pictures, self.inbox = [], []

    def step(self, now, reports, known, seed):
        """Returns the messages for the others."""
        teamwork, sent = self.teamwork, []
        for hear, news in self.inbox:
            hear(teamwork, news)
        self.inbox = []
        for report in reports:
            self.centre.receive(report, now)
        teamwork.update(now, known)
        if (output := self.centre.step(now)) and (shared := teamwork.add(output)):
            sent.append((_hear_tracks, read_shared(builder(SHARED_TRACKS)(shared_fields(shared, "map")), "", "map")))
        if output := teamwork.take_output():
            tracks, stamp = output.tracks, round(output.time - T0, 3)
            assert len(set(tracks.ids)) == len(tracks)
            self.pictures.append(
                Picture.of(now - T0, stamp, tracks.ids, as_complex(tracks.means), walkers(stamp, seed))
            )
        if heartbeat := teamwork.election.heartbeat(teamwork.settings.fleet):
            heard = read_heartbeat(builder(HEARTBEAT)(heartbeat_fields(heartbeat)))
            sent.append((lambda other, news: other.election.hear(news), heard))
        return sent

    def at(self, stamp):
        (picture,) = (picture for picture in self.pictures if abs(picture.stamp - stamp) < 1e-3)
        return picture


def run_team(nodes, duration, linked=lambda time, sender, receiver: True, seed=0):
    """Returns all that was published, in order."""
    waiting = list(hall_reports(duration, seed))
    for time in np.arange(_STEP, duration, _STEP).tolist():
        due = [waiting.pop(0) for report in waiting[: len(SENSORS)] if report.time < T0 + time - 0.01]
        alive = [node for node in nodes if node.start <= time < node.end]
        for node in alive:
            reports = [report for report in due if linked(time, report.view.name, node.name)]
            sent = node.step(T0 + time, reports, len(alive) - 1, seed)
            for other in alive:
                other.inbox += sent if other is not node and linked(time, node.name, other.name) else []
    return sorted((picture for node in nodes for picture in node.pictures), key=lambda picture: picture.arrival)
