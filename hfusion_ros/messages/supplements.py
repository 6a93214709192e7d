"""Our Supplement message: what goes with a density, and has no field in the density's own message."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.errors import Refusal
from hfusion_ros.fusion.base import Report
from hfusion_ros.messages.common import Fields, header_fields, point_fields, seconds, xyz, xyzw, yaw_fields
from hfusion_ros.pipeline.inputs import Supplement
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.rotations import from_quaternion

SUPPLEMENT = "hfusion_ros/msg/Supplement"


def supplement_fields(report: Report, frame: str) -> Fields | None:
    if not (steps := report.steps):
        return None
    motion = {"translation": point_fields(steps.place.real, steps.place.imag), "rotation": yaw_fields(steps.yaw)}
    return {"header": header_fields(report.time, frame), "steps": motion}


def read_supplement(message: Any, sender: str) -> Supplement:
    translation, quaternion = xyz(message.steps.translation), xyzw(message.steps.rotation)
    if not (math.hypot(*translation) < 4 * limits.COORDINATE and 0.5 < math.hypot(*quaternion) < 2):
        raise Refusal("bad density", f"a supplement from {sender} has impossible steps; check that node")
    return Supplement(seconds(message.header.stamp), Pose(from_quaternion(quaternion), np.array(translation)).planar)
