"""Which reader takes which type."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from hfusion_ros.errors import Refusal
from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.detections import (
    DETECTION_ARRAY,
    IMAGE,
    IMAGE_DETECTIONS,
    LASER_SCAN,
    LIVOX_CLOUDS,
    MARKER_ARRAY,
    POINT_CLOUD,
    POSE_ARRAY,
)
from hfusion_ros.messages.scans import clouds, detectors, drawings, images, points
from hfusion_ros.messages.scans.named_fields import read_named
from hfusion_ros.messages.scans.objects import optional
from hfusion_ros.messages.scans.recognition import with_tags
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.settings.schema import FieldSettings, SensorSettings

_AUTOWARE = ("autoware_perception_msgs", "autoware_auto_perception_msgs")
AUTOWARE_STAGES = {
    f"{package}/msg/{name}": stage
    for package in _AUTOWARE
    for stage, name in enumerate(("DetectedObjects", "TrackedObjects", "PredictedObjects"))
}
"""Each is made from the one before."""
OAK_TYPES = [f"{name}/msg/SpatialDetectionArray" for name in ("depthai_ros_msgs", "depthai_ros_msgs_v3")]
LONE_OBJECTS: dict[str, Callable[[Any], Scan | None]] = {
    "vision_msgs/msg/Detection3D": detectors.lone_detection,
    "visualization_msgs/msg/Marker": drawings.lone_marker,
    "geometry_msgs/msg/PointStamped": partial(read_named, fields=FieldSettings(position=("point",))),
    "geometry_msgs/msg/PoseStamped": partial(read_named, fields=FieldSettings(position=("pose.position",))),
}
IMAGE_READERS: dict[str, Callable[[Any], Scan | None]] = {
    IMAGE: clouds.depth_image,
    IMAGE_DETECTIONS: images.detection_array,
    **{f"{name}/msg/DetectionArray": detectors.yolo_detections for name in ("yolo_msgs", "yolov8_msgs")},
    **{f"{name}/msg/BoundingBoxes": images.darknet_boxes for name in ("darknet_ros_msgs", "bboxes_ex_msgs")},
}
"""The types that may hold image boxes or depths, and so need a CameraInfo."""
READERS: dict[str, Callable[[Any], Scan | None]] = {
    POSE_ARRAY: points.pose_array,
    DETECTION_ARRAY: detectors.detection_array,
    "radar_msgs/msg/RadarScan": points.radar_scan,
    POINT_CLOUD: partial(clouds.point_cloud, named=FieldSettings()),
    **dict.fromkeys(LIVOX_CLOUDS, clouds.livox_cloud),
    LASER_SCAN: points.laser_scan,
    "radar_msgs/msg/RadarTracks": detectors.radar_tracks,
    "people_msgs/msg/People": detectors.people,
    **dict.fromkeys(OAK_TYPES, detectors.spatial_detections),
    **{f"{name}/msg/ObjectsStamped": detectors.zed_objects for name in ("zed_msgs", "zed_interfaces")},
    **IMAGE_READERS,
    **{name: partial(detectors.autoware_objects, tracked=stage > 0) for name, stage in AUTOWARE_STAGES.items()},
    MARKER_ARRAY: drawings.marker_array,
    **LONE_OBJECTS,
}


def read_scan(message: Any, type_name: str, sensor: SensorSettings) -> Scan | None:
    """None for a message that has no objects and no stamp. Raises Refusal if it cannot be read."""
    try:
        if isinstance(message, Scan):  # read straight from its bytes
            scan: Scan | None = message
        elif type_name == POINT_CLOUD:
            scan = clouds.point_cloud(message, sensor.fields)
        else:
            scan = read_named(message, sensor.fields) if sensor.fields.position else READERS[type_name](message)
    except AttributeError as error:
        raise Refusal("bad message", f"this {type_name} is of an unknown version, so set `fields`: {error}") from None
    return with_tags(scan, message, sensor.fields) if scan and sensor.identities else scan


def stamp_of(message: Any) -> float:
    """Of a message of any type, or 0."""
    if isinstance(message, Scan):
        return message.time
    paths = "header.stamp", "markers.-1.header.stamp"
    return next((seconds(stamp) for path in paths if (stamp := optional(message, path))), 0.0)
