"""The object lists of particular detectors, each by its own definition and what its publishers really put in it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hfusion_ros.messages.common import frame_name, xyz, xyzw
from hfusion_ros.messages.scans.images import yolo_boxes
from hfusion_ros.messages.scans.objects import (
    Target,
    hypothesis,
    optional,
    scan_of,
    scan_of_some,
    stacked,
    symmetric,
    vector,
    within_limit,
)
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.sensing.rotations import from_quaternion, is_rotation

_FEW_PIXELS = 5.0  # and many metres
_OAK_DEPTH = 0.01  # what depthai-ros gives as the third size of a box in pixels
_ZED_LOST = (2, 3)  # SEARCHING and TERMINATE
AUTOWARE_CLASSES = dict(
    enumerate(
        [
            "car",
            "truck",
            "bus",
            "trailer",
            "motorcycle",
            "bicycle",
            "pedestrian",
            "animal",
            "hazard",
            "over_drivable",
            "under_drivable",
        ],
        1,
    )
)
_AUTOWARE_IN_RADAR = 32000  # is added to those numbers in a RadarTrack
_CYLINDER, _POLYGON = 1, 2
_NO_VARIANCE = 1e5  # m^2 from which a radar's covariance means "unknown"


def detection_array(message: Any) -> Scan:
    """Some fill in only the detections' own headers."""
    rows = map(_detection, within_limit(message.detections))
    headers = [message.header, *(one.header for one in message.detections[:1])]
    header = next((header for header in headers if header.frame_id), message.header)
    return scan_of_some(header, rows, tracked=_have_track_ids(message.detections))


def _have_track_ids(detections: Any) -> bool:
    """Some put the class there, as depthai-ros 3 does with its number. Two objects of one class then share an id."""
    named = [one for one in detections if optional(one, "id")]
    return len({one.id for one in named}) == len(named) and any(
        not _is_an_oaks(one.bbox) and one.id not in (hypothesis(result)[0] for result in one.results) for one in named
    )


def _is_an_oaks(box: Any) -> bool:
    return bool(box.size.z == _OAK_DEPTH and not box.center.position.z and box.size.y > _FEW_PIXELS)


def _from_an_oak(point: Sequence[float]) -> tuple[float, float, float]:
    """Its y points up, though its frame is an optical one. `Handedness` notices a firmware that has mended that."""
    return point[0], -point[1], point[2]


def lone_detection(message: Any) -> Scan:
    return scan_of(message.header, stacked([_detection(message)]))


def _detection(detection: Any) -> Target | None:
    """Detectors fill in the box, the hypothesis's pose, or both. An OAK camera's box is in pixels."""
    box, best = detection.bbox, max(detection.results, key=lambda result: hypothesis(result)[1], default=None)
    centre, size = xyz(box.center.position), xyz(box.size)
    place = xyz(best.pose.pose.position) if best else (0.0, 0.0, 0.0)
    covariance = np.reshape(best.pose.covariance, (6, 6))[:3, :3] if best else np.zeros((3, 3))
    target = Target(centre, covariance, *(hypothesis(best) if best else ("", None)))
    flat = size[2] < 0.011 and min(size[:2]) > _FEW_PIXELS
    if any(centre) and not centre[2] and (flat or (place[2] and math.dist(centre, place) > _FEW_PIXELS)):
        point = _from_an_oak(place) if _is_an_oaks(box) else place
        return target._replace(point=point, image_row=centre[1]) if any(place) else None  # it found no depth
    pose = best.pose.pose if best and not any(centre) else box.center
    boxed = any(size) and not flat
    return target._replace(
        point=xyz(pose.position), size=size if boxed else None, orientation=xyzw(pose.orientation) if boxed else None
    )


def spatial_detections(message: Any) -> Scan:
    def read(found: Any) -> Target | None:
        label, score = max(map(hypothesis, found.results), key=lambda result: result[1], default=(None, None))
        row = optional(found, "bbox.center.position.y") or optional(found, "bbox.center.y")  # as before Humble
        point = _from_an_oak(xyz(found.position))
        return Target(point, None, label, score, image_row=row) if point[2] else None

    return scan_of_some(message.header, map(read, within_limit(message.detections)))


def zed_objects(message: Any) -> Scan:
    """Its variances are those of its own filter, of millimetres, so the configured noise is used."""

    def read(found: Any) -> Target:
        width, height, length = vector(optional(found, "dimensions_3d")) or (0.0, 0.0, 0.0)
        label = "Person" if found.label.startswith("Body_") else found.label
        size, velocity = (length, width, height) if height else None, vector(optional(found, "velocity"))
        return Target(found.position, None, label, found.confidence / 100, size, None, velocity)

    objects = within_limit(message.objects)
    rows = (None if optional(found, "tracking_state") in _ZED_LOST else read(found) for found in objects)
    tracked = any(optional(found, "tracking_available") for found in objects)
    return scan_of_some(message.header, rows, tracked=tracked)


def yolo_detections(message: Any) -> Scan:
    """The header is the image's. The boxes are in a frame of their own, usually the robot's."""
    placed = [found for found in within_limit(message.detections) if found.bbox3d.frame_id]
    if message.detections and not placed:
        return yolo_boxes(message)

    def read(found: Any) -> Target | None:
        box, size = found.bbox3d, vector(optional(found.bbox3d, "size"))
        return Target(xyz(box.center.position), None, found.class_name, found.score, size) if box.frame_id else None

    scan = scan_of_some(message.header, map(read, message.detections))
    return scan._replace(frame=frame_name(placed[0].bbox3d.frame_id), sensor_frame=scan.frame) if placed else scan


def radar_tracks(message: Any) -> Scan:
    """Its size is along the axes of the radar."""

    def read(track: Any) -> Target:
        covariance = symmetric(optional(track, "position_covariance"))
        if covariance is not None and not np.abs(covariance[:2, :2]).max() < _NO_VARIANCE:
            covariance = None
        label = AUTOWARE_CLASSES.get(int(optional(track, "classification") or 0) - _AUTOWARE_IN_RADAR)
        size, velocity = vector(optional(track, "size")), vector(optional(track, "velocity"))
        return Target(
            xyz(track.position), covariance, label, None, size if size and any(size) else None, None, velocity
        )

    return scan_of(message.header, stacked(map(read, within_limit(message.tracks))), tracked=True)


def people(message: Any) -> Scan:
    """A `name` is an id, and no class."""
    rows = (
        Target(
            xyz(one.position), None, "person", optional(one, "reliability"), velocity=vector(optional(one, "velocity"))
        )
        for one in within_limit(message.people)
    )
    return scan_of(message.header, stacked(rows), tracked=True)


def autoware_objects(message: Any, tracked: bool = False) -> Scan:
    return scan_of(message.header, stacked(map(_autoware_object, within_limit(message.objects))), tracked=tracked)


def _autoware_object(found: Any) -> Target:
    """The twist and the footprint are in the object's own frame. A prediction's paths are left aside."""
    kinematics, best = found.kinematics, max(found.classification, key=lambda one: one.probability, default=None)
    now = "initial_" if hasattr(kinematics, "predicted_paths") else ""
    estimate = getattr(kinematics, f"{now}pose_with_covariance")
    pose, quaternion = estimate.pose, xyzw(estimate.pose.orientation)
    turn = from_quaternion(quaternion) if is_rotation(quaternion) else np.eye(3)
    covariance = np.reshape(estimate.covariance, (6, 6))[:3, :3]
    twist = vector(optional(kinematics, f"{now}twist_with_covariance.twist.linear"))
    size, shape = vector(optional(found, "shape.dimensions")) or (0.0, 0.0, 0.0), optional(found, "shape.type")
    if shape == _CYLINDER:
        size = size[0], size[0], size[2]
    elif shape == _POLYGON and len(corners := found.shape.footprint.points):
        size = *np.ptp([(corner.x, corner.y) for corner in corners], 0), size[2]
    return Target(
        xyz(pose.position),
        covariance if getattr(kinematics, "has_position_covariance", True) and covariance.any() else None,
        AUTOWARE_CLASSES.get(best.label) if best else None,
        found.existence_probability,
        size if any(size) else None,
        quaternion if any(size) or optional(kinematics, "orientation_availability") else None,
        (turn @ twist).tolist() if twist and getattr(kinematics, "has_twist", True) else None,
    )
