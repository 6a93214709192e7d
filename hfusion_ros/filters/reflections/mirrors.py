"""Where a sensor has found mirrors.

Two people who walk abreast are each other's image too, and so are two who meet. So a mirror must lie in a wall.
"""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.compiled import inlined
from hfusion_ros.filters.reflections.twins import Line, meets_a_wall, mirror_of
from hfusion_ros.sensing.grid import UNKNOWN
from hfusion_ros.sensing.view import View, as_complex

_SHORT_WAY, _TO_AND_FRO = 0.5, 0.6  # m along or across a mirror that prove it, before nothing and before a room
_ON_LINE, _AROUND, _WALL = 0.1, 3.0, 1.0  # m of returns: from the mirror's line, along it, and that make a wall
_UNBROKEN = 0.2  # m between the returns of a wall
_MOST, _REMEMBERED = 16, 600.0  # mirrors; and s without an image in one
MIRROR = np.dtype([
    ("point", complex),
    ("normal", complex),
    ("first", float),  # this and the next are m from the point, between which it has shown images
    ("last", float),
    ("time", float),  # of the latest
])  # fmt: skip
Mirrors = Annotated[Array, MIRROR]
Mirror = Annotated[Any, MIRROR]


def is_in_a_mirror(track: Any, view: View, returns: Array) -> bool:
    """Of a track that has a twin. `returns` are those of the scan, in the world."""
    line, across = mirror_of(track), track["away"] + track["back"]
    if line.beyond(track["place"]) <= 0 or line.beyond(view.pose.place) >= 0 or track["along"] + across < _SHORT_WAY:
        return False
    crossing, is_clear = line.crossing(view.pose.place, track["place"]), min(track["along"], across) > _TO_AND_FRO
    if meets_a_wall(view, crossing, line.normal):
        return bool(is_clear or all(grid.values_at(np.array([track["place"]])) == UNKNOWN for grid in view.obstacles))
    # A cloud's returns have heights, and cover the floor.
    return bool(is_clear and view.free_range and returns.shape[1] == 2 and _lie_along(returns, line, crossing))


def with_mirror(mirrors: Array, time: float, track: Any, sensor: complex) -> Array:
    """The one that the track is in comes first, so it is the one that explains, and an older estimate fades."""
    line = mirror_of(track)
    new = np.array([(line.crossing(sensor, track["place"]), line.normal, 0.0, 0.0, time)], MIRROR)
    return np.concatenate([new, mirrors[time - mirrors["time"] < _REMEMBERED]])[:_MOST]


@inlined
def line_of(mirror: Mirror) -> Line:
    return Line(mirror["point"], mirror["normal"])


@inlined
def gap_to(mirror: Mirror, crossing: complex) -> float:
    """m from the stretch that has shown images."""
    along = _along(mirror, crossing)
    return max(mirror["first"] - along, along - mirror["last"], 0.0)


@inlined
def note_image(mirror: Mirror, time: float, crossing: complex) -> None:
    along = _along(mirror, crossing)
    mirror["first"], mirror["last"], mirror["time"] = min(mirror["first"], along), max(mirror["last"], along), time


@inlined
def _along(mirror: Mirror, place: complex) -> float:
    return ((place - mirror["point"]) * mirror["normal"].conjugate()).imag


def _lie_along(returns: Array, line: Line, crossing: complex) -> bool:
    local = (as_complex(returns) - crossing) * line.normal.conjugate()
    along = np.sort(local.imag[(np.abs(local.real) < _ON_LINE) & (np.abs(local.imag) < _AROUND)])
    pieces = np.split(along, np.flatnonzero(np.diff(along) > _UNBROKEN) + 1)
    return any(len(piece) and np.ptp(piece) > _WALL for piece in pieces)
