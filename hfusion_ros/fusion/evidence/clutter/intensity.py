"""Learn how many false detections a sensor makes, and where in its view.

They are a Poisson process, whose intensity has a gamma prior. After n detections that no track explains, in k scans of
an area A, its mean is (a + n) / (a / prior + k A). The configured `clutter_per_scan` is the prior of the whole view,
and the whole view's mean is that of each zone. Zones go where the sensor goes, as the habits of a detector do.

It is never taken to be below the setting. False detections come in runs, of which a tentative track explains all but
the first, so the count is too low; and with too low an intensity, two of them would confirm a track.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, total
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.sensing.blind_zones import RINGS, SECTORS, zone_of
from hfusion_ros.sensing.view import View

_PRIOR_SCANS = 200.0  # the weight of the setting in the whole view, whose a is this times `clutter_per_scan`
_PRIOR_IN_ZONE = 10.0  # a, in false detections: the weight of the whole view's mean in one zone
_REMEMBERED_SCANS = 1000.0  # so that it follows the weather and the light


class ClutterIntensity:
    _counts: Floats  # by zone
    _scans: float

    def __init__(self) -> None:
        self._counts, self._scans = np.zeros(SECTORS * RINGS), 0.0

    @inlined
    def per_scan(self, view: View) -> float:
        """In its whole view."""
        return (_PRIOR_SCANS * view.model.clutter + total(self._counts)) / (_PRIOR_SCANS + self._scans)

    @compiled
    def at(self, points: Floats, view: View) -> Floats:
        """False detections a scan and square metre."""
        field, counts, scans = view.model.field_of_view, self._counts, self._scans
        intensities, mean, reach = np.empty(len(points)), self.per_scan(view) / field.area, field.sector.far
        for row, local in enumerate(view.local(points)):
            zone = zone_of(local, reach)
            area = math.pi / SECTORS * (reach / RINGS) ** 2 * (2 * (zone % RINGS) + 1)
            intensities[row] = (_PRIOR_IN_ZONE + counts[zone]) / (_PRIOR_IN_ZONE / mean + scans * area)
            intensities[row] = max(intensities[row], view.model.clutter / field.area)
        return intensities

    @compiled
    def learn(self, update: Update) -> None:
        counts, unexplained, view = self._counts, update.association.unexplained, update.view
        fading, reach = 1 - 1 / _REMEMBERED_SCANS, view.model.field_of_view.sector.far
        for zone, count in enumerate(counts):
            counts[zone] = fading * count
        for column, local in enumerate(view.local(update.measurements.points)):
            counts[zone_of(local, reach)] += unexplained[column]
        self._scans = fading * self._scans + 1
