"""What a robot's speed limit is made from, and Nav2's message of it."""

from __future__ import annotations

from typing import Any

import numpy as np

from hfusion_ros import limits
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.common import Fields, frame_name, header_fields, xyz
from hfusion_ros.messages.inputs import Input
from hfusion_ros.messages.outputs import RISK_TOPIC, output_topic
from hfusion_ros.messages.surroundings import GRID, read_grid
from hfusion_ros.pipeline.local.speed_limiter import SpeedLimiter
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import as_complex
from hfusion_ros.settings.schema import SensorSettings

SPEED_LIMIT, PATH = "nav2_msgs/msg/SpeedLimit", "nav_msgs/msg/Path"


def speed_limit_fields(time: float, frame: str, share: float) -> Fields:
    """Never 0, which Nav2 takes for no limit."""
    return {"header": header_fields(time, frame), "percentage": True, "speed_limit": 100 * share}


def limiter_inputs(limiter: SpeedLimiter, sensor: SensorSettings, surroundings: Surroundings) -> list[Input]:
    world = limiter.settings.world_frame

    def take_risk(message: Any, _: str, now: float) -> None:
        frame, origin, resolution, cells, stamp = read_grid(message)
        if frame != world:
            raise Refusal("bad risk", f"the risk is in {frame!r}; give every node the same world_frame")
        x, y, _z = origin.translation.tolist()
        limiter.set_risk(Grid(cells, resolution, (x, y), origin.heading), stamp, now)
        limiter.health.used += 1

    def take_plan(message: Any, _: str, now: float) -> None:
        limiter.set_plan(np.empty(0, complex))  # the old one is void, even if this one is refused
        points = np.array([xyz(one.pose.position) for one in message.poses]).reshape(-1, 3)
        if not (np.abs(points) < limits.COORDINATE).all():
            raise Refusal("bad plan", f"a plan on {sensor.plan} has a place that is not finite; check its publisher")
        frame, transforms = frame_name(message.header.frame_id) or world, surroundings.transforms(sensor.tf_namespace)
        if frame != world:
            points = transforms.lookup(world, frame, now, nearest=True).on_ground(points)
        limiter.set_plan(as_complex(points))

    risk = Input(output_topic(limiter.settings, RISK_TOPIC), (GRID,), limiter.health, take_risk, depth=1)
    if not sensor.plan:
        return [risk]
    return [risk, Input(sensor.plan, (PATH,), limiter.health, take_plan, depth=1, counted=False)]
