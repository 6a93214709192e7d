"""Transforms and occupancy grids."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.common import (
    Fields,
    frame_name,
    header_fields,
    point_fields,
    pose_fields,
    seconds,
    xyz,
    xyzw,
    yaw_fields,
)
from hfusion_ros.pipeline.inputs import FramedGrid, GridUpdate, Transform
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.rotations import from_quaternion

TF_MESSAGE = "tf2_msgs/msg/TFMessage"
GRID = "nav_msgs/msg/OccupancyGrid"
GRID_UPDATE = "map_msgs/msg/OccupancyGridUpdate"


def read_transforms(message: Any) -> list[Transform]:
    if isinstance(message, list):  # read straight from its bytes
        return message
    return [
        Transform(
            seconds(stamped.header.stamp),
            frame_name(stamped.header.frame_id),
            frame_name(stamped.child_frame_id),
            xyz(stamped.transform.translation),
            xyzw(stamped.transform.rotation),
        )
        for stamped in message.transforms
    ]


def read_grid(message: Any) -> FramedGrid:
    info = message.info
    position, quaternion = xyz(info.origin.position), xyzw(info.origin.orientation)
    if not (1e-4 < info.resolution < 1e4 and math.hypot(*position, *quaternion) < limits.COORDINATE):
        raise Refusal("bad grid", "a grid needs a resolution above 0 and a finite origin; check its publisher")
    origin = Pose(from_quaternion(quaternion), np.array(position))
    cells = _cells(message.data, info.height, info.width)
    header = message.header
    return FramedGrid(frame_name(header.frame_id), origin, float(info.resolution), cells, seconds(header.stamp))


def read_grid_update(message: Any) -> GridUpdate:
    cells = _cells(message.data, message.height, message.width)
    return GridUpdate(message.x, message.y, cells, seconds(message.header.stamp))


def _cells(data: Any, height: int, width: int) -> Array:
    if height * width > limits.GRID_CELLS:
        size = f"a grid of {width} x {height} cells is over the limit of {limits.GRID_CELLS}"
        raise Refusal("over a limit", f"{size}; crop it, or make its cells larger")
    if not 0 < len(data) == height * width:
        raise Refusal("bad grid", f"a grid of {width} x {height} has {len(data)} cells; check its publisher")
    cells = np.frombuffer(data, np.int8).reshape(height, width)  # no copy, however large
    cells.flags.writeable = False
    return cells


def transform_fields(time: float, parent: str, child: str, x: float, y: float, yaw: float, z: float = 0.0) -> Fields:
    transform = {"translation": point_fields(x, y, z), "rotation": yaw_fields(yaw)}
    return {"header": header_fields(time, parent), "child_frame_id": child, "transform": transform}


def grid_fields(time: float, frame: str, grid: Grid) -> Fields:
    height, width = grid.cells.shape
    info = {
        "resolution": grid.resolution,
        "width": width,
        "height": height,
        "origin": pose_fields(*grid.origin, grid.yaw),
    }
    return {"header": header_fields(time, frame), "info": info, "data": grid.cells}


def is_latched(topic: str, type_name: str) -> bool:
    """Whether late subscribers expect a topic's last message, by ROS's conventions."""
    return type_name == GRID or topic.endswith("tf_static")
