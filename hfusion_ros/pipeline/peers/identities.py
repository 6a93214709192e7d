"""The names and links that other fusion nodes tell of. They go by the ids on which all agree."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hfusion_ros import limits
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.fusion.links import Link

_FRESH = 1.0  # s for which another node's word holds


class Identities(NamedTuple):
    """Of one node's own tracks."""

    time: float
    names: dict[int, str]  # by id
    links: list[Link]


class HeardIdentities:
    def __init__(self) -> None:
        self._names: dict[int, tuple[str, float]] = {}  # by id, with when that was said
        self._links: list[Link] = []

    def hear(self, told: Identities) -> None:
        if len(self._names) + len(self._links) < limits.COMPONENTS_PER_MESSAGE:
            self._names |= {key: (name, told.time) for key, name in told.names.items()}
            self._links += told.links

    def expire(self, time: float) -> None:
        self._names = {key: said for key, said in self._names.items() if abs(time - said[1]) < _FRESH}
        self._links = [link for link in self._links if abs(time - link.time) < _FRESH]

    def named(self, tracks: Tracks, own: Tracks | None = None) -> Tracks:
        """With the names that their ids have, first among our `own` tracks. No name is given twice."""
        if not self._names and (own is None or own.named is None):
            return tracks
        shown, holders = set(tracks.ids.tolist()), dict[str, int]()
        ours = [] if own is None else [(track.id, track.identity) for track in own if track.identity]
        for key, name in (*ours, *((key, name) for key, (name, _) in self._names.items())):
            if key in shown and name not in holders:
                holders[name] = key
                shown.remove(key)
        names = {key: name for name, key in holders.items()}
        return replace(tracks, named=np.array([names.get(key, "") for key in tracks.ids.tolist()], object))

    def complete(self, whole: Tracks, own: Tracks) -> Tracks:
        """What is published: with all names, and with the links of the tracks that only others have."""
        if self._links:
            relayed = set(whole.ids.tolist()).difference(own.ids.tolist())
            whole = replace(whole, links=[*own.links, *(link for link in self._links if link.id in relayed)])
            self._links = [link for link in self._links if link.id not in whole.ids]
        return self.named(whole, own)
