"""Tell one sensor's fixed ghost, such as a poster or a reflection, from someone who stands.

Both give a detection at every scan, so those prove nothing, and existence cannot tell: once a passing shadow has let
a ghost start, it would last for ever. Only other sensors can tell, and only those that are seen to work.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, index_of
from hfusion_ros.compiled import compiled
from hfusion_ros.fusion.evidence.history import has_found
from hfusion_ros.fusion.evidence.outcome import lasting_places
from hfusion_ros.fusion.evidence.sensor import SensorState
from hfusion_ros.fusion.evidence.track_table import TrackTable

_DENIAL = 20.0  # looks in plain view
_FEWEST = 2  # sensors that deny it
_LASTING = 3.0  # s


@compiled
def mark_outvoted(table: TrackTable, sensors: Sequence[SensorState]) -> None:
    """The rows that have never moved, and are denied by several sensors, and by more than find them."""
    keys, records = table.keys, table.records
    denials, finds, judged = np.zeros(len(keys), int), np.zeros(len(keys), int), len(sensors) > _FEWEST
    for sensor in sensors:
        idle = sensor.sight.idle
        for entry in sensor.history:
            row = index_of(entry["key"], keys) if entry["denial"] > _DENIAL or has_found(entry) else NOWHERE
            if row != NOWHERE and entry["denial"] > _DENIAL:
                denials[row] += 2 * idle < entry["denial"]  # it has found others meanwhile
            elif row != NOWHERE:
                finds[row] += 1
    for row, track in enumerate(records):
        track["outvoted"] = judged and not track["has_moved"] and denials[row] >= _FEWEST and denials[row] > finds[row]


def lasting_ghosts(table: TrackTable) -> dict[int, Array]:
    """The places at which each sensor has been outvoted for long enough to tell the user."""
    return lasting_places(table.records, table.records["outvoted"], _LASTING)
