"""Upright boxes round returns. A sensor sees only the near sides, so a box grows away from it."""

from __future__ import annotations

import cmath
import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Complexes, clamp
from hfusion_ros.compiled import inlined

LARGE = 1.1  # m of length, from which something is no lone person
THINNEST = 0.3  # m
_ANGLES = 30  # that are tried over a quarter of a turn
_ON_A_SIDE = 0.08  # m
_HINT = 0.25  # by which a fit along the expected axis is favoured


class Box(NamedTuple):
    centre: complex
    axis: complex  # of unit length
    length: float  # along that
    width: float

    @inlined
    def nearest_to(self, place: complex) -> complex:
        local, along, across = (place - self.centre) * self.axis.conjugate(), self.length / 2, self.width / 2
        return self.centre + complex(clamp(local.real, -along, along), clamp(local.imag, -across, across)) * self.axis

    @inlined
    def gap_to(self, place: complex) -> float:
        return abs(place - self.nearest_to(place))


BOX = np.dtype([("centre", complex), ("axis", complex), ("length", float), ("width", float)])
_Stored = Annotated[Any, BOX]


@inlined
def box_in(stored: _Stored) -> Box:
    return Box(stored["centre"], stored["axis"], stored["length"], stored["width"])


@inlined
def store_box(stored: _Stored, box: Box) -> None:
    stored["centre"], stored["axis"], stored["length"], stored["width"] = box


@inlined
def bounds(places: Complexes, axis: complex) -> Box:
    """The least box along an axis."""
    left, right, bottom, top, back = math.inf, -math.inf, math.inf, -math.inf, axis.conjugate()
    for place in places:
        local = place * back
        left, right = min(left, local.real), max(right, local.real)
        bottom, top = min(bottom, local.imag), max(top, local.imag)
    return Box(complex(left + right, bottom + top) * axis / 2, axis, right - left, top - bottom)


@inlined
def best_axis(places: Complexes, expected: complex) -> complex:
    """Of the box that has most places close to its sides (Zhang et al., IV 2017), within 45° of the expected."""
    best, most = expected, 0.0
    for step in range(_ANGLES):
        angle = (step / _ANGLES - 0.5) * math.pi / 2
        box, closeness = bounds(places, expected * cmath.rect(1, angle)), 0.0
        for place in places:
            local = (place - box.centre) * box.axis.conjugate()
            closeness += 1 / max(min(box.length / 2 - abs(local.real), box.width / 2 - abs(local.imag)), _ON_A_SIDE)
        closeness *= 1 + _HINT * math.cos(2 * angle)
        if closeness > most:
            best, most = box.axis, closeness
    return best


@inlined
def completed(seen: Box, length: float, width: float) -> Box:
    """The box of that size whose near sides are those that a sensor at the origin has seen."""
    middle = seen.centre * seen.axis.conjugate()
    along = (length - seen.length) / 2 * clamp(middle.real / (seen.length / 2 + 1e-9), -1.0, 1.0)
    across = (width - seen.width) / 2 * clamp(middle.imag / (seen.width / 2 + 1e-9), -1.0, 1.0)
    return Box(seen.centre + complex(along, across) * seen.axis, seen.axis, length, width)


@inlined
def slack(seen: Box, length: float, width: float) -> Box:
    """The centres of all boxes of that size that agree with what was seen, whichever of their sides are hidden."""
    return Box(seen.centre, seen.axis, abs(length - seen.length), abs(width - seen.width))
