"""End the second track of one object, such as two sensors leave behind when they have been brought to agree.

Each of the two would explain the misses of the other by its shadow. But two bodies cannot stay in one place.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.fusion.evidence.outcome import Outcome
from hfusion_ros.fusion.evidence.track_table import NO_ID, TrackTable
from hfusion_ros.sensing.view import as_complex

_OVERLAP, _NEAR = 0.8, 3.0  # of a body's width
_LONGEST, _PER_SCAN = 1.5, 0.2  # s; and more by the square of the scans that found both, since one may be clutter
_JUST_SEEN = 0.5  # s. A track that only coasts may well pass through another


def end_duplicates(table: TrackTable, scan: Outcome) -> None:
    """Of two tracks that overlap for long, and that scans have not told apart, the younger is marked to be deleted."""
    prior, records = scan.prior, table.records
    own = np.flatnonzero((records["id"][prior.rows] != NO_ID) & (scan.time - records["seen"][prior.rows] < _JUST_SEEN))
    if len(own) < 2:
        return
    rows, places, hits = prior.rows[own], as_complex(prior.means[own]), scan.hits[own]
    gaps = np.abs(places[:, None] - places) + np.diag(np.full(len(own), np.inf))
    nearest, gaps = gaps.argmin(1), gaps.min(1)
    body_width = np.minimum(records["body_width"][rows], records["body_width"][rows[nearest]])
    keys, told_apart = table.keys[rows], hits & hits[nearest] & (gaps < _NEAR * body_width)
    resolved, companions = rows[told_apart], keys[nearest[told_apart]]
    records["together"][resolved] = 1 + records["together"][resolved] * (records["companion"][resolved] == companions)
    records["companion"][resolved] = companions

    doubled = (gaps < _OVERLAP * body_width) & (keys > keys[nearest])
    since = np.where(doubled, np.minimum(records["doubled"][rows], scan.time), np.inf)
    records["doubled"][prior.rows] = np.inf
    records["doubled"][rows] = since
    together = records["together"][rows] * (records["companion"][rows] == keys[nearest])
    ended = rows[scan.time - since > _LONGEST + _PER_SCAN * together**2]
    records["id"][ended], records["lost"][ended], records["existence"][ended] = NO_ID, True, 0.0
