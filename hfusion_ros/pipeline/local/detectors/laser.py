"""A 2-D lidar: give its detector the motions that tf tells of, and put what it finds in the world."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros import limits
from hfusion_ros.copies import changed
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.lidar.detector import LidarDetector
from hfusion_ros.detection.lidar.free_range import free_range, no_range
from hfusion_ros.detection.lidar.noise import leg_noise
from hfusion_ros.detection.lidar.odometry import motion_between
from hfusion_ros.detection.lidar.sweep import lay_out
from hfusion_ros.filters.base import Observation
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.detectors.base import Detector, DetectorOutput, Placement, Setup
from hfusion_ros.pipeline.transforms import Correction
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.sensing.model import SensorModel
from hfusion_ros.sensing.view import View, as_points

_DRIVEN = 0.3  # m
_COVERED = (0.3, 2.0)  # m that no beam gets past, and for how many s


class LaserDetector(Detector):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._sensor, self._mount, self._health = setup.sensor, setup.mount, setup.health
        self._detector = LidarDetector(setup.health, setup.settings.motion.max_speed, **vars(setup.sensor.lidar))
        self._last: tuple[PlanarPose, PlanarPose] | None = None  # by odometry, and in the world
        self._given: SensorModel | None = None  # that of the last view
        self._model: SensorModel | None = None  # the same, with the last scan's field of view
        self._on_a_robot, self._has_odometry = False, False
        self._covered = math.inf  # since when
        self._adjustment = UNMOVED  # from tf's pose to that on the map, as a motion of the world's plane

    def detect(self, scan: Scan, data: Beams, placement: Placement) -> DetectorOutput:
        """Unless the scan is overdue, it waits for tf at its last beam too."""
        (pose, _, view, overdue), beams = placement, data
        grid = self.setup.surroundings.shared_map(scan.time, self._sensor.tf_namespace)
        start = self._mount.odometry(scan)
        end = self._mount.odometry(scan, beams.duration, nearest=overdue) if beams.duration else start
        motion = self._follow(start, told := pose.planar)
        self._on_a_robot = self._on_a_robot or motion != UNMOVED or self._mount.correction(scan) is not None
        self._check_readings(scan.time, beams)
        view = self._with_field(view, pose.levelled(self._sensor.fov.model(beams.field_of_view)))
        field, sweep = view.model.field_of_view, lay_out(beams, pose, motion_between(start, end))

        found = self._detector.detect(scan.time, sweep, told, motion, grid)
        # A fixed lidar's survey is trusted more than a map.
        adjusts = self.setup.settings.fusion.calibrate and self._on_a_robot
        self._adjustment = found.on_map.since(told) if adjusts and found and found.on_map else UNMOVED
        frame, said = self._adjustment.then(told), view.pose
        returns = as_points(frame.carry(sweep.segments.returns.points))
        if not found:
            return DetectorOutput(
                Observation(changed(view, free_range=no_range(field)), np.empty((0, 2)), None), said, returns
            )
        own = view.pose.inverse().then(told)  # the scan's frame need not be the sensor's
        rows = field.contains(own.carry(found.centres)).nonzero()[0][: limits.DETECTIONS_PER_SCAN]
        reach = free_range(found, rows, own, field, view.clearance)
        view = changed(view.at(self._adjustment.then(said)), free_range=reach)
        points = as_points(frame.carry(found.centres[rows]))
        noise = view.noise_at(points) + leg_noise(found, rows, frame.yaw)
        return DetectorOutput(Observation(view, points, noise), said, returns)

    def adjusted(self, correction: Correction | None) -> Correction | None:
        """A localiser's, with what the match to the map adds. None if it is all the motion that there is."""
        if not correction or (not self._has_odometry and self._detector.travelled > _DRIVEN):
            return None
        return correction._replace(pose=self._adjustment.then(correction.pose))

    def _check_readings(self, time: float, beams: Beams) -> None:
        reach, patience = _COVERED
        self._covered = math.inf if (beams.ranges > reach).any() else min(self._covered, time)
        if beams.is_dead:
            self._health.note(
                "no readings", "scans hold only NaN or 0, so it has no vote; uncover or restart the lidar"
            )
        elif time - self._covered > patience:
            self._health.note("no readings", f"no beam gets past {reach} m, so it sees nobody; uncover the lidar")

    def _with_field(self, view: View, field: FieldOfView) -> View:
        """The last scan's model serves again if it can, with all that it has cached."""
        if not self._model or view.model is not self._given or field != self._model.field_of_view:
            self._given, self._model = view.model, view.with_field(field).model
        return changed(view, model=self._model)

    def _follow(self, odometry: PlanarPose, world: PlanarPose) -> PlanarPose:
        """The motion since the last scan. With SLAM on the lidar alone, odometry stays put and only the world tells."""
        last, self._last = self._last or (odometry, world), (odometry, world)
        self._has_odometry |= (motion := motion_between(last[0], odometry)) != UNMOVED
        return motion if self._has_odometry else motion_between(last[1], world)
