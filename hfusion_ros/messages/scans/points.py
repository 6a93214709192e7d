"""The types that hold only points: poses, radar returns and beams."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.targets import Targets
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.common import xyz
from hfusion_ros.messages.scans.objects import scan_of, within_limit
from hfusion_ros.pipeline.inputs import Scan

_LONGEST_BEAM = 1000.0  # m, for drivers that give an infinite range_max
LONGEST_SWEEP = 0.6  # s


def pose_array(message: Any) -> Scan:
    points = np.array([xyz(pose.position) for pose in within_limit(message.poses)], float)
    return scan_of(message.header, Targets(points.reshape(-1, 3)))


def radar_scan(message: Any) -> Scan:
    rows = [(one.range, one.azimuth, one.elevation, one.doppler_velocity) for one in within_limit(message.returns)]
    ranges, azimuths, elevations, dopplers = np.array(rows, float).reshape(-1, 4).T
    with np.errstate(invalid="ignore"):
        level = ranges * np.cos(elevations)
        points = np.stack([level * np.cos(azimuths), level * np.sin(azimuths), ranges * np.sin(elevations)], 1)
    return scan_of(message.header, Targets(points, dopplers=dopplers), returns=True)


def laser_scan(message: Any) -> Scan:
    values = message.angle_min, message.angle_increment, message.time_increment, message.range_min, message.range_max
    first, increment, beam_time, near, far = map(float, values)
    return scan_of(message.header, checked_beams(first, increment, beam_time, near, far, message.ranges))


def checked_beams(first: float, increment: float, beam_time: float, near: float, far: float, ranges: Any) -> Beams:
    limits.refuse_above(len(ranges), limits.BEAMS_PER_SCAN, "beams in a scan")
    near, far = max(near, 0.0), min(far, _LONGEST_BEAM)
    if not (len(ranges) > 1 and near + 1e-3 < far and abs(first) < 100 and 1e-6 < abs(increment) < math.pi):
        raise Refusal("bad message", "a LaserScan needs ranges, an angle_increment, and range_min below range_max")
    duration = beam_time * (len(ranges) - 1)
    # Some drivers put the whole scan's time there, or another unit.
    duration = duration if abs(duration) < LONGEST_SWEEP else 0.0
    return Beams(first, increment, (near, far), np.array(ranges, float), duration)
