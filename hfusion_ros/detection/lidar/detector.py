"""The steps from a scan to the people and carts in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.background import Foreground, find_foreground
from hfusion_ros.detection.lidar.bodies import Bodies, find_bodies
from hfusion_ros.detection.lidar.keyframes import NOBODY, Keyframes
from hfusion_ros.detection.lidar.map_match import MapMatch
from hfusion_ros.detection.lidar.odometry import ScanOdometry
from hfusion_ros.detection.lidar.own_body import OwnBody
from hfusion_ros.detection.lidar.segments import Segments
from hfusion_ros.detection.lidar.stillness import Stillness
from hfusion_ros.detection.lidar.sweep import Sweep
from hfusion_ros.detection.lidar.tracklets import Tracklets
from hfusion_ros.health import Health
from hfusion_ros.sensing.grid import Grid

_PERSON = (0.06, 0.6)  # m of width, from a thin leg to broad shoulders


class Found(NamedTuple):
    """Places and velocities are complex, in the lidar's level frame."""

    sweep: Sweep  # without the robot's own body
    on_map: PlanarPose | None  # the lidar's pose, if its scans match the map
    centres: Array  # this and the next two of each object
    velocities: Array
    lone: Array  # whether only one leg of it shows
    unsure: Array  # the places of things that it does not report, and that might be someone who stands


class LidarDetector:
    def __init__(
        self, health: Health, max_speed: float, max_width: float, leg_distance: float, map_tolerance: float
    ) -> None:
        self._health, self._max_speed = health, max_speed
        self._max_width, self._leg_distance = max_width, leg_distance
        self._body, self._odometry = OwnBody(), ScanOdometry()
        self._map, self._stillness = MapMatch(health, map_tolerance), Stillness()
        self._keyframes, self._tracklets = Keyframes(), Tracklets(max_speed)

    @property
    def travelled(self) -> float:
        return self._odometry.travelled

    def detect(
        self, time: float, sweep: Sweep, told: PlanarPose, motion: PlanarPose, grid: Grid | None
    ) -> Found | None:
        """`told` is the lidar's pose in the world by tf, and `motion` its odometry since the last scan.

        There is no answer while the lidar cannot be where it is said to be.
        """
        sweep, odometry = self._body.removed_from(sweep, motion), self._odometry
        misplaced = self._advance(time, sweep, motion)
        pose = odometry.pose
        on_map = self._map.locate(time, None if misplaced else grid, sweep.samples.surfaces, told, pose)

        verdicts = self._keyframes.judge(time, odometry.travelled, pose, sweep)
        foreground = find_foreground(sweep.segments, verdicts, self._map.on_walls)
        bodies = find_bodies(foreground, self._tracklets.expected(time, pose), self._max_width, self._leg_distance)
        tracklets = self._tracklets.follow(time, pose, odometry.velocity, bodies, sweep.profile)
        if self._keyframes.is_due(time):
            self._learn(time, sweep, foreground, bodies, tracklets)

        objects = tracklets["moving"] | tracklets["appeared"]
        velocities = pose.inverse().turn(tracklets["velocity"][objects])
        centres = bodies.centres[objects] - velocities * sweep.beams.delays(bodies.beams[objects])
        unsure = _unsure(sweep.segments, foreground.rows[bodies.by_return(objects, False)])
        return None if misplaced else Found(sweep, on_map, centres, velocities, bodies.lone[objects], unsure)

    def _advance(self, time: float, sweep: Sweep, motion: PlanarPose) -> bool:
        """Follow the lidar's pose. Returns whether it moves against tf's word."""
        if lost := not self._odometry.advance(time, sweep, motion):
            self._keyframes, self._tracklets = Keyframes(), Tracklets(self._max_speed)
            self._map.forget()
        belied = self._stillness.is_belied(time, motion, self._odometry.motion, lost)
        advice = "it is said to stand but seems to move, so it reports nothing; give it odometry on tf, and no `pose`"
        self._health.note("seems to move", advice, belied)
        return belied

    def _learn(self, time: float, sweep: Sweep, foreground: Foreground, bodies: Bodies, tracklets: Array) -> None:
        owners = np.full(len(sweep.ends), NOBODY)
        owners[foreground.returns.beams] = bodies.by_return(tracklets["number"], NOBODY)
        self._keyframes.add(time, self._odometry.travelled, self._odometry.pose, sweep.profile, owners)
        self._keyframes.mark_walkers(tracklets["number"][tracklets["walker"]])
        background, (surfaces, rows) = np.ones(len(sweep.returns), bool), sweep.samples
        background[foreground.rows] = (bodies.owners < 0) & ~foreground.verdicts.entered
        self._odometry.learn(surfaces.take(background[rows]))


def _unsure(segments: Segments, reported: Array) -> Array:
    """The middles of the segments that could be part of a person, but for those with these returns."""
    spans = np.bincount(segments.numbers, segments.returns.spacing)
    unsure = (spans > _PERSON[0]) & (segments.widths < _PERSON[1])
    unsure[segments.numbers[reported]] = False
    return segments.middles[unsure]
