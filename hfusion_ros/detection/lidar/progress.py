"""Tell whether a body that is followed from scan to scan really moves.

leg_tracker (Leigh et al., ICRA 2015) asks for half a metre. But the visible part of a wall slides too, and chairs'
legs flicker. So here a body must get further in several scans, each time into free space or out of a place now free.
"""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.compiled import inlined
from hfusion_ros.detection.lidar.bodies import Body
from hfusion_ros.detection.lidar.keyframes import FREE, Look

FORGET_AFTER = 1.0  # s without a sighting, or without progress
_TRUSTED = 2.0  # s
_FIRST_STEP, _STEP = 0.2, 0.1  # m that count as progress
_STRIDE = 0.6  # m. A foot is not left further behind
_SHORT_WAY, _LONG_WAY = 0.5, 1.0  # m into space that was surely free, and among beams that only stayed silent
_DOOR = 1.2  # m that the middle of one may go
_MOVED, _WALKED = 3, 6  # steps
_STANDING = 0.3  # m/s
_OWN_WAY = 0.7  # of the lidar's speed
_ABEAM = 0.4  # of a step: by so much a glint may seem to stray from its place beside the lidar
TRACKLET = np.dtype([
    ("number", np.int64),
    ("place", complex),  # this and all below in the odometry frame
    ("velocity", complex),
    ("axis", complex),  # these three of its box, if it has one
    ("length", float),
    ("width", float),
    ("span", float),  # m that its returns covered
    ("specular", float),  # the share of its sightings of late that were
    ("seen", float),
    ("age", float),
    ("origin", complex),  # where its present way began
    ("mark", complex),  # a return on it there
    ("ray", complex),  # and the direction in which it was seen there
    ("latest", complex),  # a return at its last sighting
    ("furthest", float),  # m from the origin
    ("advanced", float),  # when it got that far
    ("trusted", float),  # until when it may be on its way: it has just come into free space, or taken a step
    ("steps", np.int64),  # of progress in a row, each borne out by free space
    ("plain", bool),  # its last body was distinct, and in free space
    ("appeared", bool),  # it counts until it has become background
    ("moving", bool),
    ("standing", bool),
    ("walker", bool),  # it has gone far enough to be believed when it stops
])  # fmt: skip
Rows = Annotated[Array, TRACKLET]
Tracklet = Annotated[Any, TRACKLET]


@inlined
def judge(
    tracklet: Tracklet, time: float, body: Body, at_mark: Look, lidar: complex, velocity: complex, is_wary: bool
) -> None:
    """`at_mark` is what the scan shows where its way began. The place and the velocity are the lidar's."""
    ray = (tracklet["place"] - lidar) / (abs(tracklet["place"] - lidar) + 1e-9)
    freedom = max(body["freedom"], at_mark.freedom)
    proven = _is_free(tracklet, freedom, velocity) and not _is_a_glint(tracklet, ray, abs(body["centre"]))
    distinct = body["distinct"] or (not is_wary and _slides_lengthwise(tracklet, freedom))
    _progress(tracklet, time, body, ray, proven, distinct, at_mark.hit)
    # The part of a wall that shows slides and grows, but it never leaves a place free.
    if not tracklet["length"] > 0 or body["freedom"] == FREE or at_mark.freedom > 0:
        _classify(tracklet, body, is_wary)


@inlined
def _is_free(tracklet: Tracklet, freedom: float, lidar_velocity: complex) -> bool:
    """Among beams that only stay silent, the floor and the visible part of a dark wall slide along too."""
    own_way = abs(tracklet["velocity"] - lidar_velocity) >= _OWN_WAY * abs(lidar_velocity)
    return freedom == FREE or (freedom > 0 and own_way)


@inlined
def _slides_lengthwise(tracklet: Tracklet, freedom: float) -> bool:
    """The tail of a long thing passes for background, to which its front is joined. A door does not get so far."""
    return tracklet["length"] > 0 and freedom == FREE and tracklet["furthest"] > _DOOR


@inlined
def _is_a_glint(tracklet: Tracklet, ray: complex, distance: float) -> bool:
    """Glass returns only the beams that meet it square on, so a glint keeps its bearing, and slides across that."""
    way = tracklet["place"] - tracklet["origin"]
    strays = max(abs(ray - tracklet["ray"]) * distance, abs((way * ray.conjugate()).real))
    return tracklet["specular"] > 0.5 and strays < _ABEAM * abs(way) and not tracklet["walker"]


@inlined
def _progress(
    tracklet: Tracklet, time: float, body: Body, ray: complex, proven: bool, distinct: bool, left_behind: bool
) -> None:
    """A way begins anew at a step that free space does not bear out, at a halt, or if its origin is still taken."""
    way = abs(tracklet["place"] - tracklet["origin"])
    further = way > max(tracklet["furthest"] + _STEP, _FIRST_STEP)
    halted = tracklet["furthest"] > 0 and time - tracklet["advanced"] > FORGET_AFTER
    still_taken = left_behind and way > _STRIDE + max(tracklet["length"], tracklet["width"]) and not tracklet["moving"]
    if further:
        tracklet["furthest"], tracklet["advanced"] = way, time
        tracklet["steps"] += distinct
    if distinct and (proven if further else tracklet["age"] == 0 and body["freedom"] > 0):
        tracklet["trusted"] = time + _TRUSTED
    if tracklet["age"] == 0 or (further and not proven) or halted or still_taken:
        tracklet["origin"], tracklet["mark"], tracklet["ray"] = tracklet["place"], tracklet["latest"], ray
        tracklet["furthest"], tracklet["steps"], tracklet["moving"] = 0.0, 0, False


@inlined
def _classify(tracklet: Tracklet, body: Body, is_wary: bool) -> None:
    steps, long = tracklet["steps"], tracklet["furthest"] > _LONG_WAY
    far_enough = long or (tracklet["furthest"] > _SHORT_WAY and body["freedom"] == FREE)
    tracklet["walker"] |= (far_enough and steps >= _WALKED) or body["stayed"]
    tracklet["standing"] = tracklet["walker"] and abs(tracklet["velocity"]) < _STANDING
    if is_wary:
        tracklet["moving"] |= tracklet["walker"]
        return
    # Of someone far away, only the foot that is down shows, in few long steps.
    tracklet["moving"] |= (far_enough and steps >= _MOVED - int(long and body["lone"])) or tracklet["walker"]
    # NaN may have been a fault of the lidar, and then furniture comes out of it. But that does not take a step.
    tracklet["appeared"] |= body["appeared"] == FREE or (body["appeared"] > 0 and steps > 0)
