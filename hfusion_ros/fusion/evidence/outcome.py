"""All that one scan has shown, for the steps that learn about its sensor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Flags, Floats
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.association import Association
from hfusion_ros.fusion.evidence.history import History
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.fusion.evidence.visibility import Visibility
from hfusion_ros.sensing.view import View, as_points

CONFIRMED, TRUSTED = 0.5, 0.9  # existence


def lasting_places(records: Array, chosen: Array, duration: float) -> dict[int, Array]:
    """The places (k, 2) of the chosen tracks that are trusted and have lasted so long, by who found them last."""
    if not np.count_nonzero(chosen):
        return {}
    rows = np.flatnonzero(chosen & (records["seen"] - records["born"] > duration) & (records["existence"] > TRUSTED))
    sensors, places = records["sensor"][rows], as_points(records["place"][rows])
    return {sensor: places[sensors == sensor] for sensor in set(sensors.tolist())}


class Outcome(NamedTuple):
    time: float
    elapsed: float  # s since the sensor's last scan
    view: View
    prior: Prior
    visibility: Visibility
    history: History  # before the scan
    detection: Floats  # (n,) the probability of each track's detection, if it is in plain view
    measurements: Measurements
    association: Association

    @property
    @compiled
    def hits(self) -> Flags:
        """(n,): whether each track was found."""
        hits = np.zeros(len(self.prior.rows), bool)
        for row in self.association.rows:
            hits[row] = True
        return hits
