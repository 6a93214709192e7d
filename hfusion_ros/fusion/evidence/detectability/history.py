"""Remember how one sensor stood to each track near it, from one of its scans to the next.

Whether the sensor can see a track is a hidden Markov state. Geometry gives its prior, and hits and misses correct it.
So a track at the edge of a shadow is soon known to be in it, and a ghost that was born in one cannot hide there.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Flags, Floats, Integers, index_of
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import Association
from hfusion_ros.fusion.evidence.detectability.visibility import Visibility

NO_LABEL = -1
_PERSISTENCE = 0.3  # s over which what hits and misses have shown gives way to the geometry
_VAIN_SHARE_LEFT = 0.3  # of its vain looks after a detection, which may be clutter
_MOST_VAIN_LEFT = 24.0  # looks, so that two detections clear any run


@inlined
def looks(elapsed: float) -> float:
    """What a scan counts for. A sensor that is faster than 10 Hz is no surer for that."""
    return min(10 * elapsed, 1.0)


ENTRY = np.dtype([
    ("key", np.int64),  # ascending, as in the track table
    ("expected", float),  # the probability that the sensor can see it, by geometry alone
    ("visibility", float),  # the same, given its hits and misses too
    ("scans", float),  # since the sensor last detected it; inf if it never has
    ("misses", float),  # those scans, each counted by its visibility
    ("vain_looks", float),  # like misses but in looks, and one detection does not clear a long run
    ("label", np.int64),  # of the sensor's Bernoulli that last updated it
], align=True)  # fmt: skip
History = Annotated[Array, ENTRY]
Entry = Annotated[Any, ENTRY]


@inlined
def has_found(entry: Entry) -> bool:
    return entry["scans"] < math.inf


@inlined
def in_view(entry: Entry) -> bool:
    return entry["visibility"] > 0.5


@compiled
def before_scan(last: History, keys: Integers, geometry: Visibility, elapsed: float) -> History:
    """For these tracks. As few states switch as will move the prior to the new one."""
    history, place, fading = np.zeros(len(keys), ENTRY), 0, -math.expm1(-elapsed / _PERSISTENCE)
    expected = geometry.expected
    for row, entry in enumerate(history):
        while place < len(last) and last[place]["key"] < keys[row]:
            place += 1
        if place == len(last) or last[place]["key"] != keys[row]:
            entry["key"], entry["scans"], entry["label"] = keys[row], math.inf, NO_LABEL
        else:
            history[row] = last[place]
        before, seen = entry["expected"], entry["visibility"]
        change = expected[row] - before
        seen += change * ((1 - seen) / (1 - before + 1e-9) if change > 0 else seen / (before + 1e-9))
        entry["visibility"] = seen + (expected[row] - seen) * fading
        entry["expected"] = expected[row]
    return history


@compiled
def after_scan(
    before: History, elapsed: float, detection: Floats, association: Association, labels: Integers, born: Integers
) -> History:
    """`labels` are the measurements'. `born` has the keys of the tracks that the spare ones have started."""
    history = np.zeros(len(before) + len(born), ENTRY)
    for row, old in enumerate(before):
        history[row] = old
        entry, seen = history[row], old["visibility"]
        entry["visibility"] = seen * (1 - detection[row]) / (1 - seen * detection[row])
        entry["scans"], entry["misses"] = old["scans"] + 1, old["misses"] + seen
        entry["vain_looks"] += seen * looks(elapsed)
    for pair, row in enumerate(association.rows):
        entry = history[row]
        entry["visibility"], entry["scans"], entry["misses"] = 1.0, 0.0, 0.0
        entry["vain_looks"] = min(_VAIN_SHARE_LEFT * before[row]["vain_looks"], _MOST_VAIN_LEFT)
        entry["label"] = labels[association.columns[pair]]
    for index, column in enumerate(association.spare):
        entry = history[len(before) + index]
        # A new track has been seen, whatever the geometry will say.
        entry["key"], entry["label"], entry["expected"], entry["visibility"] = born[index], labels[column], 1e-6, 1.0
    return history


@compiled
def watched(keys: Integers, histories: Sequence[History]) -> Flags:
    """Whether each track is in the view of any of these sensors."""
    flags = np.zeros(len(keys), bool)
    for history in histories:
        for entry in history:
            row = index_of(entry["key"], keys) if in_view(entry) else NOWHERE
            if row != NOWHERE:
                flags[row] = True
    return flags
