"""A robot drives up and down a corridor, past blind corners. A camera looks round one of them.

From the west, the openings are a busy side corridor with that camera, a cupboard, a busy crossing, a cupboard, and a
crossing that is seldom used. On the map, all are corners alike.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.messages.detections import POSE_ARRAY
from hfusion_ros.sensing.grid import FREE, OCCUPIED, Grid
from hfusion_ros.sensing.view import View, as_points
from hfusion_ros.simulation.ideal import Event, IdealScene, NewMap, Poses
from hfusion_ros.simulation.scene import START, sweep, truth

OPENINGS = np.array([8.0, 15.0, 22.0, 29.0, 36.0])  # m along the corridor
_DEPTHS = [(0.0, 11.0), (3.0, 0.0), (8.0, 8.0), (0.0, 3.0), (8.0, 8.0)]  # m of each, to the south and to the north
_LENGTH, HALF_WIDTH, _RESOLUTION = 42.0, 1.2, 0.1  # m
_RATE = 10  # Hz
_ROUTES = {  # people a minute; some walk each the other way
    (8 + 10.5j, 8, 0.5): 3.0,
    (8 + 10.5j, 8, 22, 22 - 7.5j): 1.0,
    (22 + 7.5j, 22 - 7.5j): 5.0,
    (36 + 7.5j, 36 - 7.5j): 0.3,
}
_BACKWARDS, _PACES, _LANES = 0.35, (0.9, 1.5), (0.3, 0.8)  # a share; m/s; m to the right of the middle
_STOPS, _STOP_TIME, _SWAY = 0.01, 4.0, 0.15  # a second; s; m/s in a second's root
_REACHED, _STEERING = 0.9, 0.5  # m from a route's point; s
TOP_SPEED, _ACCELERATION, _ENDS = 1.5, 1.5, (3.0, 40.0)  # the robot's: m/s, m/s^2, and m along the corridor
_TURNING = 2.0  # rad/s, as it sets off again
_SENSOR = {
    "type": POSE_ARRAY,
    "noise": {"range_std": 0.05, "bearing_std_deg": 0.7},
    "detection_probability": 0.9,
    "clutter_per_scan": 0.1,
}
_ON_THE_ROBOT = {"topic": "/robot/detections", "fov": {"range": [0.2, 10.0]}}
_CAMERA = {
    "topic": "/camera/detections",
    "pose": {"position": [8.0, -1.0, 3.0], "yaw_deg": 90.0},
    "fov": {"range": [0.5, 11.0], "bearing_deg": [-50, 50]},
}
_FLEET = {"map": {"topic": "/map"}, "sensors": {"robot": _ON_THE_ROBOT | _SENSOR, "camera": _CAMERA | _SENSOR}}


class _People:
    """They come in at random, and take no notice of the robot."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random, self._goals, self._count = random, dict[int, list[complex]](), 0
        self.ids, self._paces, self._waits = np.empty(0, int), np.empty(0), np.empty(0)
        self.places, self._velocities = np.empty((2, 0), complex)

    def advance(self, elapsed: float) -> None:
        random = self._random
        for route, rate in _ROUTES.items():
            if random.random() < rate / 60 * elapsed:
                self._admit(np.array(route[:: -1 if random.random() < _BACKWARDS else 1]))
        offsets = np.array([self._goals[key][0] for key in self.ids.tolist()], complex) - self.places
        stops = (random.random(len(offsets)) < _STOPS * elapsed) * random.exponential(_STOP_TIME, len(offsets))
        self._waits = np.maximum(self._waits - elapsed, stops)
        wished = self._paces * (self._waits == 0) * offsets / np.abs(offsets)
        sway = random.normal(0, _SWAY * math.sqrt(elapsed), (len(offsets), 2)) @ (1, 1j)
        self._velocities += (wished - self._velocities) * elapsed / _STEERING + sway
        self.places = self.places + elapsed * self._velocities
        for key in self.ids[np.abs(offsets) < _REACHED].tolist():
            self._goals[key].pop(0)
        self._goals = {key: goals for key, goals in self._goals.items() if goals}
        self._keep(np.isin(self.ids, list(self._goals)))

    def _admit(self, route: Array) -> None:
        """Each keeps to their right."""
        legs = np.diff(route) / np.abs(np.diff(route))
        before, after = np.append(legs[0], legs), np.append(legs, legs[-1])
        start, *goals = route - 1j * self._random.uniform(*_LANES) * np.where(before == after, after, before + after)
        self._count, pace = self._count + 1, self._random.uniform(*_PACES)
        self._goals[self._count], self.ids = goals, np.append(self.ids, self._count)
        self._paces, self._waits = np.append(self._paces, pace), np.append(self._waits, 0.0)
        self.places, self._velocities = np.append(self.places, start), np.append(self._velocities, pace * legs[0])

    def _keep(self, rows: Array) -> None:
        self.ids, self._paces, self._waits = self.ids[rows], self._paces[rows], self._waits[rows]
        self.places, self._velocities = self.places[rows], self._velocities[rows]


class Robot:
    """It drives as fast as its `limit` lets it, which whoever takes the scene's events may change between them."""

    def __init__(self) -> None:
        self.place, self.way, self.speed, self.limit, self.driven = _ENDS[0], 1.0, 0.0, 1.0, 0.0
        self.yaw = 0.0

    @property
    def goal(self) -> float:
        return _ENDS[self.way > 0]

    def advance(self, elapsed: float) -> None:
        left = max(self.way * (self.goal - self.place), 0.0)
        wished = min(self.limit * TOP_SPEED, math.sqrt(_ACCELERATION * left))
        self.speed += float(np.clip(wished - self.speed, -_ACCELERATION * elapsed, _ACCELERATION * elapsed))
        self.place, self.driven = self.place + self.way * self.speed * elapsed, self.driven + self.speed * elapsed
        self.yaw = float(np.clip(self.yaw - self.way * _TURNING * elapsed, 0, math.pi))
        if not (left or self.speed):
            self.way = -self.way


class Corners(IdealScene):
    cutoff = 1.0

    def __init__(self, seed: int, duration: float = 120.0) -> None:
        super().__init__(seed, _FLEET)
        self._duration, self.robot, self.walls = duration, Robot(), _walls()

    def events(self, start: float = START) -> Iterator[Event]:
        # People have random numbers of their own, so that they walk alike however the robot drives.
        walking, seeing = map(np.random.default_rng, np.random.SeedSequence(self._seed).spawn(2))
        people, self.robot = _People(walking), Robot()
        camera, model = self._fixed_view("camera", self.walls), self._models["robot"]
        yield NewMap(start, self.walls)
        for tick in itertools.takewhile(lambda tick: tick <= self._duration * _RATE, itertools.count()):
            time, places = start + tick / _RATE, as_points(people.places)
            robot = View("robot", model, (self.robot.place, 0.0), self.robot.yaw, obstacles=(self.walls,))
            yield Poses(time, [robot])
            yield from (sweep(time, view, places, seeing) for view in (robot, camera))
            yield truth(time, people.ids, places, [robot, camera])
            people.advance(1 / _RATE)
            self.robot.advance(1 / _RATE)


def _walls() -> Grid:
    low, high = -1 - 9j, _LENGTH + 1 + 12j
    x, y = np.meshgrid(*(np.arange(a, b, _RESOLUTION) + _RESOLUTION / 2 for a, b in as_points(np.array([low, high])).T))
    free = (np.abs(y) < HALF_WIDTH) & (x > 0) & (x < _LENGTH)
    for middle, (south, north) in zip(OPENINGS, _DEPTHS, strict=True):
        free |= (np.abs(x - middle) < HALF_WIDTH) & (-south < y) & (y < north)
    return Grid(np.where(free, FREE, OCCUPIED).astype(np.int8), _RESOLUTION, (low.real, low.imag))
