"""The ground that a sensor covers, in its own level frame: x ahead, y to the left.

Points of that frame are complex numbers x + iy, so that range is `abs` and bearing is `angle`.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Flags, Floats, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import dot
from hfusion_ros.errors import InputError
from hfusion_ros.sensing.polygons import as_corners, encloses

TURN = 2 * math.pi
RINGS, HIDDEN_RINGS = 32, "hidden rings"  # of a FreeRange, and the column of a scan in which they are sent
_BLIND_ARC = math.radians(20)  # a narrower gap in the data is taken for chance
_WIDEST_SPAN = 7.0  # rad: a turn, however generously it is rounded
_LEAST_SPAN = math.radians(40)  # in a sliver around one object, that object would pass for clutter


class Sector(NamedTuple):
    near: float  # m
    far: float
    middle: complex  # the unit direction
    half_span: float  # rad
    cosine: float  # of that

    @inlined
    def contains(self, point: complex) -> bool:
        distance = abs(point)
        return self.near <= distance <= self.far and dot(point, self.middle) >= self.cosine * distance

    @inlined
    def is_near(self, point: complex, margin: float) -> bool:
        """Whether it is within about `margin` of the sector, or of the sensor."""
        if dot(point, point) >= (self.far + margin) ** 2:
            return False
        if abs(point) < margin or dot(point, self.middle) >= self.cosine * abs(point):
            return True
        return (abs(cmath.phase(point * self.middle.conjugate())) - self.half_span) * abs(point) < margin


@dataclass(frozen=True)
class FieldOfView:
    """A ring sector, cut to a polygon if one is given."""

    ranges: tuple[float, float]  # m
    bearings: tuple[float, float] = (-math.pi, math.pi)  # rad, anticlockwise from the first to the second
    polygon: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        if not 0 <= self.ranges[0] < self.ranges[1]:
            raise InputError(f"ranges must be from near to far, in metres, not {self.ranges}")
        if self.span > _WIDEST_SPAN:
            raise InputError(f"the bearings {self.bearings} look like degrees; give radians")
        if not self.span > 0:
            raise InputError(
                f"bearings must rise, anticlockwise, as (2.6, 3.7) do to look backwards; not {self.bearings}"
            )

    @classmethod
    def around(cls, points: Array) -> FieldOfView:
        """The smallest sector that holds some detections, with a little room."""
        ranges, bearings = np.abs(points), np.sort(np.angle(points))
        gaps = np.diff(bearings, append=bearings[0] + TURN)
        widest = int(gaps.argmax())
        reach = (min(0.9 * float(ranges.min()), 0.5 * float(ranges.max())), 1.02 * float(ranges.max()))
        if gaps[widest] < _BLIND_ARC:
            return cls(reach)
        start, span = float(bearings[(widest + 1) % len(bearings)]), TURN - float(gaps[widest])
        room = max(_BLIND_ARC / (2 + len(points)), (_LEAST_SPAN - span) / 2)
        return cls(reach, (start - room, start + span + room))

    @property
    def span(self) -> float:
        return self.bearings[1] - self.bearings[0]

    @cached_property
    def area(self) -> float:
        if not self.polygon:
            return 0.5 * self.span * (self.ranges[1] ** 2 - self.ranges[0] ** 2)
        fractions = (np.arange(200) + 0.5) / 200
        radii = self.ranges[0] + fractions * (self.ranges[1] - self.ranges[0])
        inside = self.contains(np.outer(radii, np.exp(1j * (self.bearings[0] + fractions * self.span))).ravel())
        cell = (self.ranges[1] - self.ranges[0]) * self.span / inside.size
        return max(float(inside.reshape(len(radii), -1).sum(1) @ radii) * cell, 1e-6)

    @cached_property
    def sector(self) -> Sector:
        cosine = math.cos(self.span / 2) if self.span < TURN else -2.0  # all round, rounding must leave no gap
        return Sector(*self.ranges, cmath.rect(1, sum(self.bearings) / 2), self.span / 2, cosine)

    @cached_property
    def _corners(self) -> Complexes:
        return as_corners(self.polygon)

    @compiled
    def contains(self, points: Complexes) -> Flags:
        sector, inside = self.sector, np.empty(len(points), bool)
        for row, point in enumerate(points):
            inside[row] = sector.contains(point)
        return inside & encloses(self._corners, points) if self.polygon else inside


@dataclass(frozen=True)
class FreeRange:
    """How far a sensor could see along evenly spaced bearings, as a lidar tells.

    One that sees over things also has shadows that end. For those, each range is cut into RINGS of equal width.
    """

    first_bearing: float  # rad
    increment: float  # rad, positive
    ranges: Array  # m
    hidden: Integers | None = None  # on each bearing, a bit for each ring that it could not see; the nearest is lowest

    def at(self, directions: Complexes) -> Floats:
        return self.ranges[self._bearings(directions)].astype(float)

    @compiled
    def reaches(self, points: Complexes, clearance: float) -> Flags:
        """Whether it saw each point. A range that ends on a surface, and has no rings, holds `clearance` behind it."""
        ranges: Floats = self.ranges
        hidden: Integers = np.zeros(len(ranges), int) if self.hidden is None else self.hidden
        reached, clearance = np.empty(len(points), bool), clearance * (self.hidden is None)
        for row, bearing in enumerate(self._bearings(points)):
            distance, free = abs(points[row]), ranges[bearing]
            ring = int(RINGS * distance / free) if distance < free else RINGS - 1
            reached[row] = distance - clearance <= free and not hidden[bearing] >> ring & 1
        return reached

    def packed(self) -> Array:
        """`hidden`, as the column HIDDEN_RINGS."""
        return np.asarray(self.hidden, np.uint32)

    def with_packed(self, column: Array) -> FreeRange:
        """As it is, if the column does not fit."""
        fits = column.dtype == np.uint32 and column.shape == self.ranges.shape
        return replace(self, hidden=column.astype(int)) if fits else self

    @compiled
    def _bearings(self, directions: Complexes) -> Integers:
        bearings, increment, last = np.empty(len(directions), int), self.increment, len(self.ranges) - 1
        start = self.first_bearing - 0.5 * increment
        for row, direction in enumerate(directions):
            bearings[row] = min(int((cmath.phase(direction) - start) % TURN / increment), last)
        return bearings
