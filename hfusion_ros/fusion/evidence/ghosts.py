"""Tell one sensor's fixed ghost, such as a poster or a reflection, from someone who stands.

Both give a detection at every scan, so those prove nothing, and existence cannot tell: once a passing shadow has let
a ghost start, it would last for ever. Only other sensors can tell, and only those that are seen to work.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hfusion_ros.arrays import Array, locate
from hfusion_ros.fusion.evidence.outcome import lasting_places
from hfusion_ros.fusion.evidence.sensor import SensorState
from hfusion_ros.fusion.evidence.track_table import TrackTable

_DENIAL = 20.0  # looks in plain view
_FEWEST = 2  # sensors that deny it
_LASTING = 3.0  # s


def outvoted(table: TrackTable, sensors: Sequence[SensorState]) -> Array:
    """Whether each row has never moved, and is denied by several sensors, and by more than find it."""
    fixed = ~table.records["has_moved"]
    if len(sensors) <= _FEWEST or not fixed.any():
        return np.zeros(len(fixed), bool)
    denials, finds = np.zeros((2, len(fixed)), int)
    for sensor in sensors:
        history = sensor.history
        places, rows = locate(history.keys, table.keys)
        denying = history.denial[places] > _DENIAL
        denials[rows] += denying & (2 * sensor.sight.idle < history.denial[places])  # it has found others meanwhile
        finds[rows] += ~denying & history.has_found[places]
    return fixed & (denials >= _FEWEST) & (denials > finds)


def lasting_ghosts(table: TrackTable, sensor: int) -> Array:
    """The places (k, 2) at which a sensor has been outvoted for long enough to tell the user."""
    return lasting_places(table.records[table.records["outvoted"]], sensor, _LASTING)
