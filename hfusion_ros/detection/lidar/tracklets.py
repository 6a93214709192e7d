"""Follow bodies from scan to scan, just far enough to tell which of them walk.

leg_tracker (Leigh et al., ICRA 2015) asks for half a metre. But the visible part of a wall slides too, and chairs'
legs flicker. So here a body must get further in several scans, each time into free space or out of a place now free.
"""

from __future__ import annotations

import cmath
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Integers
from hfusion_ros.assignment import best_links
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.bodies import Bodies, Body
from hfusion_ros.detection.lidar.keyframes import FREE, Look, look
from hfusion_ros.detection.lidar.legs import Expected
from hfusion_ros.detection.lidar.sweep import Profile
from hfusion_ros.neighbours import close_pairs

_GATE, _LONE_GATE = 0.45, 0.2  # m from where a body is expected; and more if only one leg shows
_VELOCITY_ERROR = (0.3, 0.7)  # of max_speed, by which the velocity may be off: once it is known, and before
_FORGET_AFTER = 1.0  # s without a sighting, or without progress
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
Rows = Annotated[Array, _TRACKLET]
_Tracklet = Annotated[Any, _TRACKLET]
_UNSEEN = Look(False, False, False, False, False)


class Tracklets:
    _max_speed: float
    _next_number: int
    _rows: Rows

    def __init__(self, max_speed: float) -> None:
        self._max_speed, self._next_number, self._rows = max_speed, 0, np.empty(0, _TRACKLET)

    @compiled
    def expected(self, time: float, pose: PlanarPose) -> Expected:
        size, count, back = len(self._rows), 0, cmath.rect(1, -pose.yaw)
        places, velocities, moving = np.empty(size, complex), np.empty(size, complex), np.empty(size, bool)
        for tracklet in self._rows:
            if tracklet["age"] > 0:
                places[count] = (_predicted(tracklet, time) - pose.place) * back
                velocities[count], moving[count] = tracklet["velocity"] * back, tracklet["moving"]
                count += 1
        return Expected(places[:count], velocities[:count], moving[:count])

    @compiled
    def follow(self, time: float, pose: PlanarPose, velocity: complex, bodies: Bodies, scan: Profile) -> Rows:
        """The tracklet of each body. The pose and velocity are the lidar's."""
        old, new, turn = self._rows, np.zeros(len(bodies), _TRACKLET), cmath.rect(1, pose.yaw)
        sources = self._sources(time, pose, bodies)
        for row, tracklet in enumerate(new):
            body, at_mark = bodies[row], _UNSEEN
            place = pose.place + body["centre"] * turn
            if sources[row] == NOWHERE:
                tracklet["number"] = self._next_number + row
            else:
                new[row] = old[sources[row]]
                _continue(tracklet, time, place)
                at_mark = look(scan, (tracklet["mark"] - pose.place) * turn.conjugate())
            tracklet["place"], tracklet["seen"], tracklet["latest"] = place, time, pose.place + body["mark"] * turn
            # Glints, the floor and the far end of a dark wall keep pace with the lidar, among beams that stay silent.
            own_way = abs(tracklet["velocity"] - velocity) >= _OWN_WAY * abs(velocity)
            freedom = max(body["freedom"], at_mark.freedom)
            _progress(tracklet, time, body, freedom == FREE or (freedom > 0 and own_way), at_mark.hit)
            _classify(tracklet, body)
        self._next_number += len(new)
        self._rows = _with_absent(new, old, sources, time, pose, scan)
        return new

    @inlined
    def _sources(self, time: float, pose: PlanarPose, bodies: Bodies) -> Integers:
        """The tracklet that each body continues, or NOWHERE."""
        old, max_speed, centres = self._rows, self._max_speed, bodies["centre"].copy()
        predicted, gates, turn = np.empty(len(old), complex), np.empty(len(old)), cmath.rect(1, -pose.yaw)
        for row, tracklet in enumerate(old):
            error = _VELOCITY_ERROR[0] if tracklet["age"] > _SMOOTHING else _VELOCITY_ERROR[1]
            predicted[row] = (_predicted(tracklet, time) - pose.place) * turn
            gates[row] = _GATE + max_speed * min(time - tracklet["seen"], _FORGET_AFTER / 2) * error
        rows, columns = pairs = close_pairs(predicted, gates + _LONE_GATE, centres, np.zeros(len(centres)))
        gains = np.empty(len(rows))
        for pair, row in enumerate(rows):
            body = bodies[columns[pair]]
            miss = abs(predicted[row] - body["centre"]) / (gates[row] + _LONE_GATE * body["lone"])
            gains[pair] = (1 - miss**2) * _claim(old[row], time)
        sources = best_links(pairs, gains, len(old), len(bodies))
        for column, link in enumerate(sources):
            sources[column] = NOWHERE if link == NOWHERE else rows[link]
        return sources


@inlined
def _predicted(tracklet: _Tracklet, time: float) -> complex:
    return tracklet["place"] + (0j if tracklet["standing"] else tracklet["velocity"] * (time - tracklet["seen"]))


@inlined
def _claim(tracklet: _Tracklet, time: float) -> int:
    """How much its match counts."""
    if not tracklet["standing"] and time - tracklet["seen"] > _FORGET_AFTER:
        return 0
    return 2 if tracklet["walker"] or tracklet["steps"] > 1 else 1


@inlined
def _continue(tracklet: _Tracklet, time: float, place: complex) -> None:
    elapsed = time - tracklet["seen"]
    tracklet["velocity"] += (place - _predicted(tracklet, time)) / (min(tracklet["age"] + _YOUNG, _SMOOTHING) + elapsed)
    tracklet["age"] += elapsed


@inlined
def _progress(tracklet: _Tracklet, time: float, body: Body, proven: bool, left_behind: bool) -> None:
    """A way begins anew at a step that free space does not bear out, at a halt, or if its origin is still taken."""
    way = abs(tracklet["place"] - tracklet["origin"])
    further = way > max(tracklet["furthest"] + _STEP, _FIRST_STEP)
    halted = tracklet["furthest"] > 0 and time - tracklet["advanced"] > _FORGET_AFTER
    still_taken = left_behind and way > _STRIDE and not tracklet["moving"]
    if further:
        tracklet["furthest"], tracklet["advanced"] = way, time
        tracklet["steps"] += body["distinct"]
    if tracklet["age"] == 0 or (further and not proven) or halted or still_taken:
        tracklet["origin"], tracklet["mark"] = tracklet["place"], tracklet["latest"]
        tracklet["furthest"], tracklet["steps"], tracklet["moving"] = 0.0, 0, False


@inlined
def _classify(tracklet: _Tracklet, body: Body) -> None:
    steps, long = tracklet["steps"], tracklet["furthest"] > _LONG_WAY
    far_enough = long or (tracklet["furthest"] > _SHORT_WAY and body["freedom"] == FREE)
    tracklet["walker"] |= (far_enough and steps >= _WALKED) or body["stayed"]
    # Of someone far away, only the foot that is down shows, in few long steps.
    tracklet["moving"] |= (far_enough and steps >= _MOVED - int(long and body["lone"])) or tracklet["walker"]
    # NaN may have been a fault of the lidar, and then furniture comes out of it. But that does not take a step.
    tracklet["appeared"] |= body["appeared"] == FREE or (body["appeared"] > 0 and steps > 0)
    tracklet["standing"] = tracklet["walker"] and abs(tracklet["velocity"]) < _STANDING


@inlined
def _with_absent(new: Rows, old: Rows, sources: Integers, time: float, pose: PlanarPose, scan: Profile) -> Rows:
    """The old ones that no body continues and that are still remembered, and then the new."""
    rows, count, continued = np.empty(len(old) + len(new), _TRACKLET), 0, np.zeros(len(old), bool)
    for source in sources:
        if source != NOWHERE:
            continued[source] = True
    for row, tracklet in enumerate(old):
        # Someone who stood, and has been hidden since, most likely stands there still.
        if tracklet["standing"] and not continued[row]:
            tracklet["standing"] = not look(scan, (tracklet["latest"] - pose.place) * cmath.rect(1, -pose.yaw)).passed
        if not continued[row] and time - tracklet["seen"] < (_HIDDEN if tracklet["standing"] else _FORGET_AFTER):
            rows[count], count = tracklet, count + 1
    for tracklet in new:
        rows[count], count = tracklet, count + 1
    return rows[:count]
