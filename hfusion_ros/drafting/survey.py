"""Each sensor's scans from a recording, placed on the ground as the pipeline would place them."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.bags.reading import Recording
from hfusion_ros.detection.targets import Targets
from hfusion_ros.errors import Refusal
from hfusion_ros.filters.base import Observation
from hfusion_ros.health import Health
from hfusion_ros.messages.inputs import grid_inputs, lens_inputs, transform_inputs
from hfusion_ros.messages.scans.reading import IMAGE_READERS, read_scan
from hfusion_ros.pipeline.clock import HeaderClock
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.front_end import FrontEnd
from hfusion_ros.pipeline.local.scan_queue import ScanQueue
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.schema import SensorSettings, Settings

_MOST_SCANS, _MOST_SWEEPS, _MOST_CLOUDS = 5000, 1500, 100  # the last two are fewer, since their detectors take time
_TF_WAIT, _LONGEST_SILENCE = 1.0, 600.0  # s


class Survey:
    def __init__(self, settings: Settings, name: str, surroundings: Surroundings) -> None:
        self.health, self._clock = Health(), HeaderClock(settings.timing.max_clock_offset)
        self.stamps: list[float] = []  # of the scans that were sent
        self.times: list[float] = []  # of those that were placed, with the empty ones that stand in for silence
        self.scans: list[Observation] = []
        self.directions: list[Array] = []  # unit complex numbers in the sensor's own frame, as `fov` has them
        self.is_tracked = self.has_clouds = False
        self.queue = ScanQueue(name, settings, self._clock, self.health)
        self._front_end = FrontEnd(settings, name, surroundings, self.health)
        self.optics = self._front_end.optics
        self._waiting: deque[Scan] = deque()

    @property
    def has_enough(self) -> bool:
        return len(self.stamps) >= (_MOST_CLOUDS if self.has_clouds else _MOST_SCANS)

    @property
    def rate(self) -> float:
        return 1 / float(np.median(np.diff(self.stamps))) if len(self.stamps) > 1 else 1.0

    @property
    def ranges(self) -> Array:
        """Of all its detections."""
        return np.concatenate([np.empty(0), *(scan.view.ranges(scan.points) for scan in self.scans)])

    def add(self, scan: Scan | None, now: float) -> None:
        while (due := self.queue.due) <= now:
            self.take(max(due, now - _LONGEST_SILENCE))
        self._clock.advance(now)
        if scan:
            self.queue.add(self.queue.admit(scan), now)
        else:
            self.queue.add_nothing(now)
        self.take(now)

    def take(self, now: float, last_chance: bool = False) -> None:
        while waiting := self.queue.first(now, last_chance):
            self.queue.remove_first()
            scan = waiting.scan
            self.stamps += [scan.time] if waiting.messages else []
            self.is_tracked |= scan.tracked
            self.has_clouds |= scan.content.is_cloud
            if scan.content.count is not None or len(self.stamps) < _MOST_SWEEPS:
                self._waiting.append(scan)
            self.place_until(scan.time - _TF_WAIT)

    def place_until(self, time: float) -> None:
        while self._waiting and self._waiting[0].time <= time:
            scan = self._waiting.popleft()
            with suppress(Refusal), np.errstate(all="ignore"):
                observation = self._front_end.observe(scan).observation
                if not isinstance(scan.content, Targets):  # of any other kind, only its health is wanted
                    continue
                frame, sensor = self._front_end.mount.poses(scan)
                own = sensor.inverse().then(frame).on_ground(scan.content.points) @ (1, 1j)
                own = own / np.abs(own)
                self.times.append(scan.time)
                self.scans.append(observation)
                self.directions.append(own[np.isfinite(own)])


def readable_scans(recording: Recording, topic: str, sensor: SensorSettings) -> Iterator[Scan]:
    for _, _, type_name, content in recording.messages([topic], direct=recording.clouds_among([topic])):
        with suppress(Refusal):
            if content and (scan := read_scan(content, type_name, sensor)):
                yield scan


def survey(recording: Recording, settings: Settings) -> dict[str, Survey]:
    surroundings = Surroundings(settings)
    surveys = {name: Survey(settings, name, surroundings) for name in settings.sensors}
    inputs = *transform_inputs(settings.sensors.values(), surroundings), *grid_inputs(settings, (), surroundings)
    cameras = (found for name, found in surveys.items() if settings.sensors[name].type in IMAGE_READERS)
    others = defaultdict(list)
    for entry in (*inputs, *(entry for found in cameras for entry in lens_inputs(found.optics))):
        others[entry.topic].append(entry)
    names = {sensor.topic: name for name, sensor in settings.sensors.items()}
    for time, topic, type_name, content in recording.messages([*others, *names], direct=recording.clouds_among(names)):
        if content and topic in others:
            for entry in others[topic]:
                entry.deliver(content, type_name, time)
        elif content and not surveys[names[topic]].has_enough:
            with suppress(Refusal):
                surveys[names[topic]].add(read_scan(content, type_name, settings.sensors[names[topic]]), time)
        elif all(found.has_enough for found in surveys.values()):
            break
    for found in surveys.values():
        found.take(-math.inf, last_chance=True)
        found.place_until(math.inf)
    return surveys
