"""Whether a tracklet moves.

The part that shows of a wall or a parked car slides too. So a body must get further in several clouds, each time into
space that was free, or out of space that now is.
"""

from __future__ import annotations

import cmath
from typing import NamedTuple

from hfusion_ros.compiled import inlined
from hfusion_ros.detection.cloud.bodies import Body
from hfusion_ros.detection.cloud.range_image import PASSED, look, window_of
from hfusion_ros.detection.cloud.tracklets.appearance import ADULT, could_be_a_person, has_a_head, is_distinct
from hfusion_ros.detection.cloud.tracklets.measuring import shown_share
from hfusion_ros.detection.cloud.tracklets.state import MARKS, Sighting, Tracklet, may_stand

_STEP, _PAUSE, _HALT = 0.08, 1.0, 3.0  # m that count as progress; s without any that end the reports, and its way
_SHORT_WAY, _SURE_WAY = 0.25, 0.5  # m after which it is reported, and after which it is believed when it stops
_MOVED, _SURELY_MOVED = 1.5, 3.0  # steps
_OF_LEAVING = 0.6  # what a step counts that only left a place, and may have been on to something else
_APPEARED, _SURELY_APPEARED = 3.0, 7.0  # looks
_LOOK = 0.09  # s. Clouds that come sooner count as part of one
_SOLID = 10.0  # voxels that prove that something has appeared, or has left a place
_STIRRED, _ENTERED, _NEW = 0.05, 0.5, 0.7  # shares of them in free space: of an evident person, a step and an arrival
_WHOLLY = 0.9
_VACANT = 3  # clouds, after which one that stood has gone


class Marks(NamedTuple):
    """How many of a tracklet's a cloud has seen so."""

    hit: int
    passed: int

    @inlined
    def are_vacant(self) -> bool:
        return self.passed >= max(MARKS / 2, 2 * self.hit)


@inlined
def look_at_marks(tracklet: Tracklet, sighting: Sighting) -> Marks:
    pose, image, hit, passed = sighting.pose, sighting.image, 0, 0
    ranges, window, back = image.ranges, window_of(image), cmath.rect(1, -pose.yaw)
    for mark in range(MARKS):
        seen = look(ranges, window, (tracklet["marks"][mark] - pose.place) * back, tracklet["marks z"][mark])
        hit, passed = hit + (seen >= 0), passed + (seen == PASSED)
    return Marks(hit, passed)


@inlined
def progress(tracklet: Tracklet, sighting: Sighting, row: int) -> None:
    """`row` is that of its body. A mover's marks are where it was last seen whole."""
    body = sighting.bodies.records[row]
    stands_out = is_distinct(sighting, row)
    is_telling = stands_out and not body["is_edge_on"]  # such a thing slides as the beams do
    if tracklet["mover"]:
        _check_mover(tracklet, sighting, row)
    elif tracklet["sightings"] == 1 or not _goes_on(tracklet, sighting, body, is_telling):
        _begin_a_way(tracklet, sighting, row)
    tracklet["distinct"] = sighting.time if stands_out else tracklet["distinct"]
    _count_arrival(tracklet, body, is_telling, min(sighting.elapsed / _LOOK, 1.0))
    _classify(tracklet, is_telling and body["entered"] > _STIRRED and has_a_head(sighting, row))


@inlined
def has_gone(tracklet: Tracklet, sighting: Sighting) -> bool:
    """Of a mover that does not show whole. Ask once for each cloud."""
    tracklet["vacant"] = tracklet["vacant"] + 1 if look_at_marks(tracklet, sighting).are_vacant() else 0
    return tracklet["vacant"] >= _VACANT


@inlined
def _check_mover(tracklet: Tracklet, sighting: Sighting, row: int) -> None:
    """One that has all but stopped on a scrap of something else is no longer believed."""
    if shown_share(tracklet, sighting.bodies.records[row]) == 1:
        _begin_a_way(tracklet, sighting, row)
    elif may_stand(tracklet) and has_gone(tracklet, sighting):
        tracklet["mover"] = False
        _begin_a_way(tracklet, sighting, row)


@inlined
def _goes_on(tracklet: Tracklet, sighting: Sighting, body: Body, is_telling: bool) -> bool:
    """Its way ends where free space does not bear it out, or at a long halt."""
    way = abs(tracklet["box"]["centre"] - tracklet["origin"])
    if way < tracklet["furthest"] + _STEP:
        return not tracklet["furthest"] or sighting.time - tracklet["advanced"] < _HALT
    marks = look_at_marks(tracklet, sighting)
    has_gone_far = way > _SURE_WAY + tracklet["box"]["length"]
    if not (marks.are_vacant() or body["entered"] > _ENTERED) or (has_gone_far and marks.hit > MARKS / 2):
        return not has_gone_far
    tracklet["furthest"], tracklet["advanced"] = way, sighting.time
    tracklet["steps"] += is_telling * (1.0 if body["entered"] > _ENTERED else _OF_LEAVING * (body["count"] >= _SOLID))
    return True


@inlined
def _begin_a_way(tracklet: Tracklet, sighting: Sighting, row: int) -> None:
    tracklet["origin"], tracklet["furthest"], tracklet["steps"] = tracklet["box"]["centre"], 0.0, 0.0
    tracklet["vacant"] = 0
    pose, voxels, (_, starts, members) = sighting.pose, sighting.voxels, sighting.bodies
    turn, count = cmath.rect(1, pose.yaw), starts[row + 1] - starts[row]
    for mark in range(MARKS):
        voxel = voxels[members[starts[row] + (2 * mark + 1) * count // (2 * MARKS)]]
        tracklet["marks"][mark], tracklet["marks z"][mark] = pose.place + voxel["place"] * turn, voxel["z"]


@inlined
def _count_arrival(tracklet: Tracklet, body: Body, is_telling: bool, worth: float) -> None:
    """Someone may step out of a shadow and stop at once, or be found again where they have been standing."""
    is_new = is_telling and body["count"] >= _SOLID and body["entered"] > _NEW
    enough = _ENTERED if body["top"] > ADULT[0] else _WHOLLY  # a bin that a drifting pose has shifted is partly so too
    has_come = is_telling and could_be_a_person(body) and body["entered"] + body["stayed"] > enough
    tracklet["new"] = (tracklet["new"] + worth) * is_new
    tracklet["come"] += worth if has_come else -worth / 2
    tracklet["come"] = max(tracklet["come"], 0.0) * (not tracklet["mover"])


@inlined
def _classify(tracklet: Tracklet, is_a_person_who_stirs: bool) -> None:
    way, steps, now = tracklet["furthest"], tracklet["steps"], tracklet["seen"]
    tracklet["mover"] |= (way > _SURE_WAY and steps >= _SURELY_MOVED) or tracklet["come"] >= _SURELY_APPEARED
    is_believed = tracklet["mover"] and now - tracklet["distinct"] < _PAUSE
    is_under_way = way > _SHORT_WAY and steps >= _MOVED and now - tracklet["advanced"] < _PAUSE
    tracklet["moving"] = is_believed or is_under_way or is_a_person_who_stirs or tracklet["new"] >= _APPEARED
