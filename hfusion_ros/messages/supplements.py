"""Our Supplement message: what goes with a density, and has no field in the density's own message."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Report
from hfusion_ros.messages.common import Fields, header_fields, point_fields, seconds, xyz, xyzw, yaw_fields
from hfusion_ros.messages.scans.objects import class_word
from hfusion_ros.pipeline.centre.supplements import Supplement
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.rotations import from_quaternion, is_rotation

SUPPLEMENT = "hfusion_ros/msg/Supplement"
_FIELDS = Attributes._fields[:-1]  # the named columns have a message of their own
_MOST_INFORMATION = 1e8


def supplement_fields(report: Report, frame: str, always: bool = False) -> Fields | None:
    """None if there is nothing to say, unless `always`."""
    fields: Fields = {"tracked": True} if report.tracked else {}
    if strong_score := report.view.model.strong_score:
        fields |= {"strong_score": np.array(strong_score)}
    if steps := report.steps:
        motion = {"translation": point_fields(steps.place.real, steps.place.imag), "rotation": yaw_fields(steps.yaw)}
        fields |= {"has_steps": True, "steps": motion}
    if isinstance(report.density, MultiBernoulli) and report.density.attributes:
        fields |= _attribute_fields(report.density.labels, report.density.attributes)
    return {"header": header_fields(report.time, frame)} | fields if fields or always else None


def _attribute_fields(labels: Array, attributes: Attributes) -> Fields:
    """Only the rows and the columns in which something is known."""
    moving = attributes.velocity_information.any((1, 2))
    numbers = attributes.scores[:, None], attributes.sizes, attributes.z[:, None], attributes.yaws[:, None]
    known = np.array([attributes.classes != "", *(np.isfinite(values).any(1) for values in numbers), moving, moving])
    rows = known.sum(0) > 0
    columns = zip(_FIELDS, attributes.take(rows)[:-1], known.sum(1), strict=True)
    fields = {name: values.tolist() if name == "classes" else values for name, values, sent in columns if sent}
    return fields | {"labels": labels[rows]} if fields else {}


def read_supplement(message: Any, sender: str) -> Supplement:
    limits.refuse_above(len(message.labels), limits.COMPONENTS_PER_MESSAGE, f"labels in a supplement from {sender}")
    labels = np.array(message.labels, np.uint64).astype(np.int64)
    try:
        steps = _read_steps(message.steps) if message.has_steps else None
        attributes = _read_attributes(message) if len(labels) else None
        strong_score = _read_strong_score(message.strong_score)
    except ValueError as error:
        raise Refusal("bad density", f"a supplement from {sender} has {error}; check that node") from None
    return Supplement(seconds(message.header.stamp), steps, message.tracked, labels, attributes, strong_score)


def _read_steps(steps: Any) -> PlanarPose:
    translation, quaternion = xyz(steps.translation), xyzw(steps.rotation)
    if not (math.hypot(*translation) < 4 * limits.COORDINATE and is_rotation(quaternion)):
        raise ValueError("impossible steps")
    return Pose(from_quaternion(quaternion), np.array(translation)).planar


def _read_strong_score(values: Any) -> tuple[tuple[float, float], ...]:
    ranges, scores = np.array(values[::2], float), np.array(values[1::2], float)
    if len(ranges) != len(scores) or not ((np.diff(ranges, prepend=0) >= 0).all() and np.isfinite(scores).all()):
        raise ValueError("an impossible strong_score")
    return tuple(zip(ranges.tolist(), scores.tolist(), strict=True))


def _read_attributes(message: Any) -> Attributes:
    attributes = Attributes.blank(len(message.labels))
    for name in _FIELDS:
        column, values = getattr(attributes, name), getattr(message, name)
        if len(values) not in (0, column.size):
            raise ValueError("arrays of wrong lengths")
        if len(values):
            column.flat = list(map(class_word, values)) if name == "classes" else values
    information = attributes.velocity_information
    if not ((np.abs(attributes.velocities) < limits.SPEED).all() and (np.abs(information) < _MOST_INFORMATION).all()):
        raise ValueError("NaN or huge velocities")
    information[:] = (information + information.swapaxes(1, 2)) / 2
    if np.linalg.eigvalsh(information).min() < -1e-6:
        raise ValueError("negative information")
    return attributes.cleaned()
