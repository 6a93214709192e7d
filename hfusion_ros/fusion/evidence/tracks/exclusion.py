"""Keep tracks apart, as bodies are. Else one that coasts runs into its neighbour, and takes that one's detections.

Two that overlap get the pseudo-measurement that their centres are one width apart. By the Kalman gain, the vaguer one
gives way. It is no evidence, so their covariances stay as they are.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.kalman import StoredGaussian
from hfusion_ros.densities.matrix import matrix_in
from hfusion_ros.fusion.evidence.tracks.life_cycle import is_shown
from hfusion_ros.fusion.evidence.tracks.table import Records, rough_place
from hfusion_ros.neighbours import close_pairs

_SOFTNESS = 0.6  # of the width: that measurement's standard deviation, so that a few detections overrule it


@compiled
def keep_apart(records: Records, time: float, looks: float) -> None:
    """At an output, which counts for so many `looks`."""
    shown = np.empty(len(records), bool)
    for row, track in enumerate(records):
        shown[row] = is_shown(track)
    rows = marked(shown)
    places, widths = np.empty(len(rows), complex), np.empty(len(rows))
    for index, row in enumerate(rows):
        places[index], widths[index] = rough_place(records[row], time), records[row]["body_width"]
    ones, others = close_pairs(places, widths, places, np.zeros(len(rows)))
    for pair, one in enumerate(ones):
        offset, width = places[one] - places[others[pair]], min(widths[one], widths[others[pair]])
        if 0 < abs(offset) < width:
            own, other = records[rows[one]]["state"], records[rows[others[pair]]]["state"]
            _give_way(own["steady"], other["steady"], offset, width, looks)
            _give_way(own["turning"], other["turning"], offset, width, looks)


@inlined
def _give_way(own: StoredGaussian, other: StoredGaussian, offset: complex, width: float, looks: float) -> None:
    away, covariance = offset / abs(offset), matrix_in(own["pp"])
    variance = (covariance + matrix_in(other["pp"])).quadratic(away) + (_SOFTNESS * width) ** 2
    own["position"] += covariance.apply(away) * (looks * (width - abs(offset)) / variance)
