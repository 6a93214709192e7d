"""Where the fleet's own robots last were. They cast shadows, and a detector of people rightly does not find them."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array, with_row
from hfusion_ros.compiled import compiled
from hfusion_ros.fusion.base import Report

_ROBOT = np.dtype([("time", float), ("place", complex), ("height", float)])
Robots = Annotated[Array, _ROBOT]  # by the number of the sensor


def no_robots() -> Robots:
    return np.empty(0, _ROBOT)


@compiled
def with_robot(robots: Robots, number: int, report: Report | None) -> Robots:
    """With a sensor's latest report; or with none, if no robot carries it. `number` is a used one, or the next."""
    if number == len(robots):
        robots = with_row(robots, number, (0.0, 0j, 0.0))
    robot = robots[number]
    if report:
        robot["time"], robot["place"], robot["height"] = report.time, report.view.pose.place, report.view.height
    else:
        robot["time"], robot["place"], robot["height"] = -math.inf, complex(math.inf, 0), math.inf
    return robots
