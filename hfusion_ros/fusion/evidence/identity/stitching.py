"""One model of "the same object" (track stitching). It gives each track its id.

The log likelihood ratio of an open tracklet's continuing an ended one, against its being a stranger's, is the sum of
those of its path, of its class and size, of its looks and of its tag. A tracklet stays open for a few seconds. It has
an id all the while, and each change of that is published as a link.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import NOWHERE, Array, Flags, Floats, Integers, locate
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.identity.choice import choose
from hfusion_ros.fusion.evidence.identity.paths import SWAP_TIME, Paths
from hfusion_ros.fusion.evidence.identity.recognition import Recognition
from hfusion_ros.fusion.evidence.identity.tracklets import ENDED, OPEN, SETTLED, Tracklets, breaks, follow
from hfusion_ros.fusion.evidence.tracks.life_cycle import DELETED
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, TrackTable
from hfusion_ros.fusion.links import Evidence, Link
from hfusion_ros.neighbours import Pairs
from hfusion_ros.sensing.view import View

REMEMBER_FOR = 300.0  # s
MOST_REMEMBERED = 1000  # objects
_GAP, _GAP_SCANS = 0.7, 2.5  # s, and scans of its last sensor: the longer of these without a detection is a gap
_BRIEF=.5
_ST=3.
_SPLIT=1
_OPEN_FOR = 4.0  # s
_SURE, _LONGEST = 0.95, 12.0  # until its choice has that probability, more looks are waited for, up to so many s
_DECIDING, _FORGETTING = 0.29, 1.0  # s from one time to the next
Likeness = Callable[[TrackTable, Pairs], Array | float]
"""The likelihood ratio of the attributes, for pairs of a table's rows."""


class Watcher(NamedTuple):
    """A sensor, as of its last scan."""

    number: int
    scanned: float
    period: float  # s between its scans
    view: View | None  # None if it finds only those with tags


class Stitcher:
    def __init__(self, motion: Motion, first_id: int, likeness: Likeness, remember_for: float = REMEMBER_FOR) -> None:
        self._next_id, self._likeness, self._remember_for = first_id, likeness, remember_for
        self.tracklets, self.paths = Tracklets(), Paths(motion)
        self.recognition = Recognition(self.tracklets)
        self._decided = self._forgot = -math.inf
        self._links: list[Link] = []

    def stitch(self, time: float, table: TrackTable, estimates: GaussianMixture, sensors: Collection[Watcher]) -> list[Link]:
        """At an output."""
        tracklets, gaps, self._links = self.tracklets, np.full(limits.SENSORS, _GAP), []
        for sensor in sensors:
            gaps[sensor.number] = max(_GAP_SCANS * sensor.period, _GAP)
        working = [sensor for sensor in sensors if time - sensor.scanned < gaps[sensor.number]]
        self.paths.passages.begin(time)
        starting, ending = breaks(tracklets.rows, tracklets.numbers, table.records, time, gaps)
        if len(ending):
            self._end(time, table, tracklets.numbers[ending], [sensor.number for sensor in working])
            starting = breaks(tracklets.rows, tracklets.numbers, table.records, time, gaps)[0]
        if len(starting):
            tracklets.start(time, table, starting)
        follow(tracklets.rows, tracklets.numbers, table.records, time, estimates)
        if self.recognition.is_in_use:
            self._reconsider(time, table, estimates)
        self.paths.whereabouts.advance(time, [sensor.view for sensor in working if sensor.view])

        opened = tracklets.at(OPEN)
        if len(opened) and (time - self._decided > _DECIDING or (tracklets.rows["id"][opened] == NO_ID).any()):
            self._decide(time, table, opened, opened[:0])
        if time - self._forgot > _FORGETTING:
            self._forget(time, table)
        self.recognition.label(table)
        return self._links

    def log_ratios(self, time: float, table: TrackTable, opened: Integers, ended: Integers) -> Floats:
        """One (opened, ended) table for each field of `Evidence`."""
        tracklets, rows = self.tracklets, self.tracklets.rows
        by_path, by_kind = self.paths.log_ratios(time, rows[opened], rows[ended]), np.zeros((len(opened), len(ended)))
        if table.attributes and len(ended):
            tracklets.copy_attributes(opened, table)
            pairs = Pairs(np.repeat(opened, len(ended)), np.tile(ended, len(opened)))
            by_kind.flat = np.log(self._likeness(tracklets.as_table(table), pairs) + 1e-30)
        by_looks, by_tag = self.recognition.log_ratios(opened, ended)
        # A name counts for more than the worst of the others.
        by_path, by_kind = (np.where(by_tag > 0, np.maximum(one, -by_tag / 4), one) for one in (by_path, by_kind))
        return np.array([by_path, by_kind, by_looks, by_tag])

    def _end(self, time: float, table: TrackTable, numbers: Integers, working: list[int]) -> None:
        tracklets = self.tracklets
        rows = tracklets.find(numbers)
        if len(opened := rows[tracklets.rows["stage"][rows] == OPEN]):
            self._decide(time, table, tracklets.at(OPEN), opened)
            rows = tracklets.find(numbers)
        tracklets.rows["stage"][rows] = ENDED
        R = tracklets.rows
        st = rows[R["seen"][rows] - R["arrived"][rows] > _ST]
        R["place"][st], R["velocity"][st] = R["spot"][st], 0
        R["set_off"][rows] &= bool(_SPLIT)
        sensors = table.records["sensor"][table.keys.searchsorted(tracklets.rows["key"][rows])]
        tracklets.rows["cut_off"][rows] = [sensor not in working for sensor in sensors.tolist()]
        tracklets.copy_attributes(rows, table)
        self.recognition.settle(rows)
        self.paths.whereabouts.add(tracklets.rows[rows])

    def _reconsider(self, time: float, table: TrackTable, estimates: GaussianMixture) -> None:
        """Open again what looks or tags have put in doubt."""
        tracklets, (swapped, recalled) = self.tracklets, self.recognition.review(time, table)
        tracklets.reopen(time, recalled)
        if len(swapped):
            old, new = tracklets.split(time, table, swapped)
            tracklets.reopen(time, tracklets.born_near(old, SWAP_TIME))
            self.recognition.split(old, new)
            follow(tracklets.rows, tracklets.numbers, table.records, time, estimates)

    def _decide(self, time: float, table: TrackTable, opened: Integers, ending: Integers) -> None:
        self._decided, rows, ended = time, self.tracklets.rows, self.tracklets.at(ENDED)
        evidence, before = self.log_ratios(time, table, opened, ended), np.full(len(opened), NOWHERE)
        found, columns = locate(rows["older"][opened], self.tracklets.numbers[ended])
        before[found] = columns
        is_first: Flags = rows["id"][opened] == NO_ID
        is_last: Flags = (time - rows["opened"][opened] > _OPEN_FOR) & ~is_first
        ends = np.isin(opened, ending)
        choice = choose(evidence.sum(0), before, np.where(ends, _OPEN_FOR, time - rows["opened"][opened]))
        rows["chance"][opened], rows["newness"][opened] = choice.chances, choice.newness
        for index in np.flatnonzero(is_first | (choice.columns != before)).tolist():
            if (column := choice.columns[index]) == NOWHERE:
                self._name(time, table, opened[index], NOWHERE, Evidence())
            else:
                self._name(time, table, opened[index], ended[column], Evidence(*evidence[:, index, column].tolist()))
        if self.recognition.is_in_use:
            in_doubt = self.recognition.may_tell_more(opened, choice.chances < _SURE)
            is_last &= ~in_doubt | (time - rows["opened"][opened] > _LONGEST)
        if (is_last | ends).any():
            self._settle(opened[is_last | ends])

    def _name(self, time: float, table: TrackTable, row: int, old_row: int, evidence: Evidence) -> None:
        """Give a tracklet the id of the one that it continues, or with NOWHERE one of its own."""
        rows, records = self.tracklets.rows, table.records
        new, old, former = rows[row], rows[old_row], int(rows[row]["id"])
        if old_row != NOWHERE:
            new["older"], new["id"], new["named"] = old["number"], old["id"], old["named"]
            records["stage"][records["tracklet"] == old["number"]] = DELETED  # its old track, if that still coasts
        else:
            if new["own_id"] == NO_ID:
                new["own_id"], new["own_named"], self._next_id = self._next_id, time, self._next_id + 1
            new["older"], new["id"], new["named"] = 0, new["own_id"], new["own_named"]
        track = records[table.keys.searchsorted(new["key"])]
        track["id"], track["confirmed"] = new["id"], new["named"]
        link = Link(time, int(new["id"]), former, float(new["start"]), _xy(new["entry"]), probability=new["chance"])
        if old_row != NOWHERE:
            link = link._replace(last_seen=float(old["seen"]), last_place=_xy(old["place"]), evidence=evidence)
            self._links.append(link._replace(former_id=link.id) if former == NO_ID else link)
        elif former != NO_ID:
            self._links.append(link)

    def _settle(self, opened: Integers) -> None:
        """The choices stand. What they continue becomes part of them."""
        tracklets, rows, passages = self.tracklets, self.tracklets.rows, self.paths.passages
        heirs = opened[rows["older"][opened] > 0]
        olds = tracklets.find(rows["older"][heirs])
        fresh = opened[~rows["reopened"][opened] & ~rows["swapped"][opened]]
        passages.arrived(rows[fresh], rows["newness"][fresh])
        rows["stage"][opened], rows["swapped"][opened], rows["older"][opened] = SETTLED, False, 0
        self.recognition.settle(opened)
        if len(heirs):
            passages.passed(rows[olds], rows[heirs], rows["chance"][heirs])
            self.recognition.join(olds, heirs)
            rows["unread"][heirs] += rows["unread"][olds]
            rows["walked"][heirs] += rows["walked"][olds]
            rows["walking"][heirs] += rows["walking"][olds]
            self._drop(olds)

    def _forget(self, time: float, table: TrackTable) -> None:
        self._forgot, rows, ended = time, self.tracklets.rows, self.tracklets.at(ENDED)
        seen, oldest = rows["seen"][ended], time - self._remember_for
        if len(ended) > MOST_REMEMBERED:
            oldest = max(oldest, np.sort(seen)[-MOST_REMEMBERED])
        if len(old := ended[seen < oldest]):
            in_use = np.append(table.records["tracklet"], rows["older"])
            old = old[~np.isin(rows["number"][old], in_use)]
            self.paths.passages.left(rows[old])
            self._drop(old)
        self.recognition.forget(oldest)

    def _drop(self, rows: Integers) -> None:
        self.tracklets.drop(rows)
        self.paths.whereabouts.keep(self.tracklets.numbers)


def _xy(place: complex) -> tuple[float, float]:
    return float(place.real), float(place.imag)
