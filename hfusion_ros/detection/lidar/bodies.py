"""From the foreground of a scan to bodies, with what their returns tell of each."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Flags, Integers, counted, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.boxes import BOX, box_in, store_box
from hfusion_ros.detection.lidar.background import Foreground
from hfusion_ros.detection.lidar.extents import PERSON_WIDTH, Boxes, find_boxes
from hfusion_ros.detection.lidar.keyframes import FREE, SILENT
from hfusion_ros.detection.lidar.legs import LEG_WIDTH, Expected, pair_legs
from hfusion_ros.detection.lidar.segments import DEPTH, Segments, bulges, find_segments, split
from hfusion_ros.neighbours import Pairs, grouped, pairs_within

_THINNEST, _SLIVER = 0.12, 0.04  # m of a body at least, and less than any leg
_GLINT = 0.3  # rad that a glint fills at most
_BODY_SPACING = 0.38  # m; the centres of two people are never closer
_FRINGE, _FAR_MORE = 0.25, 3  # m from a part that has so many times more returns
_ARM = 0.55  # m from the centre of a torso
_RIDING, _WHEEL = 3.0, (0.9, 0.3)  # m/s; and m from a rider to a part of the vehicle, ahead and sideways
_DEEPEST = 0.17  # m from the mean of a body's returns to its centre
_FEWEST_RETURNS = 3  # of a body; one or two may be strays at an edge
_MOST_PARTS = 400  # rain or grass must not stall it
BODY = np.dtype([
    ("centre", complex),  # this and the next two in the lidar's level frame
    ("box", BOX),  # of no size, unless it is wider than a person
    ("mark", complex),  # its nearest return
    ("beam", float),  # the mean number of its beams
    ("span", float),  # m that those cover
    ("freedom", float),  # how surely its place has held nothing
    ("appeared", float),  # how surely the lidar saw nothing there from this very place
    ("lone", bool),  # it is as thin as one leg, so its centre may be half a stride away
    ("specular", bool),  # it is one small piece that may be flat, as a glint is
    ("distinct", bool),  # it has several returns, and is apart from the background
    ("stayed", bool),  # it is where a walker has been standing
])  # fmt: skip
Bodies = Annotated[Array, BODY]
Body = Annotated[Any, BODY]
_PART = np.dtype([
    ("segment", np.int64),
    ("centre", complex),
    ("count", np.int64),  # of its returns
    ("wide", bool),  # more than a leg
    ("lone", bool),  # a leg without a partner
])  # fmt: skip
_Parts = Annotated[Array, _PART]
_TALLY = np.dtype([  # over a body's returns
    ("count", np.int64),
    ("beams", np.int64),
    ("span", float),  # m
    ("attached", np.int64),
    ("stayed", np.int64),
    ("free", np.int64),
    ("maybe free", np.int64),
    ("new", np.int64),
    ("surely new", np.int64),
    ("new span", float),
])  # fmt: skip
_Tally = Annotated[Any, _TALLY]


@compiled
def find_bodies(
    foreground: Foreground, expected: Expected, expected_boxes: Boxes, max_width: float, leg_distance: float
) -> tuple[Bodies, Integers]:
    """Also the body of each return of the foreground, or NOWHERE."""
    walking = expected.places[marked(expected.moving)]
    segments = split(find_segments(foreground.returns), walking, min(max_width, PERSON_WIDTH))
    boxes, boxed = find_boxes(segments, expected_boxes, walking, max_width)
    parts = _parts(segments, boxed, max_width)
    leaders = _join_legs(parts, _without_fringes(parts), expected, leg_distance)
    leaders = _join_wheels(parts, _join_limbs(parts, leaders, walking, leg_distance), expected)
    bodies, owners = _gather(segments, parts, leaders, boxes, boxed)
    _describe(bodies, owners, foreground)
    return bodies, owners


@inlined
def _parts(segments: Segments, boxed: Integers, max_width: float) -> _Parts:
    """The segments that may be of people, those with most returns first."""
    _, _, _, counts, middles, widths = segments
    order: Integers = (-counts).argsort(kind="stable")
    parts, count = np.empty(min(len(order), _MOST_PARTS), _PART), 0
    for number in order:
        if boxed[number] == NOWHERE and widths[number] <= min(max_width, PERSON_WIDTH) and count < len(parts):
            part, middle, count = parts[count], middles[number], count + 1
            part["segment"], part["count"] = number, counts[number]
            part["centre"] = middle * (1 + min(DEPTH * widths[number], _DEEPEST) / (abs(middle) + 1e-9))
            part["wide"], part["lone"] = widths[number] > LEG_WIDTH, widths[number] <= LEG_WIDTH
    return parts[:count]


@inlined
def _without_fringes(parts: _Parts) -> Integers:
    """The leader of each part. Beams that graze an edge come back from behind it, and must not pass for a leg."""
    centres, counts = parts["centre"], parts["count"]
    rows, columns = pairs = pairs_within(_FRINGE, centres, centres)
    near = np.empty(len(rows), bool)
    for pair, row in enumerate(rows):
        near[pair] = counts[row] >= _FAR_MORE * counts[columns[pair]]
    return _absorbed(counts, pairs, near)


@inlined
def _join_legs(parts: _Parts, leaders: Integers, expected: Expected, leg_distance: float) -> Integers:
    """The new leaders. The first leg of a pair moves to its middle."""
    partners = counted(0, len(parts))
    legs = marked(parts["lone"] & (leaders == partners))
    first, second = pair_legs(parts["centre"][legs], parts["count"][legs], expected, leg_distance)
    for pair in range(len(first)):
        one, other = legs[first[pair]], legs[second[pair]]
        parts[one]["centre"], parts[one]["lone"] = (parts[one]["centre"] + parts[other]["centre"]) / 2, False
        partners[other] = one
    return partners[leaders]


@inlined
def _join_limbs(parts: _Parts, leaders: Integers, walking: Complexes, leg_distance: float) -> Integers:
    """The new leaders. A torso reaches further for something thin, unless someone is expected just there."""
    centres, limbs, sizes = parts["centre"], parts["lone"].copy(), np.zeros(len(parts), int)
    for row, leader in enumerate(leaders):
        sizes[leader] += parts[row]["count"]
    for row in pairs_within(LEG_WIDTH, centres, walking).rows:
        limbs[row] = False
    rows, columns = pairs = pairs_within(min(_ARM, leg_distance), centres, centres)
    near = np.empty(len(rows), bool)
    for pair, row in enumerate(rows):
        column = columns[pair]
        near[pair] = (parts[row]["wide"] and limbs[column]) or abs(centres[row] - centres[column]) < _BODY_SPACING
    return _absorbed(sizes, pairs, near)[leaders]


@inlined
def _join_wheels(parts: _Parts, leaders: Integers, expected: Expected) -> Integers:
    """The new leaders. Nobody keeps so close behind another at speed, so what is in line there is one vehicle."""
    places, velocities, _ = expected
    for index, velocity in enumerate(velocities):
        if abs(velocity) < _RIDING:
            continue
        rider, count, centre = NOWHERE, 0, 0j
        for row, part in enumerate(parts):
            local = (part["centre"] - places[index]) * velocity.conjugate() / abs(velocity)
            if leaders[row] == row and abs(local.real) < _WHEEL[0] and abs(local.imag) < _WHEEL[1]:
                rider, count, centre = row if rider == NOWHERE else rider, count + 1, centre + part["centre"]
                leaders[leaders == row] = rider
        if count > 1:
            parts[rider]["centre"], parts[rider]["lone"] = centre / count, False
    return leaders


@inlined
def _absorbed(sizes: Integers, pairs: Pairs, near: Flags) -> Integers:
    """The body that each belongs to: an arm, a bag or a stray return goes to a larger one that is too near."""
    leaders = counted(0, len(sizes))
    (rows, columns), crowded, settled = pairs, np.zeros(len(sizes), bool), np.zeros(len(sizes), bool)
    for pair, row in enumerate(rows):
        near[pair] = near[pair] and row != columns[pair] and sizes[row] > 0 and sizes[columns[pair]] > 0
        crowded[row] = crowded[row] or near[pair]
    candidates = marked(crowded)
    if not len(candidates):
        return leaders
    starts, _ = grouped(rows, len(sizes))
    for body in candidates[(-sizes[candidates]).argsort()]:
        if not settled[body]:
            settled[body] = True
            for pair in range(starts[body], starts[body + 1]):
                if near[pair] and not settled[columns[pair]]:
                    leaders[columns[pair]], settled[columns[pair]] = body, True
    return leaders


@inlined
def _gather(
    segments: Segments, parts: _Parts, leaders: Integers, boxes: Boxes, boxed: Integers
) -> tuple[Bodies, Integers]:
    """A body for each box and for each leader, and the body of each return."""
    bodies, numbers, count = np.zeros(len(boxes) + len(parts), BODY), np.empty(len(parts), int), len(boxes)
    for row, box in enumerate(boxes):
        bodies[row]["centre"] = box["centre"]
        store_box(bodies[row]["box"], box_in(box))
    for row, part in enumerate(parts):
        if leaders[row] == row:
            body, numbers[row], count = bodies[count], count, count + 1
            body["centre"], body["lone"] = part["centre"], part["lone"]
            is_small = segments.widths[part["segment"]] < _GLINT * abs(part["centre"])
            body["specular"] = part["lone"] or (part["wide"] and is_small and not bulges(segments, part["segment"]))
    owners = boxed.copy()
    for row, part in enumerate(parts):
        owners[part["segment"]] = numbers[leaders[row]]
    return bodies[:count], owners[segments.numbers]


@inlined
def _describe(bodies: Bodies, owners: Integers, foreground: Foreground) -> None:
    _, (beams, points, ranges, increment), verdicts, attached, _ = foreground
    tallies = np.zeros(len(bodies), _TALLY)
    for row, owner in enumerate(owners):
        if owner == NOWHERE:
            continue
        tally, verdict, spacing = tallies[owner], verdicts[row], ranges[row] * increment
        if not tally["count"] or ranges[row] < abs(bodies[owner]["mark"]):
            bodies[owner]["mark"] = points[row]
        tally["count"] += 1
        tally["beams"] += beams[row]
        tally["span"] += spacing
        tally["attached"] += attached[row]
        tally["stayed"] += verdict["stayed"]
        tally["free"] += verdict["freedom"] == FREE
        tally["maybe free"] += verdict["freedom"] > 0
        tally["new"] += verdict["appeared"] > 0
        tally["surely new"] += verdict["appeared"] == FREE
        tally["new span"] += spacing * (verdict["appeared"] > 0)
    for row, body in enumerate(bodies):
        _conclude(body, tallies[row])


@inlined
def _conclude(body: Body, tally: _Tally) -> None:
    half, apart = tally["count"] / 2, not tally["attached"]
    body["beam"], body["span"] = tally["beams"] / tally["count"], tally["span"]
    body["freedom"] = FREE if tally["free"] >= half else SILENT * (tally["maybe free"] > 0)
    body["stayed"] = apart and tally["stayed"] > max(half, 1)
    body["distinct"] = apart and tally["count"] >= _FEWEST_RETURNS and tally["span"] > _SLIVER
    is_like_a_person = not (body["lone"] or body["box"]["length"] > 0)
    if apart and is_like_a_person and tally["new span"] > _THINNEST and tally["new"] >= max(half, _FEWEST_RETURNS):
        body["appeared"] = FREE if tally["surely new"] >= half else SILENT
