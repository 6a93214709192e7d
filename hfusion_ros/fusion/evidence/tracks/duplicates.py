"""End the second track of one object, such as two sensors leave behind when they have been brought to agree.

Existence cannot, because each sensor feeds its own track and explains its misses of the other by a shadow. So a track
that is near an older one is put to a sequential probability ratio test of "they are one object". A scan that finds
both speaks against it. One that finds only one of them, while they overlap, speaks for it.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import NOWHERE, Complexes, Floats, Integers, filled, marked, scaled
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import places_of
from hfusion_ros.fusion.evidence.detectability.history import looks
from hfusion_ros.fusion.evidence.tracks.life_cycle import DELETED, JUST_SEEN
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, TrackTable
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.neighbours import close_pairs

_OVERLAP = 0.8  # of a body's width: two centres stay no nearer
_NEAR = 3.0  # of a body's width, within which two tracks may have come of one object
_ONE_FOUND = 0.1  # the log likelihood ratio of a look. It is small, since two who are so near often pass for one
_BOTH_FOUND = -3.0  # the same: if they were one, a detection would have to be false
_PROOF = 2.0  # the log ratio that ends the younger
_MOST_APART = -15.0  # the least log ratio, so that the test can still end after a long time side by side


@compiled
def end_duplicates(table: TrackTable, update: Update) -> None:
    records, rows, hits = table.records, update.prior.rows, update.hits
    judged = np.empty(len(rows), bool)
    for index, row in enumerate(rows):  # a track that only coasts may well pass through another
        judged[index] = records[row]["id"] != NO_ID and update.time - records[row]["seen"] < JUST_SEEN
    own = marked(judged)
    if len(own) < 2:
        return
    rows, hits, look = rows.take(own), hits.take(own), looks(update.elapsed)
    reaches = scaled(records["body_width"].take(rows), _NEAR)
    older, gaps = _nearest_older(places_of(update.prior.means).take(own), reaches)
    for index, row in enumerate(rows):
        track, other = records[row], older[index]
        if other == NOWHERE:
            track["duplicate"] = 0.0
        elif hits[index] and hits[other]:
            track["duplicate"] = max(track["duplicate"] + _BOTH_FOUND, _MOST_APART)
        elif gaps[index] < _OVERLAP * min(track["body_width"], records[rows[other]]["body_width"]):
            track["duplicate"] += _ONE_FOUND * look * (hits[index] or hits[other])
        if track["duplicate"] > _PROOF:
            track["stage"] = DELETED


@inlined
def _nearest_older(places: Complexes, reaches: Floats) -> tuple[Integers, Floats]:
    """Of each place, the nearest of those before it that is in reach, or NOWHERE; and how far that is."""
    nearest, gaps = np.empty(len(places), int), filled(len(places), math.inf)
    for row in range(len(places)):
        nearest[row] = NOWHERE
    rows, columns = close_pairs(places, reaches, places, np.zeros(len(places)))
    for pair, row in enumerate(rows):
        gap = abs(places[columns[pair]] - places[row])
        if columns[pair] < row and gap < gaps[row]:
            nearest[row], gaps[row] = columns[pair], gap
    return nearest, gaps
