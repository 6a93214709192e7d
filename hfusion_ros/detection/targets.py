"""A detector's own list of targets: project it on to the ground, and drop what cannot be used."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array, Floats, Integers, marked
from hfusion_ros.compiled import compiled
from hfusion_ros.copies import changed
from hfusion_ros.densities.attributes import Attributes, Columns
from hfusion_ros.densities.gaussians import determinant_2x2, position_spread
from hfusion_ros.densities.matrix import vector_at
from hfusion_ros.detection.data import SensorData, joined_columns, wanted_rows
from hfusion_ros.health import Health
from hfusion_ros.sensing.measurement import Doppler, Position, at_rest
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.rotations import from_quaternions
from hfusion_ros.sensing.view import View

_AT_THE_SENSOR = 1e-3  # m


@dataclass(eq=False)
class Targets(SensorData):
    """In the frame of their message. A column that the detector does not give is None, and a single value NaN."""

    points: Array  # (m, 3)
    covariances: Array | None = None  # (m, 3, 3)
    classes: Array | None = None  # (m,) of str
    scores: Array | None = None  # (m,)
    sizes: Array | None = None  # (m, 3) along the box's own axes
    orientations: Array | None = None  # (m, 4) quaternions
    velocities: Array | None = None  # (m, 3)
    dopplers: Array | None = None  # (m,) m/s along the line of sight
    image_rows: Array | None = None  # (m,) of the middle of its box in a camera's image
    named: Columns = field(default_factory=dict)

    @property
    def columns(self) -> list[Any]:
        """All but the named ones."""
        return list(vars(self).values())[:-1]

    @property
    def count(self) -> int:
        return len(self.points)

    def take(self, rows: Array) -> Targets:
        taken: list[Any] = [None if column is None else column[rows] for column in self.columns]
        return Targets(*taken).with_columns({name: values[rows] for name, values in self.named.items()})

    def with_columns(self, more: Columns) -> Targets:
        return changed(self, named={**self.named, **more}) if more else self

    def joined(self, part: SensorData) -> Targets | None:
        """With the columns that both have. A part that repeats a point is no part."""
        if not isinstance(part, Targets) or not part.count:
            return None
        if not self.count:
            return part
        if not {point.tobytes() for point in self.points}.isdisjoint(point.tobytes() for point in part.points):
            return None
        pairs = zip(self.columns[1:], part.columns[1:], strict=True)
        both: list[Any] = [None if one is None or two is None else np.concatenate([one, two]) for one, two in pairs]
        whole = Targets(np.concatenate([self.points, part.points]), *both)
        return whole.with_columns(joined_columns(self.named, part.named))

    def emptied(self) -> Targets:
        return Targets(self.points[:0])

    def selected(self, classes: Collection[str] | None, min_score: float | None) -> Targets:
        if not (classes or min_score):
            return self
        return self.take(wanted_rows(self.count, self.classes, self.scores, classes, min_score))


class Detections(NamedTuple):
    """On the ground, in the world frame."""

    points: Array  # (m, 2)
    noise: Array | None  # (m, 2, 2), if the detector gives it
    attributes: Attributes | None  # with velocities as they were given, and a projection on what they tell of


def project(targets: Targets, pose: Pose, view: View, health: Health) -> Detections:
    """`pose` is that of the targets' frame."""
    with np.errstate(all="ignore"):
        points, usable = _on_ground(targets.points, pose, view)
        if len(usable) < len(targets.points):
            advice = "detections that are NaN, huge or at the sensor itself are dropped; have the detector omit them"
            health.note("bad detection", advice, len(targets.points) - len(usable))
            targets = targets.take(usable)
        noise = None if targets.covariances is None else _noise(targets.covariances, points, pose, view, health)
        if any(column is not None and column.any() for column in targets.columns[2:]):
            return Detections(points, noise, _attributes(targets, points, pose, view))
        has_columns = targets.named and len(points)
        return Detections(
            points, noise, Attributes.blank(len(points))._replace(columns=targets.named) if has_columns else None
        )


@compiled
def _on_ground(points: Floats, pose: Pose, view: View) -> tuple[Floats, Integers]:
    """The x and y in the world of the points (m, 3) that can be used, and their rows."""
    (rotation, translation), sensor = pose, view.pose.place
    places, usable = np.zeros((len(points), 2)), np.empty(len(points), bool)
    for row in range(len(points)):
        for axis in range(2):
            for own in range(3):
                places[row, axis] += rotation[axis, own] * points[row, own]
            places[row, axis] += translation[axis]
        usable[row] = _AT_THE_SENSOR < abs(vector_at(places, row) - sensor) < limits.RANGE
    rows = marked(usable)
    return places.take(rows, 0), rows


def _noise(covariances: Array, points: Array, pose: Pose, view: View, health: Health) -> Array:
    noise = pose.rotation[:2] @ covariances @ pose.rotation[:2].T
    noise = 0.5 * (noise + noise.swapaxes(1, 2))
    spreads = position_spread(noise)
    valid = (determinant_2x2(noise) > 1e-8 * spreads**4) & (spreads > 1e-5) & (spreads < limits.RANGE)
    if not valid.all():
        unset = ~covariances.any((1, 2))
        health.tally("no covariance", int(unset.sum()), "its covariances are zero, so the configured `noise` is used")
        advice = "covariances are NaN or not positive definite, so `noise` is used; mend them, or leave them zero"
        health.note("bad covariance", advice, int((~valid & ~unset).sum()))
        noise[~valid] = Position().expect(view, at_rest(points[~valid])).noise
    return noise


def _attributes(targets: Targets, points: Array, pose: Pose, view: View) -> Attributes:
    attributes, heights = Attributes.blank(len(points)), targets.points @ pose.rotation[2] + pose.translation[2]
    if targets.classes is not None:
        attributes.classes[:] = targets.classes
    if targets.scores is not None:
        attributes.scores[:] = np.where(targets.scores == 0, np.nan, targets.scores)  # 0 was never set
    if targets.sizes is not None or targets.orientations is not None:
        attributes.sizes[:], attributes.yaws[:] = _upright(targets, pose)
        attributes.z[:] = np.where((attributes.sizes > 0).any(1), heights, np.nan)
    velocities, information = attributes.velocities, attributes.velocity_information
    if targets.velocities is not None:
        velocities[:], information[:] = targets.velocities @ pose.rotation[:2].T, np.eye(2)
    elif targets.dopplers is not None:
        slopes = Doppler(heights).expect(view, at_rest(points)).jacobians[:, 0, 2:]
        inverses = slopes / (slopes**2).sum(1)[:, None]
        velocities[:], information[:] = targets.dopplers[:, None] * inverses, slopes[:, None] * inverses[..., None]
    unknown = ~(np.abs(velocities) < limits.SPEED).all(1)
    velocities[unknown], information[unknown] = 0.0, 0.0
    return attributes._replace(columns=targets.named).cleaned()


def _upright(targets: Targets, pose: Pose) -> tuple[Array, Array]:
    """Length, width and height, and the yaw. The height is along the steepest of a box's axes, as in any frame.

    A box with no orientation has its frame's. Its length is along x, or along z if that is how its frame looks.
    """
    count, rows = len(targets.points), np.arange(len(targets.points))
    quaternions = np.full((count, 4), np.nan) if targets.orientations is None else targets.orientations
    sizes = np.full((count, 3), np.nan) if targets.sizes is None else targets.sizes
    turned = np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.5
    axes = pose.rotation @ from_quaternions(np.where(turned[:, None], quaternions, (0.0, 0.0, 0.0, 1.0)))
    up = np.abs(axes[:, 2]).argmax(1)
    ahead = np.where((up == 0) | ((up == 1) & ~(np.abs(quaternions[:, :3]) > 0).any(1)), 2, 0)
    yaws = np.where(turned | (sizes > 0).any(1), np.arctan2(axes[rows, 1, ahead], axes[rows, 0, ahead]), np.nan)
    return sizes[rows[:, None], np.column_stack([ahead, 3 - ahead - up, up])], yaws
