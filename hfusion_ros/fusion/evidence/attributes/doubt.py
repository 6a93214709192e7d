"""Tell an object from a lasting false detection, such as a pole that a detector keeps taking for a person.

Both are found again and again, so existence cannot tell. Their scores can. Each track's doubt is the probability that
it is false, in a sequential probability ratio test that stops only for an object: weak detections then keep it.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.fusion.evidence.outcome import Outcome, lasting_places
from hfusion_ros.fusion.evidence.track_table import TrackTable

_FIRST, _MOST, _NONE = 0.6, 0.92, 1e-3
_INDEPENDENT = 0.15  # s between two scores of one object that count as two
_MOVING, _FOR = 0.5, 2.5  # the least support of what has moved, and has lasted so many seconds
_LASTING = 10.0  # s
_MOST_MISSES = 2.0  # that count against the detection after them


def update_doubt(records: Array, rows: Array, columns: Array, scan: Outcome) -> None:
    """Of the `rows` that these measurements have found, and then of those that they have started."""
    if not (scores := scan.measurements.scores):  # such a sensor is sure
        records["doubt"][rows] = 0.0
        return
    found, support = len(scan.association.rows), scores.support[columns]
    if not scan.view.model.strong_score:  # poles stay put, and a lost person is worse than a ghost
        moving = records["has_moved"][rows] & (scan.time - records["born"][rows] > _FOR)
        support[moving] = np.maximum(support[moving], _MOVING)
    support[:found] -= _flicker(scan)
    support[:found] *= scan.association.certainty * min(scan.elapsed / _INDEPENDENT, 1.0)
    before = np.append(records["doubt"][rows[:found]], np.full(len(rows) - found, _FIRST))
    after = before / (before + (1 - before) * np.exp(support))
    records["doubt"][rows] = np.minimum(after, _MOST) * (after > _NONE)


def lasting_doubts(table: TrackTable) -> dict[int, Array]:
    """The places at which each sensor has found something weak for long enough to tell the user."""
    return lasting_places(table.records, table.records["doubt"] > _FIRST, _LASTING)


def _flicker(scan: Outcome) -> Array:
    """False detections come and go: the scans in plain view in which nobody found each track, over those to expect."""
    rows = scan.association.rows
    unseen = (scan.time - scan.prior.tracks.records["seen"][rows]) / max(scan.elapsed, 1e-3) - 1
    misses, detection = np.minimum(scan.history["misses"][rows], unseen.clip(0)), scan.visibility.configured[rows]
    return np.minimum(misses * detection - (1 - detection), _MOST_MISSES)
