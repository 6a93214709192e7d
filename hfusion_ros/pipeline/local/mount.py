"""Where a sensor was at a scan: from tf, or from the fleet file."""

from __future__ import annotations

import math

from hfusion_ros.health import Health
from hfusion_ros.pipeline.inputs import Mounting, Scan
from hfusion_ros.pipeline.transforms import Correction, TransformBuffer
from hfusion_ros.sensing.pose import IDENTITY, OPTICAL_TO_BODY, Pose
from hfusion_ros.settings.schema import SensorSettings

_RAISED = (0.05, 1.0)  # m above the world's floor: a base that starts there is a body on legs, or an axle
_ABOVE_BASE = 0.15  # m. A base that is nearer to its sensor is not on the ground


class Mount:
    def __init__(self, sensor: SensorSettings, world_frame: str, transforms: TransformBuffer, health: Health) -> None:
        self._sensor, self._world, self._transforms, self._health = sensor, world_frame, transforms, health
        self._fixed = sensor.pose.model() if sensor.pose.position else None
        self._last: tuple[Pose, bool, str] | None = None  # for `mounting`
        self._base_is_ground: bool | None = None

    def poses(self, scan: Scan) -> tuple[Pose, Pose]:
        """The pose of the scan's frame, and that of the sensor with its x axis ahead. Raises Refusal without tf."""
        world, sensor, transforms = self._world, self._sensor, self._transforms
        own_frame = sensor.frame or ("" if self._fixed else scan.sensor_frame) or scan.frame
        scan = scan if scan.frame else scan._replace(frame=own_frame)
        if self._fixed and (scan.frame == world or scan.frame != own_frame):
            self._last = self._fixed, False, scan.frame
            return transforms.lookup(world, scan.frame, scan.time), self._fixed
        if self._fixed:
            optical = "optical" in own_frame if sensor.optical is None else sensor.optical
            turned = self._fixed._replace(rotation=self._fixed.rotation @ OPTICAL_TO_BODY.T)
            self._last = self._fixed, False, ""
            return turned if optical else self._fixed, self._fixed
        frame_pose = transforms.lookup(world, scan.frame, scan.time)
        pose = frame_pose if own_frame == scan.frame else transforms.lookup(world, own_frame, scan.time)
        if own_frame == world and not self._health.used:
            advice = (
                "its scans are in the world frame, so what it can see is judged from the origin; give it its `pose` "
                "if it is fixed, and else set `frame` to its own frame on tf"
            )
            self._health.note("sensor at the origin", advice)
        optical = pose.looks_optical(own_frame, scan.content.is_image) if sensor.optical is None else sensor.optical
        if optical:
            pose = pose._replace(rotation=pose.rotation @ OPTICAL_TO_BODY)
        is_guessed = optical and sensor.optical is None and "optical" not in own_frame
        self._last = pose, is_guessed, scan.frame if scan.frame == world or scan.frame != own_frame else ""
        return frame_pose, pose

    def mounting(self) -> Mounting | None:
        """At the last scan."""
        if not self._last:
            return None
        pose, optical, foreign_frame = self._last
        roll, pitch = pose.tilt
        return Mounting(math.degrees(roll), math.degrees(pitch), optical, foreign_frame)

    def base(self, scan: Scan) -> Pose | None:
        """The pose of the robot that carries it, unless nothing on tf can move it."""
        base = None if self._fixed else self._transforms.base_of(self._sensor.frame or scan.frame, self._world)
        return self._transforms.lookup(self._world, base, scan.time) if base else None

    def over_ground(self, sensor: Pose, base: Pose | None) -> Pose:
        """Its pose over the world's plane z = 0; or over its base, if that is a vehicle's and so follows the hills."""
        if not base:
            return sensor
        on_base = base.inverse().then(sensor)
        if self._base_is_ground is None:
            is_raised = _RAISED[0] < base.translation[2] < _RAISED[1]
            self._base_is_ground = not is_raised and on_base.translation[2] > _ABOVE_BASE
        return on_base if self._base_is_ground else sensor

    def odometry(self, scan: Scan, delay: float = 0.0, nearest: bool = False) -> Pose:
        """The pose of the scan's frame, `delay` after its stamp, in a frame that no localiser makes jump."""
        if self._fixed:
            return IDENTITY
        correction = self.correction(scan)
        frame = correction.frame if correction else self._world
        return self._transforms.lookup(frame, scan.frame, scan.time + delay, nearest)

    def correction(self, scan: Scan) -> Correction | None:
        if self._fixed:
            return None
        return self._transforms.correction(self._world, self._sensor.frame or scan.frame, scan.time)
