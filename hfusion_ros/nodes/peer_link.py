"""The fusion node's link to the other fusion nodes."""

from __future__ import annotations

import math
import secrets
import time
from collections.abc import Callable
from typing import Any

from hfusion_ros.messages.identities import IDENTITIES, has_identities, identities_fields, read_identities
from hfusion_ros.messages.inputs import Input
from hfusion_ros.messages.outputs import TRACKS_TOPIC, output_topic
from hfusion_ros.messages.peers import (
    HEARTBEAT,
    HEARTBEAT_TOPIC,
    SHARED_IDENTITIES_TOPIC,
    SHARED_TRACKS,
    SHARED_TRACKS_TOPIC,
    heartbeat_fields,
    read_heartbeat,
    read_shared,
    shared_fields,
)
from hfusion_ros.nodes.base import PipelineNode, unused_ids
from hfusion_ros.nodes.conversion import to_bytes
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.peers.election import Election
from hfusion_ros.pipeline.peers.teamwork import Teamwork
from hfusion_ros.pipeline.status import Status, teamwork_status

_UPDATE_EVERY = 0.05  # s, among others


class PeerLink:
    """A node that is alone sends nothing, so a bag of its topics holds no heartbeat that a later node could obey."""

    def __init__(self, node: PipelineNode) -> None:
        self._node, self._epoch = node, time.time() - time.monotonic()
        self._heartbeats = node.advertise(HEARTBEAT_TOPIC, HEARTBEAT)
        self._tracks = node.advertise(SHARED_TRACKS_TOPIC, SHARED_TRACKS)
        self._identities = node.advertise(SHARED_IDENTITIES_TOPIC, IDENTITIES)
        output = node.resolve_topic_name(output_topic(node.settings, TRACKS_TOPIC))
        name, listening = node.get_fully_qualified_name(), node.settings.fleet.listen_for
        election = Election(secrets.randbits(63), name, output, self._real_time(), listening)
        self.teamwork = Teamwork(node.settings, election, unused_ids())
        self._publisher_name = election.own.name
        self._known = 0  # the others that DDS tells of
        self._rested = False  # since the last update
        node.listen([
            Input(HEARTBEAT_TOPIC, (HEARTBEAT,), self.teamwork.health, self._take_heartbeat),
            Input(SHARED_TRACKS_TOPIC, (SHARED_TRACKS,), self.teamwork.health, self._take_tracks),
            Input(SHARED_IDENTITIES_TOPIC, (IDENTITIES,), self.teamwork.health, self._take_identities),
        ])  # fmt: skip

    def work(self, output: Output | None, publish: Callable[[Output], None]) -> None:
        """Publish what is this node's to publish, and then tell the others."""
        teamwork = self.teamwork
        self._update()
        has_company = bool(self._known or teamwork.election.peers)
        shared = teamwork.add(output, has_company) if output else None
        if whole := teamwork.take_output():
            publish(whole)
        if not has_company:
            return
        self._say_role()
        if heartbeat := teamwork.election.heartbeat(teamwork.settings.fleet):
            self._heartbeats.publish(to_bytes(HEARTBEAT, heartbeat_fields(heartbeat)))
        if shared:
            frame = teamwork.settings.world_frame
            if has_identities(shared.tracks):
                self._identities.publish(to_bytes(IDENTITIES, identities_fields(shared.time, frame, shared.tracks)))
            self._tracks.publish(to_bytes(SHARED_TRACKS, shared_fields(shared, frame)))

    def idle(self) -> None:
        """A node without a clock must keep no other from publishing. One that is alone gets ready for it."""
        if not self._known:
            self._update()

    def look_around(self, thoroughly: bool) -> None:
        """A newcomer is heard before it is counted, so a node that is alone need not count often."""
        if thoroughly or not self._rests:
            self._known = max(self._node.count_publishers(self._heartbeats.topic_name) - 1, 0)

    def longest_nap(self) -> float:
        return math.inf if self._rests else _UPDATE_EVERY

    def statuses(self) -> list[Status]:
        return [teamwork_status(self.teamwork)] if self.teamwork.has_met_others else []

    def _say_role(self) -> None:
        election = self.teamwork.election
        publishers = [node.name for node in (election.own, *election.rivals) if node.publishing]
        if publishers and publishers[0] != self._publisher_name:
            self._publisher_name = publishers[0]
            self._node.get_logger().info(f"{election.own.output} is published by {publishers[0]}")

    @property
    def _rests(self) -> bool:
        election = self.teamwork.election
        return election.own.publishing and not (self._known or election.peers)

    def _update(self) -> None:
        now = self._real_time()
        if self._rested:
            self.teamwork.election.rest_until(now)
        if not (self._rested and self._rests):
            self.teamwork.update(now, self._known)
        self._rested = self._rests

    def _real_time(self) -> float:
        """Of the wall clock at the start, and steady since."""
        return self._epoch + time.monotonic()

    def _take_heartbeat(self, message: Any, _: str, __: float) -> None:
        self.teamwork.election.hear(read_heartbeat(message))

    def _take_identities(self, message: Any, _: str, __: float) -> None:
        if self.teamwork.election.peers:
            self.teamwork.identities.hear(read_identities(message))

    def _take_tracks(self, message: Any, _: str, __: float) -> None:
        if peer := self.teamwork.election.peers.get(message.node):
            self.teamwork.hear(peer, read_shared(message, peer.name, self.teamwork.settings.world_frame))
