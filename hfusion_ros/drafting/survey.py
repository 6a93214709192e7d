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
from hfusion_ros.messages.inputs import grid_inputs, transform_inputs
from hfusion_ros.pipeline.front_end import FrontEnd
from hfusion_ros.pipeline.inputs import Observation, Scan
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.schema import Settings

_MOST_SCANS, _MOST_SWEEPS = 5000, 1500  # the latter of a lidar, whose detector takes time
_TF_WAIT = 1.0  # s


class Survey:
    def __init__(self, front_end: FrontEnd, health: Health) -> None:
        self.health = health
        self.stamps: list[float] = []
        self.times: list[float] = []
        self.scans: list[Observation] = []
        self.directions: list[Array] = []  # unit complex numbers in the sensor's own frame, as `fov` has them
        self._front_end = front_end
        self._waiting: deque[Scan] = deque()

    def add(self, scan: Scan) -> None:
        if scan.time > (self.stamps[-1] if self.stamps else 0):
            self.stamps.append(scan.time)
            if isinstance(scan.content, Targets) or len(self.stamps) < _MOST_SWEEPS:
                self._waiting.append(scan)
            self.place_until(scan.time - _TF_WAIT)

    def place_until(self, time: float) -> None:
        while self._waiting and self._waiting[0].time <= time:
            scan = self._waiting.popleft()
            with suppress(Refusal), np.errstate(all="ignore"):
                observation = self._front_end.observe(scan)
                if not isinstance(scan.content, Targets):  # of a lidar, only its health is wanted
                    continue
                frame, sensor = self._front_end.mount.poses(scan)
                own = sensor.inverse().then(frame).on_ground(scan.content.points) @ (1, 1j)
                own = own / np.abs(own)
                self.times.append(scan.time)
                self.scans.append(observation)
                self.directions.append(own[np.isfinite(own)])


def survey(recording: Recording, settings: Settings) -> dict[str, Survey]:
    surroundings = Surroundings(settings)
    healths = {name: Health() for name in settings.sensors}
    surveys = {name: Survey(FrontEnd(settings, name, surroundings, health), health) for name, health in healths.items()}
    inputs = *transform_inputs(settings.sensors.values(), surroundings), *grid_inputs(settings, (), surroundings)
    others = {entry.topic: entry for entry in inputs}
    names = {sensor.topic: name for name, sensor in settings.sensors.items()}
    for time, topic, type_name, content in recording.messages([*others, *names]):
        if content and topic in others:
            others[topic].deliver(content, type_name, time)
        elif content and len(surveys[names[topic]].stamps) < _MOST_SCANS:
            with suppress(Refusal):
                surveys[names[topic]].add(read_scan(content, type_name, settings.sensors[names[topic]]))
        elif all(len(found.stamps) >= _MOST_SCANS for found in surveys.values()):
            break
    for found in surveys.values():
        found.place_until(np.inf)
    return surveys
