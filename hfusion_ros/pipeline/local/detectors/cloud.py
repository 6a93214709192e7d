"""A 3-D lidar or a depth camera: place its returns by tf, and put what its detector finds in the world."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.copies import changed
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.detection.cloud.boxes import LARGE
from hfusion_ros.detection.cloud.data import Cloud, DepthImage
from hfusion_ros.detection.cloud.detector import DEPTH_CAMERA, LIDAR, CloudDetector, Found, Objects
from hfusion_ros.detection.cloud.floor import Floor
from hfusion_ros.detection.cloud.returns import Returns, deskewed
from hfusion_ros.detection.cloud.sight import BEARINGS, sight
from hfusion_ros.filters.base import Observation
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.detectors.base import DetectorOutput, Placement, Setup
from hfusion_ros.pipeline.local.detectors.ranging import COVERED, RangingDetector
from hfusion_ros.sensing.field_of_view import HIDDEN_RINGS, TURN, FieldOfView
from hfusion_ros.sensing.model import Noise, SensorModel
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.sensing.view import View, as_points

_DIRECTIONS = np.exp(1j * TURN * np.arange(BEARINGS) / BEARINGS)
_PATIENCE = 2.0  # s
_OF_A_CAMERA = re.compile("optical|depth|camera(?!_init)")  # the last is the world frame of several mappers
_MOST_SHOWN = 1000  # returns
_CAR, _BICYCLE = (2.8, 1.4), (3.0, 5.0)  # m of length and width; and m/s, of something long and of anything
_MODEL: dict[str, Any] = {
    "noise": Noise(0.1, math.radians(0.8)),
    "detection_probability": ((math.inf, 0.95),),
    "clutter_per_scan": 0.2,
}
_OF_SIZE = 0.06  # the standard deviation of a large box's centre


class PointCloudDetector(RangingDetector):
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
        observation = _observation(changed(view, free_range=reach), objects)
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

    def _model_of(self, given: SensorModel, field: FieldOfView) -> SensorModel:
        """The defaults are for unknown detectors. This one is more exact, and seldom misses or imagines anything."""
        own = {key: value for key, value in _MODEL.items() if getattr(given, key) == getattr(SensorModel, key)}
        return replace(given, field_of_view=field, **own)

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


def _observation(view: View, objects: Objects) -> Observation:
    points, sizes = as_points(view.pose.carry(objects["centre"])), objects["size"]
    if not len(objects):
        return Observation(view, points, None)
    is_large = sizes[:, 0] > LARGE
    noise = view.noise_at(points) + (_OF_SIZE * sizes[:, 0] * is_large)[:, None, None] ** 2 * np.eye(2)
    yaws = np.angle(objects["axis"]) + view.heading
    told = Attributes.blank(len(objects))._replace(sizes=sizes, z=objects["z"] + view.height, yaws=yaws)
    return Observation(view, points, noise, told._replace(classes=_classes(objects)))


def _classes(objects: Objects) -> Array:
    """Only of what goes faster than people do, since a class sets how briskly its track may move."""
    (lengths, widths, _), speeds = objects["size"].T, np.abs(objects["velocity"])
    classes = np.full(len(objects), "", object)
    classes[speeds > np.where(lengths > LARGE, *_BICYCLE)] = "bicycle"
    classes[(lengths > _CAR[0]) & ((widths > _CAR[1]) | (speeds > _BICYCLE[0]))] = "vehicle"
    return classes
