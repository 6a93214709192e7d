"""The shared map in the world frame, for rviz."""

from __future__ import annotations

import math

from hfusion_ros.messages.common import Fields
from hfusion_ros.messages.surroundings import grid_fields
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.settings.schema import Settings

_PERIOD = 1.0  # s


class MapDisplay:
    def __init__(self, settings: Settings, surroundings: Surroundings) -> None:
        self._settings, self._surroundings = settings, surroundings
        self._sent: Grid | None = None
        self._looked = -math.inf

    def news(self, time: float) -> Fields | None:
        """The map, if it has changed since it was last given."""
        if time < self._looked:  # rviz clears its displays when time jumps back
            self._sent, self._looked = None, time
        if time - self._looked < _PERIOD:
            return None
        self._looked = time
        namespace = next((sensor.tf_namespace for sensor in self._settings.sensors.values()), None)
        grid = self._surroundings.shared_map(time, namespace)
        if not grid or (self._sent and _same(grid, self._sent)):
            return None
        self._sent = grid
        return grid_fields(time, self._settings.world_frame, grid)


def _same(one: Grid, other: Grid) -> bool:
    return one.cells is other.cells and (one.origin, one.yaw) == (other.origin, other.yaw)
