"""Each sensor's scans from a recording, placed on the ground as the pipeline would place them."""

from __future__ import annotations

from collections import deque
from contextlib import suppress

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.bags.reading import Recording
from hfusion_ros.detection.targets import Targets
from hfusion_ros.errors import Refusal
from hfusion_ros.health import Health
from hfusion_ros.messages.detections import read_scan
from hfusion_ros.messages.inputs import transform_inputs
from hfusion_ros.pipeline.front_end import FrontEnd
from hfusion_ros.pipeline.inputs import Observation, Scan
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.schema import Settings

_MOST_SCANS = 5000
_TF_WAIT = 1.0  # s


class Survey:
    def __init__(self, front_end: FrontEnd) -> None:
        self.stamps: list[float] = []
        self.times: list[float] = []
        self.scans: list[Observation] = []
        self.directions: list[Array] = []  # unit complex numbers in the sensor's own frame, as `fov` has them
        self._front_end = front_end
        self._waiting: deque[Scan] = deque()

    def add(self, scan: Scan) -> None:
        if scan.time > (self.stamps[-1] if self.stamps else 0):
            self.stamps.append(scan.time)
            if isinstance(scan.content, Targets):
                self._waiting.append(scan)
            self.place_until(scan.time - _TF_WAIT)

    def place_until(self, time: float) -> None:
        while self._waiting and self._waiting[0].time <= time:
            scan = self._waiting.popleft()
            with suppress(Refusal), np.errstate(all="ignore"):
                observation, (frame, sensor) = self._front_end.observe(scan), self._front_end.mount.poses(scan)
                assert isinstance(scan.content, Targets)
                own = sensor.inverse().then(frame).on_ground(scan.content.points) @ (1, 1j)
                own = own / np.abs(own)
                self.times.append(scan.time)
                self.scans.append(observation)
                self.directions.append(own[np.isfinite(own)])


def survey(recording: Recording, settings: Settings) -> dict[str, Survey]:
    surroundings = Surroundings(settings)
    surveys = {name: Survey(FrontEnd(settings, name, surroundings, Health())) for name in settings.sensors}
    transforms = {entry.topic: entry for entry in transform_inputs(settings.sensors.values(), surroundings)}
    names = {sensor.topic: name for name, sensor in settings.sensors.items()}
    for time, topic, type_name, content in recording.messages([*transforms, *names]):
        if content and topic in transforms:
            transforms[topic].deliver(content, type_name, time)
        elif content and len(surveys[names[topic]].stamps) < _MOST_SCANS:
            with suppress(Refusal):
                surveys[names[topic]].add(read_scan(content, type_name, settings.sensors[names[topic]]))
        elif all(len(found.stamps) >= _MOST_SCANS for found in surveys.values()):
            break
    for found in surveys.values():
        found.place_until(np.inf)
    return surveys
