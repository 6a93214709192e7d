"""The message types that carry detections."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.targets import Targets
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.common import Fields, frame_name, header_fields, point_fields, seconds, xyz, yaw_fields
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.settings.schema import SensorSettings

POSE_ARRAY = "geometry_msgs/msg/PoseArray"
DETECTION_ARRAY = "vision_msgs/msg/Detection3DArray"
LASER_SCAN = "sensor_msgs/msg/LaserScan"
_POINT_FIELD_TYPES = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"], start=1))
_LONGEST_BEAM = 1000.0  # m, for drivers that give an infinite range_max
_LONGEST_SWEEP = 0.6  # s


def _within_limit(items: Any) -> Any:
    limits.refuse_above(len(items), limits.DETECTIONS_PER_SCAN, "detections in a scan")
    return items


def _rows(points: list[tuple[float, float, float]]) -> Array:
    return np.array(points, float).reshape(-1, 3)


def _pose_array(message: Any, _: SensorSettings) -> Targets:
    return Targets(_rows([xyz(pose.position) for pose in _within_limit(message.poses)]))


def _detection_array(message: Any, sensor: SensorSettings) -> Targets:
    points, covariances = [], []
    for detection in _within_limit(message.detections):
        best = max(detection.results, key=lambda result: _hypothesis(result)[1], default=None)
        kind, score = _hypothesis(best) if best else (None, math.inf)
        if (sensor.classes and kind not in sensor.classes) or (sensor.min_score and score < sensor.min_score):
            continue
        # Detectors fill in the box, the hypothesis's pose, or both.
        centre = xyz(detection.bbox.center.position)
        points.append(xyz(best.pose.pose.position) if best and not any(centre) else centre)
        covariances.append(np.reshape(best.pose.covariance, (6, 6))[:3, :3] if best else np.zeros((3, 3)))
    return Targets(_rows(points), np.array(covariances, float).reshape(-1, 3, 3))


def _hypothesis(result: Any) -> tuple[str, float]:
    if hasattr(result, "hypothesis"):
        return result.hypothesis.class_id, result.hypothesis.score
    return str(result.id), result.score  # ROS 1 and Foxy


def _radar_scan(message: Any, _: SensorSettings) -> Targets:
    returns = _rows([(echo.range, echo.azimuth, echo.elevation) for echo in _within_limit(message.returns)])
    ranges, azimuths, elevations = returns.T
    with np.errstate(invalid="ignore"):
        level = ranges * np.cos(elevations)
        return Targets(np.stack([level * np.cos(azimuths), level * np.sin(azimuths), ranges * np.sin(elevations)], 1))


def _point_cloud(message: Any, _: SensorSettings) -> Targets:
    count = message.width * message.height
    limits.refuse_above(count, limits.DETECTIONS_PER_SCAN, "points in a list of targets")
    fields, points = {field.name: field for field in message.fields}, np.zeros((count, 3))
    if count and not {"x", "y"} <= fields.keys():
        raise Refusal("bad message", f"a point cloud needs the fields x and y, but has {', '.join(fields) or 'none'}")
    shape, strides = (message.height, message.width), (message.row_step, message.point_step)
    for axis, name in enumerate("xyz"):
        if count and name in fields:
            try:
                kind = (">" if message.is_bigendian else "<") + _POINT_FIELD_TYPES[fields[name].datatype]
                points[:, axis] = np.ndarray(shape, kind, bytes(message.data), fields[name].offset, strides).ravel()
            except (KeyError, TypeError, ValueError):
                raise Refusal("bad message", "a point cloud's data does not fit its fields and steps") from None
    return Targets(points)


def _laser_scan(message: Any, _: SensorSettings) -> Beams:
    limits.refuse_above(len(message.ranges), limits.BEAMS_PER_SCAN, "beams in a scan")
    near, far = max(float(message.range_min), 0.0), min(float(message.range_max), _LONGEST_BEAM)
    first, increment = float(message.angle_min), float(message.angle_increment)
    if not (len(message.ranges) > 1 and near + 1e-3 < far and abs(first) < 100 and 1e-6 < abs(increment) < math.pi):
        raise Refusal("bad message", "a LaserScan needs ranges, an angle_increment, and range_min below range_max")
    duration = float(message.time_increment) * (len(message.ranges) - 1)
    # Some drivers put the whole scan's time there, or another unit.
    return Beams(
        first,
        increment,
        (near, far),
        np.array(message.ranges, float),
        duration if abs(duration) < _LONGEST_SWEEP else 0.0,
    )


READERS: dict[str, Callable[[Any, SensorSettings], Targets | Beams]] = {
    POSE_ARRAY: _pose_array,
    DETECTION_ARRAY: _detection_array,
    "radar_msgs/msg/RadarScan": _radar_scan,
    "sensor_msgs/msg/PointCloud2": _point_cloud,
    LASER_SCAN: _laser_scan,
}


def read_scan(message: Any, type_name: str, sensor: SensorSettings) -> Scan:
    header = message.header
    return Scan(seconds(header.stamp), frame_name(header.frame_id), READERS[type_name](message, sensor))


def pose_array_fields(time: float, frame: str, points: Array, headings: Array | None = None) -> Fields:
    yaws = [0.0] * len(points) if headings is None else headings.tolist()
    poses = [
        {"position": point_fields(*point), "orientation": yaw_fields(yaw)}
        for point, yaw in zip(points.tolist(), yaws, strict=True)
    ]
    return {"header": header_fields(time, frame), "poses": poses}


def laser_scan_fields(time: float, frame: str, beams: Beams) -> Fields:
    angles = {"angle_min": beams.first_bearing, "angle_max": beams.bearings[-1], "angle_increment": beams.increment}
    ranges = {"range_min": beams.limits[0], "range_max": beams.limits[1], "ranges": beams.ranges}
    timing = {"time_increment": beams.duration / (len(beams.ranges) - 1)}
    return {"header": header_fields(time, frame)} | angles | timing | ranges
