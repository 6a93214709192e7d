"""A sensor's front end: from a scan in some frame to detections on the ground, with the view that it had."""

from __future__ import annotations

from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.detection.cloud.data import Cloud, DepthImage
from hfusion_ros.detection.data import SensorData
from hfusion_ros.detection.targets import Targets
from hfusion_ros.health import Health
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.coverage import Coverage
from hfusion_ros.pipeline.local.detectors.base import Detector, DetectorOutput, Placement, Setup
from hfusion_ros.pipeline.local.detectors.camera import CameraDetector
from hfusion_ros.pipeline.local.detectors.cloud import PointCloudDetector
from hfusion_ros.pipeline.local.detectors.laser import LaserDetector
from hfusion_ros.pipeline.local.detectors.target_list import TargetListDetector
from hfusion_ros.pipeline.local.mount import Mount
from hfusion_ros.pipeline.local.optics import Optics
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.pipeline.transforms import Correction
from hfusion_ros.sensing.view import View
from hfusion_ros.settings.schema import Settings

DETECTORS: dict[type[SensorData], type[Detector]] = {
    Targets: TargetListDetector,
    Beams: LaserDetector,
    ImageBoxes: CameraDetector,
    Cloud: PointCloudDetector,
    DepthImage: PointCloudDetector,
}


class FrontEnd:
    def __init__(self, settings: Settings, name: str, surroundings: Surroundings, health: Health) -> None:
        self._name, self._clearance, sensor = name, settings.map.clearance, settings.sensors[name]
        self.mount = Mount(sensor, settings.world_frame, surroundings.transforms(sensor.tf_namespace), health)
        self.optics = Optics(sensor)
        self._setup = Setup(settings, sensor, self.mount, self.optics, Coverage(sensor, health), surroundings, health)
        self._detectors: dict[type[SensorData], Detector] = {}
        self._no_boxes: SensorData | None = None

    def reconfigure(self, settings: Settings) -> None:
        self._clearance = settings.map.clearance
        self._setup.coverage.reconfigure(settings.sensors[self._name])

    def forget(self) -> None:
        """After a jump in time."""
        self._detectors.clear()

    def observe(self, scan: Scan, overdue: bool = True) -> DetectorOutput:
        """Raises Refusal, having changed nothing, while a transform is missing. An `overdue` scan needs fewer."""
        scan = self._completed(scan)
        (frame, pose), setup = self.mount.poses(scan), self._setup
        x, y, z = pose.translation.tolist()
        obstacles = setup.surroundings.obstacles(setup.sensor, scan.time)
        view = View(self._name, setup.coverage.model, (x, y), pose.heading, z, None, obstacles, self._clearance)
        if (kind := type(scan.content)) not in self._detectors:
            self._detectors[kind] = DETECTORS[kind](setup)
        return self._detectors[kind].detect(scan, scan.content, Placement(frame, pose, view, overdue))

    def correction(self, scan: Scan) -> Correction | None:
        """The localiser's at the scan just observed, with what its detector has added."""
        scan = self._completed(scan)
        return self._detectors[type(scan.content)].adjusted(self.mount.correction(scan))

    def _completed(self, scan: Scan) -> Scan:
        """A type that may hold image boxes does not say so while it is empty, and boxes may name no frame."""
        if isinstance(scan.content, ImageBoxes):
            self._no_boxes = self._no_boxes or scan.content.emptied()
        elif self._no_boxes and scan.content.count == 0:
            scan = scan._replace(content=self._no_boxes)
        if scan.content.is_image and not scan.frame and (info := self.optics.info("")):
            return scan._replace(frame=info.frame)
        return scan
