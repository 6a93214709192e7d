"""Our GaussianMixture and MultiBernoulli messages."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros import limits
from hfusion_ros.densities.bernoulli import Density, MultiBernoulli
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Report
from hfusion_ros.messages.checks import read_states, require, within
from hfusion_ros.messages.common import Fields, frame_name, header_fields, pose_fields, seconds, xyz, xyzw
from hfusion_ros.sensing.field_of_view import TURN, FieldOfView, FreeRange
from hfusion_ros.sensing.model import Noise, SensorModel
from hfusion_ros.sensing.pose import IDENTITY, Pose
from hfusion_ros.sensing.rotations import from_quaternion, is_rotation
from hfusion_ros.sensing.view import View

MIXTURE = "hfusion_ros/msg/GaussianMixture"
MULTI_BERNOULLI = "hfusion_ros/msg/MultiBernoulli"
SENSOR_VIEW = "hfusion_ros/msg/SensorView"


class _ModelFields(NamedTuple):
    """Those of a SensorView that tell the sensor's model."""

    range_min: float
    range_max: float
    bearing_min: float
    bearing_max: float
    range_std: float
    bearing_std: float
    x_std: float
    y_std: float
    clutter_per_scan: float
    polygon: tuple[float, ...]
    detection_ranges: tuple[float, ...]
    detection_probabilities: tuple[float, ...]


_MODEL_SCALARS = attrgetter(*_ModelFields._fields[:-3])


def density_fields(time: float, frame: str, density: Density, sequence: int, acceleration_std: float | None) -> Fields:
    fields = {"header": header_fields(time, frame), "sequence": sequence, "acceleration_std": acceleration_std or 0.0}
    if isinstance(density, MultiBernoulli):
        counts = np.bincount(density.owners, minlength=len(density))
        fields |= {"labels": density.labels, "existence": density.existence, "component_counts": counts}
        density = density.components
    return fields | {"weights": density.weights, "means": density.means, "covariances": density.covariances}


def report_fields(report: Report, frame: str) -> Fields:
    fields = density_fields(report.time, frame, report.density, report.sequence, report.acceleration_std)
    return fields | {"sensor": _view_fields(report.view)}


def announcement_fields(view: View) -> Fields:
    return _view_fields(replace(view, free_range=None))


def _view_fields(view: View) -> Fields:
    model, field, noise = view.model, view.model.field_of_view, view.model.noise
    steps, free = np.array(model.detection_probability), view.free_range or FreeRange(0.0, 0.0, np.empty(0))
    scalars = {
        "range_min": field.ranges[0],
        "range_max": field.ranges[1],
        "bearing_min": field.bearings[0],
        "bearing_max": field.bearings[1],
        "range_std": noise.range_std,
        "bearing_std": noise.bearing_std,
        "x_std": noise.xy_std[0] if noise.xy_std else 0,
        "y_std": noise.xy_std[1] if noise.xy_std else 0,
        "clutter_per_scan": model.clutter_per_scan,
        "free_bearing_min": free.first_bearing,
        "free_bearing_increment": free.increment,
    }
    return {name: float(value) for name, value in scalars.items()} | {
        "name": view.name,
        "pose": pose_fields(*view.position, view.heading, view.height),
        "polygon": np.array(field.polygon),
        "detection_ranges": np.minimum(steps[:, 0], limits.RANGE),
        "detection_probabilities": steps[:, 1],
        "free_ranges": free.ranges,
    }


def read_report(message: Any, sender: str, world_frame: str) -> Report:
    """Check a density from the topic of `sender`. Raises Refusal, with that name, if anything is wrong."""
    limits.refuse_above(len(message.weights), limits.COMPONENTS_PER_MESSAGE, f"components in a density from {sender}")
    try:
        require(message.sensor.name == sender, f"the name {message.sensor.name!r}")
        frame = frame_name(message.header.frame_id)
        require(frame == world_frame, f"the frame {frame!r}, not {world_frame!r}")
        require(0 <= message.acceleration_std <= 1e4, "an impossible acceleration_std")
        view, density = _read_view(message.sensor), _read_density(message)
    except ValueError as error:
        raise Refusal(
            "bad density", f"a density from {sender} has {error}; check that node and its fleet file"
        ) from None
    return Report(seconds(message.header.stamp), view, density, message.acceleration_std or None, message.sequence)


def read_announcement(sensor: Any) -> tuple[str, complex]:
    """The name and the place in a SensorView."""
    x, y, _ = xyz(sensor.pose.position)
    if not (0 < len(sensor.name) <= limits.NAME_LETTERS and math.hypot(x, y) < 2 * limits.COORDINATE):
        raise Refusal("bad density", f"the sensor {sensor.name[:30]!r} announces an impossible name or place; check it")
    return sensor.name, complex(x, y)


def _read_density(message: Any) -> Density:
    weights = np.array(message.weights, float)
    count = len(weights)
    means, covariances = read_states(message, count)
    require(within(weights, 0, limits.COMPONENTS_PER_MESSAGE), "NaN, negative or huge weights")
    components = GaussianMixture(weights, means, covariances)
    if not hasattr(message, "labels"):
        return components

    labels, existence = np.array(message.labels, np.uint64).view(np.int64), np.array(message.existence, float)
    counts = message.component_counts.tolist()
    require(
        len(labels) == len(existence) == len(counts) and sum(counts) == count and all(counts), "arrays of wrong lengths"
    )
    require(within(existence, 0, 1), "an existence outside 0 to 1")
    require(len(set(labels.tolist())) == len(labels), "a label twice")
    single = count == len(labels)
    owners = np.arange(count) if single else np.repeat(np.arange(len(labels)), counts)
    require(
        within(weights if single else np.bincount(owners, weights), 0.99, 1.01),
        "a Bernoulli whose weights do not add up to 1",
    )
    return MultiBernoulli(labels, existence, components, owners)


def _read_view(sensor: Any) -> View:
    (x, y, z), quaternion = xyz(sensor.pose.position), xyzw(sensor.pose.orientation)
    require(math.hypot(x, y, z) < 2 * limits.COORDINATE and is_rotation(quaternion), "an impossible sensor pose")
    free_range = None
    if len(sensor.free_ranges):
        free_range = FreeRange(sensor.free_bearing_min, sensor.free_bearing_increment, np.array(sensor.free_ranges))
        require(
            len(free_range.ranges) <= limits.BEAMS_PER_SCAN and within(free_range.ranges, 0, math.inf),
            "bad free ranges",
        )
        require(abs(free_range.first_bearing) < 1000 and 1e-9 < free_range.increment <= TURN, "bad free bearings")
    heading = Pose(from_quaternion(quaternion), IDENTITY.translation).heading
    return View(sensor.name, _read_model(sensor), (x, y), heading, z, free_range)


def _read_model(sensor: Any) -> SensorModel:
    """A sensor's model seldom changes, so it is checked and built once."""
    arrays = sensor.polygon, sensor.detection_ranges, sensor.detection_probabilities
    return _checked_model(_ModelFields._make((*_MODEL_SCALARS(sensor), *(tuple(values.tolist()) for values in arrays))))


@lru_cache(maxsize=2 * limits.SENSORS)
def _checked_model(sensor: _ModelFields) -> SensorModel:
    corners = np.array(sensor.polygon, float)
    require(len(corners) in (0, *range(6, 2 * limits.POLYGON_CORNERS + 1, 2)), "a polygon of a wrong length")
    polygon = tuple((x, y) for x, y in corners.reshape(-1, 2).tolist())
    ranges_hold = 0 <= sensor.range_min < sensor.range_max - 1e-7 <= 2 * limits.RANGE
    bearings_hold = abs(sensor.bearing_min) < 1000 and 1e-9 < sensor.bearing_max - sensor.bearing_min <= TURN + 1e-6
    require(ranges_hold and bearings_hold and within(np.abs(corners), 0, limits.RANGE), "an impossible field of view")
    field = FieldOfView((sensor.range_min, sensor.range_max), (sensor.bearing_min, sensor.bearing_max), polygon)

    xy_std = (sensor.x_std, sensor.y_std) if sensor.x_std or sensor.y_std else None
    stds = xy_std or (sensor.range_std, sensor.bearing_std)
    require(all(1e-7 <= std <= limits.RANGE for std in stds) and (xy_std or stds[1] < 1), "impossible noise")

    edges, chances = np.array(sensor.detection_ranges, float), np.array(sensor.detection_probabilities, float)
    steps_hold = 0 < len(edges) == len(chances) <= 1000 and within(edges, 0, math.inf) and within(chances, 0, 1)
    require(steps_hold and (edges[1:] >= edges[:-1]).all(), "impossible detection probabilities")
    require(0 <= sensor.clutter_per_scan <= limits.DETECTIONS_PER_SCAN, "impossible clutter")
    steps = tuple(zip(edges.tolist(), chances.tolist(), strict=True))
    return SensorModel(field, Noise(sensor.range_std, sensor.bearing_std, xy_std), steps, sensor.clutter_per_scan)
