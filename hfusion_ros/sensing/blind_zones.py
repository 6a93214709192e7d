"""The parts of its field of view in which a sensor has been found not to see."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.sensing.field_of_view import TURN

SECTORS, RINGS = 24, 4
_CERTAIN = 15.0  # log odds
_FEWEST_ZONES = 2  # that are worth a warning


@inlined
def zone_of(local: complex, reach: float) -> int:
    """Of a point of a sensor's level frame. Zones go where the sensor goes, as dirt on it does."""
    sector = int(cmath.phase(local) * (SECTORS / TURN) + SECTORS / 2) % SECTORS
    return sector * RINGS + int(min(abs(local) * (RINGS / reach), RINGS - 1))


@inlined
def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


@dataclass(frozen=True, eq=False)
class BlindZones:
    whole: float  # the log odds that the sensor is blind everywhere
    zones: Floats  # (SECTORS * RINGS,) and that it is blind in each
    reach: float  # m

    @compiled
    def sighted(self, local: Complexes) -> Floats:
        """The probability that it is not blind at each point of its level frame."""
        chances, whole, zones, reach = np.empty(len(local)), probability(-self.whole), self.zones, self.reach
        for row, point in enumerate(local):
            chances[row] = whole * probability(-zones[zone_of(point, reach)])
        return chances

    def edges(self, log_odds: float = 0.0) -> Array:
        """Of the parts with more than these log odds, as rows of: two bearings, and two ranges."""
        if self.whole > log_odds:
            return np.array([(-TURN / 2, TURN / 2, 0.0, self.reach)])
        sectors, rings = np.divmod(np.flatnonzero(self.zones > log_odds)[:, None], RINGS)
        sides = np.arange(2)
        return np.hstack([(sectors + sides) * (TURN / SECTORS) - TURN / 2, (rings + sides) * (self.reach / RINGS)])

    def in_words(self) -> str | None:
        """Where the sensor is blind, if that is certain."""
        if self.whole > _CERTAIN:
            return "anywhere"
        if len(edges := self.edges(_CERTAIN)) < _FEWEST_ZONES:
            return None
        # Anticlockwise from the end of the widest gap, for zones that lie either side of straight behind.
        first = np.diff(edges[:, 0], prepend=edges[-1, 0] - TURN).argmax()
        (start, end), ranges = np.degrees([edges[first, 0], edges[first - 1, 1]]), edges[:, 2:]
        return (
            f"at bearings from {start:.0f} to {end:.0f} degrees "
            f"and ranges from {ranges.min():.3g} to {ranges.max():.3g} m"
        )
