"""Give ids: a new one, or that of a hidden track which the new track continues (track stitching).

A hidden track coasts straight on, but someone who is hidden may stop or turn back, and come out as a new track.
Where people often appear, as at a door, a new track is more often a new person. So an id passes on less readily there.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array, greedy_pairs, joined
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.track_table import NO_ID, RECORD

_LONGEST_ABSENCE = 6.0  # s
_ASIDE = 0.75  # s at max_speed: how far from its straight way a hidden object may come out
_STOPPED = 0.3  # the chance that a track which starts on that way is the lost one
_NEARBY, _LATELY, _EVEN = 2.0, 30.0, 3.0  # so many times as far, and seconds; and the new ids there that even the odds
_START = 2.0  # s in which new ids are of those who were there all along


class Identities:
    def __init__(self, motion: Motion, first_id: int) -> None:
        self._aside, self._next_id, self._start = _ASIDE * motion.max_speed, first_id, math.inf
        self._ended = np.empty(0, RECORD)  # deleted tracks whose ids may yet pass on
        self._arrivals = np.empty(0, RECORD)  # tracks as they were when they got a new id

    def confirm(self, records: Array, rows: Array, time: float) -> None:
        """Give ids to the tentative `rows`. A row whose id passes on is marked to be deleted."""
        waiting = np.flatnonzero((records["id"] != NO_ID) & (records["lost"] | records["occluded"]))
        tentative, old = records.take(rows), joined([records.take(waiting), self._ended])
        heirs, sources = greedy_pairs(self._chances(tentative, old, time) - self._doubt(tentative, time))

        records["id"][rows[heirs]], records["confirmed"][rows[heirs]] = old["id"][sources], old["confirmed"][sources]
        replaced = waiting[sources[sources < len(waiting)]]
        records["id"][replaced], records["lost"][replaced], records["delete_below"][replaced] = NO_ID, True, np.inf
        self._ended = np.delete(self._ended, sources[sources >= len(waiting)] - len(waiting))

        new = np.delete(rows, heirs)
        records["id"][new], records["confirmed"][new] = self._next_id + np.arange(len(new)), time
        self._next_id, self._start = self._next_id + len(new), min(self._start, time)
        if time > self._start + _START:
            self._arrivals = joined([self._arrivals.compress(_lately(self._arrivals, time)), records.take(new)])

    def end(self, records: Array, time: float) -> None:
        """Take note of tracks that are being deleted."""
        ended = joined([self._ended, records])
        self._ended = ended.compress(_may_return(ended, time))
        self._ended["lost"] = True

    def _chances(self, new: Array, old: Array, time: float) -> Array:
        """That each pair (new, old) is one object: by the new track's claim, or as one that has stopped on its way."""
        offsets, ways = new["place"][:, None] - old["place"], old["velocity"] * (time - old["seen"]) + 1e-9
        distances = np.abs(offsets - (offsets / ways).real.clip(0, 1) * ways) / (self._aside + 2 * old["noise"])
        stopped = _STOPPED * (1 - distances**2) * (old["lost"] & _may_return(old, time))
        claimed = new["claim_chance"][:, None] * (new["claim"][:, None] == old["id"])
        alike = (new["kind"][:, None] == old["kind"]) | (new["kind"][:, None] * old["kind"] == 0)
        return np.maximum(stopped, claimed) * alike * (new["born"][:, None] > old["seen"])

    def _doubt(self, new: Array, time: float) -> Array:
        """The chance (new, 1) that a pair must pass."""
        near = np.abs(new["place"][:, None] - self._arrivals["place"]) < _NEARBY * self._aside
        arrivals = (near & _lately(self._arrivals, time)).sum(1)[:, None]
        return np.minimum(arrivals / (2 * _EVEN), 0.5)


def _may_return(records: Array, time: float) -> Array:
    return (records["id"] != NO_ID) & records["occluded"] & (time - records["seen"] < _LONGEST_ABSENCE)


def _lately(arrivals: Array, time: float) -> Array:
    return time - arrivals["confirmed"] < _LATELY
