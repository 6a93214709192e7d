"""The speed limit, from risks that are given. The robot is at the origin, and faces east."""

import numpy as np
import pytest
from support.script import fleet, room

from hfusion_ros.bags.types import builder
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.messages.common import header_fields, pose_fields
from hfusion_ros.messages.speed_limits import PATH, limiter_inputs
from hfusion_ros.messages.surroundings import GRID, grid_fields
from hfusion_ros.pipeline.inputs import Transform
from hfusion_ros.pipeline.local.speed_limiter import SpeedLimiter
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.settings.loading import parse_settings

NORTHWARDS = [0j, 0.5 + 0j, 0.5 + 1j, 0.5 + 9j]


class Robot:
    def __init__(self, **nav2):
        settings = parse_settings(fleet({"a": {"speed_limit": "/speed_limit", "plan": "/plan"}}, nav2=nav2))
        self.limiter, self.surroundings = SpeedLimiter(settings), Surroundings(settings)
        self._risk, self._plan = limiter_inputs(self.limiter, settings.sensors["a"], self.surroundings)
        self.limiter.set_pose(PlanarPose(0j, 0.0), 100.0)

    def risk(self, place=0j, percent=0, side=0.5, stamp=100.0, now=100.0, frame="map"):
        cells, cell = np.zeros((round(20 / side),) * 2, np.int8), (place + 10 + 10j) / side
        cells[int(cell.imag), int(cell.real)] = percent
        self._risk.deliver(builder(GRID)(grid_fields(stamp, frame, Grid(cells, side, (-10.0, -10.0)))), GRID, now)
        return self

    def plan(self, places, frame="map"):
        poses = [{"pose": pose_fields(place.real, place.imag)} for place in places]
        self._plan.deliver(builder(PATH)({"header": header_fields(100.0, frame), "poses": poses}), PATH, 100.0)
        return self

    def limit(self, now=100.0, site=None):
        return round(self.limiter.limit(now, site), 3)

    @property
    def troubles(self):
        return {*self.limiter.status("a").troubles, *self.limiter.health.faults}


@pytest.mark.parametrize(("percent", "limit"), [(0, 1), (1, 1), (2, 0.65), (3, 0.3), (100, 0.3), (-1, 0.3)])
def test_the_limit_falls_with_the_risk_ahead(percent, limit):
    assert Robot().risk(2.2 + 0.2j, percent).limit() == limit


@pytest.mark.parametrize("place", [3.7, -0.7, 2 + 1.2j], ids=["too far", "behind", "beside"])
def test_a_risk_off_the_way_does_not_count(place):
    assert Robot().risk(place, 100).limit() == 1


def test_the_settings_and_the_size_of_a_cell_count():
    assert Robot(lookahead=5, slowest=0.5, slow_at=0.11).risk(4.2, 6).limit() == 0.75
    assert Robot(slow_at=0.19).risk(2.2, 19, side=1.0).limit() == 0.65  # 1 - 0.9^2


def test_the_way_is_the_plan_unless_that_is_old_or_empty():
    assert Robot().plan(NORTHWARDS).risk(0.6 + 2j, 50).limit() == 0.3
    assert Robot().plan(NORTHWARDS).risk(2.2, 50).limit() == 1
    for plan in [5 + 5j, 6 + 6j], []:
        assert Robot().plan(NORTHWARDS).plan(plan).risk(2.2, 50).limit() == 0.3
    assert Robot().plan([0j]).risk(0.2, 50).limit() == 0.3


def test_a_plan_that_comes_back_is_followed_in_its_order_and_a_finished_one_is_no_guide():
    robot, limits = Robot().plan([0j, 5 + 0j, 5 + 0.05j, 0.05j]).risk(1.7, 90), []
    for x in [*np.arange(0, 5, 0.2), *np.arange(5, 2, -0.2)]:
        robot.limiter.set_pose(PlanarPose(x + 0.04j, 0.0), 100.0)
        limits.append(robot.limit())
    assert (limits[0], limits[15], limits[-1]) == (0.3, 1, 0.3)
    assert Robot().plan([-5 + 0j, -1 + 0j]).risk(1.7, 90).limit() == 0.3


def test_a_cell_that_is_wider_than_its_corridor_counts():
    assert Robot().risk(2.2, 90, side=2.0).limit(site=room((-9, 0.7, 9, 9), (-9, -9, 9, -0.7))) == 0.3


def test_a_plan_in_another_frame_is_moved_and_a_bad_one_is_named():
    robot = Robot().risk(0.6 + 2j, 50)
    assert robot.plan(NORTHWARDS, "odom").limit() == 1
    assert robot.plan([0j, np.nan]).troubles == {"no transform", "bad plan"}
    robot.surroundings.add_transforms(None, [Transform(100.0, "map", "odom", (7.0, 0.0, 0.0), (0, 0, 0, 1))], True)
    assert robot.plan(np.array(NORTHWARDS) - 7, "odom").limit() == 0.3


def test_with_no_plan_a_robot_that_reverses_looks_behind_it():
    robot = Robot().risk(-2.2, 50)
    robot.limiter.set_pose(PlanarPose(-0.2 + 0j, 0.0), 100.3)
    assert robot.limit(100.3) == 0.3


@pytest.mark.parametrize(
    ("wall", "place"), [((1.5, -5, 1.6, 5), 1.7), ((-5, 0.4, 5, 0.5), 2 + 0.7j)], ids=["ahead", "beside"]
)
def test_a_risk_behind_a_wall_does_not_count(wall, place):
    robot = Robot(robot_radius=0.6).risk(place, 50)
    assert (robot.limit(), robot.limit(site=room(wall))) == (0.3, 1)


@pytest.mark.parametrize(
    ("spoil", "now", "reasons"),
    [
        (lambda robot: robot, 100, {"no risk"}),
        (lambda robot: robot.risk(now=98.0), 100, {"no risk"}),
        (lambda robot: robot.risk(stamp=95.0), 100, {"no risk"}),
        (lambda robot: robot.risk(), 50, {"no risk"}),
        (lambda robot: robot.risk(frame="odom"), 100, {"no risk", "bad risk"}),
        (lambda robot: robot.risk(stamp=102.0, now=102.0), 102, {"no pose"}),
    ],
    ids=["never", "stopped", "old", "clock went back", "frame", "sensor stopped"],
)
def test_whatever_is_not_known_makes_the_robot_slow_and_is_said(spoil, now, reasons):
    robot = spoil(Robot())
    assert (robot.limit(now), robot.troubles) == (0.3, reasons)
