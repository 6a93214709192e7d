"""A scan laid on the ground, with each beam where the lidar was at its time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.lidar.matching import Samples, sample_surfaces
from hfusion_ros.detection.lidar.segments import Returns, Segments
from hfusion_ros.sensing.field_of_view import TURN
from hfusion_ros.sensing.pose import Pose

NOTHING = 1e6  # m
_BINS = 1024


class Profile(NamedTuple):
    """A scan in even bins of bearing, all round."""

    ranges: Array  # of the nearest return; else NOTHING, inf where the beam tells not even that, and 0 with no beam
    beams: Array  # the one that each is from
    reach: float  # m
    increment: float  # rad that it can tell apart


@dataclass(frozen=True, eq=False)
class Sweep:
    """Places are complex numbers in the lidar's level frame at the scan's stamp."""

    beams: Beams
    ends: Array  # of each beam; at the greatest range if it has no return
    returned: Array
    blocked: Array  # by something too near to measure, or by the robot itself

    @classmethod
    def of(cls, beams: Beams, pose: Pose, motion: PlanarPose) -> Sweep:
        """`pose` is the scan frame's, which may be tilted or upside down. `motion` is the lidar's while it scanned."""
        lengths, shares = np.where(beams.returned, beams.ranges, beams.limits[1]), np.linspace(0, 1, len(beams.ranges))
        ahead, left = pose.planar.inverse().turn(pose.rotation[0, :2] + 1j * pose.rotation[1, :2])
        ends = lengths * (ahead * np.cos(beams.bearings) + left * np.sin(beams.bearings))
        if motion.place or motion.yaw:
            ends = shares * motion.place + ends * np.exp(1j * motion.yaw * shares)
        return cls(beams, ends, beams.returned, beams.ranges == -np.inf)

    def blocked_at(self, blocked: Array) -> Sweep:
        return replace(self, returned=self.returned & ~blocked, blocked=self.blocked | blocked)

    @cached_property
    def returns(self) -> Returns:
        index = self.returned.nonzero()[0]
        return Returns(index, self.ends[index], abs(self.beams.increment))

    @cached_property
    def segments(self) -> Segments:
        return Segments(self.returns)

    @cached_property
    def samples(self) -> Samples:
        return sample_surfaces(self.segments)

    @cached_property
    def profile(self) -> Profile:
        ranges = np.where(
            self.returned, np.abs(self.ends), np.select([self.blocked, self.beams.found_nothing], [0, NOTHING], np.inf)
        )
        order, beams = np.argsort(-ranges), np.full(_BINS, -1)
        beams[bins(self.ends[order], _BINS)] = order  # the last one written stays
        increment = max(abs(self.beams.increment), TURN / _BINS)
        beams = _filled_in(beams, math.ceil(increment * _BINS / TURN))
        return Profile(np.append(ranges, 0.0)[beams].astype(np.float32), beams, self.beams.limits[1], increment)


def _filled_in(beams: Array, reach: int) -> Array:
    """A bin between two beams takes the closer, within `reach` bins."""
    filled, each = np.flatnonzero(beams >= 0), np.arange(_BINS)
    around = np.concatenate([filled[-1:] - _BINS, filled, filled[:1] + _BINS])
    closest = around[np.searchsorted((around[1:] + around[:-1]) / 2, each)]
    return np.where(np.abs(closest - each) <= reach, beams[closest % _BINS], -1)


def bins(places: Array, count: int) -> Array:
    return np.rint(np.angle(places) * (count / TURN)).astype(int) % count
