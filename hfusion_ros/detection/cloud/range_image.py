"""A cloud by bearing and elevation, whatever its sensor's pattern; and what its beams say of a place."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Floats, clamp
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.cloud.data import Singles
from hfusion_ros.detection.cloud.returns import Returns
from hfusion_ros.detection.cloud.voxels import LOWEST, Indices
from hfusion_ros.detection.lidar.sweep import bearing_of
from hfusion_ros.sensing.field_of_view import TURN

COLUMNS, ROWS = 720, 256  # half a degree each, near the horizon
_PIXEL = TURN / COLUMNS * 2 / ROWS  # sr
_FILL, _OF_USUAL = 4, 3.0  # a pixel stands in for so many rows to each side, or across so many usual gaps
_MOST = 3  # of the five beams at a place
_WIDEST_GAP = 16  # rows between two beams; a wider one is where none came back
_TOLERANCE, _PER_METRE = 0.08, 0.008  # m by which a fixed thing may seem to move; and more with range
# What a cloud says of a place, unless it has hit something there.
PASSED, SILENT, HIDDEN = -1, -2, -3


class Grain(NamedTuple):
    """How finely a cloud tells places apart."""

    gap: float  # rows between two beams, as a rule
    blur: float  # m of noise at a range of 1 m, if that grows with the range's square, as a depth camera's does


class RangeImage(NamedTuple):
    """Column by column, of the rows from `bottom` on."""

    ranges: Singles  # m to the nearest return; negative if that is on the ground, and inf with none
    sources: Indices  # that return, where there is one
    bottom: int
    rows: int
    grain: Grain
    beam: float  # sr that each return stands for


class Ray(NamedTuple):
    column: float
    row: float
    length: float


@inlined
def ray_to(place: complex, z: float) -> Ray:
    reach = abs(place)
    column = (bearing_of(place) + math.pi) * (0.999999 * COLUMNS / TURN)
    return Ray(column, row_of(reach, z), math.sqrt(reach * reach + z * z) + 1e-9)


@inlined
def row_of(reach: float, z: float) -> float:
    """It rises with the elevation, and is far cheaper to work out."""
    return (1 + z / (reach + abs(z) + 1e-6)) * (ROWS / 2)


@compiled
def range_image(returns: Returns, heights: Floats, blur: float) -> RangeImage:
    (places, z, _), bottom, top = returns, ROWS - 1, 0
    pixels, lengths = np.empty((len(places), 2), np.int32), np.empty(len(places), np.float32)
    for index, place in enumerate(places):
        ray = ray_to(place, z[index])
        pixels[index, 0], pixels[index, 1], lengths[index] = int(ray.column), int(ray.row), ray.length
        bottom, top = min(bottom, pixels[index, 1]), max(top, pixels[index, 1])
    bottom, rows = bottom - _FILL, max(top - bottom, 0) + 2 * _FILL + 1
    ranges, sources = np.empty(COLUMNS * rows, np.float32), np.empty(COLUMNS * rows, np.int32)
    ranges.fill(math.inf)
    sources.fill(NOWHERE)
    for index, length in enumerate(lengths):
        spread = _spread(pixels[index, 1])
        for column in range(pixels[index, 0] - spread, pixels[index, 0] + spread + 1):
            pixel = (column % COLUMNS if spread else column) * rows + pixels[index, 1] - bottom
            if length < abs(ranges[pixel]):
                ranges[pixel], sources[pixel] = length if heights[index] >= LOWEST else -length, index
    gap = _usual_gap(sources, rows)
    covered = _fill_in(ranges, sources, rows, max(2.0 * _FILL, _OF_USUAL * gap))
    return RangeImage(ranges, sources, bottom, rows, Grain(gap, blur), _PIXEL * covered / max(len(places), 1))


@inlined
def _spread(row: int) -> int:
    """The columns to each side that a return fills too. Under the sensor they meet, and are narrower than any beam."""
    return ROWS // 4 // (row + 1) if row < ROWS // 4 else 0


@inlined
def _usual_gap(sources: Indices, rows: int) -> float:
    """In rows, by some of the columns. Of all the rows in a gap, this is the mean."""
    squares, gaps = 1, 1
    for column in range(0, COLUMNS, 7):
        last = NOWHERE
        for pixel in range(column * rows, (column + 1) * rows):
            if sources[pixel] != NOWHERE:
                gap = (pixel - last) * (last != NOWHERE and pixel - last <= _WIDEST_GAP)
                squares, gaps, last = squares + gap * gap, gaps + gap, pixel
    return squares / gaps


@inlined
def _fill_in(ranges: Singles, sources: Indices, rows: int, widest: float) -> int:
    """An empty pixel takes the nearer of the two that it is between. Returns how many then have a range."""
    count = 0
    for column in range(COLUMNS):
        last = NOWHERE
        for pixel in range(column * rows + _FILL, (column + 1) * rows - _FILL):
            if sources[pixel] == NOWHERE:
                continue
            gap = pixel - last if last != NOWHERE and pixel - last <= widest else 1
            for empty in range(pixel - gap + 1, pixel):
                source = last if 2 * (empty - last) < gap else pixel
                ranges[empty], sources[empty] = ranges[source], sources[source]
            last, count = pixel, count + gap
    return count


class Window(NamedTuple):
    """Where a range image is, in an array that may hold several."""

    start: int
    bottom: int
    rows: int
    grain: Grain
    drift: float  # rad by which the pose may have strayed since

    @inlined
    def pixel(self, column: float, row: float) -> int:
        """Beyond its rows, one at its edge, which is empty."""
        number = int(column + COLUMNS)
        number -= COLUMNS * (number >= COLUMNS) + COLUMNS * (number >= 2 * COLUMNS)
        return self.start + number * self.rows + int(clamp(row - self.bottom, 0.0, self.rows - 1.0))


@inlined
def window_of(image: RangeImage) -> Window:
    return Window(0, image.bottom, image.rows, image.grain, 0.0)


class _Said(NamedTuple):
    """By the beams round a place. One that met the ground short of it tells nothing."""

    hit: int  # the pixel of one that ended there, or NOWHERE
    passed: int
    stopped: int

    @inlined
    def with_beam(self, pixel: int, reading: float, tolerance: float, length: float) -> _Said:
        hit = pixel if abs(reading - length) < tolerance else self.hit
        passed, stopped = (length + tolerance < abs(reading)) & (reading < math.inf), (reading > 0) & (reading < length)
        return _Said(hit, self.passed + passed, self.stopped + stopped)


@inlined
def look(ranges: Singles, window: Window, place: complex, z: float) -> int:
    """The pixel that hit something at the place; or else PASSED, SILENT or HIDDEN.

    It takes the beams to all four sides, so that an edge which slipped between two of them does not pass for free.
    """
    column, row, length = ray_to(place, z)
    tolerance, across, up = _margins(window.grain, length)
    middle = window.pixel(column, row)
    if abs(ranges[middle] - length) < tolerance:
        return middle
    left, right = window.pixel(column + across, row), window.pixel(column - across, row)
    over, under = window.pixel(column, row + up), window.pixel(column, row - up)
    said = _Said(NOWHERE, 0, 0).with_beam(middle, ranges[middle], tolerance, length)
    said = said.with_beam(under, ranges[under], tolerance, length)
    said = said.with_beam(over, ranges[over], tolerance, length)
    said = said.with_beam(right, ranges[right], tolerance, length)
    said = said.with_beam(left, ranges[left], tolerance, length)
    if said.hit != NOWHERE or said.stopped:
        return HIDDEN if said.hit == NOWHERE else said.hit
    across += window.drift * (COLUMNS / TURN)
    left, right = window.pixel(column + across, row), window.pixel(column - across, row)
    if min(abs(ranges[left] - length), abs(ranges[right] - length)) < tolerance:
        return HIDDEN  # that may be this very thing
    return PASSED if said.passed >= _MOST else SILENT


class Neighbours(NamedTuple):
    """Whether the beams next to a return have hit the same thing."""

    beside: bool
    above: bool  # or below
    gap: float  # m to those


@inlined
def neighbours(ranges: Singles, sources: Indices, window: Window, place: complex, z: float) -> Neighbours:
    column, row, length = ray_to(place, z)
    (tolerance, across, up), own = _margins(window.grain, length), sources[window.pixel(column, row)]
    is_wide = is_tall = False
    for side in range(-1, 2, 2):
        beside, over = window.pixel(column + side * across, row), window.pixel(column, row + side * up)
        is_wide = is_wide or abs(ranges[beside] - length) < 2 * tolerance
        is_tall = is_tall or (abs(ranges[over] - length) < 2 * tolerance and sources[over] != own)
    return Neighbours(is_wide, is_tall, length * window.grain.gap * (2 / ROWS))


@inlined
def _margins(grain: Grain, length: float) -> tuple[float, float, float]:
    """By which two returns at that range may differ, and be of one place: in m, in columns and in rows."""
    angle = min(_TOLERANCE / length + _PER_METRE, 0.3)
    across, up = max(angle * (COLUMNS / TURN), 1.0), max(angle * (ROWS / 2), 0.6 * grain.gap + 0.5)
    return _TOLERANCE + (_PER_METRE + grain.blur * length) * length, across, up
