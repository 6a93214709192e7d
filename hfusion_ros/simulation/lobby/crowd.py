"""Robots and people who cross the lobby, by a social force model (Helbing and Molnár, 1995)."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.simulation.cloud import Solid, person
from hfusion_ros.simulation.lobby.floor_plan import scatter
from hfusion_ros.simulation.lobby.shapes import Boxes, Cylinders

RADIUS = 0.25  # m, of a person and of a robot
_ROBOT_HEIGHT, _PERSON_HEIGHTS = 1.0, (1.55, 1.9)  # m
_ROBOT_SPEEDS, _PERSON_SPEEDS = (0.5, 0.8), (0.8, 1.5)  # m/s
_HURRY = 1.2  # times that speed, at most
_ROBOT_TURN = 1.0  # rad/s
_RELAXATION, _WANDER = 0.6, 0.2  # s, and m/s^1.5
_PUSH, _PUSH_RANGE = 2.5, 0.25  # m/s^2 at contact, and the m over which it fades
_LOOK_AHEAD, _DETOUR_RANGE = 0.5, 0.6  # s, and m
_STANDING_CHANCE, _STANDING_TIMES = 0.5, (2.0, 12.0)  # at each goal, and s
_ARRIVED, _PATIENCE = 0.5, 20.0  # m, and the s after which a goal is given up
_LEG_RADIUS, _HIP, _STRIDE = 0.06, 0.1, 1.4  # m: a shin, its offset to the side, and two steps


class Crowd:
    """The first rows are the robots. Places, velocities and headings are complex numbers."""

    def __init__(self, robots: int, people: int, obstacles: Boxes, random: np.random.Generator) -> None:
        self._obstacles, self._random, count = obstacles, random, robots + people
        self.is_robot = np.arange(count) < robots
        self.places = scatter(count, obstacles, RADIUS, 2.2 * RADIUS, random)
        self.heights = np.where(self.is_robot, _ROBOT_HEIGHT, random.uniform(*_PERSON_HEIGHTS, count))
        self._speeds = np.append(random.uniform(*_ROBOT_SPEEDS, robots), random.uniform(*_PERSON_SPEEDS, people))
        self._goals, self._standing, self._patience = np.empty(count, complex), np.zeros(count), np.empty(count)
        self._choose_goals(np.arange(count), _STANDING_CHANCE / 2)
        self.headings = _unit(self._goals - self.places)
        self.velocities = self.headings * self._speeds * (self._standing <= 0)
        self._walked = random.uniform(0, _STRIDE, count)

    def bodies(self, width: float) -> Cylinders:
        return Cylinders(self.places, np.full(len(self.places), width / 2), self.heights)

    def solids(self) -> Iterator[Solid]:
        for row, place in enumerate(self.places.tolist()):
            if self.is_robot[row]:
                yield Solid(place, 2 * RADIUS * (1 + 1j), _ROBOT_HEIGHT, is_round=True)
            else:
                yaw = float(np.angle(self.headings[row]))
                yield from person(place, self.velocities[row], self._walked[row], self.heights[row], yaw)

    def at_shin_height(self) -> Cylinders:
        """The robots, and two legs for each person, which swing as far as their speed asks."""
        robots, people = self.is_robot, ~self.is_robot
        swing = np.minimum(0.25 * np.abs(self.velocities), 0.3) * np.sin(2 * np.pi * self._walked / _STRIDE)
        left = (self.headings * (swing + 1j * _HIP))[people]
        centres = np.concatenate([self.places[robots], self.places[people] + left, self.places[people] - left])
        radii = np.where(np.arange(len(centres)) < robots.sum(), RADIUS, _LEG_RADIUS)
        return Cylinders(centres, radii, np.full(len(centres), _ROBOT_HEIGHT))

    def advance(self, elapsed: float) -> None:
        walking, before = self._standing <= 0, self.places
        wished = self._speeds * self._directions() + _RELAXATION * self._repulsion()
        turns = np.angle(np.where(self.is_robot, wished, self.velocities) / self.headings)
        turns = np.where(self.is_robot, turns.clip(-_ROBOT_TURN * elapsed, _ROBOT_TURN * elapsed), turns)
        self.headings = _unit(self.headings * np.exp(1j * turns * walking))
        wander = self._random.normal(0, _WANDER * math.sqrt(elapsed), (len(wished), 2)) @ (1, 1j)
        velocities = self.velocities + (wished * walking - self.velocities) * (elapsed / _RELAXATION)
        forward = np.maximum((velocities / self.headings).real, 0) * self.headings  # wheels do not go sideways
        velocities = np.where(self.is_robot, forward, velocities + wander * walking)
        self.velocities = _unit(velocities) * np.minimum(np.abs(velocities), _HURRY * self._speeds)
        self.places = self._separated(before + self.velocities * elapsed, walking & ~self.is_robot)
        self._walked += np.abs(self.places - before)

        self._standing -= elapsed
        self._patience -= elapsed * walking
        done = (np.abs(self._goals - self.places) < _ARRIVED) | (self._patience < 0)
        self._choose_goals(np.flatnonzero(done), _STANDING_CHANCE)

    def _choose_goals(self, rows: Array, standing_chance: float) -> None:
        if len(rows):
            self._goals[rows] = scatter(len(rows), self._obstacles, 2 * RADIUS, 0.0, self._random)
            stands = (self._random.random(len(rows)) < standing_chance) & ~self.is_robot[rows]
            self._standing[rows] = stands * self._random.uniform(*_STANDING_TIMES, len(rows))
            self._patience[rows] = _PATIENCE

    def _directions(self) -> Array:
        """Towards the goal, but along the nearest obstacle where that is in the way."""
        directions, offsets = _unit(self._goals - self.places), self._obstacles.offsets(self.places)
        nearest = offsets[np.arange(len(offsets)), np.abs(offsets).argmin(1)]
        normals, closeness = _unit(nearest), (2 - (np.abs(nearest) - RADIUS) / (_DETOUR_RANGE / 2)).clip(0, 1)
        into = np.maximum(-(directions / normals).real, 0)
        # Keep to the side that one is already going to, or a wide obstacle would be a trap.
        sides = np.sign(((directions + self.velocities) / normals).imag)
        return _unit(directions + closeness * into * normals * (1 + 1j * sides))

    def _repulsion(self) -> Array:
        """From where the others are about to be, a little to the right so that two who meet head on can pass."""
        ahead = self.places + _LOOK_AHEAD * self.velocities
        now, soon = self.places[:, None] - self.places, ahead[:, None] - ahead
        gaps = np.minimum(np.abs(now), np.abs(soon)) - 2 * RADIUS
        others = _unit(now) * (1 + 0.6j) * np.exp(-np.maximum(gaps, 0) / _PUSH_RANGE)
        offsets = self._obstacles.offsets(self.places)
        walls = _unit(offsets) * np.exp(-np.maximum(np.abs(offsets) - RADIUS, 0) / (_PUSH_RANGE / 2))
        return _PUSH * (others.sum(1) + walls.sum(1))

    def _separated(self, places: Array, yielding: Array) -> Array:
        """Forces alone let bodies overlap. Those who walk give way more than robots and those who stand."""
        mobility = np.where(yielding, 1.0, 0.2)
        offsets = places[:, None] - places
        overlaps = _unit(offsets) * np.maximum(2 * RADIUS - np.abs(offsets), 0)
        places = places + (overlaps * (mobility[:, None] / (mobility[:, None] + mobility))).sum(1)
        offsets = self._obstacles.offsets(places)
        return places + (_unit(offsets) * np.maximum(RADIUS - np.abs(offsets), 0)).sum(1)


def _unit(values: Array) -> Array:
    """Of length 1, or 0."""
    return values / np.maximum(np.abs(values), 1e-12)
