"""Take the background from a scan: what the lidar has learnt to be always there, and the map's walls."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Flags, Floats, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.lidar.extents import Boxes, is_on_a_box
from hfusion_ros.detection.lidar.keyframes import Verdicts
from hfusion_ros.detection.lidar.segments import Returns, Segments
from hfusion_ros.detection.lidar.solidity import on_fronts

_MOSTLY = 0.3  # the share of a segment that, if fixed, makes all of it so
_WALL = 3.0  # m: a longer segment is no row of people
_APART = 0.3  # m from the background, within which a return may be a part of it


class Foreground(NamedTuple):
    rows: Integers  # among the scan's returns
    returns: Returns
    verdicts: Verdicts
    attached: Flags  # whether each may be a part of the background or of the floor
    has_floor: bool


@compiled
def find_foreground(
    segments: Segments, verdicts: Verdicts, boxes: Boxes, on_walls: Callable[[Array], Array]
) -> Foreground:
    """The map and a return's neighbours decide only where the lidar has not seen someone come.

    A long thing takes a while to pass a place, so what is on one of the expected `boxes` is never background.
    """
    returns, _, numbers, _, _, widths = segments
    points = returns.points
    fixed, doubtful = np.empty(len(verdicts), bool), np.empty(len(verdicts), bool)
    for row, verdict in enumerate(verdicts):
        unproven = not (verdict["entered"] or verdict["stayed"])
        is_passing = is_on_a_box(points[row], boxes)
        fixed[row] = (verdict["fixed"] or (unproven and widths[numbers[row]] > _WALL)) and not is_passing
        doubtful[row] = unproven and not (fixed[row] or is_passing)
    doubted = marked(doubtful)
    fixed[doubted] = on_walls(points[doubted])
    shares = _shares(segments, fixed)
    for row in doubted:
        fixed[row] = fixed[row] or shares[numbers[row]] > _MOSTLY

    rows, background = marked(fixed, False), points[marked(fixed)]
    loose, attached = returns.take(rows), np.empty(len(rows), bool)
    ranges, increment, on_floor = returns.ranges, returns.increment, on_fronts(segments, verdicts, fixed)
    for index, row in enumerate(rows):
        on_background = shares[numbers[row]] > 0 or on_floor[row]
        reach = _APART + 2 * ranges[row] * increment
        attached[index] = on_background or _is_beside(points[row], reach, background, row - index)
    return Foreground(rows, loose, verdicts.take(rows), attached, len(marked(on_floor)) > 0)


@inlined
def _shares(segments: Segments, flags: Flags) -> Floats:
    """Of each segment's returns, the share that is flagged."""
    sums = np.zeros(len(segments.counts))
    for row, number in enumerate(segments.numbers):
        sums[number] += flags[row]
    for number, count in enumerate(segments.counts):
        sums[number] /= count
    return sums


@inlined
def _is_beside(point: complex, reach: float, background: Complexes, after: int) -> bool:
    """Whether it is within reach of the two returns to either side. `after` is the first that follows it."""
    for row in range(after - 2, after + 2):
        if len(background) and abs(background[row % len(background)] - point) < reach:
            return True
    return False
