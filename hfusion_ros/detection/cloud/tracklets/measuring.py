"""A tracklet's box and velocity, from the body that continues it."""

from __future__ import annotations

import cmath
import math

import numpy as np

from hfusion_ros.arrays import Complexes
from hfusion_ros.compiled import inlined
from hfusion_ros.detection.boxes import LARGE, THINNEST, Box, best_axis, bounds, completed, slack, store_box
from hfusion_ros.detection.cloud.bodies import Body
from hfusion_ros.detection.cloud.tracklets.state import (
    RUNNING,
    WALKING,
    Sighting,
    Tracklet,
    is_vehicle,
    may_stand,
    predicted,
)

_SMOOTHING = 0.35  # s over which the velocity is averaged
_DEPTH, _DEEPEST = 0.2, 0.12  # of its width, from the middle of a person's near side to the centre; m
_CAR_FRONT, _CAR_LENGTH, _CAR_WIDTH = 1.4, 4.0, 1.7  # m from which something fast is a car; and a car's least size
_WIDEST = 3.0  # m
_GROWTH = 3.0  # m/s of a reported box, so that its centre does not jump
_SLIP, _SETTLED = 0.6, 3  # m from its expected place, beyond which a near side is hidden; after so many sightings
_SHRINKING, _OF_VEHICLES = 2.0, 0.1  # shares a second
_WHOLE = 0.6  # of its usual voxels, from which all of it is taken to show
_STANDING_MEMORY = 5.0  # s over which those are averaged while it stands, and not over one
_MOST_SAMPLES = 120


@inlined
def centre_of(body: Body) -> complex:
    """Of one that is round."""
    return body["middle"] * (1 + min(_DEPTH * body["length"], _DEEPEST) / (abs(body["middle"]) + 1e-9))


@inlined
def shown_share(tracklet: Tracklet, body: Body) -> float:
    return min(body["count"] / (_WHOLE * tracklet["count"] + 1e-9), 1.0)


@inlined
def measure(tracklet: Tracklet, sighting: Sighting, row: int) -> None:
    """`row` is that of its body. One that is partly hidden tells less, since its middle slides with the shadow."""
    time, pose, body = sighting.time, sighting.pose, sighting.bodies.records[row]
    expected, turn, is_new = predicted(tracklet, time, pose), cmath.rect(1, pose.yaw), not tracklet["sightings"]
    elapsed, velocity = 0.0 if is_new else time - tracklet["seen"], tracklet["velocity"] * turn.conjugate()
    axis, share = velocity / abs(velocity) if abs(velocity) > WALKING else expected.axis, shown_share(tracklet, body)
    if max(body["length"], expected.length) > LARGE:
        seen = _seen_box(tracklet, _samples(sighting, row), axis, body["entered"])
        box, miss = _large_box(tracklet, expected, seen, elapsed)
    else:
        side = max(body["length"], THINNEST)
        side = expected.length + share * (side - expected.length) / min(tracklet["sightings"] + 1, 10)
        box, miss = Box(centre_of(body), axis, side, side), centre_of(body) - expected.centre
    if not is_new:
        tracklet["velocity"] += share * miss * turn / (min(tracklet["age"], _SMOOTHING) + elapsed)
    tracklet["origin"] += (box.centre - expected.centre - miss) * turn  # a box that has grown has not moved
    store_box(tracklet["box"], Box(pose.place + box.centre * turn, box.axis * turn, box.length, box.width))
    lately = min(elapsed, 0.2)
    tracklet["height"] = max(body["top"], tracklet["height"] * (1 - _OF_VEHICLES * lately))
    tracklet["count"] += (body["count"] - tracklet["count"]) * max(
        lately / (_STANDING_MEMORY if may_stand(tracklet) else 1.0), 1 / (tracklet["sightings"] + 1)
    )
    tracklet["glued"] = max(tracklet["glued"] + (lately if body["is_glued"] else -lately), 0.0)
    tracklet["seen"], tracklet["age"] = time, tracklet["age"] + elapsed
    tracklet["sightings"], tracklet["range"] = tracklet["sightings"] + 1, max(tracklet["range"], abs(body["middle"]))


@inlined
def _samples(sighting: Sighting, row: int) -> Complexes:
    voxels, (_, starts, members) = sighting.voxels, sighting.bodies
    count = starts[row + 1] - starts[row]
    places = np.empty(min(count, _MOST_SAMPLES), complex)
    for index in range(len(places)):
        places[index] = voxels[members[starts[row] + index * count // len(places)]]["place"]
    return places


@inlined
def _seen_box(tracklet: Tracklet, places: Complexes, axis: complex, entered: float) -> Box:
    """Its length is along its way, or else is its longer side. Walls get no search for their axis."""
    may_move = entered > 0 or tracklet["steps"] or tracklet["moving"]
    seen = bounds(places, best_axis(places, axis) if may_move else axis)
    is_turned = seen.width > max(seen.length, tracklet["box"]["length"]) and abs(tracklet["velocity"]) < WALKING
    return Box(seen.centre, seen.axis * 1j, seen.width, seen.length) if is_turned else seen


@inlined
def _large_box(tracklet: Tracklet, expected: Box, seen: Box, elapsed: float) -> tuple[Box, complex]:
    """It remembers the sides that have been seen. Also how far it is from the expected place, but for its growth."""
    if not tracklet["sightings"]:
        return seen, 0j
    length, width, least_length, least_width = expected.length, expected.width, seen.length, min(seen.width, _WIDEST)
    if abs((seen.axis * expected.axis.conjugate()).real) < math.sqrt(0.5):
        length, width = width, min(length, _WIDEST)
    if abs(tracklet["velocity"]) > RUNNING and seen.width > _CAR_FRONT and tracklet["sightings"] > _SETTLED:
        least_length, least_width = max(least_length, _CAR_LENGTH), max(least_width, _CAR_WIDTH)
    miss = completed(seen, length, width).centre - expected.centre
    if abs(miss) > _SLIP and tracklet["sightings"] > _SETTLED:
        miss = slack(seen, length, width).nearest_to(expected.centre) - expected.centre
    growth = (_GROWTH + abs(tracklet["velocity"]) / 2) * elapsed if tracklet["moving"] else math.inf
    fading = min(elapsed * (_OF_VEHICLES if is_vehicle(tracklet) else _SHRINKING), 1.0) if tracklet["moving"] else 1.0
    length += min(least_length - length, growth) if least_length > length else fading * (least_length - length)
    width += min(least_width - width, growth) if least_width > width else fading * (least_width - width)
    shift = completed(seen, length, width).centre - expected.centre - miss
    shift *= min(0.6 * growth / (abs(shift) + 1e-9), 1.0)
    return Box(expected.centre + miss + shift, seen.axis, length, width), miss
