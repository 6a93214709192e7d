"""Where a lidar is by its own scans: in a frame in which walls stay put, and on the map."""

from __future__ import annotations

from typing import NamedTuple

from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.lidar.map_match import MapMatch
from hfusion_ros.detection.lidar.matching import Surfaces
from hfusion_ros.detection.lidar.odometry import ScanOdometry
from hfusion_ros.detection.lidar.stillness import Stillness
from hfusion_ros.detection.lidar.sweep import Profile
from hfusion_ros.health import Health
from hfusion_ros.sensing.grid import Grid

_MOVES = (
    "it is said to stand but seems to move, so it reports nothing; if it is on a robot, remove its `pose` and "
    "publish odometry on tf, and if it was knocked, measure its pose again"
)
_NO_ODOMETRY = (
    "it is said to stand but seems to move, so its own scans tell its motion, and its tracks are where it sees them; "
    "if it is on a robot, remove its `pose` and publish odometry on tf, and if it was knocked, measure its pose again"
)


class Told(NamedTuple):
    """What others say of where a lidar is."""

    pose: PlanarPose  # in the world, by tf
    motion: PlanarPose  # since the last scan, by odometry
    grid: Grid | None  # the map


class Located(NamedTuple):
    on_map: PlanarPose | None  # its pose, if its scans match the map
    is_lost: bool  # its own frame has started anew or has slipped, so nothing that was remembered in it holds
    is_misplaced: bool  # it moves against tf's word, and others go by that


class ScanLocaliser:
    def __init__(self, health: Health, map_tolerance: float, may_move: bool) -> None:
        """If it `may_move`, nothing else depends on its staying where it is said to be, so it goes on tracking."""
        self.odometry, self.map = ScanOdometry(), MapMatch(health, map_tolerance)
        self._health, self._may_move, self._stillness = health, may_move, Stillness()
        self._is_belied, self.needs_landmarks = False, True  # the latter until tf has told of a move
        self.is_untold = False  # it moves while tf says nothing of it, and goes by its scans alone

    def locate(self, time: float, scan: Surfaces, landmarks: Surfaces, profile: Profile, told: Told) -> Located:
        is_untold = self._is_belied and told.motion == UNMOVED
        self.needs_landmarks = self.needs_landmarks and told.motion == UNMOVED
        samples = scan.thinned().joined(landmarks.thinned())
        if lost := not self.odometry.advance(time, samples, profile, told.motion, is_untold):
            self.map.forget()
        belied = self._stillness.is_belied(time, told.motion, self.odometry.motion, lost)
        misplaced = belied and not (self._may_move and not told.grid)
        is_new, self._is_belied, self.is_untold = belied and not self._is_belied, belied, belied and not misplaced
        self._health.note("seems to move", _MOVES, misplaced)
        self._health.note("no odometry", _NO_ODOMETRY, self.is_untold)
        on_map = self.map.locate(time, None if belied else told.grid, scan, told.pose, self.odometry.pose)
        return Located(on_map, lost or is_new, misplaced)
