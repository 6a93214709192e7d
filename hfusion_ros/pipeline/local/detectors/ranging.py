"""What the detectors of 2-D lidars and of clouds share: tf's word on their motion, and their match to the map."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.compiled import compiled
from hfusion_ros.copies import changed
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.boxes import LARGE
from hfusion_ros.detection.lidar.localisation import ScanLocaliser, Told
from hfusion_ros.detection.lidar.odometry import motion_between
from hfusion_ros.detection.objects import Objects
from hfusion_ros.filters.base import Observation
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.detectors.base import Detector, Setup
from hfusion_ros.pipeline.transforms import BY_SCANS, Correction
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.sensing.model import SensorModel
from hfusion_ros.sensing.view import View, as_points

_DRIVEN = 0.3  # m
COVERED = 0.3  # m that no beam gets past
_LONG_COVERED = 2.0  # s
_CAR, _BICYCLE = (2.8, 1.4), (3.0, 5.0)  # m of length and width; and m/s, of something long and of anything
_OF_SIZE = 0.06  # the standard deviation of a large box's centre


class RangingDetector(Detector):
    MODEL: ClassVar[dict[str, Any]] = {}  # fields of a SensorModel

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        may_move = len(setup.settings.sensors) == 1 or not setup.sensor.pose.position
        self._localiser = ScanLocaliser(setup.health, setup.sensor.lidar.map_tolerance, may_move)
        self._last: tuple[PlanarPose, PlanarPose] | None = None  # by odometry, and in the world
        self._given: SensorModel | None = None  # that of the last view
        self._model: SensorModel | None = None  # the same, with the last scan's field of view
        self._on_a_robot, self._has_odometry = False, False
        self._covered = math.inf  # since when
        self._adjustment = UNMOVED  # from tf's pose to that on the map, as a motion of the world's plane

    def adjusted(self, correction: Correction | None) -> Correction | None:
        """A localiser's, with what the match to the map adds. None if it is all the motion that there is."""
        if self._localiser.is_untold and self._last:
            return Correction(BY_SCANS, self._last[1].then(self._localiser.odometry.pose.inverse()), math.nan)
        if not correction or (not self._has_odometry and self._localiser.odometry.travelled > _DRIVEN):
            return None
        return correction._replace(pose=self._adjustment.then(correction.pose))

    def _told(self, scan: Scan, odometry: PlanarPose, world: PlanarPose) -> Told:
        """With SLAM on the lidar alone, odometry stays put and only the world tells of its motion."""
        last, self._last = self._last or (odometry, world), (odometry, world)
        self._has_odometry |= (motion := motion_between(last[0], odometry)) != UNMOVED
        motion = motion if self._has_odometry else motion_between(last[1], world)
        self._on_a_robot = self._on_a_robot or motion != UNMOVED or self.setup.mount.correction(scan) is not None
        return Told(world, motion, self.setup.surroundings.shared_map(scan.time, self.setup.sensor.tf_namespace))

    def _adjust(self, told: PlanarPose, on_map: PlanarPose | None) -> None:
        """A fixed lidar's survey is trusted more than a map."""
        adjusts = self.setup.settings.fusion.calibrate and self._on_a_robot
        self._adjustment = on_map.since(told) if adjusts and on_map else UNMOVED

    def _stays_covered(self, time: float, is_covered: bool) -> bool:
        self._covered = min(self._covered, time) if is_covered else math.inf
        return time - self._covered > _LONG_COVERED

    def _with_field(self, view: View, field: FieldOfView) -> View:
        """The last scan's model serves again if it can, with all that it has cached."""
        if not self._model or view.model is not self._given or field != self._model.field_of_view:
            self._given, self._model = view.model, self._model_of(view.model, field)
        return changed(view, model=self._model)

    def _model_of(self, given: SensorModel, field: FieldOfView) -> SensorModel:
        """The defaults are for unknown detectors. Of its own, more is known."""
        own = {key: value for key, value in self.MODEL.items() if getattr(given, key) == getattr(SensorModel, key)}
        return replace(given, field_of_view=field, **own)


def observation_of(view: View, frame: PlanarPose, objects: Objects) -> Observation:
    """`frame` is that of the objects in the world."""
    points, sizes = as_points(frame.carry(objects["centre"])), objects["size"]
    noise = view.noise_at(points)
    if not _have_attributes(objects):
        return Observation(view, points, noise)
    noise += np.where(sizes[:, 0] > LARGE, _OF_SIZE * sizes[:, 0], 0.0)[:, None, None] ** 2 * np.eye(2)
    yaws = np.angle(objects["axis"]) + frame.yaw
    told = Attributes.blank(len(objects))._replace(sizes=sizes, z=objects["z"] + view.height, yaws=yaws)
    return Observation(view, points, noise, told._replace(classes=_classes(objects)))


@compiled
def _have_attributes(objects: Objects) -> bool:
    for found in objects:  # noqa: SIM110
        if found["size"][0] > 0 or abs(found["velocity"]) > _BICYCLE[1]:
            return True
    return False


def _classes(objects: Objects) -> Array:
    """Only of what goes faster than people do, since a class sets how briskly its track may move."""
    (lengths, widths, _), speeds = objects["size"].T, np.abs(objects["velocity"])
    classes = np.full(len(objects), "", object)
    classes[speeds > np.where(lengths > LARGE, *_BICYCLE)] = "bicycle"
    classes[(lengths > _CAR[0]) & ((widths > _CAR[1]) | (speeds > _BICYCLE[0]))] = "vehicle"
    return classes
