"""A sensor's front end: from a scan in some frame to detections on the ground, with the view that it had."""

from __future__ import annotations

from functools import partial

from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.grouping import Grouping
from hfusion_ros.detection.targets import project
from hfusion_ros.filters.base import Observation
from hfusion_ros.health import Health
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.coverage import Coverage
from hfusion_ros.pipeline.local.laser import Laser
from hfusion_ros.pipeline.local.mount import Mount
from hfusion_ros.pipeline.local.sensed import Sensed
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.pipeline.transforms import Correction
from hfusion_ros.sensing.view import View
from hfusion_ros.settings.schema import Settings


class FrontEnd:
    def __init__(self, settings: Settings, name: str, surroundings: Surroundings, health: Health) -> None:
        self._name, self._surroundings, self._health = name, surroundings, health
        self._sensor = sensor = settings.sensors[name]
        self._clearance = settings.map.clearance
        self.mount = Mount(sensor, settings.world_frame, surroundings.transforms(sensor.tf_namespace), health)
        self._coverage = Coverage(sensor, health)
        self._grouping = Grouping(sensor.group_distance, settings.motion.body_width)
        self._new_laser = partial(Laser, settings, sensor, self.mount, health)
        self._laser: Laser | None = None

    def reconfigure(self, settings: Settings) -> None:
        self._clearance = settings.map.clearance
        self._coverage.reconfigure(settings.sensors[self._name])

    def forget(self) -> None:
        """After a jump in time."""
        self._laser = None

    def observe(self, scan: Scan, overdue: bool = True) -> Sensed:
        """Raises Refusal, having changed nothing, while a transform is missing. An `overdue` scan needs fewer."""
        frame_pose, pose = self.mount.poses(scan)
        x, y, z = pose.translation.tolist()
        obstacles = self._surroundings.obstacles(self._sensor, scan.time)
        view = View(self._name, self._coverage.model, (x, y), pose.heading, z, None, obstacles, self._clearance)
        if isinstance(scan.content, Beams):
            self._laser = self._laser or self._new_laser()
            grid = self._surroundings.shared_map(scan.time, self._sensor.tf_namespace)
            return self._laser.observe(scan, scan.content, frame_pose, view, grid, overdue)
        raw = project(scan.content, frame_pose, view, self._health)
        detections = self._grouping.group(raw, view, scan.returns)
        view = view.with_field(self._coverage.field_of_view(view.local(detections.points), pose))
        returns = raw.points if len(raw.points) > len(detections.points) else raw.points[:0]
        return Sensed(Observation(view, *detections), returns, view.pose)

    def correction(self, scan: Scan) -> Correction | None:
        """The localiser's at the scan just observed, with what a lidar's match to the map has added."""
        correction = self.mount.correction(scan)
        return self._laser.adjusted(correction) if self._laser else correction
