"""Things that are wider than a person, such as a wheelchair, a bed or a car. Each has a box.

A scan shows one or two of its sides, so its size is remembered from the scans before.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Flags, Integers, clamp, descending, marked, total
from hfusion_ros.compiled import inlined
from hfusion_ros.detection.boxes import BOX, THINNEST, Box, best_axis, bounds, box_in, completed, store_box
from hfusion_ros.detection.lidar.segments import Segments, bulges

Boxes = Annotated[Array, BOX]
PERSON_WIDTH = 0.9  # m at most, with a bag or in full stride
_EXPECTED, _ON_IT = 0.25, 0.12  # m from a box: where it was expected, and where it has been found
_SHOWN = 0.35  # m of a known one that must show: more than two legs do
_TORSO = (0.25, 0.65)  # m of width
_WHOLE = 0.8  # of a side's length. If less of it shows, either end may be hidden
_OWN_PLACE = 0.3  # m from where a person is expected, within which a segment is theirs
_FITTED = 40  # returns; more add time, and no accuracy


@inlined
def find_boxes(segments: Segments, expected: Boxes, people: Complexes, max_width: float) -> tuple[Boxes, Integers]:
    """Also the box that each segment is a part of, or NOWHERE. `people` are where those are expected."""
    (_, points, _, _), _, numbers, _, middles, widths = segments
    boxes, owners, count = np.empty(len(widths), BOX), np.empty(len(widths), int), 0
    owners.fill(NOWHERE)
    for known in expected:
        parts = _parts_of(box_in(known), _EXPECTED, segments, owners, people)
        if total(widths[parts]) > _SHOWN and not _are_torsos(segments, parts):
            widest = points[marked(numbers == (widths * parts).argmax())]
            box = _fitted(points[parts[numbers]], widest, box_in(known))
            if max(box.length, box.width) <= max_width:
                store_box(boxes[count], box)
                owners[parts], count = count, count + 1
    for number in descending(widths):
        if owners[number] == NOWHERE and PERSON_WIDTH < widths[number] <= 2 * max_width:
            own, ray = points[marked(numbers == number)], middles[number] / (abs(middles[number]) + 1e-9)
            box = _fitted(own, own, Box(middles[number], ray, 0.0, 0.0))
            if max(box.length, box.width) <= max_width:
                store_box(boxes[count], box)
                owners[_parts_of(box, _ON_IT, segments, owners, people)] = count
                owners[number], count = count, count + 1
    return boxes[:count], owners


@inlined
def is_on_a_box(place: complex, expected: Boxes) -> bool:
    for box in expected:  # noqa: SIM110
        if box_in(box).gap_to(place) < _ON_IT:
            return True
    return False


@inlined
def _parts_of(box: Box, reach: float, segments: Segments, owners: Integers, people: Complexes) -> Flags:
    parts = np.empty(len(owners), bool)
    for number, middle in enumerate(segments.middles):
        parts[number] = owners[number] == NOWHERE and box.gap_to(middle) < reach and not _is_a_person(middle, people)
    return parts


@inlined
def _are_torsos(segments: Segments, parts: Flags) -> bool:
    """People who walk abreast may have passed for one thing while they were far away."""
    count = 0
    for number in marked(parts):
        if segments.widths[number] > _TORSO[1]:
            return False
        count += int(segments.widths[number] > _TORSO[0] and bulges(segments, number))
    return count > 1


@inlined
def _fitted(points: Complexes, surface: Complexes, expected: Box) -> Box:
    """Only one unbroken surface makes it larger, or it would grow round whoever pushes it."""
    axis = best_axis(points[:: len(points) // _FITTED + 1], expected.axis)
    seen, whole = bounds(points, axis), bounds(surface, axis)
    length, width = max(whole.length, expected.length, THINNEST), max(whole.width, expected.width, THINNEST)
    nearest = (completed(seen, length, width).centre - seen.centre) * axis.conjugate()
    offset = (expected.centre - seen.centre) * axis.conjugate()
    along = _shift(seen.length, length, nearest.real, offset.real)
    across = _shift(seen.width, width, nearest.imag, offset.imag)
    return Box(seen.centre + complex(along, across) * axis, axis, length, width)


@inlined
def _shift(seen: float, size: float, nearest: float, expected: float) -> float:
    """From the middle of what is seen to the centre, on one axis."""
    is_partly_hidden = THINNEST < seen < _WHOLE * size
    return clamp(expected, (seen - size) / 2, (size - seen) / 2) if is_partly_hidden else nearest


@inlined
def _is_a_person(place: complex, people: Complexes) -> bool:
    for person in people:  # noqa: SIM110
        if abs(person - place) < _OWN_PLACE:
            return True
    return False
