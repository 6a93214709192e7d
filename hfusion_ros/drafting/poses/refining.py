"""All six numbers of each camera's pose, by one bundle adjustment on the boxes that the tracker has paired."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.copies import changed
from hfusion_ros.densities.shapes import shapes_of
from hfusion_ros.fusion.alignment import TICK
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.evidence.cameras.model import CameraModel
from hfusion_ros.fusion.evidence.cameras.tilt import LEVEL_FLOOR
from hfusion_ros.fusion.evidence.fuser import EvidenceFuser, Parts
from hfusion_ros.fusion.evidence.sensor import SensorModels
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.fusion.evidence.update import Detected, Update
from hfusion_ros.fusion.weights import Weighting
from hfusion_ros.sensing.camera.adjustment import Anchors, Scene, Sightings, Z, adjusted
from hfusion_ros.sensing.camera.columns import edges_in, height_in
from hfusion_ros.sensing.camera.edges import CUT, Camera
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.sensing.view import as_complex
from hfusion_ros.settings.schema import Settings

_MOST_BOXES = 12_000
_WEIGHT = 0.1  # of a box or another sensor's detection, since their errors linger
_GIVEN = np.full(6, 1e-6) ** 2
_FREE = np.array([1.0, 1.0, 1.0, 0.2, 0.2, 0.2]) ** 2  # m and rad
_AT_THE_ORIGIN = np.where([1, 1, 0, 0, 0, 1], _GIVEN, _FREE)
_PLACE_STD = 0.1  # m, beside another sensor's own noise


class Refined(NamedTuple):
    change: Pose  # turns the camera where it stands, and then shifts it
    stds: tuple[float, float]  # m and rad
    height_std: float  # as a share


class _Found(NamedTuple):
    """Detections (k,) of trusted tracks."""

    cameras: Array  # -1 for any other sensor
    keys: Array
    ticks: Array
    places: Array  # of the tracks, at those ticks
    offsets: Array  # from there to where they were when they were seen
    heights: Array
    edges: Array  # these two of cameras
    shapes: Array
    points: Array  # and these two of the others
    noise: Array


class _Collector:
    """An association log."""

    def __init__(self, cameras: Sequence[str]) -> None:
        self.found: list[_Found] = []
        self._numbers = {name: number for number, name in enumerate(cameras)}

    def named(self, time: float, keys: Array, ids: Array) -> None:
        pass

    def associated(self, update: Update, keys: Array, detected: Detected) -> None:
        (_, rows, columns, certainty, _, _), measured = update.association, update.measurements
        number, edges = self._numbers.get(update.view.name, -1), edges_in(measured.attributes)
        sure = update.prior.existence[rows] * certainty > TRUSTED
        if number < 0 or edges is None or not measured.attributes or not measured.biased:
            number, count = -1, len(measured.labels)
            edges, shapes, heights = np.zeros((count, 4, 4)), shapes_of(np.full(count, "")), np.zeros(count)
        else:
            shapes, heights = shapes_of(measured.attributes.classes), measured.biased.means.real
        sure &= (edges[columns, :, 3] < CUT).all(1)
        rows, columns, tick = rows[sure], columns[sure], round(update.time / TICK)
        means, ones = update.prior.means[rows], np.ones(len(rows), int)
        offsets = as_complex(means[:, 2:]) * (update.time - tick * TICK)
        about = number * ones, update.prior.tracks.keys[rows], tick * ones, as_complex(means) - offsets, offsets
        told = heights, edges, shapes, as_complex(measured.points), measured.noise
        self.found.append(_Found(*about, *(values[columns] for values in told)))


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
    if not (problem := _problem(_paired(reports, delays, settings, cameras), poses)):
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


def _paired(reports: Sequence[Report], delays: Mapping[str, float], settings: Settings, cameras: list[str]) -> _Found:
    """By the default rule, with all poses taken as they are."""
    parts = Parts(lambda: Calibrator(False), SensorModels(camera=lambda number: CameraModel(number, False)))
    fuser = EvidenceFuser(settings.motion.model(), Weighting(None), None, 1, parts, log := _Collector(cameras))
    timely, fused = (changed(one, time=one.time + delays.get(one.view.name, 0.0)) for one in reports), -math.inf
    for report in sorted(timely, key=lambda report: report.time):
        fuser.add(report)
        if report.time - fused > TICK / 2:
            fuser.fuse(fused := report.time)
    return _Found(*map(np.concatenate, zip(*log.found, strict=True)))


def _problem(found: _Found, poses: Sequence[Pose]) -> tuple[Sightings, Scene, Anchors] | None:
    found = _Found(*(values[found.ticks % (len(found.ticks) // _MOST_BOXES + 1) == 0] for values in found))
    found = _Found(*(values[found.cameras.argsort(kind="stable")] for values in found))
    if not (boxes := found.cameras >= 0).any():
        return None
    _, first, points = np.unique(found.keys + 1j * found.ticks, return_index=True, return_inverse=True)
    objects = np.unique(found.keys[boxes], return_inverse=True)[1]
    seen = Sightings(
        found.edges[boxes], found.shapes[boxes], found.cameras[boxes], points[boxes], objects, found.offsets[boxes]
    )
    scene = Scene(poses, found.places[first], np.bincount(objects, found.heights[boxes]) / np.bincount(objects) + 0j)
    places, information = scene.places.copy(), np.zeros((len(first), 2, 2))
    places[points[~boxes]] = (found.points - found.offsets)[~boxes]
    information[points[~boxes]] = _WEIGHT * np.linalg.inv(found.noise[~boxes] + _PLACE_STD**2 * np.eye(2))
    return seen, scene, Anchors(places, information)
