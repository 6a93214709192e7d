"""Where a lidar is by its own scans: in a frame in which walls stay put, and on the map."""

from __future__ import annotations

from typing import NamedTuple

from hfusion_ros.densities.planar import PlanarPose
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


class Told(NamedTuple):
    """What others say of where a lidar is."""

    pose: PlanarPose  # in the world, by tf
    motion: PlanarPose  # since the last scan, by odometry
    grid: Grid | None  # the map


class Located(NamedTuple):
    on_map: PlanarPose | None  # its pose, if its scans match the map
    is_lost: bool  # its own frame has had to start anew, so nothing that was remembered in it holds
    is_misplaced: bool  # it moves against tf's word


class ScanLocaliser:
    def __init__(self, health: Health, map_tolerance: float) -> None:
        self.odometry, self.map = ScanOdometry(), MapMatch(health, map_tolerance)
        self._health, self._stillness = health, Stillness()

    def locate(self, time: float, scan: Surfaces, profile: Profile, told: Told) -> Located:
        if lost := not self.odometry.advance(time, scan, profile, told.motion):
            self.map.forget()
        belied = self._stillness.is_belied(time, told.motion, self.odometry.motion, lost)
        self._health.note("seems to move", _MOVES, belied)
        on_map = self.map.locate(time, None if belied else told.grid, scan, told.pose, self.odometry.pose)
        return Located(on_map, lost, belied)
