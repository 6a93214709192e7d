"""Tracklets: the stretches of a track that are beyond doubt of one object.

A gap in its detections ends one. So whoever comes out of the gap, on that track or on a new one, has to be recognised.
A tracklet that has ended is what is remembered of its object, until another continues it.
"""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Floats, Integers, filled, index_of, joined, locate, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import matrix_at, vector_at
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.fusion.evidence.tracks.life_cycle import DELETED, is_shown
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, Records, Track, TrackTable
from hfusion_ros.neighbours import close_pairs

OPEN = 0  # it may yet prove to continue another
SETTLED = 1
ENDED = 2

WALKING = 0.2  # of max_speed, above which an object does not stand
ENTERING = 1.5  # s for which its state still tells how it came in
_PACE_KNOWN = 0.7  # s after its start, from when its speed counts towards its pace
_LONGEST_STEP = 0.5  # s that one speed counts for
_REMEMBERED_PACE = 20.0  # s of walking
_SPOT, _STANDING, _SPOT_TIME = 0.6, 3.0, 5.0
_MEETING = 1.5  # body widths, within which two tracks may swap their objects
TRACKLET = np.dtype([
    ("number", np.int64),  # ascending from 1
    ("key", np.int64),  # of its track
    ("stage", np.int64),
    ("id", np.int64),  # as it is published
    ("named", float),  # the time at which that id was first given
    ("own_id", np.int64),  # which it has while it continues no other; NO_ID until that is needed
    ("own_named", float),
    ("tagged", bool),  # its tag's readings bear out its name
    ("unread", float),  # the readings that were to be expected of a tag, while it had no name
    # While it is open
    ("opened", float),
    ("reopened", bool),
    ("chance", float),  # of the next
    ("newness", float),  # the probability that it continues none
    ("older", np.int64),  # the number of the one that it is taken to continue, or 0
    # Its first detection
    ("start", float),
    ("entry", complex),
    ("entered", float),
    ("entry_velocity", complex),  # a moment later
    ("entry_variance", float),
    # Its last
    ("seen", float),
    ("place", complex),
    ("velocity", complex),
    ("variance", float),  # of each coordinate of the place
    ("velocity_variance", float),
    ("max_speed", float),
    ("set_off", bool),  # its track has left the spot where it stood, perhaps with a passer-by
    ("cut_off", bool),  # it ended because its sensor fell silent
    ("spot", complex),  # a fading mean of its place
    ("arrived", float),  # the time since which it has been near that
    # Its pace
    ("walked", float),  # m
    ("walking", float),  # s
    # The last time that it met another
    ("met", float),
    ("meeting", complex),
    ("rival", np.int64),  # that one's number
    ("swapped", bool),  # it was ended there afterwards, as its looks or its tag had changed
], align=True)  # fmt: skip
Rows = Annotated[Array, TRACKLET]
Tracklet = Annotated[Any, TRACKLET]


class Tracklets:
    def __init__(self) -> None:
        self.rows: Rows = np.empty(0, TRACKLET)
        self.numbers: Integers = np.empty(0, int)  # theirs, in one piece for searches
        self.names: Array = np.empty(0, object)  # from tags; empty where there is none
        self._attributes: dict[str, Array] = {}  # as their tracks last had them
        self._next = 1

    def at(self, stage: int) -> Integers:
        return np.flatnonzero(self.rows["stage"] == stage)

    def find(self, numbers: Array) -> Integers:
        """The rows of some that are there."""
        return self.numbers.searchsorted(numbers)

    def start(self, time: float, table: TrackTable, tracks: Integers) -> Integers:
        """Open one on each of these rows of the table. A track that had one is taken to continue that."""
        records, new, count = table.records, np.zeros(len(tracks), TRACKLET), len(self.rows)
        new["number"], self._next = self._next + np.arange(len(tracks)), self._next + len(tracks)
        new["key"], new["older"], new["opened"] = table.keys[tracks], records["tracklet"][tracks], time
        new["start"] = np.where(new["older"], records["seen"][tracks], records["born"][tracks])
        new["entry"], new["id"], new["own_id"] = records["place"][tracks], NO_ID, NO_ID
        new["seen"], new["met"], new["meeting"] = -math.inf, new["start"], new["entry"]
        new["spot"], new["arrived"] = new["entry"], new["start"]
        records["tracklet"][tracks] = new["number"]
        self.rows, self.numbers = joined([self.rows, new]), np.append(self.numbers, new["number"])
        self.names = np.append(self.names, np.full(len(new), "", object))
        for name, values in self._attributes.items():
            self._attributes[name] = np.concatenate([values, np.zeros((len(new), *values.shape[1:]), values.dtype)])
        return np.arange(count, len(self.rows))

    def split(self, time: float, table: TrackTable, rows: Integers) -> tuple[Integers, Integers]:
        """End these and their rivals where they met, and open new ones from there. Returns the old rows and the new."""
        found, rivals = locate(self.rows["rival"][rows], self.numbers)
        meetings = self.rows[["met", "meeting"]][np.append(rows, rows[found])]
        old, first = np.unique(np.append(rows, rivals), return_index=True)
        old, meetings = old[is_settled := self.rows["stage"][old] == SETTLED], meetings[first[is_settled]]
        self.copy_attributes(old, table)
        new = self.start(time, table, table.keys.searchsorted(self.rows["key"][old]))
        self.rows["stage"][old], self.rows["swapped"][old], self.rows["swapped"][new] = ENDED, True, True
        self.rows["seen"][old] = self.rows["start"][new] = meetings["met"]
        self.rows["place"][old] = self.rows["entry"][new] = meetings["meeting"]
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

    def published_names(self, rows: Integers) -> Array:
        return np.where(self.rows["tagged"][rows], self.names[rows], "")

    def drop(self, rows: Integers) -> None:
        kept = np.ones(len(self.rows), bool)
        kept[rows] = False
        self.rows, self.numbers, self.names = self.rows[kept], self.numbers[kept], self.names[kept]
        self._attributes = {name: values[kept] for name, values in self._attributes.items()}

    def copy_attributes(self, rows: Integers, table: TrackTable) -> None:
        """From their tracks, which are in the table."""
        for name, values in table.attributes.items():
            if name not in self._attributes:
                self._attributes[name] = np.zeros((len(self.rows), *values.shape[1:]), values.dtype)
            self._attributes[name][rows] = values[table.keys.searchsorted(self.rows["key"][rows])]

    def as_table(self, like: TrackTable) -> TrackTable:
        """With the attributes alone."""
        return TrackTable(self.numbers, like.records[:0], self._attributes)


@compiled
def breaks(rows: Rows, numbers: Integers, records: Records, time: float, gaps: Floats) -> tuple[Integers, Integers]:
    """The tracks that need a new tracklet, and the tracklets that end. `gaps` are the longest, by sensor."""
    starting, ending = np.zeros(len(records), bool), np.zeros(len(rows), bool)
    for index, track in enumerate(records):
        row = index_of(track["tracklet"], numbers)
        if row == NOWHERE or rows[row]["stage"] == ENDED:
            starting[index] = is_shown(track) and (row == NOWHERE or track["seen"] > rows[row]["seen"])
        else:
            seen = track["seen"] if is_shown(track) else rows[row]["seen"]
            ending[row] = track["stage"] == DELETED or rows[row]["set_off"] or time - seen > gaps[track["sensor"]]
    return marked(starting), marked(ending)


@compiled
def follow(rows: Rows, numbers: Integers, records: Records, time: float, estimates: GaussianMixture) -> None:
    """Take the tracklets to their tracks' last detections, and note which of them meet."""
    means, covariances = estimates.means, estimates.covariances
    own, places, reaches, count = np.empty(len(records), int), np.empty(len(records), complex), np.empty(len(records)), 0
    for index, track in enumerate(records):
        row = index_of(track["tracklet"], numbers) if is_shown(track) else NOWHERE
        if row != NOWHERE:
            tracklet = rows[row]
            if tracklet["stage"] != ENDED and track["seen"] > tracklet["seen"]:
                _move(tracklet, track, vector_at(means, index), vector_at(means, index, 2), time)
                spread, velocity_spread = matrix_at(covariances, index), matrix_at(covariances, index, 2, 2)
                tracklet["variance"] = (spread.xx + spread.yy) / 2
                tracklet["velocity_variance"] = (velocity_spread.xx + velocity_spread.yy) / 2
                _note_entry(tracklet)
            own[count], places[count], reaches[count] = row, vector_at(means, index), _MEETING * track["body_width"] + 2 * math.sqrt(tracklet["variance"])
            count += 1
    ones, others = close_pairs(places[:count], reaches[:count], places[:count], filled(count, 0.0))
    for pair, one in enumerate(ones):
        tracklet = rows[own[one]]
        if one != others[pair]:
            _meet(tracklet, time, places[one], numbers[own[others[pair]]])
            _meet(rows[own[others[pair]]], time, places[others[pair]], numbers[own[one]])


@inlined
def _meet(tracklet: Tracklet, time: float, place: complex, rival: int) -> None:
    if tracklet["stage"] != ENDED:
        tracklet["met"], tracklet["meeting"], tracklet["rival"] = time, place, rival


@inlined
def _note_entry(tracklet: Tracklet) -> None:
    span = tracklet["seen"] - tracklet["entered"]
    if span == 0:
        tracklet["entry_velocity"], tracklet["entry_variance"] = tracklet["velocity"], tracklet["velocity_variance"]
    elif tracklet["seen"] - tracklet["start"] < ENTERING:
        variance = 4 * tracklet["variance"] / span**2
        if variance < tracklet["velocity_variance"]:
            tracklet["entry_velocity"], tracklet["entry_variance"] = (tracklet["place"] - tracklet["entry"]) / span, variance
        else:
            tracklet["entry_velocity"], tracklet["entry_variance"] = tracklet["velocity"], tracklet["velocity_variance"]


@inlined
def _move(tracklet: Tracklet, track: Track, place: complex, velocity: complex, time: float) -> None:
    if abs(velocity) > WALKING * track["max_speed"] and track["seen"] - tracklet["start"] > _PACE_KNOWN:
        step = min(track["seen"] - tracklet["seen"], _LONGEST_STEP)
        fading = min(_REMEMBERED_PACE / (tracklet["walking"] + step), 1.0)
        tracklet["walked"] = fading * (tracklet["walked"] + step * abs(velocity))
        tracklet["walking"] = fading * (tracklet["walking"] + step)
    if tracklet["seen"] == -math.inf:
        tracklet["entry"], tracklet["entered"] = place - velocity * (time - track["seen"]), track["seen"]
    if abs(place - tracklet["spot"]) > _SPOT * track["body_width"] + 2 * math.sqrt(tracklet["variance"]):
        if tracklet["seen"] - tracklet["arrived"] > _STANDING and tracklet["stage"] == SETTLED:
            tracklet["set_off"] = True
            return
        tracklet["spot"], tracklet["arrived"] = place, track["seen"]
    step = min(track["seen"] - tracklet["seen"], _LONGEST_STEP)
    tracklet["spot"] += (place - tracklet["spot"]) * step / min(track["seen"] - tracklet["arrived"] + step, _SPOT_TIME)
    tracklet["seen"], tracklet["max_speed"] = track["seen"], track["max_speed"]
    tracklet["place"], tracklet["velocity"] = place - velocity * (time - track["seen"]), velocity
