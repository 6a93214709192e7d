"""Follow bodies from scan to scan, just far enough to tell which of them walk.

leg_tracker (Leigh et al., ICRA 2015) asks for half a metre. But the visible part of a wall slides too, and chairs'
legs flicker. So here a body must get further in several scans, each time into free space or out of a place now free.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array, best_pairs
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.bodies import Bodies
from hfusion_ros.detection.lidar.keyframes import FREE, look
from hfusion_ros.detection.lidar.legs import Expected
from hfusion_ros.detection.lidar.sweep import Profile

_GATE, _LONE_GATE = 0.45, 0.2  # m from where a body is expected; and more if only one leg shows
_DOUBT = (0.3, 0.7)  # of max_speed, by which the velocity may be off: once it is known, and before
_MEMORY = 1.0  # s without a sighting, or without progress
_YOUNG, _SMOOTHING = 0.15, 0.4  # s over which the velocity is averaged, at first and later
_FIRST_STEP, _STEP = 0.2, 0.1  # m that count as progress
_STRIDE = 0.6  # m. A foot is not left further behind
_SHORT_WAY, _LONG_WAY = 0.5, 1.0  # m into space that was surely free, and among beams that only stayed silent
_MOVED, _WALKED = 3, 6  # steps
_STANDING, _HIDDEN = 0.3, 120.0  # m/s; s
_OWN_WAY = 0.7  # of the lidar's speed
_TRACKLET = np.dtype([
    ("number", np.int64),
    ("place", complex),  # this and all below in the odometry frame
    ("velocity", complex),
    ("seen", float),
    ("age", float),
    ("origin", complex),  # where its present way began
    ("mark", complex),  # a return on it there
    ("latest", complex),  # and one at its last sighting
    ("furthest", float),  # m from the origin
    ("advanced", float),  # when it got that far
    ("steps", np.int64),  # of progress in a row, each borne out by free space
    ("appeared", bool),  # it counts until it has become background
    ("moving", bool),
    ("standing", bool),
    ("walker", bool),  # it has gone far enough to be believed when it stops
])  # fmt: skip


class Tracklets:
    def __init__(self, max_speed: float) -> None:
        self._max_speed, self._next_number, self._rows = max_speed, 0, np.empty(0, _TRACKLET)

    def expected(self, time: float, pose: PlanarPose) -> Expected:
        rows, back = self._rows[self._rows["age"] > 0], pose.inverse()
        return Expected(back.carry(_predicted(rows, time)), back.turn(rows["velocity"]), rows["moving"])

    def follow(self, time: float, pose: PlanarPose, velocity: complex, bodies: Bodies, scan: Profile) -> Array:
        """The tracklet of each body. The pose and velocity are the lidar's."""
        old, centres, marks = self._rows, pose.carry(bodies.centres), pose.carry(bodies.marks)
        at_marks, at_latest = (look(scan, pose.inverse().carry(old[key])) for key in ("mark", "latest"))
        new, rows, columns = self._continued(time, centres, bodies.lone)
        new["latest"] = marks
        freedom, left_behind = bodies.freedom.copy(), np.zeros(len(new), bool)
        freedom[columns] = np.maximum(freedom[columns], at_marks.freedom[rows])
        left_behind[columns] = at_marks.hit[rows]
        # Glints, the floor and the far end of a dark wall keep pace with the lidar, among beams that stay silent.
        own_way = np.abs(new["velocity"] - velocity) >= _OWN_WAY * abs(velocity)
        _progress(new, time, bodies, marks, (freedom == FREE) | ((freedom > 0) & own_way), left_behind)

        # Someone who stood, and has been hidden since, most likely stands there still.
        old["standing"] &= ~at_latest.passed
        absent = time - old["seen"] < np.where(old["standing"], _HIDDEN, _MEMORY)
        absent[rows] = False
        self._rows = np.concatenate([old[absent], new])
        return new

    def _continued(self, time: float, centres: Array, lone: Array) -> tuple[Array, Array, Array]:
        """A tracklet for each body, and the rows and bodies of those that are not new."""
        old, predicted, elapsed = self._rows, _predicted(self._rows, time), time - self._rows["seen"]
        surprises = self._max_speed * np.minimum(elapsed, _MEMORY / 2) * np.where(old["age"] > _SMOOTHING, *_DOUBT)
        misses = np.abs(predicted[:, None] - centres) / (_GATE + surprises[:, None] + _LONE_GATE * lone)
        claims = (1 + (old["walker"] | (old["steps"] > 1))) * (old["standing"] | (elapsed <= _MEMORY))
        rows, columns = best_pairs((1 - misses**2) * claims[:, None])

        new = np.zeros(len(centres), _TRACKLET)
        new["number"] = self._next_number + np.arange(len(new))
        self._next_number += len(new)
        new[columns] = old[rows]
        spans = np.minimum(old["age"][rows] + _YOUNG, _SMOOTHING) + elapsed[rows]
        new["velocity"][columns] += (centres[columns] - predicted[rows]) / spans
        new["age"][columns] += elapsed[rows]
        new["place"], new["seen"] = centres, time
        return new, rows, columns


def _predicted(rows: Array, time: float) -> Array:
    return rows["place"] + rows["velocity"] * (time - rows["seen"]) * ~rows["standing"]


def _progress(new: Array, time: float, bodies: Bodies, marks: Array, proven: Array, left_behind: Array) -> None:
    """A way begins anew at a step that free space does not bear out, at a halt, or if its origin is still taken."""
    ways = np.abs(new["place"] - new["origin"])
    further = ways > np.maximum(new["furthest"] + _STEP, _FIRST_STEP)
    anew = (new["age"] == 0) | (further & ~proven) | ((new["furthest"] > 0) & (time - new["advanced"] > _MEMORY))
    anew |= left_behind & (ways > _STRIDE) & ~new["moving"]
    new["furthest"][further], new["advanced"][further] = ways[further], time
    new["steps"] += further & bodies.distinct
    new["origin"][anew], new["mark"][anew] = new["place"][anew], marks[anew]
    new["furthest"][anew], new["steps"][anew], new["moving"][anew] = 0, 0, False

    # Of someone far away, only the foot that is down shows, in few long steps.
    short, long = (new["furthest"] > _SHORT_WAY) & (bodies.freedom == FREE), new["furthest"] > _LONG_WAY
    new["walker"] |= ((short | long) & (new["steps"] >= _WALKED)) | bodies.stayed
    new["moving"] |= ((short | long) & (new["steps"] >= _MOVED - (long & bodies.lone))) | new["walker"]
    # NaN may have been a fault of the lidar, and then furniture comes out of it. But that does not take a step.
    new["appeared"] |= (bodies.appeared == FREE) | ((bodies.appeared > 0) & (new["steps"] > 0))
    new["standing"] = new["walker"] & (np.abs(new["velocity"]) < _STANDING)
