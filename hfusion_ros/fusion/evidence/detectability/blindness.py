"""Learn where a sensor keeps missing what others clearly see: behind a covered lens, or a wall that no map has.

The log odds of blindness are kept for each zone and for the sensor as a whole, as in a sequential probability ratio
test. Only misses of what moves count, or sensors that rightly do not find one sensor's fixed ghost would seem blind.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Flags, Floats, clamp
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.sensing.blind_zones import RINGS, SECTORS, BlindZones, probability, zone_of
from hfusion_ros.sensing.view import View

_FLOOR = -7.0  # log odds: the prior
_CEILING = 20.0  # so that a few detections undo it
_HIT = 5.0  # what one detection takes off: a blind sensor's clutter seldom falls on a track
_FADING = 0.1  # a second, so that a zone which nobody enters is not blind for ever


class Blindness:
    _whole: float
    _zones: Floats

    def __init__(self) -> None:
        self._whole, self._zones = _FLOOR, np.full(SECTORS * RINGS, _FLOOR)

    @compiled
    def zones(self, view: View) -> BlindZones | None:
        most = self._whole
        for log_odds in self._zones:
            most = max(most, log_odds)
        return None if most < _FLOOR / 2 else BlindZones(self._whole, self._zones.copy(), _reach(view))

    @inlined
    def fade(self, elapsed: float) -> None:
        self._whole, zones = max(self._whole - _FADING * elapsed, _FLOOR), self._zones
        for zone, log_odds in enumerate(zones):
            zones[zone] = max(log_odds - _FADING * elapsed, _FLOOR)

    @compiled
    def learn(self, view: View, places: Floats, surprises: Floats, hits: Flags, corroborated: Flags) -> None:
        """From tracks at `places`. `surprises` are -log of the chance that a sensor which sees would miss each.

        One that no two sensors have agreed on may be a moving ghost. It counts only while this sensor finds nothing
        anywhere, so it cannot blind a zone.
        """
        zones, reach, found, surprise = self._zones, _reach(view), 0, 0.0
        sighted = probability(-self._whole)  # while the whole sensor is blind, that explains its misses
        for row, local in enumerate(view.local(places)):
            zones[zone_of(local, reach)] += -_HIT if hits[row] else surprises[row] * corroborated[row] * sighted
            found, surprise = found + hits[row], surprise + surprises[row]
        for zone, log_odds in enumerate(zones):
            zones[zone] = clamp(log_odds, _FLOOR, _CEILING)
        self._whole = clamp(self._whole + (-_HIT * found if found else surprise), _FLOOR, _CEILING)


@inlined
def _reach(view: View) -> float:
    return view.model.field_of_view.ranges[1]
