"""All six numbers of each camera's pose, by one bundle adjustment on the boxes that the tracker has paired."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.drafting.poses.pairing import Paired, paired
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.cameras.tilt import LEVEL_FLOOR
from hfusion_ros.sensing.camera.adjustment import Anchors, Scene, Sightings, Z, adjusted
from hfusion_ros.sensing.camera.columns import height_in
from hfusion_ros.sensing.camera.edges import Camera
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.settings.schema import Settings

_WEIGHT = 0.1  # of a box or another sensor's detection, since their errors linger
_GIVEN = np.full(6, 1e-6) ** 2
_FREE = np.array([1.0, 1.0, 1.0, 0.2, 0.2, 0.2]) ** 2  # m and rad
_AT_THE_ORIGIN = np.where([1, 1, 0, 0, 0, 1], _GIVEN, _FREE)
_PLACE_STD = 0.1  # m, beside another sensor's own noise


class Refined(NamedTuple):
    change: Pose  # turns the camera where it stands, and then shifts it
    stds: tuple[float, float]  # m and rad
    height_std: float  # as a share


def refined(
    reports: Sequence[Report],
    delays: Mapping[str, float],
    settings: Settings,
    sought: Sequence[str],
    origin: str | None,
) -> dict[str, Refined]:
    """Of the cameras that are `sought`, from reports made with rough poses. One may have its foot at the `origin`."""
    latest = {report.view.name: report for report in reports if height_in(report.columns)}
    moving = {
        report.view.name for report in reports if latest.get(report.view.name, report).view.pose != report.view.pose
    }
    cameras = [name for name in latest if name not in moving]
    poses = [
        Pose(from_euler(0.0, 0.0, view.heading), np.array([*view.position, height_in(latest[view.name].columns)]))
        for view in (latest[name].view for name in cameras)
    ]
    numbers = np.array([cameras.index(name) if name in cameras else -1 for name in settings.sensors])
    detections = paired(reports, delays, settings)
    if not (problem := _problem(detections, np.where(detections.boxed, numbers[detections.sensors], -1), poses)):
        return {}
    seen, scene, anchors = problem
    variances = np.ravel(
        [_AT_THE_ORIGIN if name == origin else _FREE if name in sought else _GIVEN for name in cameras]
    )
    models = [Camera(float(pose.translation[2]), LEVEL_FLOOR) for pose in poses]
    found, covariance = adjusted(seen, scene, models, _WEIGHT, variances, anchors)
    results, heights = {}, np.sqrt(np.diag(covariance))[Z::6]
    if origin in cameras:  # the scale is told apart
        scale = covariance[6 * cameras.index(origin) + Z]
        covariance = covariance - np.outer(scale, scale) / scale[6 * cameras.index(origin) + Z]
    all_stds = np.sqrt(np.diag(covariance).clip(0)).reshape(-1, 6)
    for name, old, new, stds, height in zip(cameras, poses, found, all_stds, heights, strict=True):
        change = Pose(new.rotation @ old.rotation.T, new.translation - old.translation)
        results[name] = Refined(change, (math.hypot(*stds[:3]), math.hypot(*stds[3:])), height / new.translation[2])
    return {name: results[name] for name in sought if name in results}


def _problem(found: Paired, cameras: Array, poses: Sequence[Pose]) -> tuple[Sightings, Scene, Anchors] | None:
    """`cameras` has the number of each detection's camera, or -1 for any other sensor."""
    order = cameras.argsort(kind="stable")
    found, cameras = found.take(order), cameras[order]
    if not (boxes := cameras >= 0).any():
        return None
    first, points = found.moments()
    objects = np.unique(found.keys[boxes], return_inverse=True)[1]
    seen = Sightings(
        found.edges[boxes], found.shapes[boxes], cameras[boxes], points[boxes], objects, found.offsets[boxes]
    )
    scene = Scene(poses, found.places[first], np.bincount(objects, found.heights[boxes]) / np.bincount(objects) + 0j)
    places, information = scene.places.copy(), np.zeros((len(first), 2, 2))
    places[points[~boxes]] = (found.points - found.offsets)[~boxes]
    information[points[~boxes]] = _WEIGHT * np.linalg.inv(found.noise[~boxes] + _PLACE_STD**2 * np.eye(2))
    return seen, scene, Anchors(places, information)
