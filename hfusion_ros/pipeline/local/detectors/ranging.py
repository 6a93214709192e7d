"""What the detectors of 2-D lidars and of clouds share: tf's word on their motion, and their match to the map."""

from __future__ import annotations

import math
from dataclasses import replace

from hfusion_ros.copies import changed
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.lidar.localisation import ScanLocaliser, Told
from hfusion_ros.detection.lidar.odometry import motion_between
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.detectors.base import Detector, Setup
from hfusion_ros.pipeline.transforms import Correction
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.sensing.model import SensorModel
from hfusion_ros.sensing.view import View

_DRIVEN = 0.3  # m
COVERED = 0.3  # m that no beam gets past
_LONG_COVERED = 2.0  # s


class RangingDetector(Detector):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._localiser = ScanLocaliser(setup.health, setup.sensor.lidar.map_tolerance)
        self._last: tuple[PlanarPose, PlanarPose] | None = None  # by odometry, and in the world
        self._given: SensorModel | None = None  # that of the last view
        self._model: SensorModel | None = None  # the same, with the last scan's field of view
        self._on_a_robot, self._has_odometry = False, False
        self._covered = math.inf  # since when
        self._adjustment = UNMOVED  # from tf's pose to that on the map, as a motion of the world's plane

    def adjusted(self, correction: Correction | None) -> Correction | None:
        """A localiser's, with what the match to the map adds. None if it is all the motion that there is."""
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
        return replace(given, field_of_view=field)
