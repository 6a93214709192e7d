"""A cloud's returns, each put where it was at the stamp, in a frame at the sensor whose z points up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Complexes, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.cloud.data import Cloud
from hfusion_ros.sensing.pose import Pose

_NEAREST, _FURTHEST = 0.1, 500.0  # m of a return. Drivers write zeros for none


class Returns(NamedTuple):
    places: Complexes  # x + iy
    z: Floats
    delays: Floats  # s from the stamp


class _Row(NamedTuple):
    """Of the matrix of a pose."""

    x: float
    y: float
    z: float
    shift: float

    @inlined
    def apply(self, x: float, y: float, z: float) -> float:
        return self.x * x + self.y * y + self.z * z + self.shift


class _Matrix(NamedTuple):
    x: _Row
    y: _Row
    z: _Row


@compiled
def deskewed(cloud: Cloud, span: tuple[float, float], first: Pose, last: Pose) -> Returns:
    """The poses are those of the cloud's frame at the ends of its `span`. Between them it moves evenly."""
    points, given, (start, end) = cloud.points, cloud.delays, span
    places, heights, delays = np.empty(len(points), complex), np.empty(len(points)), np.empty(len(points))
    early, late, rate, count = _matrix(first), _matrix(last), 1 / max(end - start, 1e-9), 0
    for row in range(len(points)):
        x, y, z = float(points[row, 0]), float(points[row, 1]), float(points[row, 2])
        if not _NEAREST**2 < x * x + y * y + z * z < 1e18:
            continue
        delay = float(given[row]) if len(given) else start
        share, place = (delay - start) * rate, complex(early.x.apply(x, y, z), early.y.apply(x, y, z))
        place += share * (complex(late.x.apply(x, y, z), late.y.apply(x, y, z)) - place)
        height = early.z.apply(x, y, z)
        places[count], heights[count], delays[count] = place, height + share * (late.z.apply(x, y, z) - height), delay
        count += _NEAREST**2 < place.real**2 + place.imag**2 + height**2 < _FURTHEST**2
    return Returns(places[:count], heights[:count], delays[:count])


@inlined
def _matrix(pose: Pose) -> _Matrix:
    turn, shift = pose
    return _Matrix(
        _Row(turn[0, 0], turn[0, 1], turn[0, 2], shift[0]),
        _Row(turn[1, 0], turn[1, 1], turn[1, 2], shift[1]),
        _Row(turn[2, 0], turn[2, 1], turn[2, 2], shift[2]),
    )
