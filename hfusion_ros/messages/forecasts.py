"""Forecasts, in our own message and in Autoware's."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.classes import common_name
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.base import Track, Tracks
from hfusion_ros.messages.common import Fields, header_fields, point_fields, pose_fields, stamp_fields
from hfusion_ros.messages.scans.detectors import AUTOWARE_CLASSES
from hfusion_ros.prediction.predictor import STEP, Forecast

FORECAST_ARRAY = "hfusion_ros/msg/ForecastArray"
PREDICTED_OBJECTS = "autoware_perception_msgs/msg/PredictedObjects"
_LABELS = {common_name(word): label for label, word in reversed(AUTOWARE_CLASSES.items())}  # a truck is no trailer
_BOX, _CYLINDER = 0, 1
_USUAL_HEIGHT = 1.7  # m
_LEAST_STRIDE = 0.05  # m that tell a direction


def forecast_fields(time: float, frame: str, forecast: Forecast) -> Fields:
    rows = zip(forecast.ids.tolist(), forecast.weights, forecast.means, forecast.covariances, strict=True)
    forecasts = [
        {"id": key, "weights": weights[used], "means": means[used], "covariances": covariances[used]}
        for (key, weights, means, covariances), used in zip(rows, forecast.weights > 0, strict=True)
    ]
    return {"header": header_fields(time, frame), "ahead": forecast.ahead, "forecasts": forecasts}


def predicted_object_fields(time: float, frame: str, tracks: Tracks, forecast: Forecast, motion: Motion) -> Fields:
    described = tracks.descriptions
    rows = zip(
        tracks,
        np.nan_to_num(described.probabilities, nan=1.0).tolist(),
        motion.widths(described.classes).tolist(),
        described.z.tolist(),
        forecast.path_weights(),
        forecast.normals["mean"],
        strict=True,
    )
    return {"header": header_fields(time, frame), "objects": [_predicted_object(*row) for row in rows]}


def _predicted_object(track: Track, chance: float, width: float, z: float, weights: Array, means: Array) -> Fields:
    """As in Autoware, a pose is that of the shape's centre, and a twist is in the object's own frame."""
    place, velocity = complex(*track.position), complex(*track.velocity)
    yaw, shape = float(np.angle(velocity)) if track.yaw is None else track.yaw, _shape(track, width)
    z = shape["dimensions"]["z"] / 2 if np.isnan(z) else z
    into_own = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]])
    kinematics = {
        "initial_pose_with_covariance": {
            "pose": pose_fields(place.real, place.imag, yaw, z),
            "covariance": np.pad(track.covariance[:2, :2], (0, 4)),
        },
        "initial_twist_with_covariance": {
            "twist": {"linear": point_fields(*into_own @ track.velocity)},
            "covariance": np.pad(into_own @ track.covariance[2:, 2:] @ into_own.T, (0, 4)),
        },
        "predicted_paths": [
            {"path": _poses(place, means[branch], yaw, z), "time_step": stamp_fields(STEP), "confidence": weight}
            for branch, weight in sorted(enumerate(weights.tolist()), key=lambda pair: -pair[1])
            if weight
        ],
    }
    return {
        "object_id": {"uuid": np.frombuffer(track.id.to_bytes(16, "big"), np.uint8)},
        "existence_probability": track.existence,
        "classification": [{"label": _LABELS.get(common_name(track.class_name or ""), 0), "probability": chance}],
        "kinematics": kinematics,
        "shape": shape,
    }


def _shape(track: Track, width: float) -> Fields:
    """A box whose yaw is unknown becomes the cylinder that holds it."""
    length, breadth, height = np.full(3, np.nan) if track.size is None else track.size
    height, diagonal = np.nan_to_num(height, nan=_USUAL_HEIGHT), np.hypot(length, breadth)
    if track.yaw is not None and np.isfinite(diagonal):
        return {"type": _BOX, "dimensions": point_fields(length, breadth, height)}
    diameter = np.nan_to_num(diagonal, nan=width)
    return {"type": _CYLINDER, "dimensions": point_fields(diameter, diameter, height)}


def _poses(start: complex, places: Array, yaw: float, z: float) -> list[Fields]:
    """The first is the present one. It turns as its path does."""
    poses, heading = [pose_fields(start.real, start.imag, yaw, z)], 0j
    for place, stride in zip(places.tolist(), np.diff(places, prepend=start).tolist(), strict=True):
        if abs(stride) > _LEAST_STRIDE:
            yaw, heading = yaw + float(np.angle(stride / (heading or stride))), stride
        poses.append(pose_fields(place.real, place.imag, yaw, z))
    return poses
