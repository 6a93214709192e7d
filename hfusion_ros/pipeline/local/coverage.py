"""A detector's field of view: as configured, with whatever is unset learnt from where its detections fall."""

from __future__ import annotations

from collections import deque

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.health import Health
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.settings.schema import SensorSettings

_BLIND = FieldOfView((0.0, 0.01))
_REMEMBERED = 2000  # detections
_OFTEN_OUTSIDE = 0.2


class Coverage:
    def __init__(self, sensor: SensorSettings, health: Health) -> None:
        self._fov, self._health = sensor.fov, health
        self._learns = not (sensor.fov.polygon or (sensor.fov.range and sensor.fov.bearing_deg))
        self._seen: deque[complex] = deque(maxlen=_REMEMBERED)
        self._learnt, self._outside_share = _BLIND, 0.0
        self.reconfigure(sensor)

    def reconfigure(self, sensor: SensorSettings) -> None:
        self.model = sensor.model(_BLIND) if self._learns else sensor.model()  # before any detection

    def field_of_view(self, local: Array, pose: Pose) -> FieldOfView:
        """At a scan whose detections are at `local`, as complex numbers in the sensor's level frame."""
        field = self._learn(local, pose) if self._learns else pose.levelled(self.model.field_of_view)
        outside = len(local) - np.count_nonzero(field.contains(local))
        self._outside_share += 0.005 * (outside - self._outside_share * len(local)) / (1 + 0.005 * len(local))
        if self._outside_share > _OFTEN_OUTSIDE:
            advice = f"{self._outside_share:.0%} of its detections are outside its field of view; widen `fov`"
            self._health.note("outside the field of view", advice, int(outside))
        return field

    def _learn(self, local: Array, pose: Pose) -> FieldOfView:
        self._seen.extend(local.tolist())
        if self._seen and (self._health.used % 100 == 0 or not self._learnt.contains(local).all()):
            self._learnt = FieldOfView.around(np.array(self._seen))
        field = self._fov.model(self._learnt)
        return pose.levelled(field) if self._fov.bearing_deg else field
