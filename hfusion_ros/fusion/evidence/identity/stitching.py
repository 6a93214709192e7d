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
from hfusion_ros.arrays import NOWHERE, Array, Flags, Floats, Integers
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.identity.choice import OPEN_FOR, choose
from hfusion_ros.fusion.evidence.identity.following import breaks, end, follow
from hfusion_ros.fusion.evidence.identity.paths import SWAP_TIME, Paths
from hfusion_ros.fusion.evidence.identity.recognition import Recognition
from hfusion_ros.fusion.evidence.identity.tracklets import ENDED, OPEN, SETTLED, Tracklets
from hfusion_ros.fusion.evidence.tracks.life_cycle import DELETED
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, TrackTable
from hfusion_ros.fusion.links import Evidence, Link
from hfusion_ros.neighbours import Pairs
from hfusion_ros.sensing.view import View

REMEMBER_FOR = 300.0  # s
MOST_REMEMBERED = 1000  # objects
_GAP, _GAP_SCANS = 0.6, 2.5  # s, and scans of its last sensor: the longer of these without a detection is a gap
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
        self.tracklets, self.paths = Tracklets(), Paths(motion.birth_rate)
        self.recognition = Recognition(self.tracklets)
        self._decided = self._forgot = -math.inf
        self._links: list[Link] = []

    def stitch(
        self, time: float, table: TrackTable, estimates: GaussianMixture, sensors: Collection[Watcher]
    ) -> list[Link]:
        """At an output."""
        tracklets, passages, self._links = self.tracklets, self.paths.passages, []
        passages.start, (gaps, working) = min(passages.start, time), _gaps(time, sensors)
        starting, ending = breaks(tracklets.rows, tracklets.numbers, table.records, time, gaps)
        if len(ending):
            self._end(time, table, ending, working)
            starting = breaks(tracklets.rows, tracklets.numbers, table.records, time, gaps)[0]
        if len(starting):
            tracklets.start(time, table, starting)
        follow(tracklets.rows, tracklets.numbers, table.records, time, estimates)
        is_split = self.recognition.is_in_use and self._reconsider(time, table, estimates)
        self.paths.whereabouts.advance(
            time, tracklets.rows, [one.view for one in sensors if one.view and working[one.number]]
        )
        if (len(starting) or is_split or time - self._decided > _DECIDING) and len(opened := tracklets.at(OPEN)):
            self._decide(time, table, opened, np.zeros(len(opened), bool))
        if time - self._forgot > _FORGETTING:
            self._forget(time, table)
        self.recognition.label(table)
        return self._links

    def log_ratios(self, time: float, table: TrackTable, opened: Integers, ended: Integers) -> Floats:
        """One (opened, ended) table for each field of `Evidence`."""
        tracklets, recognition, ratios = self.tracklets, self.recognition, np.zeros((4, len(opened), len(ended)))
        ratios[0] = self.paths.log_ratios(time, tracklets.rows, opened, ended, recognition.is_in_use)
        if table.attributes and len((pairs := (ratios[0] > -math.inf).nonzero())[0]):
            tracklets.copy_attributes(opened, table)
            likeness = self._likeness(tracklets.as_table(table), Pairs(opened[pairs[0]], ended[pairs[1]]))
            ratios[1][pairs] = np.log(likeness + 1e-30)
        if recognition.is_in_use:
            ratios[2:] = recognition.log_ratios(opened, ended)
            # One name counts for more than the worst of path and class.
            np.maximum(ratios[:2], -ratios[3] / 4, out=ratios[:2], where=ratios[3] > 0)
        return ratios

    def _end(self, time: float, table: TrackTable, ending: Integers, working: Flags) -> None:
        tracklets = self.tracklets
        if (tracklets.rows["stage"][ending] == OPEN).any():
            numbers, opened = tracklets.numbers[ending], tracklets.at(OPEN)
            self._decide(time, table, opened, (opened[:, None] == ending).any(1))
            ending = tracklets.find(numbers)
        end(tracklets.rows, ending, table.keys, table.records, working)
        tracklets.copy_attributes(ending, table)
        self.recognition.settle(ending)
        self.paths.whereabouts.add(tracklets.rows, ending)

    def _reconsider(self, time: float, table: TrackTable, estimates: GaussianMixture) -> bool:
        """Open again what looks or tags have put in doubt. Returns whether there are new tracklets."""
        tracklets, (swapped, recalled) = self.tracklets, self.recognition.review(time, table)
        if len(recalled):
            tracklets.reopen(time, recalled)
        if len(swapped):
            old, new = tracklets.split(time, table, swapped)
            tracklets.reopen(time, tracklets.born_near(old, SWAP_TIME))
            self.recognition.split(old, new)
            follow(tracklets.rows, tracklets.numbers, table.records, time, estimates)
        return len(swapped) > 0

    def _decide(self, time: float, table: TrackTable, opened: Integers, are_ending: Flags) -> None:
        self._decided, rows, ended = time, self.tracklets.rows, self.tracklets.at(ENDED)
        evidence, ages = self.log_ratios(time, table, opened, ended), time - rows["opened"][opened]
        columns = choose(rows, opened, ended, evidence.sum(0), ages + OPEN_FOR * are_ending)
        for index, (row, column) in enumerate(zip(opened.tolist(), columns.tolist(), strict=True)):
            old = NOWHERE if column == NOWHERE else ended[column]
            if rows["id"][row] == NO_ID or rows["older"][row] != (old != NOWHERE) * rows["number"][old]:
                self._name(time, table, row, old, Evidence(*evidence[:, index, column].tolist() if old >= 0 else ()))
        are_due = ages > OPEN_FOR
        if self.recognition.is_in_use and are_due.any():
            are_due &= ~self.recognition.may_tell_more(opened, rows["chance"][opened] < _SURE) | (ages > _LONGEST)
        if len(settling := opened[are_due | are_ending]):
            strangers = (are_due | are_ending) & (columns == NOWHERE)
            self.recognition.refuse(opened[strangers], ended, evidence[0, strangers])
            self._settle(settling)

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
        link = Link(
            time, int(new["id"]), former, float(new["start"]), _xy(new["entry"]), probability=float(new["chance"])
        )
        if old_row != NOWHERE:
            seen = float(old["seen"])  # a tag may join two that overlap in time
            link = link._replace(
                since=max(link.since, seen), last_seen=seen, last_place=_xy(old["place"]), evidence=evidence
            )
            self._links.append(link._replace(former_id=link.id) if former == NO_ID else link)
        elif former != NO_ID:
            self._links.append(link)

    def _settle(self, opened: Integers) -> None:
        """The choices stand. What they continue becomes part of them."""
        tracklets, rows = self.tracklets, self.tracklets.rows
        heirs = opened[rows["older"][opened] > 0]
        olds = tracklets.find(rows["older"][heirs])
        self.paths.settle(rows, tracklets.numbers, opened)
        rows["stage"][opened], rows["swapped"][opened], rows["older"][opened] = SETTLED, False, 0
        if self.recognition.is_in_use:
            self.recognition.settle(opened)
            self.recognition.join(olds, heirs)
        if len(olds):
            tracklets.drop(olds)

    def _forget(self, time: float, table: TrackTable) -> None:
        self._forgot, rows, ended = time, self.tracklets.rows, self.tracklets.at(ENDED)
        seen, oldest = rows["seen"][ended], time - self._remember_for
        if len(ended) > MOST_REMEMBERED:
            oldest = max(oldest, np.sort(seen)[-MOST_REMEMBERED])
        if len(old := ended[seen < oldest]):
            in_use = np.append(table.records["tracklet"], rows["older"])
            old = old[~np.isin(rows["number"][old], in_use)]
            self.paths.passages.left(rows, old)
            self.tracklets.drop(old)
        self.recognition.forget(oldest)


def _gaps(time: float, sensors: Collection[Watcher]) -> tuple[Floats, Flags]:
    """By sensor number: the longest that is no gap, and whether it has had a scan within that."""
    gaps, working = np.full(limits.SENSORS, _GAP), np.zeros(limits.SENSORS, bool)
    for number, scanned, period, _ in sensors:
        gaps[number] = gap = max(_GAP_SCANS * period, _GAP)
        working[number] = time - scanned < gap
    return gaps, working


def _xy(place: complex) -> tuple[float, float]:
    return float(place.real), float(place.imag)
