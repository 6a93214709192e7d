"""Tracklets: the stretches of a track that are beyond doubt of one object, as a table with one row each.

Whoever comes out of a gap, on the same track or on a new one, has a new tracklet and has to be recognised. A tracklet
that has ended is what is remembered of its object, until another continues it.
"""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Integers, joined, locate
from hfusion_ros.fusion.evidence.tracks.life_cycle import CONFIRMED
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, TrackTable

OPEN = 0  # it may yet prove to continue another
SETTLED = 1
ENDED = 2

TRACKLET = np.dtype([
    ("number", np.int64),  # ascending from 1
    ("key", np.int64),  # of its track
    ("stage", np.int64),
    ("id", np.int64),  # as it is published
    ("named", float),  # the time at which that id was first given
    ("tagged", bool),  # its tag's readings bear out its name
    ("unread", float),  # the readings that were to be expected of a tag, since it has had no name
    # While it is open
    ("opened", float),
    ("reopened", bool),
    ("weighed", float),  # the time at which its entry was last compared with the ended ones' whereabouts
    ("older", np.int64),  # the number of the one that it is taken to continue, or 0
    ("chance", float),  # the probability of that
    ("newness", float),  # and of its continuing none
    ("own_id", np.int64),  # which it has while it continues none; NO_ID until that is needed
    ("own_named", float),
    # Its beginning
    ("start", float),  # the time of its first detection
    ("entered", float),  # that of the next, at which it was first shown
    ("entry", complex),
    ("entry_velocity", complex),  # over its first moments
    ("entry_variance", float),  # of each coordinate of that
    # Its last detection
    ("seen", float),
    ("place", complex),
    ("velocity", complex),
    ("variance", float),
    ("velocity_variance", float),
    ("max_speed", float),
    # Its habits
    ("walked", float),  # m
    ("walking", float),  # s
    ("spot", complex),  # a fading mean of its place
    ("arrived", float),  # the time since which it has been near that
    # The last time that it met another, or else its start
    ("met", float),
    ("meeting", complex),
    ("rival", np.int64),  # that one's number
    # Why it ended, if not at a gap
    ("swapped", bool),  # its looks or its tag changed after that meeting. An open one began so
    ("set_off", bool),  # its track left the spot where it stood, perhaps with a passer-by
    ("cut_off", bool),  # its sensor fell silent
    # Its whereabouts since
    ("cloud", np.int64),  # where its particles begin
    ("particles", np.int64),  # how many are left
    ("moved", float),  # their time
    ("missed", float),  # the probability that it would have been seen again by now
], align=True)  # fmt: skip
Rows = Annotated[Array, TRACKLET]
Tracklet = Annotated[Any, TRACKLET]


class Tracklets:
    def __init__(self) -> None:
        self.rows: Rows = np.empty(0, TRACKLET)
        self.numbers: Integers = np.empty(0, int)  # theirs, in one piece for searches
        self.names: Array = np.empty(0, object)  # from tags; empty where there has been none
        self._attributes: dict[str, Array] = {}  # as their tracks last had them
        self._next = 1

    def at(self, stage: int) -> Integers:
        return (self.rows["stage"] == stage).nonzero()[0]

    def find(self, numbers: Array) -> Integers:
        """The rows of some that are there."""
        return self.numbers.searchsorted(numbers)

    def published_names(self, rows: Integers) -> Array:
        return np.where(self.rows["tagged"][rows], self.names[rows], "")

    def start(self, time: float, table: TrackTable, tracks: Integers) -> Integers:
        """Open one on each of these rows of the table. A track that had one is taken to continue that."""
        records, new, count = table.records, np.zeros(len(tracks), TRACKLET), len(self.rows)
        new["number"], self._next = self._next + np.arange(len(tracks)), self._next + len(tracks)
        new["key"], new["older"], new["opened"] = table.keys[tracks], records["tracklet"][tracks], time
        new["start"] = new["met"] = np.where(new["older"], records["seen"][tracks], records["born"][tracks])
        new["id"], new["own_id"], new["seen"], new["weighed"] = NO_ID, NO_ID, -math.inf, -math.inf
        new["max_speed"] = records["max_speed"][tracks]
        new["meeting"], records["tracklet"][tracks] = records["place"][tracks], new["number"]
        self.rows, self.numbers = joined([self.rows, new]), np.concatenate([self.numbers, new["number"]])
        self.names = np.concatenate([self.names, np.full(len(new), "", object)])
        for name, values in self._attributes.items():
            self._attributes[name] = np.concatenate([values, np.zeros((len(new), *values.shape[1:]), values.dtype)])
        return np.arange(count, len(self.rows))

    def split(self, time: float, table: TrackTable, rows: Integers) -> tuple[Integers, Integers]:
        """End these and their rivals where they met, and open new ones from there. Returns the old rows and the new."""
        found, rivals = locate(self.rows["rival"][rows], self.numbers)
        old, first = np.unique(np.append(rows, rivals), return_index=True)
        is_settled = self.rows["stage"][old] == SETTLED
        tracks = table.keys.searchsorted(self.rows["key"][old[is_settled]])
        is_settled[is_settled] = table.records["stage"][tracks] == CONFIRMED
        old, meetings = old[is_settled], self.rows[np.append(rows, rows[found])[first[is_settled]]]
        self.copy_attributes(old, table)
        new, own = self.start(time, table, table.keys.searchsorted(self.rows["key"][old])), self.rows
        own["stage"][old], own["swapped"][old], own["swapped"][new] = ENDED, True, True
        own["seen"][old] = own["start"][new] = meetings["met"]
        own["place"][old] = own["entry"][new] = meetings["meeting"]
        return old, new

    def born_near(self, ended: Integers, seconds: float) -> Integers:
        """Those with an id of their own that began about when and where one of these ended."""
        rows, own = self.rows, self.rows[ended][:, None]
        near = np.abs(rows["entry"] - own["place"]) < seconds * own["max_speed"]
        near &= np.abs(rows["start"] - own["seen"]) < seconds
        return np.flatnonzero(near.any(0) & (rows["stage"] == SETTLED) & (rows["id"] == rows["own_id"]))

    def reopen(self, time: float, rows: Integers) -> None:
        own = self.rows
        own["stage"][rows], own["opened"][rows], own["reopened"][rows] = OPEN, time, True
        own["own_id"][rows], own["own_named"][rows] = own["id"][rows], own["named"][rows]

    def drop(self, rows: Integers) -> None:
        kept = np.delete(np.arange(len(self.rows)), rows)
        self.rows, self.numbers, self.names = self.rows.take(kept), self.numbers[kept], self.names[kept]
        self._attributes = {name: values.take(kept, 0) for name, values in self._attributes.items()}

    def copy_attributes(self, rows: Integers, table: TrackTable) -> None:
        """From their tracks, which are in the table."""
        for name, values in table.attributes.items():
            if name not in self._attributes:
                self._attributes[name] = np.zeros((len(self.rows), *values.shape[1:]), values.dtype)
            self._attributes[name][rows] = values[table.keys.searchsorted(self.rows["key"][rows])]

    def as_table(self, like: TrackTable) -> TrackTable:
        """With the attributes alone."""
        return TrackTable(self.numbers, like.records[:0], self._attributes)
