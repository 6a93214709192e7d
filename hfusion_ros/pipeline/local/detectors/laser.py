"""A 2-D lidar: give its detector the motions that tf tells of, and put what it finds in the world."""

from __future__ import annotations

import numpy as np

from hfusion_ros import limits
from hfusion_ros.copies import changed
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.lidar.detector import LidarDetector
from hfusion_ros.detection.lidar.free_range import free_range, no_range
from hfusion_ros.detection.lidar.noise import leg_noise
from hfusion_ros.detection.lidar.odometry import motion_between
from hfusion_ros.detection.lidar.sweep import lay_out
from hfusion_ros.filters.base import Observation
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.detectors.base import DetectorOutput, Placement, Setup
from hfusion_ros.pipeline.local.detectors.ranging import COVERED, RangingDetector, observation_of
from hfusion_ros.sensing.view import as_points


class LaserDetector(RangingDetector):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        keys, max_speed = setup.sensor.lidar, setup.settings.motion.max_speed
        self._detector = LidarDetector(self._localiser, max_speed, keys.max_width, keys.leg_distance)

    def detect(self, scan: Scan, data: Beams, placement: Placement) -> DetectorOutput:
        """Unless the scan is overdue, it waits for tf at its last beam too."""
        (pose, _, view, overdue), beams, mount = placement, data, self.setup.mount
        start = mount.odometry(scan).planar
        end = mount.odometry(scan, beams.duration, nearest=overdue).planar if beams.duration else start
        told = self._told(scan, start, pose.planar)
        self._check_readings(scan.time, beams)
        view = self._with_field(view, pose.levelled(self.setup.sensor.fov.model(beams.field_of_view)))
        field, sweep = view.model.field_of_view, lay_out(beams, pose, motion_between(start, end))

        found = self._detector.detect(scan.time, sweep, told)
        self._adjust(told.pose, found.on_map if found else None)
        frame, said = self._adjustment.then(told.pose), view.pose
        returns = as_points(frame.carry(sweep.segments.returns.points))
        if not found:
            return DetectorOutput(
                Observation(changed(view, free_range=no_range(field)), np.empty((0, 2)), None), said, returns
            )
        own = view.pose.inverse().then(told.pose)  # the scan's frame need not be the sensor's
        rows = field.contains(own.carry(found.objects["centre"])).nonzero()[0][: limits.DETECTIONS_PER_SCAN]
        reach = free_range(found, rows, own, field, view.clearance)
        view = changed(view.at(self._adjustment.then(said)), free_range=reach)
        observation = observation_of(view, frame, found.objects[rows])
        noise = leg_noise(found, rows, frame.yaw) + observation.noise
        return DetectorOutput(observation._replace(noise=noise), said, returns)

    def _check_readings(self, time: float, beams: Beams) -> None:
        stays_covered, health = self._stays_covered(time, not (beams.ranges > COVERED).any()), self.setup.health
        if beams.is_dead:
            health.note("no readings", "scans hold only NaN or 0, so it has no vote; uncover or restart the lidar")
        elif stays_covered:
            health.note("no readings", f"no beam gets past {COVERED} m, so it sees nobody; uncover the lidar")
