"""The node that runs beside each sensor: detections and tf in, a density out."""

from __future__ import annotations

import math

from hfusion_ros.arrays import load_scipy
from hfusion_ros.fusion.choice import DEFAULT_METHOD
from hfusion_ros.messages.columns import COLUMNS, columns_fields
from hfusion_ros.messages.densities import SENSOR_VIEW, announcement_fields, report_fields
from hfusion_ros.messages.detections import IMAGE, IMAGE_DETECTIONS, LASER_SCAN, LIVOX_CLOUDS, MARKER_ARRAY, POSE_ARRAY
from hfusion_ros.messages.display.scan_markers import SCANS_TOPIC, ScanMarkers
from hfusion_ros.messages.inputs import (
    SENSORS_TOPIC,
    columns_topic,
    density_topic,
    embedding_inputs,
    grid_inputs,
    lens_inputs,
    scan_input,
    supplement_topic,
    transform_inputs,
)
from hfusion_ros.messages.outputs import density_type
from hfusion_ros.messages.scans.reading import IMAGE_READERS
from hfusion_ros.messages.supplements import SUPPLEMENT, supplement_fields
from hfusion_ros.nodes.base import PipelineNode, unused_ids
from hfusion_ros.nodes.conversion import to_bytes
from hfusion_ros.nodes.process import run_node
from hfusion_ros.nodes.speed_limit import SpeedLimitLink
from hfusion_ros.pipeline.local.local_tracker import LocalTracker
from hfusion_ros.pipeline.status import Status, filter_status
from hfusion_ros.settings.schema import Settings

_ANNOUNCE_EVERY = 0.95  # s


class LocalFilterNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__("hfusion_filter", has_sensor=True)
        name = self.sensor_name
        sensor = self.settings.sensor(name)
        self._tracker = LocalTracker(self.settings, name, self.surroundings, unused_ids())
        self._type, self._begun = density_type(self.settings), set[str]()
        self._supplements = [
            (SUPPLEMENT, supplement_fields, self.advertise(supplement_topic(name), SUPPLEMENT)),
            (COLUMNS, columns_fields, self.advertise(columns_topic(name), COLUMNS)),
        ]
        self._publisher = self.advertise(density_topic(name), self._type)
        self._announcements, self._announced = self.advertise(SENSORS_TOPIC, SENSOR_VIEW), -math.inf
        self._display, self._markers = self.advertise(SCANS_TOPIC, MARKER_ARRAY), ScanMarkers(self.settings, name)
        self._is_watched = False
        self.listen(transform_inputs([sensor], self.surroundings, sparing=True))
        self.listen(grid_inputs(self.settings, [name], self.surroundings))
        self.listen(embedding_inputs(self._tracker))
        (self._scans,) = self.listen([scan_input(self._tracker)])
        self._speed_limit = SpeedLimitLink(self, sensor.speed_limit) if sensor.speed_limit else None
        self._has_scipy = self._has_lens = False
        self._prepare_for_its_type()

    def work(self, now: float) -> bool:
        results = self._tracker.step(now)
        for report, _ in results:
            for type_name, fields_of, publisher in self._supplements:
                if fields := fields_of(report, self.settings.world_frame, type_name in self._begun):
                    self._begun.add(type_name)  # from now on, the fusion node waits for one
                    publisher.publish(to_bytes(type_name, fields))
            self._publisher.publish(to_bytes(self._type, report_fields(report, self.settings.world_frame)))
            if abs(report.time - self._announced) >= _ANNOUNCE_EVERY:
                self._announced = report.time
                self._announcements.publish(to_bytes(SENSOR_VIEW, announcement_fields(report.view)))
        if self._is_watched and results and self._markers.is_due(results[-1]):
            self._display.publish(to_bytes(MARKER_ARRAY, self._markers.fields(results[-1])))
        if self._speed_limit:
            for report, _ in results:
                self._speed_limit.limiter.set_pose(report.view.pose, now)
            self._speed_limit.work(now)
        return bool(results)

    def idle(self) -> None:
        if self._speed_limit:
            self._speed_limit.work(0.0)

    def finish(self) -> None:
        if self._speed_limit:
            self._speed_limit.close()

    def look_around(self, thoroughly: bool) -> None:
        if thoroughly:
            self._is_watched = bool(self._display.get_subscription_count())
        self._prepare_for_its_type()

    def _prepare_for_its_type(self) -> None:
        if not self._has_lens and self._scans.type_name in IMAGE_READERS:
            self._has_lens = True
            self.listen(lens_inputs(self._tracker.optics))
        # SciPy is a third of a filter's memory. Only grouping needs it, and a scan should not have to wait for it.
        if not self._has_scipy and (
            self._scans.type_name not in ("", POSE_ARRAY, LASER_SCAN, IMAGE_DETECTIONS, IMAGE, *LIVOX_CLOUDS)
            or self._tracker.sensor.group_distance
            or self.settings.method != DEFAULT_METHOD
        ):
            self._has_scipy = True
            load_scipy()

    def reconfigure(self, settings: Settings) -> None:
        self._tracker.reconfigure(settings)
        if self._speed_limit:
            self._speed_limit.limiter.settings = settings

    def wake_at(self) -> float:
        return self._tracker.next_check(self._now)

    def waits_for_tf(self) -> bool:
        return self._tracker.waits_for_tf(self._now)

    def statuses(self) -> list[Status]:
        limits = [self._speed_limit.limiter.status(self.sensor_name)] if self._speed_limit else []
        return [filter_status(self._tracker), *limits]


def main() -> int:
    return run_node("local_filter", lambda stop: LocalFilterNode().serve(stop))
