"""What the beams of a 3-D lidar hit: a floor, and upright boxes and cylinders that need not stand on it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array

_STRIDE = 1.4  # m of two steps
_ADULT = 1.75  # m


class Solid(NamedTuple):
    centre: complex
    size: complex  # its length, and its width as the imaginary part
    top: float
    bottom: float = 0.0
    yaw: float = 0.0
    is_round: bool = False


def person(place: complex, velocity: complex, walked: float, height: float = _ADULT, yaw: float = 0.0) -> list[Solid]:
    """With legs and arms that swing as far as the speed asks. `yaw` is that of someone who stands."""
    scale, yaw = height / _ADULT, cmath.phase(velocity) if abs(velocity) > 0.1 else yaw
    swing = min(0.2 * abs(velocity), 0.25) * math.sin(math.tau * walked / _STRIDE)
    parts = [  # offset, size, top and bottom
        (0j, 0.26 + 0.4j, 1.48, 0.85),
        (0j, 0.2 + 0.17j, _ADULT, 1.48),
        *((side * (swing + 0.1j), 0.15 + 0.15j, 0.85, 0.0) for side in (1, -1)),
        *((side * (-swing / 2 + 0.23j), 0.09 + 0.09j, 1.4, 0.8) for side in (1, -1)),
    ]
    return [
        Solid(place + cmath.rect(scale, yaw) * offset, scale * size, scale * top, scale * bottom, yaw, True)
        for offset, size, top, bottom in parts
    ]


def spinning(rings: int, lowest: float, highest: float, firings: int) -> Array:
    """The directions (n, 3) of one turn, in the order in which they are fired. The elevations are in degrees."""
    bearings, elevations = np.meshgrid(
        np.linspace(math.pi, -math.pi, firings, endpoint=False),
        np.radians(np.linspace(lowest, highest, rings)),
        indexing="ij",
    )
    return directions_at(bearings.ravel(), elevations.ravel())


def directions_at(bearings: Array, elevations: Array) -> Array:
    level = np.cos(elevations)
    return np.column_stack([level * np.cos(bearings), level * np.sin(bearings), np.sin(elevations)])


def cast(origins: Array, directions: Array, solids: Iterable[Solid], slope: complex = 0j) -> Array:
    """m along each beam (n, 3) to what it hits, or inf. Heights are from a floor with that gradient."""
    starts, aims = origins[:, 0] + 1j * origins[:, 1], directions[:, 0] + 1j * directions[:, 1]
    heights = origins[:, 2] - (starts * slope.conjugate()).real
    climbs = directions[:, 2] - (aims * slope.conjugate()).real + 1e-12
    ranges = np.where(climbs < 0, -heights / climbs, np.inf)
    bearings, travel = np.angle(aims), float(np.abs(starts - starts[0]).max())
    for solid in solids:
        offset, radius = solid.centre - starts[0], abs(solid.size) / 2 + travel
        half = math.asin(radius / abs(offset)) if abs(offset) > radius else math.pi
        rows = np.flatnonzero(np.abs(np.abs(bearings - cmath.phase(offset)) - math.pi) >= math.pi - half)
        spans = [*_plan_spans(solid, starts[rows], aims[rows]), _between(heights[rows], climbs[rows], *solid[3:1:-1])]
        enter, leave = np.max([span[0] for span in spans], 0), np.min([span[1] for span in spans], 0)
        ranges[rows] = np.where((enter > 0) & (enter < leave), np.minimum(enter, ranges[rows]), ranges[rows])
    return ranges


def _plan_spans(solid: Solid, starts: Array, aims: Array) -> list[tuple[Array, Array]]:
    """From where to where each beam is within the solid's outline: in all of these."""
    turn, half = cmath.rect(1, -solid.yaw), solid.size / 2
    starts, aims = (
        local.real / half.real + 1j * local.imag / half.imag for local in ((starts - solid.centre) * turn, aims * turn)
    )
    if not solid.is_round:
        return [_between(part(starts), part(aims) + 1e-12, -1, 1) for part in (np.real, np.imag)]
    nearest = -starts / (aims + 1e-12)
    chord = np.sqrt(np.maximum(1 / (np.abs(aims) ** 2 + 1e-24) - nearest.imag**2, 0))
    return [(nearest.real - chord, nearest.real + chord)]


def _between(starts: Array, rates: Array, low: float, high: float) -> tuple[Array, Array]:
    one, other = (low - starts) / rates, (high - starts) / rates
    return np.minimum(one, other), np.maximum(one, other)
