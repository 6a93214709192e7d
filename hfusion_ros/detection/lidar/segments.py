"""Divide a scan's returns into the surfaces that they lie on."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Complexes, Flags, Floats, Integers
from hfusion_ros.compiled import compiled, inlined

GAP = 0.13  # m between neighbouring returns that splits a segment, on top of the beams' own spacing
DEPTH = np.pi / 8  # of a disc's width, from the mean of its returns to its centre
_STRAIGHT = 0.04  # m by which a return may be off the line through its neighbours
_EVEN = 0.35  # of two steps, by which they may differ there
_GRAZING = 20.0  # spacings. A longer step lies along the beam, as stray returns behind an edge do
_NOTCH, _MOST_NOTCHES = 0.07, 20  # m deep, between two bodies that touch
_REACH, _EXPLAINED = 0.45, 0.8  # m from where a body is expected to its returns; and the share that must be so near
_FLAT = 0.04  # of its width, by which a flat thing may seem to bulge
_TWO_BODIES, _ROW = 0.55, 3.0  # m of width from which a segment may be two bodies, and up to which several


class Returns(NamedTuple):
    """Some of a scan's returns, in the order of their beams."""

    beams: Integers
    points: Complexes  # in the lidar's level frame
    ranges: Floats
    increment: float  # rad from beam to beam. Times a range, it is their spacing there

    @inlined
    def take(self, rows: Integers) -> Returns:
        return Returns(self.beams[rows], self.points[rows], self.ranges[rows], self.increment)


class Segments(NamedTuple):
    returns: Returns
    breaks: Flags  # whether a new segment begins at each return
    numbers: Integers  # the segment of each return
    counts: Integers  # this and all below of each segment
    middles: Complexes
    widths: Floats


@inlined
def find_segments(returns: Returns) -> Segments:
    """By jump distance, except along a wall seen at a slant."""
    _, points, ranges, increment = returns
    breaks = np.zeros(len(points), bool)
    for row, point in enumerate(points):
        before = row - 1 if row else len(points) - 1
        if abs(point - points[before]) > GAP + 2 * ranges[row] * increment:
            breaks[row] = not (_in_line(points, ranges, increment, row) and _in_line(points, ranges, increment, before))
    return _segments_at(breaks, returns)


@inlined
def split(segments: Segments, expected: Complexes, max_width: float) -> Segments:
    """Part those who are shoulder to shoulder: at the notch between two bodies, or by where each is expected."""
    returns, breaks = segments.returns, segments.breaks.copy()
    wide = _wider_than(_TWO_BODIES, segments)
    for rows in wide:
        _cut_at_notches(breaks, rows, returns.points[rows], returns.ranges[rows])
    segments = _segments_at(breaks, returns) if wide else segments
    wide = _wider_than(max_width, segments)
    for rows in wide:
        _cut_at_borders(breaks, rows, returns.points[rows], expected)
    return _segments_at(breaks, returns) if wide else segments


@inlined
def bulges(segments: Segments, number: int) -> bool:
    """Whether a segment's middle is nearer than its ends."""
    (_, points, ranges, _), _, numbers, counts, middles, widths = segments
    middle, width, bulge = middles[number], widths[number], 0.0
    for row, own in enumerate(numbers):
        if own == number:
            bulge += (ranges[row] - abs(middle)) * (1 if abs(points[row] - middle) > width / 4 else -1)
    return 2 * bulge / counts[number] >= _FLAT * width


@compiled
def run_numbers(breaks: Flags) -> tuple[Integers, int]:
    """The run that each item is in, and the number of runs.

    Those before the first break join the last, as in a scan that goes all round.
    """
    numbers, count, started = np.empty(len(breaks), int), 0, 0
    for begins in breaks:
        count += int(begins)
    count = max(count, min(len(breaks), 1))
    for row, begins in enumerate(breaks):
        started += int(begins)
        numbers[row] = (started or count) - 1
    return numbers, count


@inlined
def _in_line(points: Complexes, ranges: Floats, increment: float, row: int) -> bool:
    """Whether a return is about half way between its neighbours."""
    before, after = row - 1 if row else len(points) - 1, row + 1 if row + 1 < len(points) else 0
    step, onward = points[row] - points[before], points[after] - points[row]
    chord = step + onward
    short = abs(step) < _GRAZING * ranges[row] * increment and abs(onward) < _GRAZING * ranges[after] * increment
    straight = abs((step * chord.conjugate()).imag) < _STRAIGHT * abs(chord)
    return short and straight and abs(step - onward) < _EVEN * abs(chord)


@inlined
def _segments_at(breaks: Flags, returns: Returns) -> Segments:
    (numbers, count), points = run_numbers(breaks), returns.points
    counts, middles, widths = np.zeros(count, int), np.zeros(count, complex), np.zeros(count)
    for row, number in enumerate(numbers):
        counts[number] += 1
        middles[number] += points[row]
    for number in range(count):
        middles[number] /= counts[number]
    for row, number in enumerate(numbers):
        widths[number] = max(widths[number], 2 * abs(points[row] - middles[number]))
    return Segments(returns, breaks, numbers, counts, middles, widths)


@inlined
def _wider_than(width: float, segments: Segments) -> list[Integers]:
    """The rows of each such segment that may still be a row of people."""
    _, breaks, numbers, counts, _, widths = segments
    found = []
    for row, number in enumerate(numbers):
        begins = breaks[row] or (row == 0 and len(counts) == 1 and not breaks.any())
        if begins and width < widths[number] < _ROW:
            rows = np.empty(counts[number], int)
            for index in range(len(rows)):
                rows[index] = (row + index) % len(numbers)
            found.append(rows)
    return found


@inlined
def _cut_at_borders(breaks: Flags, rows: Integers, points: Complexes, centres: Complexes) -> None:
    """Wherever another centre becomes the nearest, if the centres explain the segment."""
    nearest, explained = np.zeros(len(points), int), 0
    for index, point in enumerate(points):
        least = math.inf
        for number, centre in enumerate(centres):
            if abs(point - centre) < least:
                nearest[index], least = number, abs(point - centre)
        explained += int(least < _REACH)
    breaks[rows[0]] = True
    if explained / len(points) >= _EXPLAINED:
        for index in range(1, len(rows)):
            breaks[rows[index]] = nearest[index] != nearest[index - 1]


@inlined
def _cut_at_notches(breaks: Flags, rows: Integers, points: Complexes, ranges: Floats) -> None:
    """The deepest first, and then in each part that is still wide."""
    parts: list[tuple[int, int]] = [(0, len(rows))]
    breaks[rows[0]], count = True, 0
    while parts and count < _MOST_NOTCHES:
        part: tuple[int, int] = parts.pop()
        start, end = part
        notch, depth = _deepest_notch(ranges[start:end])
        if depth > _NOTCH:
            notch += start
            breaks[rows[notch]], count = True, count + 1
            if abs(points[start] - points[notch - 1]) > _TWO_BODIES:
                parts.append((start, notch))
            if abs(points[notch] - points[end - 1]) > _TWO_BODIES:
                parts.append((notch, end))


@inlined
def _deepest_notch(ranges: Floats) -> tuple[int, float]:
    """The return that lies furthest behind the nearest ones on both its sides, and by how much."""
    ahead = ranges.copy()
    for row in range(len(ranges) - 2, -1, -1):
        ahead[row] = min(ahead[row], ahead[row + 1])
    notch, depth, behind = 0, 0.0, math.inf
    for row, distance in enumerate(ranges):
        behind = min(behind, distance)
        if distance - max(behind, ahead[row]) > depth:
            notch, depth = row, distance - max(behind, ahead[row])
    return notch, depth
