"""The steps from a scan to the things that move in it."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Complexes, Flags, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.background import Foreground, find_foreground
from hfusion_ros.detection.lidar.bodies import Bodies, find_bodies
from hfusion_ros.detection.lidar.keyframes import NOBODY, Keyframes
from hfusion_ros.detection.lidar.landmarks import sample_landmarks
from hfusion_ros.detection.lidar.localisation import ScanLocaliser, Told
from hfusion_ros.detection.lidar.matching import NO_SURFACES, Samples, sample_surfaces
from hfusion_ros.detection.lidar.own_body import OWN_REACH, OwnBody, without_own_body
from hfusion_ros.detection.lidar.progress import Rows
from hfusion_ros.detection.lidar.segments import Segments
from hfusion_ros.detection.lidar.solidity import without_speckle
from hfusion_ros.detection.lidar.sweep import Sweep
from hfusion_ros.detection.lidar.tracklets import Tracklets
from hfusion_ros.detection.objects import OBJECT, Objects

_PERSON = (0.06, 0.6)  # m of width, from a thin leg to broad shoulders
_SPECKLED, _WARY = 0.01, 5.0  # the share of beams; and s after clutter in which a body must go further to count
_NO_SAMPLES = Samples(NO_SURFACES, np.empty(0, int))


class Found(NamedTuple):
    """Places and velocities are complex, in the lidar's level frame."""

    sweep: Sweep  # without the robot's own body
    on_map: PlanarPose | None  # the lidar's pose, if its scans match the map
    objects: Objects
    lone: Flags  # whether only one leg of each shows
    unsure: Complexes  # the places of things that it does not report, and that might be someone who stands


class LidarDetector:
    def __init__(self, localiser: ScanLocaliser, max_speed: float, max_width: float, leg_distance: float) -> None:
        self._localiser, self._max_speed = localiser, max_speed
        self._max_width, self._leg_distance = max_width, leg_distance
        self._body, self._keyframes, self._tracklets = OwnBody(OWN_REACH), Keyframes(), Tracklets(max_speed)
        self._cluttered = -math.inf  # when it last saw the floor, or much speckle

    def detect(self, time: float, sweep: Sweep, told: Told) -> Found | None:
        """There is no answer while the lidar cannot be where it is said to be."""
        sweep, odometry = without_own_body(sweep, self._body, told.motion), self._localiser.odometry
        returned = len(sweep.segments.numbers)
        sweep = sweep._replace(segments=without_speckle(sweep.segments, len(sweep.ends)))
        samples, profile, points = sample_surfaces(sweep.segments), sweep.profile(), sweep.segments.returns.points
        landmarks = self._landmarks(time, sweep.segments)
        on_map, is_lost, misplaced = self._localiser.locate(time, samples.surfaces, landmarks.surfaces, profile, told)
        if is_lost:
            self._keyframes, self._tracklets = Keyframes(), Tracklets(self._max_speed)
        pose = odometry.pose

        verdicts = self._keyframes.judge(time, odometry.travelled, pose, points, profile.increment)
        people, boxes = self._tracklets.expected(time, pose), self._tracklets.expected_boxes(time, pose)
        foreground = find_foreground(sweep.segments, verdicts, boxes, self._localiser.map.on_walls)
        bodies, owners = find_bodies(foreground, people, boxes, self._max_width, self._leg_distance)
        if foreground.has_floor or returned - len(points) > _SPECKLED * len(sweep.ends):
            self._cluttered = time
        is_wary = time < self._cluttered + _WARY
        tracklets = self._tracklets.follow(time, pose, odometry.velocity, bodies, profile, is_wary)
        if self._keyframes.is_due(time):
            self._keyframes.add(time, odometry.travelled, pose, profile, _by_beam(sweep, foreground, owners, tracklets))
            self._keyframes.mark_walkers(tracklets["number"][tracklets["walker"]])
            loose, moving = _not_background(len(points), foreground, owners, tracklets)
            odometry.learn(samples.without(loose), landmarks.without(moving))
        if misplaced:
            return None
        unsure = _unsure(sweep.segments, foreground.rows, owners, tracklets)
        return Found(sweep, on_map, *_objects(sweep, pose, bodies, tracklets), unsure)

    def _landmarks(self, time: float, segments: Segments) -> Samples:
        if not self._localiser.needs_landmarks:
            return _NO_SAMPLES
        odometry = self._localiser.odometry
        return sample_landmarks(segments, self._tracklets.expected(time, odometry.pose.then(odometry.motion)))


@compiled
def _by_beam(sweep: Sweep, foreground: Foreground, owners: Integers, tracklets: Rows) -> Integers:
    """The number of the tracklet that each beam has hit, or NOBODY."""
    numbers, beams = np.empty(len(sweep.ends), int), foreground.returns.beams
    numbers.fill(NOBODY)
    for row, owner in enumerate(owners):
        if owner != NOWHERE:
            numbers[beams[row]] = tracklets[owner]["number"]
    return numbers


@compiled
def _not_background(count: int, foreground: Foreground, owners: Integers, tracklets: Rows) -> tuple[Flags, Flags]:
    """Of a scan's `count` returns: those that may be on a person, and those on what is seen to move."""
    loose, moving, verdicts = np.zeros(count, bool), np.zeros(count, bool), foreground.verdicts
    for index, row in enumerate(foreground.rows):
        loose[row] = moving[row] = verdicts[index]["entered"]
        if owners[index] != NOWHERE:
            tracklet = tracklets[owners[index]]
            moving[row] = moving[row] or tracklet["steps"] > 0 or _counts(tracklets, owners[index])
            loose[row] = moving[row] or not tracklet["length"] > 0
    return loose, moving


@compiled
def _objects(sweep: Sweep, pose: PlanarPose, bodies: Bodies, tracklets: Rows) -> tuple[Objects, Flags]:
    """Of the bodies that count. Also whether only one leg of each shows."""
    objects, lone = np.empty(len(bodies), OBJECT), np.empty(len(bodies), bool)
    count, back = 0, cmath.rect(1, -pose.yaw)
    for row, body in enumerate(bodies):
        if _counts(tracklets, row):
            found, box, lone[count], count = objects[count], body["box"], body["lone"], count + 1
            found["velocity"], found["z"] = tracklets[row]["velocity"] * back, math.nan
            found["centre"] = body["centre"] - found["velocity"] * sweep.beams.delay(body["beam"])
            found["size"][0] = found["size"][1] = found["size"][2] = math.nan
            found["axis"] = complex(math.nan, math.nan)
            if box["length"] > 0:
                found["axis"] = box["axis"] if box["length"] > box["width"] else 1j * box["axis"]
                found["size"][0], found["size"][1] = max(box["length"], box["width"]), min(box["length"], box["width"])
    return objects[:count], lone[:count]


@compiled
def _unsure(segments: Segments, rows: Integers, owners: Integers, tracklets: Rows) -> Complexes:
    """The middles of the segments that could be part of a person, but for those on a body that counts."""
    (_, _, ranges, increment), _, numbers, _, middles, widths = segments
    spans, unsure = np.zeros(len(widths)), np.empty(len(widths), bool)
    for row, number in enumerate(numbers):
        spans[number] += ranges[row] * increment
    for number, span in enumerate(spans):
        unsure[number] = span > _PERSON[0] and widths[number] < _PERSON[1]
    for index, owner in enumerate(owners):
        if owner != NOWHERE and _counts(tracklets, owner):
            unsure[numbers[rows[index]]] = False
    return middles[unsure]


@inlined
def _counts(tracklets: Rows, row: int) -> bool:
    return tracklets[row]["moving"] or tracklets[row]["appeared"]
