"""End the second track of one object, such as two sensors leave behind when they have been brought to agree.

Each of the two would explain the misses of the other by its shadow. But two bodies cannot stay in one place.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Complexes, Floats, Integers, filled, marked, scaled
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import places_of
from hfusion_ros.fusion.evidence.outcome import Outcome
from hfusion_ros.fusion.evidence.track_table import NO_ID, TrackTable
from hfusion_ros.neighbours import close_pairs

_OVERLAP, _NEAR = 0.8, 3.0  # of a body's width
_LONGEST, _PER_SCAN = 1.5, 0.2  # s; and more by the square of the scans that found both, since one may be clutter
_JUST_SEEN = 0.5  # s. A track that only coasts may well pass through another


@compiled
def end_duplicates(table: TrackTable, scan: Outcome) -> None:
    """Of two tracks that overlap for long, and that scans have not told apart, the younger is marked to be deleted."""
    records, keys, time, rows, hits = table.records, table.keys, scan.time, scan.prior.rows, scan.hits
    judged = np.empty(len(rows), bool)
    for index, row in enumerate(rows):
        judged[index] = records[row]["id"] != NO_ID and time - records[row]["seen"] < _JUST_SEEN
    own = marked(judged)
    if len(own) < 2:
        return
    for index in marked(judged, False):
        records[rows[index]]["doubled"] = math.inf
    rows, hits = rows.take(own), hits.take(own)
    nearest, gaps = _nearest(places_of(scan.prior.means).take(own), scaled(records["body_width"].take(rows), _NEAR))
    for index, row in enumerate(rows):
        track, other = records[row], rows[nearest[index]]
        width = min(track["body_width"], records[other]["body_width"])
        if hits[index] and hits[nearest[index]] and gaps[index] < _NEAR * width:
            track["together"] = 1 + track["together"] * (track["companion"] == keys[other])
            track["companion"] = keys[other]
        doubled = gaps[index] < _OVERLAP * width and keys[row] > keys[other]
        track["doubled"] = min(track["doubled"], time) if doubled else math.inf
        together = track["together"] * (track["companion"] == keys[other])
        if time - track["doubled"] > _LONGEST + _PER_SCAN * together**2:
            track["id"], track["lost"], track["existence"] = NO_ID, True, 0.0


@inlined
def _nearest(places: Complexes, reaches: Floats) -> tuple[Integers, Floats]:
    """The nearest other of each, and how far that is. With none in reach, that is inf."""
    nearest, gaps = np.zeros(len(places), int), filled(len(places), math.inf)
    rows, columns = close_pairs(places, reaches, places, np.zeros(len(places)))
    for pair, row in enumerate(rows):
        gap = abs(places[columns[pair]] - places[row])
        if columns[pair] != row and gap < gaps[row]:
            nearest[row], gaps[row] = columns[pair], gap
    return nearest, gaps
