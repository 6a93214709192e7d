"""From a scan in some frame to detections on the ground, with the view that the sensor had."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import determinant_2x2, position_spread
from hfusion_ros.pipeline.health import Health
from hfusion_ros.pipeline.inputs import Detections, Scan
from hfusion_ros.pipeline.lidar_detector import LidarDetector
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.sensing.lidar import Beams, free_range
from hfusion_ros.sensing.pose import OPTICAL_TO_BODY, Pose
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.sensing.view import View, as_points
from hfusion_ros.settings.schema import Settings

_AT_THE_SENSOR = 1e-3  # m
_BLIND = FieldOfView((0.0, 0.01))
_REMEMBERED = 2000  # detections, for a field of view that is learnt
_OFTEN_OUTSIDE = 0.2


class Placed(NamedTuple):
    view: View
    points: Array  # (m, 2) in the world frame
    noise: Array | None  # (m, 2, 2) if the message had covariances


class Placer:
    def __init__(self, settings: Settings, name: str, surroundings: Surroundings, health: Health) -> None:
        self._settings, self._name, self._surroundings, self._health = settings, name, surroundings, health
        self._sensor = sensor = settings.sensors[name]
        self._lidar = LidarDetector(sensor.lidar, health)
        self._learns_view = not (sensor.fov.polygon or (sensor.fov.range and sensor.fov.bearing_deg))
        self._seen: deque[complex] = deque(maxlen=_REMEMBERED)
        self._learnt, self._outside_share = _BLIND, 0.0
        self._model = sensor.model(_BLIND) if self._learns_view else sensor.model()
        self._fixed = None
        if sensor.pose.position:
            angles = map(math.radians, (sensor.pose.roll_deg, sensor.pose.pitch_deg, sensor.pose.yaw_deg))
            self._fixed = Pose(from_euler(*angles), np.array([*sensor.pose.position, 0.0][:3]))

    def place(self, scan: Scan) -> Placed:
        """Raises Refusal, having changed nothing, while a transform is missing."""
        frame_pose, sensor_pose = self.poses(scan)
        x, y, z = sensor_pose.translation.tolist()
        obstacles = self._surroundings.obstacles(self._sensor, scan.time)
        view = View(
            self._name, self._model, (x, y), sensor_pose.heading, z, None, obstacles, self._settings.map.clearance
        )
        if isinstance(scan.content, Beams):
            return self._place_beams(scan.time, scan.content, frame_pose, view)
        points, noise = self._on_ground(scan.content, frame_pose, view)
        local = view.local(points)
        view = _with_field(view, self._field_of_view(local, sensor_pose))
        self._watch_edges(local, view)
        return Placed(view, points, noise)

    def poses(self, scan: Scan) -> tuple[Pose, Pose]:
        """The pose of the scan's frame, and that of the sensor with its x axis ahead."""
        world, sensor = self._settings.world_frame, self._sensor
        own_frame = sensor.frame or scan.frame
        transforms = self._surroundings.transforms(sensor.tf_namespace)
        if self._fixed and (scan.frame == world or scan.frame != own_frame):
            return transforms.lookup(world, scan.frame, scan.time), self._fixed
        if self._fixed:
            optical = "optical" in own_frame if sensor.optical is None else sensor.optical
            turned = self._fixed._replace(rotation=self._fixed.rotation @ OPTICAL_TO_BODY.T)
            return turned if optical else self._fixed, self._fixed
        frame_pose = transforms.lookup(world, scan.frame, scan.time)
        pose = frame_pose if own_frame == scan.frame else transforms.lookup(world, own_frame, scan.time)
        if own_frame == world and not self._health.used:
            self._health.note("sensor at the origin", "its scans are in the world frame; set its `frame` or `pose`")
        if pose.looks_optical(own_frame) if sensor.optical is None else sensor.optical:
            pose = pose._replace(rotation=pose.rotation @ OPTICAL_TO_BODY)
        return frame_pose, pose

    def _place_beams(self, time: float, beams: Beams, pose: Pose, view: View) -> Placed:
        field = pose.levelled(self._sensor.fov.model(beams.field_of_view))
        ends = beams.ends(pose)
        self._health.note("no readings", "scans hold only NaN or 0, so it has no vote; check the lidar", beams.is_dead)
        view = replace(_with_field(view, field), free_range=free_range(view.local(as_points(ends)), field))
        walls = self._surroundings.shared_map(time, self._sensor.tf_namespace)
        points = self._lidar.detect(time, beams, ends, pose, walls)
        return Placed(view, points[field.contains(view.local(points))][: limits.DETECTIONS_PER_SCAN], None)

    def _on_ground(self, detections: Detections, pose: Pose, view: View) -> tuple[Array, Array | None]:
        with np.errstate(all="ignore"):
            points = pose.on_ground(detections.points)
            ranges = view.ranges(points)
        usable = (ranges > _AT_THE_SENSOR) & (ranges < limits.RANGE)
        if not usable.all():
            advice = "detections are NaN, huge or at the sensor itself; check the detector"
            self._health.note("bad detection", advice, int((~usable).sum()))
            points = points[usable]
        if detections.covariances is None:
            return points, None
        with np.errstate(all="ignore"):
            noise = pose.rotation[:2] @ detections.covariances[usable] @ pose.rotation[:2].T
            noise = 0.5 * (noise + noise.swapaxes(1, 2))
            spreads = position_spread(noise)
            valid = (determinant_2x2(noise) > 1e-8 * spreads**4) & (spreads > 1e-5) & (spreads < limits.RANGE)
        if not valid.all():
            advice = "covariances are zero, NaN or not positive definite, so the configured noise is used"
            self._health.note("bad covariance", advice, int((~valid).sum()))
            noise[~valid] = view.noise_at(points[~valid])
        return points, noise

    def _field_of_view(self, local: Array, pose: Pose) -> FieldOfView:
        """The configured field of view. What is not configured is learnt from where detections fall."""
        if not self._learns_view:
            return pose.levelled(self._model.field_of_view)
        self._seen.extend(local.tolist())
        if self._seen and (self._health.used % 100 == 0 or not self._learnt.contains(local).all()):
            self._learnt = FieldOfView.around(np.array(self._seen))
        field = self._sensor.fov.model(self._learnt)
        return pose.levelled(field) if self._sensor.fov.bearing_deg else field

    def _watch_edges(self, local: Array, view: View) -> None:
        outside = len(local) - np.count_nonzero(view.model.field_of_view.contains(local))
        self._outside_share += 0.005 * (outside - self._outside_share * len(local)) / (1 + 0.005 * len(local))
        if self._outside_share > _OFTEN_OUTSIDE:
            advice = f"{self._outside_share:.0%} of its detections are outside its field of view; widen `fov`"
            self._health.note("outside the field of view", advice, int(outside))


def _with_field(view: View, field: FieldOfView) -> View:
    return view if field is view.model.field_of_view else replace(view, model=replace(view.model, field_of_view=field))
