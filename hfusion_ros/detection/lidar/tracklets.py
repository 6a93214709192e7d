"""Follow bodies from scan to scan, just far enough to tell which of them walk."""

from __future__ import annotations

import cmath
import math

import numpy as np

from hfusion_ros.arrays import NOWHERE, Integers
from hfusion_ros.assignment import best_links
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.boxes import BOX, Box, store_box
from hfusion_ros.detection.lidar.bodies import Bodies, Body
from hfusion_ros.detection.lidar.extents import PERSON_WIDTH, Boxes
from hfusion_ros.detection.lidar.keyframes import FREE, Look, look
from hfusion_ros.detection.lidar.legs import LEG_WIDTH, Expected
from hfusion_ros.detection.lidar.progress import FORGET_AFTER, TRACKLET, Rows, Tracklet, judge
from hfusion_ros.detection.lidar.sweep import Profile
from hfusion_ros.neighbours import close_pairs

_GATE, _LONE_GATE = 0.45, 0.2  # m from where a body is expected; and more if only one leg shows
_VELOCITY_ERROR = (0.3, 0.7)  # of max_speed, by which the velocity may be off: once it is known, and before
_FASTEST, _LONGEST_LEAP = 10.0, 1.6  # m/s and m from scan to scan, of a new one that plainly is in free space
_SHRINKING = 20.0  # s in which a size that is not seen again is forgotten
_YOUNG, _SMOOTHING = 0.15, 0.4  # s over which the velocity is averaged, at first and later
_HIDDEN = 120.0  # s for which someone who stood is remembered
_UNSEEN = Look(False, False, False, False, False)


class Tracklets:
    _max_speed: float
    _next_number: int
    _rows: Rows

    def __init__(self, max_speed: float) -> None:
        self._max_speed, self._next_number, self._rows = max_speed, 0, np.empty(0, TRACKLET)

    @compiled
    def expected(self, time: float, pose: PlanarPose) -> Expected:
        size, count, back = len(self._rows), 0, cmath.rect(1, -pose.yaw)
        places, velocities, moving = np.empty(size, complex), np.empty(size, complex), np.empty(size, bool)
        for tracklet in self._rows:
            if tracklet["age"] > 0 and not tracklet["length"] > 0:
                places[count] = (_predicted(tracklet, time) - pose.place) * back
                velocities[count], moving[count] = tracklet["velocity"] * back, tracklet["moving"]
                count += 1
        return Expected(places[:count], velocities[:count], moving[:count])

    @compiled
    def expected_boxes(self, time: float, pose: PlanarPose) -> Boxes:
        boxes, count, back = np.empty(len(self._rows), BOX), 0, cmath.rect(1, -pose.yaw)
        for tracklet in self._rows:
            kept = math.exp((tracklet["seen"] - time) / _SHRINKING)
            length, width = kept * tracklet["length"], kept * tracklet["width"]
            if math.hypot(length, width) > PERSON_WIDTH and (tracklet["moving"] or time < tracklet["trusted"]):
                centre = (_predicted(tracklet, time) - pose.place) * back
                store_box(boxes[count], Box(centre, tracklet["axis"] * back, length, width))
                count += 1
        return boxes[:count]

    @compiled
    def follow(
        self, time: float, pose: PlanarPose, velocity: complex, bodies: Bodies, scan: Profile, is_wary: bool
    ) -> Rows:
        """The tracklet of each body. The pose and velocity are the lidar's. Among clutter it `is_wary`."""
        old, new, turn = self._rows, np.zeros(len(bodies), TRACKLET), cmath.rect(1, pose.yaw)
        sources = self._sources(time, pose, bodies)
        for row, tracklet in enumerate(new):
            body, at_mark = bodies[row], _UNSEEN
            place = pose.place + body["centre"] * turn
            if sources[row] == NOWHERE:
                tracklet["number"] = self._next_number + row
            else:
                new[row] = old[sources[row]]
                _continue(tracklet, time, place, self._max_speed)
                at_mark = look(scan, (tracklet["mark"] - pose.place) * turn.conjugate())
            tracklet["place"], tracklet["seen"], tracklet["latest"] = place, time, pose.place + body["mark"] * turn
            _note_shape(tracklet, body, turn)
            judge(tracklet, time, body, at_mark, pose.place, velocity, is_wary)
        self._next_number += len(new)
        self._rows = _with_absent(new, old, sources, time, pose, scan)
        return new

    @inlined
    def _sources(self, time: float, pose: PlanarPose, bodies: Bodies) -> Integers:
        """The tracklet that each body continues, or NOWHERE."""
        old, max_speed, centres = self._rows, self._max_speed, bodies["centre"].copy()
        predicted, gates, turn = np.empty(len(old), complex), np.empty(len(old)), cmath.rect(1, -pose.yaw)
        leaps, reaches = np.empty(len(old)), np.empty(len(old))
        for row, tracklet in enumerate(old):
            error = _VELOCITY_ERROR[0] if tracklet["age"] > _SMOOTHING else _VELOCITY_ERROR[1]
            predicted[row] = (_predicted(tracklet, time) - pose.place) * turn
            gates[row] = _GATE + max_speed * min(time - tracklet["seen"], FORGET_AFTER / 2) * error
            leaps[row] = _FASTEST * (time - tracklet["seen"]) if tracklet["plain"] and tracklet["age"] == 0 else 0.0
            leaps[row] = leaps[row] if leaps[row] < _LONGEST_LEAP else 0.0
            reaches[row] = max(gates[row] + _LONE_GATE + tracklet["length"] / 4, leaps[row])
        rows, columns = pairs = close_pairs(predicted, reaches, centres, bodies["box"]["length"] / 4)
        gains = np.empty(len(rows))
        for pair, row in enumerate(rows):
            body = bodies[columns[pair]]
            gate = gates[row] + _LONE_GATE * body["lone"] + (old[row]["length"] + body["box"]["length"]) / 4
            miss = abs(predicted[row] - body["centre"]) / max(gate, leaps[row] * _is_plain(body))
            gains[pair] = (1 - miss**2) * _claim(old[row], time) * _may_be(old[row], body)
        sources = best_links(pairs, gains, len(old), len(bodies))
        for column, link in enumerate(sources):
            sources[column] = NOWHERE if link == NOWHERE else rows[link]
        return sources


@inlined
def _predicted(tracklet: Tracklet, time: float) -> complex:
    return tracklet["place"] + (0j if tracklet["standing"] else tracklet["velocity"] * (time - tracklet["seen"]))


@inlined
def _claim(tracklet: Tracklet, time: float) -> int:
    """How much its match counts."""
    if not tracklet["standing"] and time - tracklet["seen"] > FORGET_AFTER:
        return 0
    return 2 if tracklet["walker"] or tracklet["steps"] > 1 else 1


@inlined
def _may_be(tracklet: Tracklet, body: Body) -> bool:
    """A leg does not turn into a wide thing, nor that into a leg."""
    has_box, had_box = body["box"]["length"] > 0, tracklet["length"] > 0
    return has_box == had_box or (tracklet["span"] if has_box else body["span"]) > LEG_WIDTH


@inlined
def _continue(tracklet: Tracklet, time: float, place: complex, max_speed: float) -> None:
    elapsed = time - tracklet["seen"]
    if tracklet["age"] == 0 and abs(place - tracklet["place"]) > _GATE + max_speed * elapsed / 2:  # no leg's swing
        tracklet["velocity"] = (place - tracklet["place"]) / elapsed
    tracklet["velocity"] += (place - _predicted(tracklet, time)) / (min(tracklet["age"] + _YOUNG, _SMOOTHING) + elapsed)
    tracklet["age"] += elapsed


@inlined
def _is_plain(body: Body) -> bool:
    return body["distinct"] and body["freedom"] == FREE


@inlined
def _note_shape(tracklet: Tracklet, body: Body, turn: complex) -> None:
    box = body["box"]
    tracklet["axis"], tracklet["length"], tracklet["width"] = box["axis"] * turn, box["length"], box["width"]
    tracklet["specular"] += (body["specular"] - tracklet["specular"]) * (0.2 if tracklet["age"] > 0 else 1.0)
    tracklet["plain"], tracklet["span"] = _is_plain(body), body["span"]


@inlined
def _with_absent(new: Rows, old: Rows, sources: Integers, time: float, pose: PlanarPose, scan: Profile) -> Rows:
    """The old ones that no body continues and that are still remembered, and then the new."""
    rows, count, continued = np.empty(len(old) + len(new), TRACKLET), 0, np.zeros(len(old), bool)
    for source in sources:
        if source != NOWHERE:
            continued[source] = True
    for row, tracklet in enumerate(old):
        # Someone who stood, and has been hidden since, most likely stands there still.
        if tracklet["standing"] and not continued[row]:
            tracklet["standing"] = not look(scan, (tracklet["latest"] - pose.place) * cmath.rect(1, -pose.yaw)).passed
        if not continued[row] and time - tracklet["seen"] < (_HIDDEN if tracklet["standing"] else FORGET_AFTER):
            rows[count], count = tracklet, count + 1
    for tracklet in new:
        rows[count], count = tracklet, count + 1
    return rows[:count]
