"""The standard types that carry detections, and how to write them. `scans` reads them."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.messages.common import Fields, header_fields, point_fields, yaw_fields
from hfusion_ros.sensing.camera.lens import Lens

POSE_ARRAY = "geometry_msgs/msg/PoseArray"
DETECTION_ARRAY = "vision_msgs/msg/Detection3DArray"
IMAGE_DETECTIONS = "vision_msgs/msg/Detection2DArray"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
LASER_SCAN = "sensor_msgs/msg/LaserScan"
POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
LIVOX_CLOUDS = ("livox_ros_driver2/msg/CustomMsg", "livox_interfaces/msg/CustomMsg", "livox_ros_driver/msg/CustomMsg")
IMAGE = "sensor_msgs/msg/Image"
CLOUDS = (POINT_CLOUD, *LIVOX_CLOUDS, IMAGE)
MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"
POINT_FIELD_TYPES = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"], start=1))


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


def point_cloud_fields(time: float, frame: str, points: Array) -> Fields:
    """From a structured array with one axis, or with two for an organised cloud."""
    rows, codes = np.ascontiguousarray(np.atleast_2d(points)), {kind: code for code, kind in POINT_FIELD_TYPES.items()}
    fields = [
        {"name": name, "offset": offset, "datatype": codes[kind.str[1:]], "count": 1}
        for name, (kind, offset, *_) in (rows.dtype.fields or {}).items()
    ]
    (height, width), step = rows.shape, rows.itemsize
    sizes = {"height": height, "width": width, "point_step": step, "row_step": width * step}
    return {"header": header_fields(time, frame), "fields": fields, "data": rows.ravel().view(np.uint8)} | sizes


def image_boxes_fields(time: float, frame: str, boxes: ImageBoxes) -> Fields:
    header, detections = header_fields(time, frame), []
    for (left, top, right, bottom), word, score in zip(
        boxes.corners.tolist(), boxes.classes, boxes.scores, strict=True
    ):
        centre = {"position": {"x": (left + right) / 2, "y": (top + bottom) / 2}}
        box = {"center": centre, "size_x": right - left, "size_y": bottom - top}
        results = [{"hypothesis": {"class_id": word, "score": float(score)}}]
        detections.append({"header": header, "results": results, "bbox": box})
    return {"header": header, "detections": detections}


def camera_info_fields(time: float, frame: str, lens: Lens) -> Fields:
    (width, height), (fx, fy), (cx, cy) = lens.size, lens.focal, lens.centre
    matrix = np.array([[fx, 0, cx, 0], [0, fy, cy, 0], [0, 0, 1, 0]], float)
    matrices = {"k": matrix[:, :3].ravel(), "r": np.eye(3).ravel(), "p": matrix.ravel()}
    distortion = {"distortion_model": lens.model, "d": np.array(lens.distortion, float)}
    return {"header": header_fields(time, frame), "width": int(width), "height": int(height)} | distortion | matrices
