"""The lobby as a scene: its fleet file, and the messages and the truth tick by tick."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from functools import cache
from itertools import count, takewhile
from typing import Any

import numpy as np

from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.camera.field import field_of
from hfusion_ros.errors import InputError
from hfusion_ros.messages.detections import (
    CAMERA_INFO,
    IMAGE_DETECTIONS,
    LASER_SCAN,
    POINT_CLOUD,
    POSE_ARRAY,
    camera_info_fields,
    image_boxes_fields,
    laser_scan_fields,
    point_cloud_fields,
)
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.model import SensorModel
from hfusion_ros.sensing.pose import OPTICAL_TO_BODY, Pose
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.sensing.view import View, as_points
from hfusion_ros.simulation.camera import WIDE_LENS, People, detected, usual_pitch
from hfusion_ros.simulation.lobby.crowd import Crowd
from hfusion_ros.simulation.lobby.flaws import Flaws, parse_flaws
from hfusion_ros.simulation.lobby.floor_plan import FloorPlan
from hfusion_ros.simulation.lobby.platforms import WORLD, Post, Robot, optical_mount
from hfusion_ros.simulation.lobby.sensors import LIDAR_RANGES, cloud, detectability, laser_scan, visible_shares
from hfusion_ros.simulation.lobby.shapes import Cylinders
from hfusion_ros.simulation.messages import DELAY, Sent, detections_message, map_message, optical_frame, sensor_frame
from hfusion_ros.simulation.scene import START, Entry, Scene, TruePose, sweep, truth

_MOST_ROBOTS, _MOST_PEOPLE = 20, 120
_TICKS = 40  # a second. Sensors scan on every fourth, out of phase, and odometry goes out on every second one
_POSTS = {  # place, yaw in degrees, and height
    "post1": (0.2 + 6j, 0, 1.5),
    "post2": (12 + 0.2j, 90, 1.5),
    "post3": (15 + 11.8j, -90, 3.5),
}
_KNOCKED, _TILTED = "post2", "post3"
_DETECTION = 0.85  # the probability, of someone in plain view
_SWAY_TIME = 3.0  # s
_CAMERA_HEIGHT, _LIDAR_HEIGHT = 1.2, 0.25  # m, on a robot


class Lobby(Scene):
    """Three fixed cameras, and robots with a camera or a lidar. The flaws change nobody's path."""

    cutoff = 1.0

    def __init__(
        self,
        seed: int,
        flaws: Flaws,
        robots: int = 3,
        lidars: int = 1,
        people: int = 15,
        duration: float = 60.0,
        boxes: bool = False,
        clouds: int = 0,
    ) -> None:
        """With `boxes`, its cameras publish image boxes, and not points. `clouds` are 3-D lidars."""
        if robots > _MOST_ROBOTS or people > _MOST_PEOPLE:
            raise InputError(f"the lobby has room for {_MOST_ROBOTS} robots and {_MOST_PEOPLE} people")
        if lidars + clouds > robots:
            raise InputError(f"each lidar needs a robot; add --robots {lidars + clouds}")
        self._robots = [f"robot{number}" for number in range(1, robots + 1)]
        self._lidars, self._flaws, self._people, self._duration = self._robots[:lidars], flaws, people, duration
        sensors = {name: _sensor_entry(name, name in self._lidars) for name in (*self._robots, *_POSTS)}
        self._clouds = self._robots[lidars : lidars + clouds]
        sensors |= {name: {"topic": f"/{name}/points", "type": POINT_CLOUD} for name in self._clouds}
        self._cameras = [name for name in sensors if boxes and name not in self._robots[: lidars + clouds]]
        sensors |= {name: {"topic": f"/{name}/detections", "type": IMAGE_DETECTIONS} for name in self._cameras}
        shared = {"world_frame": WORLD, "rate": 10.0, "map": {"topic": "/map"}}
        super().__init__(seed, shared | {"tracks": {"exclude_fleet_radius": 0.4}, "sensors": sensors})

    def recording(self, start: float = START) -> Iterator[Entry]:
        paths, drift, noise = map(np.random.default_rng, np.random.SeedSequence(self._seed).spawn(3))
        plan = FloorPlan(self._flaws.furniture, paths)
        crowd, grid = Crowd(len(self._robots), self._people, plan.footprints, paths), plan.map()
        robots = [self._robot(name, _pose(crowd, row), drift) for row, name in enumerate(self._robots)]
        posts = {name: Post(name, PlanarPose(place, math.radians(yaw)), z) for name, (place, yaw, z) in _POSTS.items()}
        platforms: list[Robot | Post] = [*robots, *posts.values()]

        yield map_message(start, grid, self.settings)
        yield from (message for platform in platforms for message in platform.first_messages(start))
        cameras = [platform for platform in platforms if platform.name in self._cameras]
        yield from (optical_mount(start, one.name, usual_pitch(one.height)) for one in cameras)
        last = 2 * np.ceil(self._duration * _TICKS / 2)  # so that every scan has odometry after it
        for tick in takewhile(lambda tick: tick <= last, count()):
            time = start + tick / _TICKS
            if tick == round(self._flaws.knock_time * _TICKS):
                posts[_KNOCKED].knock(self._flaws)
            if tick % 2 == 0:
                yield from (robot.odometry(time) for robot in robots)
            yield from (message for robot in robots[tick % 4 :: 4] for message in robot.localise(time))
            yield from (self._camera_info(time, one) for one in cameras if tick % _TICKS == 0)
            yield from (self._scan(time, platform, plan, crowd, noise) for platform in platforms[tick % 4 :: 4])
            if tick % 4 == 0:
                yield from self._truth(time, platforms, grid, crowd)
            crowd.advance(1 / _TICKS)
            for row, robot in enumerate(robots):
                robot.move_to(_pose(crowd, row), 1 / _TICKS)

    def _robot(self, name: str, pose: PlanarPose, random: np.random.Generator) -> Robot:
        height = _LIDAR_HEIGHT if name in self._lidars else _CAMERA_HEIGHT
        return Robot(name, pose, height, self._flaws.clock_ahead * (name == self._robots[-1]), self._flaws, random)

    def _view(self, platform: Robot | Post, *obstacles: Grid) -> View:
        name, (place, yaw) = platform.name, platform.pose
        model = self._models[name]
        if name in self._cameras:
            model = _camera_model(platform.height)
        return View(name, model, (place.real, place.imag), yaw, platform.height, obstacles=obstacles)

    def _scan(
        self, time: float, platform: Robot | Post, plan: FloorPlan, crowd: Crowd, random: np.random.Generator
    ) -> Sent:
        view, stamp = self._view(platform), time + platform.clock_ahead
        if view.name in self._lidars:
            beams = laser_scan(view, [plan.solids, crowd.at_shin_height()], random)
            fields = laser_scan_fields(stamp, sensor_frame(view.name), beams)
            return Sent(time + DELAY, self.settings.sensors[view.name].topic, LASER_SCAN, fields)
        if view.name in self._clouds:
            fields = point_cloud_fields(
                stamp, sensor_frame(view.name), cloud(view, plan.solids, crowd.solids(), random)
            )
            return Sent(time + DELAY, self.settings.sensors[view.name].topic, POINT_CLOUD, fields)
        bodies = crowd.bodies(self._flaws.body_width)
        people = Cylinders(*(values[~crowd.is_robot] for values in bodies))
        shares = visible_shares(view, people, [plan.solids, bodies])
        chances = detectability(shares.mean(1))
        if view.name in self._cameras:
            seen = People(people.centres, people.heights, 1 - shares.max(1))
            boxes = detected(WIDE_LENS, self._camera_pose(time, platform), seen, _DETECTION * chances, random)
            fields = image_boxes_fields(stamp, optical_frame(view.name), boxes)
            return Sent(time + DELAY, self.settings.sensors[view.name].topic, IMAGE_DETECTIONS, fields)
        found = sweep(time, view, as_points(people.centres), random, chances)
        return detections_message(found, self.settings, platform.clock_ahead)

    def _camera_pose(self, time: float, platform: Robot | Post) -> Pose:
        (place, yaw), error = platform.pose, self._flaws.tilt_deg * (platform.name == _TILTED)
        if isinstance(platform, Robot):
            error = self._flaws.sway_deg * math.sin(math.tau * time / _SWAY_TIME + place.real)
        turn = from_euler(0.0, usual_pitch(platform.height) + math.radians(error), yaw)
        return Pose(turn, np.array([place.real, place.imag, platform.height]))

    def _camera_info(self, time: float, platform: Robot | Post) -> Sent:
        fields = camera_info_fields(time + platform.clock_ahead, optical_frame(platform.name), WIDE_LENS)
        return Sent(time + DELAY, f"/{platform.name}/camera_info", CAMERA_INFO, fields)

    def _truth(self, time: float, platforms: list[Robot | Post], grid: Grid, crowd: Crowd) -> Iterator[Entry]:
        """Someone is scored wherever a sensor could see them if no body or furniture were in the way."""
        views = [self._view(platform, grid) for platform in platforms]
        yield truth(time, np.arange(self._people), as_points(crowd.places[~crowd.is_robot]), views)
        for view, platform in zip(views, platforms, strict=True):
            yield TruePose(time, view.name, *view.position, view.heading, platform.clock_ahead)


def demo_lobby(duration: float) -> Lobby:
    """With a crowd and every flaw. The knock is large enough to be seen in a picture."""
    return Lobby(0, parse_flaws(["all", "knock=0.8,8,8"]), robots=3, lidars=2, people=24, duration=duration)


def _sensor_entry(name: str, is_lidar: bool) -> dict[str, Any]:
    if is_lidar:
        model = {"fov": {"range": list(LIDAR_RANGES)}, "noise": {"xy_std": 0.1}, "clutter_per_scan": 0.5}
        return {"topic": f"/{name}/scan", "type": LASER_SCAN} | model
    return {
        "topic": f"/{name}/detections",
        "type": POSE_ARRAY,
        "fov": {"range": [0.4, 10], "bearing_deg": [-50, 50]},
        "noise": {"range_std": 0.1, "bearing_std_deg": 1.0},
        "detection_probability": _DETECTION,
        "clutter_per_scan": 0.3,
    }


@cache
def _camera_model(height: float) -> SensorModel:
    attitude = from_euler(0.0, usual_pitch(height), 0.0) @ OPTICAL_TO_BODY.T
    return SensorModel(field_of(WIDE_LENS, attitude, height, (0, 0, *WIDE_LENS.size)))


def _pose(crowd: Crowd, row: int) -> PlanarPose:
    return PlanarPose(complex(crowd.places[row]), cmath.phase(crowd.headings[row]))
