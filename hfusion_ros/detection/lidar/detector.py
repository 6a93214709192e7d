"""The steps from a scan to the people and carts in it."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Complexes, Flags, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.background import Foreground, find_foreground
from hfusion_ros.detection.lidar.bodies import Bodies, find_bodies
from hfusion_ros.detection.lidar.keyframes import NOBODY, Keyframes
from hfusion_ros.detection.lidar.localisation import ScanLocaliser, Told
from hfusion_ros.detection.lidar.matching import Samples, Surfaces, sample_surfaces
from hfusion_ros.detection.lidar.own_body import OWN_REACH, OwnBody, without_own_body
from hfusion_ros.detection.lidar.segments import Segments
from hfusion_ros.detection.lidar.sweep import Sweep
from hfusion_ros.detection.lidar.tracklets import Rows, Tracklets

_PERSON = (0.06, 0.6)  # m of width, from a thin leg to broad shoulders


class Found(NamedTuple):
    """Places and velocities are complex, in the lidar's level frame."""

    sweep: Sweep  # without the robot's own body
    on_map: PlanarPose | None  # the lidar's pose, if its scans match the map
    centres: Complexes  # this and the next two of each object
    velocities: Complexes
    lone: Flags  # whether only one leg of it shows
    unsure: Complexes  # the places of things that it does not report, and that might be someone who stands


class LidarDetector:
    def __init__(self, localiser: ScanLocaliser, max_speed: float, max_width: float, leg_distance: float) -> None:
        self._localiser, self._max_speed = localiser, max_speed
        self._max_width, self._leg_distance = max_width, leg_distance
        self._body, self._keyframes, self._tracklets = OwnBody(OWN_REACH), Keyframes(), Tracklets(max_speed)

    def detect(self, time: float, sweep: Sweep, told: Told) -> Found | None:
        """There is no answer while the lidar cannot be where it is said to be."""
        sweep, odometry = without_own_body(sweep, self._body, told.motion), self._localiser.odometry
        samples, profile, points = sample_surfaces(sweep.segments), sweep.profile(), sweep.segments.returns.points
        on_map, is_lost, misplaced = self._localiser.locate(time, samples.surfaces, profile, told)
        if is_lost:
            self._keyframes, self._tracklets = Keyframes(), Tracklets(self._max_speed)
        pose = odometry.pose

        verdicts = self._keyframes.judge(time, odometry.travelled, pose, points, profile.increment)
        foreground = find_foreground(sweep.segments, verdicts, self._localiser.map.on_walls)
        expected = self._tracklets.expected(time, pose)
        bodies, owners = find_bodies(foreground, expected, self._max_width, self._leg_distance)
        tracklets = self._tracklets.follow(time, pose, odometry.velocity, bodies, profile)
        if self._keyframes.is_due(time):
            self._keyframes.add(time, odometry.travelled, pose, profile, _by_beam(sweep, foreground, owners, tracklets))
            self._keyframes.mark_walkers(tracklets["number"][tracklets["walker"]])
            odometry.learn(_background(samples, len(points), foreground, owners))
        if misplaced:
            return None
        unsure = _unsure(sweep.segments, foreground.rows, owners, tracklets)
        return Found(sweep, on_map, *_objects(sweep, pose, bodies, tracklets), unsure)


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
def _background(samples: Samples, count: int, foreground: Foreground, owners: Integers) -> Surfaces:
    """Those that are on no body, and not where it has been free. The scan has `count` returns."""
    loose, verdicts = np.zeros(count, bool), foreground.verdicts
    for index, row in enumerate(foreground.rows):
        loose[row] = owners[index] != NOWHERE or verdicts[index]["entered"]
    return samples.surfaces.take(marked(~loose[samples.rows]))


@compiled
def _objects(sweep: Sweep, pose: PlanarPose, bodies: Bodies, tracklets: Rows) -> tuple[Complexes, Complexes, Flags]:
    """Of the bodies that count: the centres at the scan's stamp, the velocities, and whether only one leg shows."""
    centres, velocities = np.empty(len(bodies), complex), np.empty(len(bodies), complex)
    lone, count, back = np.empty(len(bodies), bool), 0, cmath.rect(1, -pose.yaw)
    for row, body in enumerate(bodies):
        if _counts(tracklets, row):
            velocities[count], lone[count] = tracklets[row]["velocity"] * back, body["lone"]
            centres[count] = body["centre"] - velocities[count] * sweep.beams.delay(body["beam"])
            count += 1
    return centres[:count], velocities[:count], lone[:count]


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
