"""Returns that are not of a solid thing: the speckle of rain, dust or sunlight, and the floor.

A solid thing stops all the beams that meet it, and beams go on beside it.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Flags, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.lidar.keyframes import Verdicts
from hfusion_ros.detection.lidar.segments import GAP, Returns, Segments, find_segments

_THINNEST = 0.08  # m of an ankle
_RAINING = 0.012  # the share of beams that end on less than that, from which none of those is believed
_BESIDE, _DEPTH = 8, 0.5  # beams to either side, and m before and behind: where speckle is counted
_BY_CHANCE = 0.03  # runs that speckle is expected to make, below which one is believed
_LONGEST_RUN = 5  # returns
_FRONT, _JUMP = 3.5, 0.35  # m of a front that is no row of people; and the share of the range that ends one
_WALL, _SECOND_SIDE = 1.5, 2.0  # m of background that end one too; and m of a van beside its longest surface


@compiled
def without_speckle(segments: Segments, beam_count: int) -> Segments:
    """A run of returns must be longer than the lone returns round it explain, as in a radar's CFAR detector."""
    numbers, counts, stray = segments.numbers, segments.counts, _strays(segments)
    speckle, is_raining = np.zeros(len(numbers), bool), len(marked(stray)) > _RAINING * beam_count
    for row, number in enumerate(numbers):
        if row and numbers[row - 1] == number:
            speckle[row] = speckle[row - 1]
        elif counts[number] <= _LONGEST_RUN:
            lone = _lone_beside(segments, row)
            continues = lone / (2 * _BESIDE) * GAP / _DEPTH
            by_chance = lone > 1 and lone * continues ** (counts[number] - 1) > _BY_CHANCE
            speckle[row] = by_chance or (is_raining and stray[row])
    solid = marked(speckle, False)
    return segments if len(solid) == len(numbers) else find_segments(segments.returns.take(solid))


@inlined
def _strays(segments: Segments) -> Flags:
    """Lone returns from before both their neighbours, where anything solid would have stopped two beams."""
    (beams, _, ranges, increment), _, numbers, counts, _, _ = segments
    stray = np.zeros(len(numbers), bool)
    for row in range(1, len(numbers) - 1):
        if counts[numbers[row]] == 1 and 2 * ranges[row] * increment < _THINNEST:
            stray[row] = (ranges[row - 1] > ranges[row] or beams[row] - beams[row - 1] > 1) and (
                ranges[row + 1] > ranges[row] or beams[row + 1] - beams[row] > 1
            )
    return stray


@inlined
def _lone_beside(segments: Segments, first: int) -> int:
    """The number of lone returns round the segment that begins at this return."""
    (beams, _, ranges, _), _, numbers, counts, _, _ = segments
    lone, last = 0, min(first + counts[numbers[first]], len(numbers)) - 1
    for row in range(max(first - _BESIDE, 0), min(last + _BESIDE + 1, len(numbers))):
        is_near = beams[first] - _BESIDE <= beams[row] <= beams[last] + _BESIDE
        if is_near and row != first and abs(ranges[row] - ranges[first]) < _DEPTH:
            lone += int(counts[numbers[row]] == 1)
    return lone


@inlined
def on_fronts(segments: Segments, verdicts: Verdicts, fixed: Flags) -> Flags:
    """Whether each return is in a long, broken front through which no beam goes on, where beams have passed before.

    That is how the floor looks to a lidar that dips. A van is mostly one surface, and so no such front.
    """
    returns, numbers, found = segments.returns, segments.numbers, np.zeros(len(verdicts), bool)
    start, length, longest, surface, wall = 0, 0.0, 0.0, 0.0, 0.0
    for row in range(len(verdicts) + 1):
        if row == len(verdicts) or wall > _WALL or (row and _is_apart(returns, row)):
            if length > _FRONT and length - longest > _SECOND_SIDE:
                found[start:row] = True
            start, length, longest, surface, wall = row, 0.0, 0.0, 0.0, 0.0
        if row < len(verdicts):
            spacing = returns.ranges[row] * returns.increment
            wall = wall + spacing if fixed[row] else 0.0
            if verdicts[row]["freedom"] > 0 and not fixed[row]:
                surface = spacing + (surface if row and numbers[row] == numbers[row - 1] else 0.0)
                length, longest = length + spacing, max(longest, surface)
    return found


@inlined
def _is_apart(returns: Returns, row: int) -> bool:
    """From the return before. A few beams between them may have been speckle."""
    beams, _, ranges, _ = returns
    return beams[row] - beams[row - 1] > 4 or abs(ranges[row] - ranges[row - 1]) > _JUMP * ranges[row]
