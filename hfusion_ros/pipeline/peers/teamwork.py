"""A fusion node among others: what it publishes of each output, and what it tells them."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import reduce

from hfusion_ros.health import Health
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.peers.election import Election, Heartbeat
from hfusion_ros.pipeline.peers.identities import HeardIdentities
from hfusion_ros.pipeline.peers.naming import Names
from hfusion_ros.pipeline.peers.relay import Shared, merged
from hfusion_ros.settings.schema import Settings

_SHARING = 0.19  # s between messages whose only use is to agree on ids
_FRESH, _FRESH_PERIODS = 0.7, 2.5  # s and periods, of which the longer is the age at which a peer's tracks are void
_OFTEN_STALE = 10  # messages in a row
_CONTESTED = 2.0  # s for which another node may publish too, before it has heard of this one


class Teamwork:
    def __init__(self, settings: Settings, election: Election, first_id: int) -> None:
        self.settings, self.election, self.health = settings, election, Health()
        self._names = Names(first_id, election.own.node, settings.tracks.remember_for)
        self._shared, self.identities = dict[int, Shared](), HeardIdentities()
        self.has_met_others, self._told = False, -math.inf
        self._alone = election.own.since  # when no rival last published
        self._contested = False  # at the last update, which may be long ago if the node was alone
        self._unpublished: Output | None = None
        self._time: float | None = None  # of the last output
        self._stale: dict[int, int] = {}

    def hear(self, peer: Heartbeat, shared: Shared) -> None:
        last = self._shared.get(shared.node)
        if last and 0 <= last.time - shared.time < _FRESH:
            return
        self._shared[shared.node] = shared
        apart = 0.0 if self._time is None else abs(shared.time - self._time)
        self._stale[shared.node] = (self._stale.get(shared.node, 0) + 1) * (apart > self._freshness)
        if self._stale[shared.node] > _OFTEN_STALE:
            advice = "so they share nothing; check both machines' clocks and load, and use_sim_time"
            self.health.note("out of step", f"the tracks of {peer.name} are {apart:.1f} s from this node's, {advice}")

    def update(self, now: float, known: int) -> None:
        """Call it at least every 0.05 s of real time, `now`. `known` counts the others that DDS tells of."""
        election = self.election
        self.has_met_others |= bool(election.peers)
        for peer in election.update(now, known):
            self._shared.pop(peer.node, None)
            self._stale.pop(peer.node, None)
            self.health.note("peer lost", f"the fusion node {peer.name} is no longer heard; check it and the network")
        rival = next((rival for rival in election.rivals if rival.publishing and election.own.publishing), None)
        self._alone = self._alone if rival and self._contested else now
        self._contested = rival is not None
        if rival and now - self._alone > _CONTESTED:
            advice = f"{rival.name} publishes {rival.output} too, so it does not hear this node; check the network"
            self.health.note("two publishers", advice)

    def add(self, output: Output, has_company: bool = True) -> Shared | None:
        """Take in the centre's output. Returns what to tell the others, if that is due."""
        if self._time is not None and output.time < self._time:
            self.election.rewind()
        self._time = output.time
        own, sensors = self.election.own, frozenset(output.reports)
        self.identities.expire(output.time)
        peers = self._peers_at(output.time)
        seniors = [shared for peer, shared in peers if peer.rank < own.rank]
        juniors = [shared for peer, shared in peers if peer.rank > own.rank]
        tracks, watched = self._names.give(output.time, output.tracks, seniors, juniors)

        rivals = [(peer, shared) for peer, shared in peers if peer.output == own.output]
        whole = reduce(merged, (shared.beyond(sensors) for _, shared in rivals if own.publishing), tracks)
        self._unpublished = replace(output, tracks=self.identities.complete(whole, tracks))

        needed = tracks.links or any(peer.publishing and not sensors <= shared.sensors for peer, shared in rivals)
        if not has_company or (not needed and abs(output.time - self._told) < _SHARING):
            return None
        self._told = output.time
        return Shared(own.node, output.time, sensors, tracks, watched)

    def take_output(self) -> Output | None:
        """The latest, once, if it is this node's to publish. So a node that takes over need not wait for the next."""
        output = self._unpublished
        if not (output and self.election.claim(output.time, 1 / self.settings.rate)):
            return None
        self._unpublished = None
        return output

    @property
    def _freshness(self) -> float:
        return max(_FRESH, _FRESH_PERIODS / self.settings.rate)

    def _peers_at(self, time: float) -> list[tuple[Heartbeat, Shared]]:
        """In order of rank."""
        fresh, motion = self._freshness, self.settings.motion
        peers = sorted(self.election.peers.values(), key=lambda peer: peer.rank)
        found = ((peer, self._shared.get(peer.node)) for peer in peers)
        return [
            (peer, shared._replace(tracks=self.identities.named(shared.tracks)).at(time, motion.acceleration_std))
            for peer, shared in found
            if shared and abs(time - shared.time) < fresh
        ]
