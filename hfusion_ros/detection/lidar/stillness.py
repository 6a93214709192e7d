"""Notice a lidar that moves although tf, or the fleet file, says that it stands."""

from __future__ import annotations

import math

from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.lidar.odometry import travel

_STILL, _MOVED = 0.05, 0.3  # m of travel
_SETTLING, _MORE, _LONGEST = 3.0, 1.0, 30.0  # s of doubt after a move, more for each further one, and at most


class Stillness:
    _told: PlanarPose  # this and the next are the motions since either last showed a move
    _matched: PlanarPose
    _until: float
    _lost: float

    def __init__(self) -> None:
        self._told, self._matched = UNMOVED, UNMOVED
        self._until, self._lost = -math.inf, -math.inf

    def is_belied(self, time: float, told: PlanarPose, matched: PlanarPose, lost: bool) -> bool:
        """The motions are those since the last scan, by tf and by scan matching. `lost` is that no match was found.

        Once may be a lorry that has left. Again and again is a lidar that moves too fast to be followed.
        """
        self._told, self._matched = self._told.then(told), self._matched.then(matched)
        if travel(self._told) > _STILL:
            self._told, self._matched, self._until, self._lost = UNMOVED, UNMOVED, -math.inf, -math.inf
        elif travel(self._matched) > _MOVED or (lost and time - self._lost < _SETTLING):
            self._told, self._matched = UNMOVED, UNMOVED
            # The doubt outlasts the evidence, since a drive along a bare corridor gives none.
            self._until = min(max(self._until + _MORE, time + _SETTLING), time + _LONGEST)
        if lost:
            self._lost = time
        return time < self._until
