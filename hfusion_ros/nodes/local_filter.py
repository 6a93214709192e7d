"""The node that runs beside each sensor: detections and tf in, a density out."""

from __future__ import annotations

import math

from hfusion_ros.arrays import load_scipy
from hfusion_ros.messages.densities import SENSOR_VIEW, announcement_fields, report_fields
from hfusion_ros.messages.inputs import (
    SENSORS_TOPIC,
    density_topic,
    grid_inputs,
    scan_input,
    supplement_topic,
    transform_inputs,
)
from hfusion_ros.messages.outputs import density_type
from hfusion_ros.messages.supplements import SUPPLEMENT, supplement_fields
from hfusion_ros.nodes.base import PipelineNode, unused_ids
from hfusion_ros.nodes.conversion import to_message
from hfusion_ros.nodes.process import run_node
from hfusion_ros.pipeline.local.local_tracker import LocalTracker
from hfusion_ros.pipeline.status import Status, filter_status
from hfusion_ros.settings.schema import Settings

_ANNOUNCE_EVERY = 0.95  # s


class LocalFilterNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__("hfusion_filter", has_sensor=True)
        name = self.sensor_name
        sensor = self.settings.sensor(name)
        load_scipy()  # the topic may turn out to be a LaserScan
        self._tracker = LocalTracker(self.settings, name, self.surroundings, unused_ids())
        self._type, self._has_supplemented = density_type(self.settings), False
        self._supplements = self.advertise(supplement_topic(name), SUPPLEMENT)
        self._publisher = self.advertise(density_topic(name), self._type)
        self._announcements, self._announced = self.advertise(SENSORS_TOPIC, SENSOR_VIEW), -math.inf
        self.listen(transform_inputs([sensor], self.surroundings))
        self.listen(grid_inputs(self.settings, [name], self.surroundings))
        self.listen([scan_input(self._tracker)])

    def work(self, now: float) -> bool:
        results = self._tracker.step(now)
        for report, _ in results:
            if supplement := supplement_fields(report, self.settings.world_frame, self._has_supplemented):
                self._has_supplemented = True  # from now on, the fusion node waits for one
                self._supplements.publish(to_message(SUPPLEMENT, supplement))
            self._publisher.publish(to_message(self._type, report_fields(report, self.settings.world_frame)))
            if abs(report.time - self._announced) >= _ANNOUNCE_EVERY:
                self._announced = report.time
                self._announcements.publish(to_message(SENSOR_VIEW, announcement_fields(report.view)))
        return bool(results)

    def reconfigure(self, settings: Settings) -> None:
        self._tracker.reconfigure(settings)

    def wake_at(self) -> float:
        return due if (due := self._tracker.scans.due) > self.now() else math.inf

    def statuses(self) -> list[Status]:
        return [filter_status(self._tracker)]


def main() -> int:
    return run_node("local_filter", lambda stop: LocalFilterNode().serve(stop))
