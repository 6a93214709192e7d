"""Take up a hidden track again at its second detection, not at its first.

A track that has coasted is wide, so one false detection would carry it off for good. The detection starts a
tentative track instead, which claims the id and gets it if it is confirmed. Until then both are kept.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Floats, Integers
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.matrix import matrix_at
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.fusion.evidence.track_table import NO_ID

_WIDE = 3.0  # times the measurement's noise
_CERTAIN = 0.95  # the probability of a pair


class Claims(NamedTuple):
    """One for each of the last spare measurements."""

    ids: Integers
    chances: Floats  # that each is of that track


_NO_CLAIMS = Claims(np.empty(0, int), np.empty(0))


@compiled
def defer(prior: Prior, measurements: Measurements, association: Association) -> tuple[Association, Claims]:
    """Undo the doubtful pairs of wide tracks, and leave their measurements spare."""
    existence, rows, columns, certainty, spare, unexplained = association
    records, deferred, count = prior.tracks.records, np.zeros(len(rows), bool), 0
    for pair, row in enumerate(rows):
        track = records[row]
        if track["id"] != NO_ID and (track["lost"] or track["occluded"]) and certainty[pair] < _CERTAIN:
            noise = matrix_at(measurements.noise, columns[pair])
            deferred[pair] = matrix_at(prior.covariances, row).spread() > _WIDE * noise.spread()
            count += deferred[pair]
    if not count:
        return association, _NO_CLAIMS
    claims = Claims(records["id"][rows[deferred]], (existence[rows] * certainty)[deferred])
    existence, kept, spare = existence.copy(), ~deferred, np.concatenate((spare, columns[deferred]))
    for row in rows[deferred]:
        existence[row] = min(existence[row], prior.existence[row])
    return Association(existence, rows[kept], columns[kept], certainty[kept], spare, unexplained), claims
