"""The steps from a scan to the people and carts in it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.background import Foreground, find_foreground
from hfusion_ros.detection.lidar.bodies import Bodies, find_bodies
from hfusion_ros.detection.lidar.keyframes import NOBODY, WALKER, Keyframes
from hfusion_ros.detection.lidar.map_match import MapMatch, on_walls
from hfusion_ros.detection.lidar.matching import Surfaces, sample_surfaces
from hfusion_ros.detection.lidar.odometry import ScanOdometry, travel
from hfusion_ros.detection.lidar.own_body import OwnBody
from hfusion_ros.detection.lidar.segments import Segments
from hfusion_ros.detection.lidar.stillness import Stillness
from hfusion_ros.detection.lidar.sweep import Sweep
from hfusion_ros.detection.lidar.tracklets import Tracklets
from hfusion_ros.health import Health
from hfusion_ros.sensing.grid import Grid

SEEMS_TO_MOVE = "seems to move"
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
        self._health, self._max_speed, self._map_tolerance = health, max_speed, map_tolerance
        self._max_width, self._leg_distance = max_width, leg_distance
        self._body, self._odometry, self._map, self._stillness = (
            OwnBody(),
            ScanOdometry(),
            MapMatch(health),
            Stillness(),
        )
        self._keyframes, self._tracklets = Keyframes(), Tracklets(max_speed)

    def detect(
        self, time: float, sweep: Sweep, told: PlanarPose, motion: PlanarPose, grid: Grid | None
    ) -> Found | None:
        """`told` is the lidar's pose in the world by tf, and `motion` its odometry since the last scan.

        There is no answer while the lidar cannot be where it is said to be.
        """
        sweep = self._body.removed_from(sweep, travel(motion))
        segments = Segments(sweep.returns)
        surfaces, sampled = sample_surfaces(segments)
        misplaced = self._advance(time, sweep, surfaces, motion)
        pose, travelled, velocity = self._odometry.pose, self._odometry.travelled, self._odometry.velocity
        on_map = self._map.locate(time, grid, surfaces, told, pose) if grid and not misplaced else None

        verdicts = self._keyframes.judge(time, travelled, pose.carry(sweep.returns.points), sweep.profile.increment)
        foreground = find_foreground(segments, verdicts, self._walls(grid, on_map))
        bodies = find_bodies(foreground, self._tracklets.expected(time, pose), self._max_width, self._leg_distance)
        tracklets = self._tracklets.follow(time, pose, velocity, bodies, sweep.profile)
        if self._keyframes.is_due(time):
            self._learn(time, sweep, surfaces, sampled, foreground, bodies, tracklets)

        objects = tracklets["moving"] | tracklets["appeared"]
        velocities = pose.inverse().turn(tracklets["velocity"][objects])
        centres = bodies.centres[objects] - velocities * sweep.beams.delays(bodies.beams[objects])
        unsure = _unsure(segments, foreground.rows[np.append(objects, False)[bodies.owners]])
        return None if misplaced else Found(sweep, on_map, centres, velocities, bodies.lone[objects], unsure)

    def _advance(self, time: float, sweep: Sweep, surfaces: Surfaces, motion: PlanarPose) -> bool:
        """Follow the lidar's pose. Returns whether it moves against tf's word."""
        if lost := not self._odometry.advance(time, surfaces, sweep.profile, motion):
            self._keyframes, self._tracklets = Keyframes(), Tracklets(self._max_speed)
            self._map.forget()
        belied = self._stillness.is_belied(time, motion, self._odometry.motion, lost)
        advice = "it is said to stand but seems to move, so it reports nothing; give it odometry on tf, and no `pose`"
        self._health.note(SEEMS_TO_MOVE, advice, belied)
        return belied

    def _walls(self, grid: Grid | None, pose: PlanarPose | None) -> Callable[[Array], Array] | None:
        return (lambda points: on_walls(grid, pose.carry(points), self._map_tolerance)) if grid and pose else None

    def _learn(
        self,
        time: float,
        sweep: Sweep,
        surfaces: Surfaces,
        sampled: Array,
        foreground: Foreground,
        bodies: Bodies,
        tracklets: Array,
    ) -> None:
        owners, walkers = np.full(len(sweep.ends), NOBODY), tracklets["walker"]
        owners[foreground.returns.beams] = np.append(np.where(walkers, WALKER, tracklets["number"]), NOBODY)[
            bodies.owners
        ]
        self._keyframes.mark_walkers(tracklets["number"][walkers])
        self._keyframes.add(time, self._odometry.travelled, self._odometry.pose, sweep.profile, owners)
        background = np.ones(len(sweep.returns), bool)
        background[foreground.rows] = (bodies.owners < 0) & ~foreground.verdicts.entered
        self._odometry.learn(surfaces.take(background[sampled]))


def _unsure(segments: Segments, reported: Array) -> Array:
    """The middles of the segments that could be part of a person, but for those with these returns."""
    spans = np.bincount(segments.numbers, segments.returns.spacing)
    unsure = (spans > _PERSON[0]) & (segments.widths < _PERSON[1])
    unsure[segments.numbers[reported]] = False
    return segments.middles[unsure]
