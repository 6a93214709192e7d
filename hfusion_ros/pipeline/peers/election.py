"""Which of the fusion nodes that share an output publishes it.

As in VRRP without preemption (RFC 5798), a node publishes while it hears none that outranks it. There is no quorum, so
each part of a network that is cut carries on.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from hfusion_ros.pipeline.inputs import SAME_TIME
from hfusion_ros.settings.schema import FleetSettings

_BUSY_BEAT, _IDLE_BEAT = 0.04, 0.19  # s between heartbeats: of a node that others stand by for, and of any other
_IDLE_LEASE = 0.4  # s more, for those rarer heartbeats
_EXPECTING = 2.0  # s of more listening at the start, while DDS knows of a node that is not heard
_STALL = 0.1  # s between two updates, beyond which this node was held up
_MOST_PATIENCE = 3.0  # s that it then asks for
_UPDATES = 200  # for which a stall is remembered
Rank = tuple[bool, float, int]


class Heartbeat(NamedTuple):
    node: int
    name: str
    output: str
    publishing: bool
    since: float  # s on its own wall clock. All nodes compare the same numbers, so a wrong clock does no harm
    published: float  # the stamp of the last output that it has published
    lease: float  # s

    @property
    def rank(self) -> Rank:
        """The least comes first: one that publishes, then the one that has had its role for longest."""
        return not self.publishing, self.since, self.node


class Election:
    """Its times are real ones, because a node may die while simulated time stands still."""

    def __init__(self, node: int, name: str, output: str, now: float, listening: float) -> None:
        """It does not publish in the first `listening` seconds."""
        self._listening = listening
        self.own = Heartbeat(node, name, output, False, now, 0.0, 0.0)
        self.peers: dict[int, Heartbeat] = {}
        self._expiries: dict[int, float] = {}
        self._awake = 0.0  # s for which this node has listened; a stall of its own must not make others seem dead
        self._updated, self._sent = now, -math.inf
        self._last_of_lost = 0.0  # the last stamp that a rival published before it was lost
        self._gaps = deque([0.0], maxlen=_UPDATES)

    @property
    def rivals(self) -> list[Heartbeat]:
        return [peer for peer in self.peers.values() if peer.output == self.own.output]

    def hear(self, heartbeat: Heartbeat) -> None:
        if heartbeat.node != self.own.node:
            self.peers[heartbeat.node], self._expiries[heartbeat.node] = heartbeat, self._awake + heartbeat.lease

    def update(self, now: float, known: int) -> list[Heartbeat]:
        """`known` counts the other fusion nodes that the network tells of. Returns those that have just been lost."""
        elapsed, self._updated = now - self._updated, now
        self._awake += min(elapsed, _STALL)
        self._gaps.append(elapsed)
        lost = [self.peers.pop(node) for node, expiry in self._expiries.items() if expiry < self._awake]
        self._expiries = {node: self._expiries[node] for node in self.peers}
        self._last_of_lost = max(
            [self._last_of_lost, *(peer.published for peer in lost if peer.output == self.own.output)]
        )

        listening = self._awake < self._listening + _EXPECTING * (known > len(self.peers) + len(lost))
        first = all(self.own.rank < rival.rank for rival in self.rivals)
        if (publishing := first and (self.own.publishing or not listening)) != self.own.publishing:
            self.own, self._sent = self.own._replace(publishing=publishing, since=now), -math.inf
        return lost

    def rest_until(self, now: float) -> None:
        """A node that is alone and publishes needs no updates. That pause is no stall."""
        self._updated = now

    def claim(self, stamp: float, period: float) -> bool:
        """Whether to publish an output. Not one that a rival has, unless the clock has jumped back since."""
        stamps = self._last_of_lost, *(rival.published for rival in self.rivals)
        taken = any(-SAME_TIME < published - stamp < max(1.0, period) for published in stamps)
        if not self.own.publishing or taken:
            return False
        self.own = self.own._replace(published=stamp)
        self._sent = -math.inf if self.rivals else self._sent
        return True

    def rewind(self) -> None:
        """The clock has jumped back, so its stamps will come again."""
        self.own, self._last_of_lost = self.own._replace(published=0.0), 0.0

    def heartbeat(self, settings: FleetSettings) -> Heartbeat | None:
        """If one is due. A node that is often held up asks the others for more patience."""
        busy = self.own.publishing and bool(self.rivals)
        if self._updated - self._sent < (_BUSY_BEAT if busy else _IDLE_BEAT):
            return None
        self._sent = self._updated
        lease = max(settings.takeover_after, min(1.5 * max(self._gaps), _MOST_PATIENCE))
        return self.own._replace(lease=lease + (0.0 if busy else _IDLE_LEASE))
