"""The ROS messages that simulated robots send."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.messages.common import Fields
from hfusion_ros.messages.detections import POSE_ARRAY, pose_array_fields
from hfusion_ros.messages.surroundings import GRID, grid_fields
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import View, as_points
from hfusion_ros.settings.schema import Settings

DELAY = 0.02  # s from a scan or a transform to its message's arrival


class Sent(NamedTuple):
    time: float  # of its arrival
    topic: str
    type_name: str
    fields: Fields


class Sweep(NamedTuple):
    """One sensor's detections."""

    time: float
    view: View
    points: Array  # (m, 2) in the world frame
    owners: Array = np.empty(0, int)  # (m,) the row of each one's object, or -1, where that is known


def sensor_frame(name: str) -> str:
    return f"{name}/sensor"


def optical_frame(name: str) -> str:
    return f"{name}/optical_frame"


def detections_message(sweep: Sweep, settings: Settings, clock_ahead: float = 0.0) -> Sent:
    time, view, points, _ = sweep
    fields = pose_array_fields(time + clock_ahead, sensor_frame(view.name), as_points(view.local(points)))
    return Sent(time + DELAY, settings.sensors[view.name].topic, POSE_ARRAY, fields)


def map_message(time: float, grid: Grid, settings: Settings) -> Sent:
    return Sent(time + DELAY, settings.map.topic or "/map", GRID, grid_fields(time, settings.world_frame, grid))
