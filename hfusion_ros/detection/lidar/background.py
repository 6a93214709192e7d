"""Take the background from a scan: what the lidar has learnt to be always there, and the map's walls."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Flags, Floats, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.lidar.keyframes import Verdicts
from hfusion_ros.detection.lidar.segments import Returns, Segments

_MOSTLY = 0.3  # the share of a segment that, if fixed, makes all of it so
_WALL = 3.0  # m: a longer segment is no row of people
_APART = 0.3  # m from the background, within which a return may be a part of it


class Foreground(NamedTuple):
    rows: Integers  # among the scan's returns
    returns: Returns
    verdicts: Verdicts
    attached: Flags  # whether each is so near to the background that it may be a part of it


@compiled
def find_foreground(segments: Segments, verdicts: Verdicts, on_walls: Callable[[Array], Array]) -> Foreground:
    """The map and a return's neighbours decide only where the lidar has not seen someone come."""
    returns, _, numbers, _, _, widths = segments
    fixed, doubtful = np.empty(len(verdicts), bool), np.empty(len(verdicts), bool)
    for row, verdict in enumerate(verdicts):
        unproven = not (verdict["entered"] or verdict["stayed"])
        fixed[row] = verdict["fixed"] or (unproven and widths[numbers[row]] > _WALL)
        doubtful[row] = unproven and not fixed[row]
    doubted = marked(doubtful)
    fixed[doubted] = on_walls(returns.points[doubted])
    shares = _shares(segments, fixed)
    for row in doubted:
        fixed[row] = fixed[row] or shares[numbers[row]] > _MOSTLY

    rows, background = marked(fixed, False), returns.points[marked(fixed)]
    loose, attached = returns.take(rows), np.empty(len(rows), bool)
    _, points, ranges, increment = loose
    for index, row in enumerate(rows):
        on_background = widths[numbers[row]] > _WALL or shares[numbers[row]] > 0
        reach = _APART + 2 * ranges[index] * increment
        attached[index] = on_background or _is_beside(points[index], reach, background, row - index)
    return Foreground(rows, loose, verdicts.take(rows), attached)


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
