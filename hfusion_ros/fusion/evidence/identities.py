"""Give ids: a new one, or that of a hidden track which the new track continues (track stitching).

A hidden track coasts straight on, but someone who is hidden may stop or turn back, and come out as a new track.
Where people often appear, as at a door, a new track is more often a new person. So an id passes on less readily there.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array, Floats, Integers, clamp, greedy_pairs, joined, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import dot
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.track_table import NO_ID, RECORD, Records, Track

_LONGEST_ABSENCE = 6.0  # s
_ASIDE = 0.75  # s at max_speed: how far from its straight way a hidden object may come out
_STOPPED = 0.3  # the chance that a track which starts on that way is the lost one
_NEARBY, _LATELY, _EVEN = 2.0, 30.0, 3.0  # so many times as far, and seconds; and the new ids there that even the odds
_START = 2.0  # s in which new ids are of those who were there all along
_ARRIVAL = np.dtype([("place", complex), ("time", float)])


class Identities:
    _aside: float
    _start: float
    _next_id: int
    _ended: Records  # deleted tracks whose ids may yet pass on
    _arrivals: Annotated[Array, _ARRIVAL]  # of the tracks that have lately got a new id

    def __init__(self, motion: Motion, first_id: int) -> None:
        self._aside, self._next_id, self._start = _ASIDE * motion.max_speed, first_id, math.inf
        self._ended, self._arrivals = np.empty(0, RECORD), np.empty(0, _ARRIVAL)

    @compiled
    def confirm(self, records: Records, rows: Integers, time: float) -> None:
        """Give ids to the tentative `rows`. A row whose id passes on is marked to be deleted."""
        waiting, ended = _waiting(records), self._ended
        (heirs, sources), inherits = greedy_pairs(self._gains(records, rows, waiting, time)), np.zeros(len(rows), bool)
        for pair, source in enumerate(sources):
            heir, inherits[heirs[pair]] = records[rows[heirs[pair]]], True
            old = records[waiting[source]] if source < len(waiting) else ended[source - len(waiting)]
            heir["id"], heir["confirmed"] = old["id"], old["confirmed"]
            old["id"], old["lost"], old["delete_below"] = NO_ID, True, math.inf
        self._welcome(records, rows.take(marked(inherits, False)), time)

    @compiled
    def end(self, records: Records, time: float) -> None:
        """Take note of tracks that are being deleted."""
        ended: Records = joined([self._ended, records])
        kept = np.empty(len(ended), bool)
        for row, track in enumerate(ended):
            kept[row], track["lost"] = _may_return(track, time), True
        self._ended = ended.take(marked(kept))

    @inlined
    def _gains(self, records: Records, rows: Integers, waiting: Integers, time: float) -> Floats:
        """By how much each pair passes the doubt: of the new `rows`, and of the `waiting` and then the ended."""
        ended, aside = self._ended, self._aside
        gains = np.empty((len(rows), len(waiting) + len(ended)))
        for index, row in enumerate(rows):
            doubt = self._doubt(records[row]["place"], time)
            for column in range(len(waiting) + len(ended)):
                old = records[waiting[column]] if column < len(waiting) else ended[column - len(waiting)]
                gains[index, column] = _chance(records[row], old, time, aside) - doubt
        return gains

    @inlined
    def _doubt(self, place: complex, time: float) -> float:
        """The chance that a pair must pass."""
        count, reach = 0, _NEARBY * self._aside
        for arrival in self._arrivals:
            count += abs(place - arrival["place"]) < reach and time - arrival["time"] < _LATELY
        return min(count / (2 * _EVEN), 0.5)

    @inlined
    def _welcome(self, records: Records, rows: Integers, time: float) -> None:
        """With new ids."""
        for row in rows:
            records[row]["id"], records[row]["confirmed"] = self._next_id, time
            self._next_id += 1
        self._start = min(self._start, time)
        if time > self._start + _START:
            arrivals, count = np.empty(len(self._arrivals) + len(rows), _ARRIVAL), 0
            for arrival in self._arrivals:
                arrivals[count] = arrival
                count += time - arrival["time"] < _LATELY
            for row in rows:
                arrivals[count]["place"], arrivals[count]["time"], count = records[row]["place"], time, count + 1
            self._arrivals = arrivals[:count]


@inlined
def _waiting(records: Records) -> Integers:
    hidden = np.empty(len(records), bool)
    for row, track in enumerate(records):
        hidden[row] = track["id"] != NO_ID and (track["lost"] or track["occluded"])
    return marked(hidden)


@inlined
def _chance(new: Track, old: Track, time: float, aside: float) -> float:
    """That they are one object: by the new track's claim, or as one that has stopped on its way."""
    alike = new["kind"] == old["kind"] or not (new["kind"] and old["kind"])
    if not alike or new["born"] <= old["seen"] or old["id"] == NO_ID:
        return 0.0
    claimed = new["claim_chance"] if new["claim"] == old["id"] else 0.0
    if not (old["lost"] and _may_return(old, time)):
        return claimed
    offset, way = new["place"] - old["place"], old["velocity"] * (time - old["seen"]) + 1e-9
    gap = offset - clamp(dot(offset, way) / dot(way, way), 0, 1) * way
    return max(_STOPPED * (1 - dot(gap, gap) / (aside + 2 * old["noise"]) ** 2), claimed)


@inlined
def _may_return(track: Track, time: float) -> bool:
    return track["id"] != NO_ID and track["occluded"] and time - track["seen"] < _LONGEST_ABSENCE
