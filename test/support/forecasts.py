"""Corridors 2 m wide that meet at the origin, and exact tracks of those who walk them. Places are x + iy."""

import numpy as np

from hfusion_ros.api import Tracks
from hfusion_ros.fusion.votes import Vote
from hfusion_ros.sensing.view import as_points
from support.scenes import route
from support.script import room

_BESIDE_THE_WEST = (-10, 1, -1, 10), (-10, -10, -1, -1)
JUNCTION = room(*_BESIDE_THE_WEST, (1, -10, 10, 10))  # from the west, to the north or the south
CORNER = room(*_BESIDE_THE_WEST, (1, -10, 10, 10), (-1, -10, 1, -1))  # only to the north


def turning(start, lane=0.0, side=1):
    """From the west at 1 m/s, at the middle of the junction 9 s later, and on to the north, or else the south."""
    corner = side * lane * (1j - 1)
    return route((start, corner - 9), (start + 9, corner), (start + 18, corner + 9j * side))


def tracks_at(time, paths, hidden=False):
    """Of those of the paths, by id, that are there."""
    there = {key: path for key, path in paths.items() if path(time) is not None and path(time - 0.01) is not None}
    places = np.array([path(time) for path in there.values()], complex)
    velocities = (places - [path(time - 0.01) for path in there.values()]) / 0.01
    count, means = len(there), np.hstack([as_points(places), as_points(velocities)])
    covariances, votes = np.tile(np.diag([0.002, 0.002, 0.05, 0.05]), (count, 1, 1)), [[Vote("a", 1, 1)] * (not hidden)]
    return Tracks(np.array(list(there), int), means, covariances, np.ones(count), np.ones(count), votes * count)
