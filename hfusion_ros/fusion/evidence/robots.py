"""Where the fleet's own robots last were. They cast shadows, and a detector of people rightly does not find them."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array, with_row
from hfusion_ros.fusion.base import Report

_ROBOT = np.dtype([("time", float), ("place", complex), ("height", float)])
_NO_ROBOT = (-np.inf, np.inf, np.inf)
Robots = Annotated[Array, _ROBOT]  # by the number of the sensor


def no_robots() -> Robots:
    return np.empty(0, _ROBOT)


def with_robot(robots: Robots, number: int, report: Report | None) -> Robots:
    """With a sensor's latest report; or with none, if no robot carries it. `number` is a used one, or the next."""
    value = (report.time, report.view.pose.place, report.view.height) if report else _NO_ROBOT
    if number == len(robots):
        return with_row(robots, number, value)
    robots[number] = value
    return robots
