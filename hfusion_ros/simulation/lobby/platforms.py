"""What carries a sensor, a post or a robot: where it really is, and what it says of that on tf."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator

import numpy as np

from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.messages.common import Fields, header_fields, pose_fields
from hfusion_ros.messages.surroundings import TF_MESSAGE, transform_fields
from hfusion_ros.simulation.lobby.flaws import Flaws
from hfusion_ros.simulation.lobby.localisation import POST_DATING, Localiser
from hfusion_ros.simulation.messages import DELAY, Sent, optical_frame, sensor_frame

WORLD = "map"
_POSE_ESTIMATE = "geometry_msgs/msg/PoseWithCovarianceStamped"


class Post:
    """tf has its surveyed pose, whatever happens to it later."""

    clock_ahead = 0.0

    def __init__(self, name: str, pose: PlanarPose, height: float) -> None:
        self.name, self.pose, self.height = name, pose, height

    def first_messages(self, time: float) -> Iterator[Sent]:
        yield _tf(time, "/tf_static", _link(time, WORLD, sensor_frame(self.name), self.pose, self.height))

    def knock(self, flaws: Flaws) -> None:
        """Half forward and half to the side, so that it stays clear of its wall."""
        shift = cmath.rect(flaws.knock_shift, math.pi / 4)
        self.pose = self.pose.then(PlanarPose(shift, math.radians(flaws.knock_deg)))


class Robot:
    """Its frames are those of REP 105. All its stamps are on its own clock."""

    def __init__(
        self, name: str, pose: PlanarPose, height: float, clock_ahead: float, flaws: Flaws, random: np.random.Generator
    ) -> None:
        self.name, self.pose, self.height, self.clock_ahead = name, pose, height, clock_ahead
        self._localiser = Localiser(pose, flaws.drift_std, math.radians(flaws.drift_std_deg), random)
        self._odom, self._base = f"{name}/odom", f"{name}/base_link"

    def move_to(self, pose: PlanarPose, elapsed: float) -> None:
        self.pose = pose
        self._localiser.move_to(pose, elapsed)

    def first_messages(self, time: float) -> Iterator[Sent]:
        stamp = time + self.clock_ahead
        yield _tf(time, "/tf_static", _link(stamp, self._base, sensor_frame(self.name), PlanarPose(0j, 0), self.height))
        yield _tf(time, "/tf", _link(stamp, WORLD, self._odom, self._localiser.correction))
        yield self._pose_estimate(time)

    def odometry(self, time: float) -> Sent:
        return _tf(time, "/tf", _link(time + self.clock_ahead, self._odom, self._base, self._localiser.odometry))

    def localise(self, time: float) -> Iterator[Sent]:
        """As AMCL does at each scan: a pose if it has a new one, and the correction with a stamp in the future."""
        if self._localiser.update():
            yield self._pose_estimate(time)
        stamp = time + self.clock_ahead + POST_DATING
        yield _tf(time, "/tf", _link(stamp, WORLD, self._odom, self._localiser.correction))

    def _pose_estimate(self, time: float) -> Sent:
        (place, yaw), covariance = self._localiser.estimate, np.zeros((6, 6))
        covariance[(0, 1, 5), (0, 1, 5)] = self._localiser.stds**2
        pose = {"pose": pose_fields(place.real, place.imag, yaw), "covariance": covariance}
        fields = {"header": header_fields(time + self.clock_ahead, WORLD), "pose": pose}
        return Sent(time + DELAY, f"/{self.name}/amcl_pose", _POSE_ESTIMATE, fields)


def optical_mount(time: float, name: str, pitch: float) -> Sent:
    """From a sensor's frame to the optical one of a camera that looks down by this much."""
    link = _link(time, sensor_frame(name), optical_frame(name), UNMOVED)
    cosine, sine = math.cos(pitch / 2), math.sin(pitch / 2)
    more, less = (cosine + sine) / 2, (cosine - sine) / 2
    link["transform"]["rotation"] = {"x": -more, "y": more, "z": -less, "w": less}
    return _tf(time, "/tf_static", link)


def _link(stamp: float, parent: str, child: str, pose: PlanarPose, height: float = 0.0) -> Fields:
    return transform_fields(stamp, parent, child, pose.place.real, pose.place.imag, pose.yaw, height)


def _tf(time: float, topic: str, link: Fields) -> Sent:
    return Sent(time + DELAY, topic, TF_MESSAGE, {"transforms": [link]})
