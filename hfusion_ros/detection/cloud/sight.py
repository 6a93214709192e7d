"""Where on the ground a cloud would have shown someone who stands there. A high sensor sees over a table."""

from __future__ import annotations

import cmath
import math

import numpy as np

from hfusion_ros.arrays import Complexes, Floats, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.cloud.data import Singles
from hfusion_ros.detection.cloud.range_image import COLUMNS, RangeImage, Window, row_of, window_of
from hfusion_ros.detection.cloud.returns import Returns
from hfusion_ros.detection.cloud.voxels import LAYER, LAYERS, LOWEST
from hfusion_ros.detection.lidar.sweep import bin_of
from hfusion_ros.sensing.field_of_view import RINGS, TURN, FreeRange

BEARINGS = 240
_STRIDE = COLUMNS // BEARINGS
_HEIGHTS = (0.45, 0.38, 4)  # m of the first at which a person is looked for, m to the next, and how many
_RADIUS = 0.3  # m of a person
_BLIND = 1e-3  # m
_BITS = 2 ** np.arange(RINGS)


@compiled
def furthest_returns(returns: Returns, heights: Floats, reach: float) -> Floats:
    """m on each of the BEARINGS, of those that are no higher than a person could be."""
    furthest = np.zeros(BEARINGS)
    for row, place in enumerate(returns.places):
        if heights[row] < LOWEST + LAYER * LAYERS:
            number = bin_of(place, BEARINGS)
            furthest[number] = max(furthest[number], min(abs(place), reach))
    return furthest


@compiled
def sight(image: RangeImage, furthest: Floats, height: float, found: Complexes, radii: Floats) -> FreeRange:
    """`height` is the sensor's. What it has `found` is in sight, and whatever else it has hit is not."""
    ranges, hidden = np.empty(BEARINGS), np.zeros(BEARINGS, int)
    readings, window, bits = image.ranges, window_of(image), _BITS
    for number, far in enumerate(furthest):
        rings = RINGS
        while rings and _is_hidden(readings, window, number, (rings - 0.5) * far / RINGS, height):
            rings -= 1
        ranges[number] = rings * far / RINGS
    for row, centre in enumerate(found):
        first, last = _bearings_of(centre, radii[row])
        for number in range(first, last):
            ranges[number % BEARINGS] = max(ranges[number % BEARINGS], abs(centre) + _RADIUS)
    for number in range(BEARINGS):
        ranges[number] = max(ranges[number], _BLIND)
        for ring in range(RINGS):
            reach = (ring + 0.5) * ranges[number] / RINGS
            hidden[number] |= bits[ring] * _is_hidden(readings, window, number, reach, height)
    for row, centre in enumerate(found):
        _show(hidden, ranges, centre, radii[row])
    return FreeRange(0.0, TURN / BEARINGS, ranges.astype(np.float32), hidden)


@inlined
def _is_hidden(readings: Singles, window: Window, number: int, reach: float, height: float) -> bool:
    """A place is in sight if some of the beams that would hit a person there pass, and most do not stop."""
    column, passed, stopped = (number * _STRIDE + COLUMNS // 2) % COLUMNS, 0, 0
    left, right = column * window.rows, (column + COLUMNS - 1) % COLUMNS * window.rows
    for level in range(_HEIGHTS[2]):
        z = _HEIGHTS[0] + level * _HEIGHTS[1] - height
        row = min(max(int(row_of(reach, z)) - window.bottom, 0), window.rows - 1)
        reading = min(abs(readings[left + row]), abs(readings[right + row]))
        is_short = reading**2 < (reach + _RADIUS) ** 2 + z**2
        passed, stopped = passed + (reading < math.inf) - is_short, stopped + is_short
    return not passed or stopped > passed


@inlined
def _bearings_of(centre: complex, radius: float) -> tuple[int, int]:
    """The range of those that meet a disc. They are to be taken modulo BEARINGS."""
    middle, half = cmath.phase(centre) + TURN, math.asin(radius / max(abs(centre), radius))
    return round((middle - half) * (BEARINGS / TURN)), round((middle + half) * (BEARINGS / TURN)) + 1


@inlined
def _show(hidden: Integers, ranges: Floats, centre: complex, radius: float) -> None:
    (first, last), bits = _bearings_of(centre, radius), _BITS
    for turned in range(first, last):
        number = turned % BEARINGS
        scale = RINGS / ranges[number]
        near, far = (abs(centre) - radius - 2 * _RADIUS) * scale, (abs(centre) + radius) * scale
        for ring in range(max(int(near), 0), min(int(far) + 1, RINGS)):
            hidden[number] &= ~bits[ring]
