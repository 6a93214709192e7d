"""One sensor's update of the tracks: what was expected, measured and paired. The models learn from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Flags, Floats, Integers
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.association import Association
from hfusion_ros.fusion.evidence.detectability.history import History
from hfusion_ros.fusion.evidence.detectability.visibility import Visibility
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.sensing.view import View


class Detected(NamedTuple):
    """The tracks that an update has found, and then those that it has started."""

    rows: Integers  # in the whole table
    columns: Integers  # their measurements
    certainty: Floats  # the probability of each pair


class Update(NamedTuple):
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

    def detected(self, count: int) -> Detected:
        """In a table of `count` rows, whose last are the new tracks."""
        _, rows, columns, certainty, spare, _ = self.association
        rows = np.append(self.prior.rows[rows], np.arange(count - len(spare), count))
        return Detected(rows, np.append(columns, spare), np.append(certainty, np.ones(len(spare))))
