"""A scan laid on the ground, with each beam where the lidar was at its time."""

from __future__ import annotations

import cmath
import math
from typing import Annotated, NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, TINY, Array, Complexes, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import Matrix
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.beams import BLOCKED, FOUND_NOTHING, RETURNED, Answers, Beams
from hfusion_ros.detection.lidar.segments import Returns, Segments, find_segments
from hfusion_ros.sensing.field_of_view import TURN
from hfusion_ros.sensing.pose import Pose

NOTHING = 1e6  # m: the range of a beam that met nothing
BINS = 1024  # a power of two
Ranges = Annotated[Array, np.float32]


class Profile(NamedTuple):
    """A scan in even bins of bearing, all round."""

    ranges: Ranges  # of the nearest return; else NOTHING, inf where the beam tells not even that, and 0 with no beam
    beams: Integers  # the one that each is from, or NOWHERE
    reach: float  # m
    increment: float  # rad that it can tell apart


class Sweep(NamedTuple):
    """Places are complex numbers in the lidar's level frame at the scan's stamp."""

    beams: Beams
    ends: Complexes  # of each beam; at the greatest range if it has no return
    answers: Answers
    segments: Segments

    @inlined
    def blocked_at(self, beams: Integers) -> Sweep:
        answers = self.answers.copy()
        for beam in beams:
            answers[beam] = BLOCKED
        return _sweep(self.beams, self.ends, answers)

    @compiled
    def profile(self) -> Profile:
        ranges, beams, answers = np.zeros(BINS, np.float32), np.empty(BINS, int), self.answers
        beams.fill(NOWHERE)
        for beam, end in enumerate(self.ends):
            number, distance = bin_of(end, BINS), _range(answers[beam], end)
            if beams[number] == NOWHERE or distance < float(ranges[number]):
                ranges[number], beams[number] = distance, beam
        increment = max(abs(self.beams.increment), TURN / BINS)
        _fill_in(ranges, beams, math.ceil(increment * BINS / TURN))
        return Profile(ranges, beams, self.beams.limits[1], increment)


@compiled
def lay_out(beams: Beams, pose: Pose, motion: PlanarPose) -> Sweep:
    """`pose` is the scan frame's, which may be tilted or upside down. `motion` is the lidar's while it scanned."""
    ranges, far, answers, level = beams.ranges, beams.limits[1], beams.answers(), _levelling(pose)
    ends, share = np.empty(len(ranges), complex), 1 / max(len(ranges) - 1, 1)
    # Each direction is the last one turned a little, which is far cheaper than its sine and cosine.
    direction, step = cmath.rect(1, beams.first_bearing), cmath.rect(1, beams.increment)
    turn, turn_step = 1 + 0j, cmath.rect(1, motion.yaw * share)
    for beam, answer in enumerate(answers):
        length = ranges[beam] if answer == RETURNED else far
        ends[beam] = beam * share * motion.place + length * level.apply(direction) * turn
        direction, turn = direction * step, turn * turn_step
    return _sweep(beams, ends, answers)


@inlined
def bearing_of(place: complex) -> float:
    """As `cmath.phase` to 2e-8 rad, by a polynomial. A scan asks for thousands, and this is several times as quick."""
    x, y = abs(place.real), abs(place.imag)
    slope = min(x, y) / max(x, y, TINY)
    square = slope**2
    low = 1 - 0.3333314528 * square + square**2 * (0.1999355085 - 0.1420889944 * square)
    high = 0.1065626393 - 0.07528964 * square + square**2 * (0.0429096138 - 0.0161657367 * square)
    angle = slope * (low + (square**2) ** 2 * (high + 0.0028662257 * (square**2) ** 2))
    angle = math.pi / 2 - angle if y > x else angle
    return math.copysign(math.pi - angle if place.real < 0 else angle, place.imag)


@inlined
def bin_of(place: complex, count: int) -> int:
    return int((bearing_of(place) + TURN) * (count / TURN) + 0.5) % count


@inlined
def _levelling(pose: Pose) -> Matrix:
    """From the plane of the scan to the lidar's level frame."""
    (ahead_x, left_x, _), (ahead_y, left_y, _) = pose.rotation[:2].tolist()
    back = cmath.rect(1, -pose.heading)
    return Matrix(back.real, -back.imag, back.imag, back.real) @ Matrix(ahead_x, left_x, ahead_y, left_y)


@inlined
def _sweep(beams: Beams, ends: Complexes, answers: Answers) -> Sweep:
    numbers, points, ranges, count = np.empty(len(ends), int), np.empty(len(ends), complex), np.empty(len(ends)), 0
    for beam, end in enumerate(ends):
        if answers[beam] == RETURNED:
            numbers[count], points[count], ranges[count], count = beam, end, abs(end), count + 1
    returns = Returns(numbers[:count], points[:count], ranges[:count], abs(beams.increment))
    return Sweep(beams, ends, answers, find_segments(returns))


@inlined
def _range(answer: int, end: complex) -> float:
    if answer == RETURNED:
        return abs(end)
    return 0.0 if answer == BLOCKED else NOTHING if answer == FOUND_NOTHING else math.inf


@inlined
def _fill_in(ranges: Ranges, beams: Integers, reach: int) -> None:
    """A bin between two beams takes the closer, within `reach` bins."""
    own = beams.copy()
    for number in range(BINS):
        offset = 0
        while beams[number] == NOWHERE and offset < reach:
            offset += 1
            before, after = (number - offset) % BINS, (number + offset) % BINS
            source = before if own[before] != NOWHERE else after
            if own[source] != NOWHERE:
                ranges[number], beams[number] = ranges[source], own[source]
