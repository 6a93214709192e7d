"""Learn where a sensor keeps missing what others clearly see: behind a covered lens, or a wall that no map has.

The log odds of blindness are kept for each zone and for the sensor as a whole, as in a sequential probability ratio
test. Only misses of what moves count, or sensors that rightly do not find one sensor's fixed ghost would seem blind.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.sensing.blind_zones import RINGS, SECTORS, BlindZones, probability, zones_of
from hfusion_ros.sensing.view import View

_FLOOR, _CEILING = -7.0, 20.0  # log odds
_HIT = 5.0  # what one detection takes off: a blind sensor's clutter seldom falls on a track
_FADING = 0.1  # a second, so that a zone which nobody enters is not blind for ever


class Blindness:
    def __init__(self) -> None:
        self._whole, self._zones = _FLOOR, np.full(SECTORS * RINGS, _FLOOR)

    def zones(self, view: View) -> BlindZones | None:
        if max(self._whole, self._zones.max()) < _FLOOR / 2:
            return None
        return BlindZones(self._whole, self._zones, _reach(view))

    def fade(self, elapsed: float) -> None:
        self._whole = max(self._whole - _FADING * elapsed, _FLOOR)
        self._zones = np.maximum(self._zones - _FADING * elapsed, _FLOOR)

    def learn(self, view: View, places: Array, surprises: Array, hits: Array, corroborated: Array) -> None:
        """From tracks at `places`. `surprises` are -log of the chance that a sensor which sees would miss each.

        One that no two sensors have agreed on may be a moving ghost. It counts only while this sensor finds nothing
        anywhere, so it cannot blind a zone.
        """
        whole = self._whole - _HIT * hits.sum() if hits.any() else self._whole + surprises.sum()
        # While the whole sensor is blind, that explains its misses.
        steps = np.where(hits, -_HIT, surprises * corroborated * probability(-self._whole))
        zones = self._zones + np.bincount(zones_of(view.local(places), _reach(view)), steps, len(self._zones))
        self._whole, self._zones = min(max(whole, _FLOOR), _CEILING), np.minimum(np.maximum(zones, _FLOOR), _CEILING)


def _reach(view: View) -> float:
    return view.model.field_of_view.ranges[1]
