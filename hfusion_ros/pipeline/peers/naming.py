"""The ids under which a fusion node publishes its tracks.

Each node's id for an object is a claim. All nodes judge the claims by the same two rules, and so come to agree:
an id belongs to the object that a node has watched under it for longest, and an object has the oldest of its ids.
Tracks are mixed up mostly when they are new or hidden, so a node that has just caught sight of someone gives way.
The id that a tag last had with another node is a claim too, for whoever has that tag now.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hfusion_ros.arrays import Array, locate
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.fusion.links import Link
from hfusion_ros.pipeline.centre.fusion_centre import IDS_PER_RUN, RUNS
from hfusion_ros.pipeline.peers.pairing import pair
from hfusion_ros.pipeline.peers.relay import Shared

_NONE = -1
_AS_OLD = 0.5  # s. Of two ids that are nearer in age, the one of the higher rank wins, since it may have been published
_PATIENCE = 0.5  # s for which a change must be called for: two who only pass each other keep their ids
_FORGET_AFTER = 30.0  # s, beyond those for which its object is remembered, after which an id will not be shown again
_ENTRY = np.dtype([
    ("key", np.int64),  # the fusion rule's id
    ("id", np.int64),
    ("born", float),  # the time at which that id was first given, by any node
    ("shown", float),
    ("watched", float),  # since when it has been in view under that id, without a break
    ("wanted", np.int64),  # the id that the claims call for
    ("due", float),  # when it gets that
])  # fmt: skip
_CLAIM = np.dtype([("row", np.int64), ("id", np.int64), ("born", float), ("watched", float)])  # row: our own track


class Names:
    def __init__(self, first_id: int, node: int, remember_for: float = 0.0) -> None:
        """Nodes that start together have one `first_id`. So among others, a node counts from its random number."""
        self._next_id, self._entries = first_id, np.empty(0, _ENTRY)
        self._own_run: int | None = node % RUNS
        self._remember_for, self._time = remember_for + _FORGET_AFTER, -math.inf
        self._by_name: dict[str, tuple[int, float, float]] = {}  # the id, its birth, and when that was heard

    def give(
        self, time: float, tracks: Tracks, seniors: Sequence[Shared], juniors: Sequence[Shared]
    ) -> tuple[Tracks, Array]:
        """The tracks under their agreed ids, and the seconds for which each has been watched under it.

        The other nodes' tracks are of the same time, and in order of rank.
        A hidden track whose id has gone to an object that somebody sees is left out.
        """
        rows, new = self._rows(time, tracks)
        formers = self._former_ids(tracks.links)
        own, hidden = self._entries[rows], tracks.hidden
        own["watched"][new | hidden | (own["shown"] < self._time)], self._time = time, time
        before = own.copy()
        self._by_name = {name: one for name, one in self._by_name.items() if 0 <= time - one[2] < self._remember_for}
        if seniors or juniors:
            named = replace(tracks, ids=own["id"], ages=time - own["born"])
            claims = [_claims(time, named, peer.tracks, peer.watched) for peer in (*seniors, *juniors)]
            claims.insert(len(seniors), _claims(time, named, named, time - own["watched"]))
            claims.append(self._claims_by_name(time, tracks, [peer.tracks for peer in (*juniors, *seniors)]))
            self._change(time, own, *_judge(claims, len(own)))
            self._keep_clear_of(np.concatenate([peer.tracks.ids for peer in (*seniors, *juniors)]))
        if len(unnamed := np.flatnonzero((own["id"] == _NONE) & (new | ~hidden))):
            unnamed = unnamed[own["key"][unnamed].argsort()]
            own["id"][unnamed] = self._next_id + np.arange(len(unnamed))
            own["born"][unnamed] = time - tracks.ages[unnamed] * new[unnamed]
            own["watched"][unnamed] = time
            self._next_id += len(unnamed)
        own["shown"] = time
        self._entries[rows] = own
        links = [*_as_published(tracks.links, formers, own), *_changes(time, before[~new], own[~new], tracks.links)]
        if len(kept := np.flatnonzero(own["id"] != _NONE)) < len(own):
            tracks, own = tracks.take(kept), own[kept]
        named = replace(tracks, ids=own["id"].copy(), ages=np.maximum(time - own["born"], 0.0), links=links)
        return named, np.maximum(time - own["watched"], 0.0)

    def _former_ids(self, links: Sequence[Link]) -> list[int]:
        """Under which those tracks were published. If the others had given one its old id already, it keeps that."""
        entries, formers = self._entries, []
        for link in links:
            former, now = entries["key"] == link.former_id, entries["key"] == link.id
            formers.append(int(entries["id"][former].max(initial=_NONE)))
            if former.any() and math.isfinite(link.last_seen) and (entries["id"][now] == _NONE).any():
                entries["born"][now], entries["id"][former], entries["id"][now] = (
                    entries["born"][former],
                    _NONE,
                    formers[-1],
                )
        return formers

    def _claims_by_name(self, time: float, own: Tracks, others: Sequence[Tracks]) -> Array:
        known = self._by_name
        for track in (track for tracks in others if tracks.named is not None for track in tracks):
            known |= {track.identity: (track.id, time - track.age, time)} if track.identity else {}
        return np.array(
            [(row, *known[name][:2], 0.0) for row, name in enumerate(own.identities) if name in known], _CLAIM
        )

    def _keep_clear_of(self, ids: Array) -> None:
        """Of their last digits too, which are the short names in rviz."""
        run, count = divmod(self._next_id, IDS_PER_RUN)
        run, self._own_run = run if self._own_run is None else self._own_run, None
        self._next_id = run * IDS_PER_RUN + max(count, int((ids % IDS_PER_RUN).max(initial=0)) + 1)

    def _rows(self, time: float, tracks: Tracks) -> tuple[Array, Array]:
        """Each track's entry, and whether that is new."""
        since = time - self._entries["shown"]
        entries = self._entries[(since >= 0) & (since < self._remember_for)]
        new = np.ones(len(tracks), bool)
        new[locate(tracks.ids, entries["key"])[0]] = False
        if new.any():
            added = np.zeros(new.sum(), _ENTRY)
            added["key"], added["id"], added["wanted"] = tracks.ids[new], _NONE, _NONE
            entries = np.sort(np.concatenate([entries, added]), order="key")
        self._entries = entries
        return entries["key"].searchsorted(tracks.ids), new

    def _change(self, time: float, own: Array, wanted: Array, born: Array) -> None:
        """A track waits no longer than it has been watched, and one that has no id not at all."""
        waits = np.where(own["id"] == _NONE, 0.0, np.minimum(time - own["watched"], _PATIENCE))
        own["due"] = np.where(wanted == own["wanted"], np.minimum(own["due"], time + waits), time + waits)
        own["wanted"] = wanted
        changing = (wanted != own["id"]) & (time >= own["due"] - 1e-6)
        if not changing.any():
            return
        # One whose id is taken cannot wait either, and may in turn take another's.
        while (displaced := ~changing & np.isin(own["id"], wanted[changing & (wanted != _NONE)])).any():
            changing |= displaced
        self._entries["id"][np.isin(self._entries["id"], wanted[changing])] = _NONE
        own["id"][changing], own["born"][changing], own["watched"][changing] = wanted[changing], born[changing], time


def _as_published(links: Sequence[Link], formers: Sequence[int], own: Array) -> Iterator[Link]:
    """The fusion rule's links, under the agreed ids."""
    for link, former in zip(links, formers, strict=True):
        if (given := int(own["id"][own["key"] == link.id].max(initial=_NONE))) != _NONE:
            yield link._replace(id=given, former_id=given if former == _NONE or link.id == link.former_id else former)


def _changes(time: float, before: Array, after: Array, links: Sequence[Link]) -> Iterator[Link]:
    """Those that the other nodes have brought about."""
    for old, new in zip(before[changed := before["id"] != after["id"]], after[changed], strict=True):
        if _NONE not in (old["id"], new["id"]) and all(link.id != new["key"] for link in links):
            yield Link(time, int(new["id"]), int(old["id"]), float(old["watched"]))


def _claims(time: float, own: Tracks, other: Tracks, watched: Array) -> Array:
    """One for each id of a node, with the row of our own track of that object, if we have one."""
    claims = np.empty(len(other), _CLAIM)
    claims["row"], claims["id"], claims["born"], claims["watched"] = _NONE, other.ids, time - other.ages, watched
    rows, columns = (np.arange(len(own)),) * 2 if other is own else pair(own, other)
    claims["row"][columns] = rows
    return claims[other.ids != _NONE]


def _judge(by_rank: Sequence[Array], count: int) -> tuple[Array, Array]:
    """The id that each of our tracks should have, if any, and when that was first given."""
    claims = np.concatenate(by_rank)
    claims = claims[(-claims["watched"].round(3)).argsort(kind="stable")]  # of equals, the highest rank's is first
    ids, first = np.unique(claims["id"], return_index=True)
    homes = claims["row"][first]

    wanted, born = np.full(count, _NONE), np.full(count, np.inf)
    for made in by_rank:
        valid = made[(made["row"] != _NONE) & (made["row"] == homes[ids.searchsorted(made["id"])])]
        older = valid[valid["born"] < born[valid["row"]] - _AS_OLD]
        wanted[older["row"]], born[older["row"]] = older["id"], older["born"]
    return wanted, born
