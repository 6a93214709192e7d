"""A list of targets: project it on to the ground, and group what is of one object."""

from __future__ import annotations

from hfusion_ros.detection.grouping import Grouping
from hfusion_ros.detection.handedness import Handedness
from hfusion_ros.detection.targets import Targets, project
from hfusion_ros.filters.base import Observation
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.detectors.base import Detector, DetectorOutput, Placement, Setup

_ALONG = 0.9  # a cosine


class TargetListDetector(Detector):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._grouping = Grouping(setup.sensor.group_distance, setup.settings.motion.body_width)
        self._handedness = Handedness()

    def detect(self, scan: Scan, data: Targets, placement: Placement) -> DetectorOutput:
        frame, sensor, view, _ = placement
        if data.image_rows is not None and frame.rotation[:, 2] @ sensor.rotation[:, 0] > _ALONG:  # it is optical
            data = self._handedness.righted(data)
        raw = project(data, frame, view, self.setup.health)
        detections = self._grouping.group(raw, view, scan.returns)
        view = view.with_field(self.setup.coverage.field_of_view(view.local(detections.points), sensor))
        returns = raw.points if len(raw.points) > len(detections.points) else raw.points[:0]
        return DetectorOutput(Observation(view, *detections), view.pose, returns)
