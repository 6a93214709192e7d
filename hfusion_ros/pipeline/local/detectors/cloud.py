"""A 3-D lidar or a depth camera: place its returns by tf, and put what its detector finds in the world."""

from __future__ import annotations

import math
import re
from typing import ClassVar

import numpy as np

from hfusion_ros import limits
from hfusion_ros.copies import changed
from hfusion_ros.detection.cloud.data import Cloud, DepthImage
from hfusion_ros.detection.cloud.detector import DEPTH_CAMERA, LIDAR, CloudDetector, Found
from hfusion_ros.detection.cloud.floor import Floor
from hfusion_ros.detection.cloud.returns import Returns, deskewed
from hfusion_ros.detection.cloud.sight import BEARINGS, sight
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.detectors.base import DetectorOutput, Placement, Setup
from hfusion_ros.pipeline.local.detectors.ranging import COVERED, RangingDetector, observation_of
from hfusion_ros.sensing.field_of_view import HIDDEN_RINGS, TURN, FieldOfView
from hfusion_ros.sensing.model import Noise
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.sensing.view import as_points

_DIRECTIONS = np.exp(1j * TURN * np.arange(BEARINGS) / BEARINGS)
_PATIENCE = 2.0  # s
_OF_A_CAMERA = re.compile("optical|depth|camera(?!_init)")  # the last is the world frame of several mappers
_MOST_SHOWN = 1000  # returns


class PointCloudDetector(RangingDetector):
    MODEL: ClassVar = {
        "noise": Noise(0.1, math.radians(0.8)),
        "detection_probability": ((math.inf, 0.95),),
        "clutter_per_scan": 0.2,
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._detector: CloudDetector | None = None
        self._reached = np.zeros(BEARINGS)  # m on each bearing, in any cloud
        self._field = FieldOfView((0.0, 1.0))

    def detect(self, scan: Scan, data: Cloud | DepthImage, placement: Placement) -> DetectorOutput:
        """Unless the scan is overdue, it waits for tf at its last return too."""
        (frame, sensor, view, _), mount = placement, self.setup.mount
        start = mount.odometry(scan)
        is_camera = isinstance(data, DepthImage) or (not len(data.delays) and _OF_A_CAMERA.search(scan.frame))
        data = data.thinned() if is_camera and isinstance(data, Cloud) else data
        returns = self._returns(scan, data, placement, start)
        height = float(mount.over_ground(sensor, mount.base(scan)).translation[2])
        told = self._told(scan, start.then(frame.inverse().then(sensor)).planar, view.pose)
        self._detector = self._detector or CloudDetector(self._localiser, DEPTH_CAMERA if is_camera else LIDAR)
        found = self._detector.detect(scan.time, returns, told, height)
        self._check_readings(scan.time, returns, self._detector.floor)
        self._adjust(told.pose, found.on_map)

        pose = self._adjustment.then(view.pose)
        view = self._with_field(view, self._field_of(found, sensor)).at(pose)
        objects = found.objects[view.model.field_of_view.contains(found.objects["centre"])]
        objects = objects[: limits.DETECTIONS_PER_SCAN]
        reach = sight(found.image, found.furthest, found.height, objects["centre"], objects["size"][:, 1] / 2)
        shown = found.voxels[:: len(found.voxels) // _MOST_SHOWN + 1]
        dots = np.column_stack([as_points(pose.carry(shown["place"])), shown["z"] + view.height])
        observation = observation_of(changed(view, free_range=reach), pose, objects)
        return DetectorOutput(observation, told.pose, dots, {HIDDEN_RINGS: reach.packed()})

    def _returns(self, scan: Scan, data: Cloud | DepthImage, placement: Placement, start: Pose) -> Returns:
        """`start` is the pose of the scan's frame by odometry, at its stamp."""
        frame, sensor, view, overdue = placement
        to_level = Pose(from_euler(0.0, 0.0, view.heading), sensor.translation).inverse()
        if isinstance(data, DepthImage):
            pose = to_level.then(sensor)
            return deskewed(data.cloud(self.setup.optics.lens(scan.frame)), (0.0, 0.0), pose, pose)
        from_odometry, span = to_level.then(frame).then(start.inverse()), data.span
        first, last = (
            from_odometry.then(self.setup.mount.odometry(scan, delay, overdue or delay < 0) if delay else start)
            for delay in span
        )
        return deskewed(data, span, first, last)

    def _field_of(self, found: Found, sensor: Pose) -> FieldOfView:
        """The sector in which it has had returns, with whatever the fleet file gives in its place."""
        if (found.furthest > self._reached).any():
            self._reached = np.maximum(self._reached, np.ceil(found.furthest / 2) * 2)
            around = FieldOfView.around(_DIRECTIONS[self._reached > 0])
            self._field = FieldOfView((0.0, float(self._reached.max())), around.bearings)
        field = self.setup.sensor.fov.model(self._field)
        return sensor.levelled(field) if self.setup.sensor.fov.bearing_deg else field

    def _check_readings(self, time: float, returns: Returns, floor: Floor) -> None:
        if time - floor.last_plausible > _PATIENCE:
            advice = "by its pose much of its cloud is under the floor, so it is blind; correct its z and its tilt"
            self.setup.health.note("under the floor", advice)
        if self._stays_covered(time, not (np.abs(returns.places[::16]) > COVERED).any()):
            advice = f"it has no return beyond {COVERED} m, so it sees nobody; uncover or restart it"
            self.setup.health.note("no readings", advice)
