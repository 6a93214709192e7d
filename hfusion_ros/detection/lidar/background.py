"""Take the background from a scan: what the lidar has learnt to be always there, and the map's walls."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.detection.lidar.keyframes import Verdicts
from hfusion_ros.detection.lidar.segments import Returns, Segments

_MOSTLY = 0.3  # of a segment
_WALL = 3.0  # m
_APART = 0.3  # m


class Foreground(NamedTuple):
    rows: Array  # among the scan's returns
    returns: Returns
    verdicts: Verdicts
    attached: Array  # whether each is so near to the background that it may be a part of it


def find_foreground(segments: Segments, verdicts: Verdicts, on_walls: Callable[[Array], Array]) -> Foreground:
    """The map and a return's neighbours decide only where the lidar has not seen someone come."""
    returns, fixed, unproven = segments.returns, verdicts.fixed.copy(), ~(verdicts.entered | verdicts.stayed)
    fixed[unproven & ~fixed] = on_walls(returns.points[unproven & ~fixed])
    long, share = segments.widths > _WALL, segments.mean(fixed)
    fixed |= unproven & (long | (share > _MOSTLY))[segments.numbers]
    rows = np.flatnonzero(~fixed)
    loose, attached = returns.take(rows), (long | (share > 0))[segments.numbers[rows]]
    if len(others := fixed.nonzero()[0]):
        neighbours = others.take(others.searchsorted(rows) + np.arange(-2, 2)[:, None], mode="wrap")
        attached |= np.abs(returns.points[neighbours] - loose.points).min(0) < _APART + 2 * loose.spacing
    return Foreground(rows, loose, Verdicts(*(part[rows] for part in verdicts)), attached)
