"""The height, roll and pitch of a 3-D lidar or a depth camera, from the floor in its clouds."""

from __future__ import annotations

import math
from itertools import islice

import numpy as np

from hfusion_ros.bags.reading import Recording, absolute
from hfusion_ros.detection.cloud.data import Cloud, DepthImage
from hfusion_ros.detection.cloud.floor import Plane, search
from hfusion_ros.detection.cloud.ground import find_patches
from hfusion_ros.detection.cloud.returns import deskewed
from hfusion_ros.drafting.poses.levelling import lens_of
from hfusion_ros.drafting.survey import readable_scans
from hfusion_ros.errors import InputError, Refusal
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.sensing.pose import OPTICAL_TO_BODY, Pose
from hfusion_ros.sensing.rotations import from_euler, from_quaternion
from hfusion_ros.settings.schema import SensorSettings

_CLOUDS, _EVERY = 9, 5  # that are looked at, and of how many each is


def over_its_floor(recording: Recording, sensor: SensorSettings) -> Pose:
    """Over the origin, and with a yaw of 0. Its `pose` must be right to about 30°. Raises InputError with the cause."""
    given = sensor.pose.model().rotation
    scans = islice(readable_scans(recording, absolute(sensor.topic), sensor), 0, _CLOUDS * _EVERY, _EVERY)
    planes = [plane for scan in scans if (plane := _floor_of(scan, recording, sensor, given))]
    if not planes:
        raise InputError("its clouds show no floor")
    height, slope = sorted(planes, key=lambda plane: plane.height)[len(planes) // 2]
    secant = math.hypot(1, abs(slope))
    upright = Pose(from_quaternion((-slope.imag, slope.real, 0.0, 1 + secant)) @ given, np.zeros(3))
    return Pose(from_euler(0.0, 0.0, -upright.heading) @ upright.rotation, np.array([0.0, 0.0, height / secant]))


def _floor_of(scan: Scan, recording: Recording, sensor: SensorSettings, turn: np.ndarray) -> Plane | None:
    cloud = scan.content
    if isinstance(cloud, DepthImage):
        try:
            cloud = cloud.cloud(lens_of(recording, sensor, scan.frame))
        except Refusal as refusal:
            raise InputError(str(refusal)) from None
    elif "optical" in scan.frame if sensor.optical is None else sensor.optical:
        turn = turn @ OPTICAL_TO_BODY.T
    if not isinstance(cloud, Cloud):
        return None
    pose = Pose(turn, np.zeros(3))
    return search(find_patches(deskewed(cloud, cloud.span, pose, pose), Plane(math.inf, 0j)).lows())
