"""The possible objects that the default rule keeps, as a table with one row each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.bernoulli import FORGET_BELOW
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.fusion.gaits import Gaits

NO_ID = -1
_RECORD = np.dtype([
    ("time", float),  # of the row's state: a scan moves only the rows near its sensor
    ("existence", float),
    ("forget_below", float),
    ("noise", float),  # m, of the latest detection
    ("witness", np.int64),  # the sensor that made it
    ("id", np.int64),
    ("named", float),  # the time at which it got its id
])  # fmt: skip


@dataclass
class Candidates:
    serials: Array  # ascending, so that sensors can find their rows again
    records: Array
    gaits: Gaits
    made: int = 0

    @classmethod
    def empty(cls) -> Candidates:
        return cls(np.empty(0, int), np.empty(0, _RECORD), Gaits.undecided(np.empty((0, 4)), np.empty((0, 4, 4))))

    def add(self, time: float, witness: int, existence: Array, means: Array, covariances: Array) -> Array:
        """Append newborns, and return their serials."""
        count, serials = len(self.serials), np.arange(self.made, self.made + len(existence))
        self.made += len(serials)
        records = np.empty(count + len(serials), _RECORD)
        records[:count], born = self.records, records[count:]
        born["time"], born["existence"], born["noise"] = time, existence, position_spread(covariances)
        born["witness"], born["id"] = witness, NO_ID
        # In heavy clutter every newborn is unlikely, and must still get its chance.
        born["forget_below"] = (0.1 * existence).clip(FORGET_BELOW**2, FORGET_BELOW)
        self.serials, self.records = np.concatenate([self.serials, serials]), records
        self.gaits = Gaits(*map(np.concatenate, zip(self.gaits, Gaits.undecided(means, covariances), strict=True)))
        return serials

    def rough_places(self, time: float) -> Array:
        states = self.gaits.means[:, 1]
        return states[:, :2] + states[:, 2:] * (time - self.records["time"])[:, None]

    def keep(self, rows: Array) -> None:
        self.serials, self.records, self.gaits = self.serials[rows], self.records[rows], self.gaits.take(rows)
