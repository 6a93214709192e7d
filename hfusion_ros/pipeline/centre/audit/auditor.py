"""Runs the checks once a second."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Mapping

from hfusion_ros.fusion.base import Assessment, Report, Tracks
from hfusion_ros.pipeline.centre.audit.agreement import Picture
from hfusion_ros.pipeline.centre.audit.alarms import Alarm
from hfusion_ros.pipeline.centre.audit.blame import Blame
from hfusion_ros.pipeline.centre.audit.copies import Copies
from hfusion_ros.pipeline.centre.audit.detections import ReportedScan
from hfusion_ros.pipeline.centre.audit.stamps import Stamps
from hfusion_ros.pipeline.centre.audit.symptoms import Lives, Overlaps, Residuals
from hfusion_ros.pipeline.centre.audit.tags import DoubledTags
from hfusion_ros.pipeline.roughness import SCANS
from hfusion_ros.settings.schema import Settings

_EVERY = 0.95  # s, so that each of a node's diagnostics has one
_FRESH = 0.5  # s. An older scan says too little of where things are now


class _Sensor:
    def __init__(self) -> None:
        self.scans, self.stamps, self.residuals = deque[ReportedScan](maxlen=SCANS), Stamps(), Residuals()


class Auditor:
    def __init__(self, settings: Settings) -> None:
        self._motion, self._order = settings.motion.model(), list(settings.sensors)
        self._has_detections = settings.filter_name == "track-mb"  # no other filter's densities give them back
        self._lives, self._overlaps, self.copies, self.blame = Lives(), Overlaps(), Copies(), Blame()
        self._sensors, self._tags = dict[str, _Sensor](), DoubledTags(self._motion)
        self._fresh_scans, self._reviewed = Counter[str](), math.inf

    def hear(self, report: Report) -> None:
        name = report.view.name
        self._fresh_scans[name] += 1
        if self._has_detections:
            sensor = self._sensors.get(name) or self._sensors.setdefault(name, _Sensor())
            sensor.scans.append(ReportedScan(report, sensor.scans[-1].report if sensor.scans else None, self._motion))
            sensor.stamps.add(sensor.scans[-1])
            self._tags.hear(report)

    def forget(self, name: str) -> None:
        self._sensors.pop(name, None)
        self.blame.forget(name)

    def review(self, time: float, tracks: Tracks, assessed: Mapping[str, tuple[Report, Assessment]]) -> list[Alarm]:
        """At each output. `assessed` has the sensors that vote, with their latest reports."""
        self._lives.add(time, tracks, max(self._fresh_scans.values(), default=0))
        self._fresh_scans.clear()
        self._reviewed = min(self._reviewed, time)
        if time - self._reviewed < _EVERY:
            return []
        self._reviewed = time
        alarms = [*self._lives.review(), *self._overlaps.review(tracks), *self._tags.review(time)]
        return [*alarms, *self._review_sensors(time, tracks, assessed)] if self._has_detections else alarms

    def _review_sensors(
        self, time: float, tracks: Tracks, assessed: Mapping[str, tuple[Report, Assessment]]
    ) -> list[Alarm]:
        live = (assessed.keys() | self.copies.originals) & self._sensors.keys()
        names = [name for name in self._order if name in live] + sorted(live.difference(self._order))
        alarms, pictures = self.copies.review({name: self._sensors[name].scans for name in names}), {}
        for name in (name for name in names if name in assessed):
            sensor, (report, assessment) = self._sensors[name], assessed[name]
            alarms += sensor.stamps.review(name)
            age = time - report.time + (float(assessment.error.values[3]) if assessment.error else 0.0)
            if abs(age) < _FRESH:
                alarms += sensor.residuals.review(sensor.scans[-1].detections, assessment, age, tracks)
                pictures[name] = Picture.of(report, assessment, age) if len(names) > 1 else None
        return alarms + self.blame.review({name: picture for name, picture in pictures.items() if picture})
