"""All that one scan has shown, for the steps that learn about its sensor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.association import Association
from hfusion_ros.fusion.evidence.history import History
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.fusion.evidence.visibility import Visibility
from hfusion_ros.sensing.view import View, as_points

CONFIRMED, TRUSTED = 0.5, 0.9  # existence


def lasting_places(records: Array, sensor: int, duration: float) -> Array:
    """The places (k, 2) of the trusted tracks that have lasted so long, and that this sensor found last."""
    lasting = (records["seen"] - records["born"] > duration) & (records["existence"] > TRUSTED)
    return as_points(records["place"][lasting & (records["sensor"] == sensor)])


class Outcome(NamedTuple):
    time: float
    elapsed: float  # s since the sensor's last scan
    view: View
    prior: Prior
    visibility: Visibility
    history: History  # before the scan
    detection: Array  # (n,) the probability of each track's detection, if it is in plain view
    measurements: Measurements
    association: Association

    @property
    def hits(self) -> Array:
        """(n,): whether each track was found."""
        hits = np.zeros(len(self.prior.rows), bool)
        hits[self.association.rows] = True
        return hits
