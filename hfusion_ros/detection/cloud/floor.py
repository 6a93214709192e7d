"""The plane of the floor under a sensor. tf is only a first guess: robots pitch, floors slope, heights go unsaid."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Complexes, Flags, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import diagonal, dot, outer

_ON_IT = 0.05  # m
_SWAY, _SLOPE_ERROR, _STEPS = 0.06, 0.004, 5  # rad by which it may be off before a fit, and after its steps
_STEADINESS = (2.0, 30.0)  # what the last plane's height counts for in lows, and its slope in lows at 1 m
_FEWEST = 25  # lows that make a floor
_STEEPEST = 0.7  # of its slope
_TRIALS = 300
_UNDER, _AGAINST = 0.2, 3.0  # m under a plane from which a low speaks against it; and for how many on it
_DOWNHILL = 0.04  # the slope at which a road may fall away from it
_BETTER = 1.5  # times the support, that another plane needs
_SEARCH_EVERY = 1.0  # s, while none is seen
_LEAST_HEIGHT = 0.05  # m


class Plane(NamedTuple):
    """In a frame at the sensor."""

    height: float  # m of the sensor over it
    slope: complex  # its gradient

    @inlined
    def z_at(self, place: complex) -> float:
        return dot(self.slope, place) - self.height


class Lows(NamedTuple):
    """The lowest return of each patch of ground that has any."""

    places: Complexes
    z: Floats
    bare: Flags  # nothing rises just over it, so it may be on the floor


class Support(NamedTuple):
    """How many lows are on a plane, and how many under it."""

    on: int
    under: int

    @property
    def score(self) -> float:
        """A table's top is flat too, but has things under its plane."""
        return self.on - _AGAINST * self.under


class Floor:
    def __init__(self) -> None:
        self.last_plausible = math.inf  # when a cloud last did not speak against it
        self._offset = Plane(0.0, 0j)  # from what tf says
        self._searched = -math.inf

    def expected(self, told_height: float) -> Plane:
        return Plane(told_height + self._offset.height, self._offset.slope)

    def follow(self, time: float, lows: Lows, told_height: float) -> Plane:
        """Where none shows, it stays as it last was."""
        plane = fitted(self.expected(told_height), lows)
        support = support_of(plane, lows)
        if self._searched == -math.inf or (support.score < _FEWEST and time - self._searched > _SEARCH_EVERY):
            self._searched, other = time, search(lows)
            if other and support_of(other, lows).score > _BETTER * support.on:
                plane, support = other, support_of(other, lows)
        if support.on >= _FEWEST:
            self._offset = Plane(plane.height - told_height, plane.slope)
        is_plausible = support.under < _FEWEST or support.on > support.under / _AGAINST
        self.last_plausible = time if is_plausible else min(self.last_plausible, time)
        return self.expected(told_height)


def search(lows: Lows) -> Plane | None:
    """The plane below the sensor that has most on it and least under it, by RANSAC (Fischler and Bolles, 1981)."""
    places, z = lows.places[lows.bare], lows.z[lows.bare]
    if len(z) < _FEWEST:
        return None
    triples = np.random.default_rng(0).integers(len(z), size=(_TRIALS, 3))
    systems = np.stack([-np.ones(triples.shape), places.real[triples], places.imag[triples]], -1)
    solvable = np.abs(np.linalg.det(systems)) > 0.1
    solved = np.linalg.solve(systems[solvable], z[triples[solvable], None])[..., 0].tolist()
    planes = (Plane(height, complex(x, y)) for height, x, y in solved)
    likely = [plane for plane in planes if plane.height > _LEAST_HEIGHT and abs(plane.slope) < _STEEPEST]
    best = max(likely, key=lambda plane: support_of(plane, lows).score, default=None)
    return fitted(best, lows) if best and support_of(best, lows).score >= _FEWEST else None


@compiled
def support_of(plane: Plane, lows: Lows) -> Support:
    (places, z, bare), on, under = lows, 0, 0
    for row, place in enumerate(places):
        rise, reach = z[row] - plane.z_at(place), abs(place)
        on += bare[row] and abs(rise) < _ON_IT + _SLOPE_ERROR * reach
        under += rise < -_UNDER - _DOWNHILL * reach
    return Support(on, under)


@compiled
def fitted(start: Plane, lows: Lows) -> Plane:
    """By least squares, with Geman and McClure's weights drawn ever tighter.

    Reflections all lie to one side, and can lead that astray. So it must beat a fit that was tight from the start.
    """
    plane, steady = start, _refitted(start, start, lows, _SLOPE_ERROR)
    for step in range(_STEPS):
        plane = _refitted(plane, start, lows, _SWAY * (_SLOPE_ERROR / _SWAY) ** (step / (_STEPS - 1)))
    return plane if support_of(plane, lows).on >= support_of(steady, lows).on else steady


@inlined
def _refitted(plane: Plane, prior: Plane, lows: Lows, sway: float) -> Plane:
    (places, z, bare), (total, stiffness) = lows, _STEADINESS
    middle, spread, rises, moments = 0j, diagonal(stiffness, stiffness), 0.0, 0j
    for row, place in enumerate(places):
        if bare[row]:
            reach = abs(place)
            misfit = (z[row] - plane.z_at(place)) / (_ON_IT + sway * reach)
            weight, rise = 1 / ((1 + misfit**2) ** 2 * (1 + (reach / 10) ** 2)), z[row] - prior.z_at(place)
            total, middle, spread = total + weight, middle + weight * place, spread + outer(place, place).scaled(weight)
            rises, moments = rises + weight * rise, moments + weight * rise * place
    middle = middle / total
    tilt = (spread - outer(middle, middle).scaled(total)).inverse().apply(moments - rises * middle)
    return Plane(prior.height - rises / total + dot(tilt, middle), prior.slope + tilt)
