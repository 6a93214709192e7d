"""The built-in detector for LaserScans: it chooses and keeps the background."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.pipeline.health import Health
from hfusion_ros.sensing.background import LearntBackground, on_walls
from hfusion_ros.sensing.blobs import Movers, find_blobs, joined
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.lidar import Beams
from hfusion_ros.sensing.pose import IDENTITY, Pose
from hfusion_ros.sensing.view import as_points
from hfusion_ros.settings.schema import LidarSettings

_STILL_METRES, _STILL_RADIANS = 0.03, 0.01
_BODY_WIDTH = 0.27  # m; anything narrower must move before it counts


class LidarDetector:
    """Removes the map's walls and, while the lidar stands still, whatever it has learnt to be always there."""

    def __init__(self, settings: LidarSettings, health: Health) -> None:
        self._settings, self._health = settings, health
        self._background: LearntBackground | None = None
        self._movers = Movers()
        self._pose, self._time, self._has_moved = IDENTITY, 0.0, False

    def detect(self, time: float, beams: Beams, ends: Array, pose: Pose, walls: Grid | None) -> Array:
        """The objects' world positions (n, 2)."""
        if self._background and self._moved_to(pose):
            self._background, self._has_moved = None, True
            if not walls:
                self._health.note("moving without a map", "a lidar that moves finds nothing without a map; set `map`")
        # A robot with a map does not learn when it stops, or it would be blind to those who stand around it.
        if not (walls and self._has_moved) and not self._background:
            self._background, self._pose = LearntBackground(beams), pose

        index = beams.returned.nonzero()[0]
        if walls:
            index = index[~self._walls(walls, beams, ends, index)]
        if self._background:
            index = index[~self._background.holds(beams, index)]
        spacing = beams.ranges[index] * abs(beams.increment)
        centres, widths, owners = find_blobs(
            ends[index], spacing, self._settings.max_width, self._settings.leg_distance
        )

        # Table legs, flickering edges and the wall behind someone who has left all stay where they are.
        plain, members = widths > _BODY_WIDTH, owners >= 0
        if self._background:
            plain[owners[members & self._background.uncovered(beams, index)]] = False
        objects = plain | self._movers.have_moved(time, centres)
        if self._background:
            self._background.learn(beams, index[members][objects[owners[members]]], time - self._time)
        self._time = time
        return as_points(centres[objects])

    def _walls(self, walls: Grid, beams: Beams, ends: Array, index: Array) -> Array:
        """A surface that is mostly on the map is all wall, so that a slight error of pose leaves no ends over."""
        mapped = on_walls(walls, ends[index], self._settings.map_tolerance)
        surfaces = joined(ends[index], beams.ranges[index] * abs(beams.increment))
        return mapped | (np.bincount(surfaces, mapped) > 0.5 * np.bincount(surfaces))[surfaces]

    def _moved_to(self, pose: Pose) -> bool:
        shift, turn = pose.translation - self._pose.translation, pose.rotation - self._pose.rotation
        return bool(np.abs(shift).max() > _STILL_METRES or np.abs(turn).max() > _STILL_RADIANS)
