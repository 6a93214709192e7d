"""A detector's field of view: as configured, with whatever is unset learnt from where its detections fall."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.health import Health
from hfusion_ros.sensing.field_of_view import TURN, FieldOfView
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.settings.schema import SensorSettings

_BLIND = FieldOfView((0.0, 0.01))
_REMEMBERED = 2000  # detections
_OFTEN_OUTSIDE = 0.2
_FAR = 1.5  # times its range
_ROOM = (1.1, 3)  # in the advice: a factor on ranges, and degrees


class Coverage:
    def __init__(self, sensor: SensorSettings, health: Health) -> None:
        self._fov, self._health = sensor.fov, health
        self._learns = not (sensor.fov.polygon or (sensor.fov.range and sensor.fov.bearing_deg))
        self._seen: deque[complex] = deque(maxlen=_REMEMBERED)
        self._outside: deque[complex] = deque(maxlen=_REMEMBERED // 4)
        self._learnt, self._outside_share = _BLIND, 0.0
        self.reconfigure(sensor)

    def reconfigure(self, sensor: SensorSettings) -> None:
        self.model = sensor.model(_BLIND) if self._learns else sensor.model()  # before any detection

    def field_of_view(self, local: Array, pose: Pose) -> FieldOfView:
        """At a scan whose detections are at `local`, as complex numbers in the sensor's level frame."""
        field = self._learn(local, pose) if self._learns else pose.levelled(self.model.field_of_view)
        inside = field.contains(local)
        if outside := len(local) - np.count_nonzero(inside):  # `fov` is in its own frame, which may be upside down
            self._outside.extend((local if pose.rotation[2, 2] >= 0 else local.conj())[~inside].tolist())
        self._outside_share += 0.005 * (outside - self._outside_share * len(local)) / (1 + 0.005 * len(local))
        if outside and self._outside_share > _OFTEN_OUTSIDE:
            cause = f"{self._outside_share:.0%} of its detections are outside its field of view"
            is_far = self._fov.range and np.abs(self._outside).mean() > _FAR * self._fov.range[1]
            check = "check that its units are metres, and " * bool(is_far)
            advice = f"{cause}; {check}if they are real, {self._wider()}"
            self._health.note("outside the field of view", advice, int(outside))
        return field

    def _wider(self) -> str:
        """The advice: a `fov` that also holds those that were outside."""
        points, keys = np.array(self._outside), []
        ranges = np.abs(points)
        if self._fov.polygon:
            return f"widen its `fov.polygon` and the rest of its `fov`, for places up to {ranges.max():.1f} m away"
        if self._fov.range:
            near, far = self._fov.range
            near = near if near <= ranges.min() else math.floor(10 * ranges.min() / _ROOM[0]) / 10
            far = far if far >= ranges.max() else math.ceil(10 * ranges.max() * _ROOM[0]) / 10
            keys.append(f"range: [{near:g}, {far:g}]")
        if self._fov.bearing_deg:
            (start, end), field = self._fov.bearing_deg, self.model.field_of_view
            if ((np.angle(points) - field.bearings[0]) % TURN > field.span).any():
                arc = np.exp(1j * np.linspace(*field.bearings, 72))
                first, last = np.degrees(FieldOfView.around(np.append(arc, points)).bearings).tolist()
                start, end = math.floor(first) - _ROOM[1], math.ceil(last) + _ROOM[1]
                start, end = (-180, 180) if end - start >= 360 else (start, end - 360 * (end > 360))
            keys.append(f"bearing_deg: [{start:g}, {end:g}]")
        return f"give it `fov: {{{', '.join(keys)}}}`"

    def _learn(self, local: Array, pose: Pose) -> FieldOfView:
        self._seen.extend(local.tolist())
        if self._seen and (self._health.used % 100 == 0 or not self._learnt.contains(local).all()):
            self._learnt = FieldOfView.around(np.array(self._seen))
        field = self._fov.model(self._learnt)
        return pose.levelled(field) if self._fov.bearing_deg else field
