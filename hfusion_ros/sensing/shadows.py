"""The shadows that bodies cast for one sensor. They are soft, because places are uncertain and bodies have edges."""

from __future__ import annotations

import cmath
import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats, Integers, clamp
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import MATRIX, Matrix, dot, matrix_at, matrix_in, store_matrix, vector_at
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.neighbours import grouped

HEAD_HEIGHT = 1.8  # m
_LIKELY, _OWN = 0.5, 0.8  # existence; and widths from the sensor
_EDGE = 0.4  # of a body's radius: the standard deviation of the offset at which it begins to hide another
_LOW, _HIGH = 0.9, 0.3  # the opacity to expect of bodies from below head height, and from 1.5 m above it
_HIDDEN = (0.1, 0.7)  # shares of its height that are hidden: from which an object begins to be missed, and always is
_APART = 2.0  # radii
_PENUMBRA = 7.0  # standard deviations beside a body, where its shadow is below 1e-5
_MOST_SECTORS = 256
_PROBIT = 0.85  # the normal distribution function of x is close to (1 + tanh(0.85 x)) / 2


@inlined
def usual_opacity(height: float) -> float:
    return _LOW + (_HIGH - _LOW) * clamp((height - HEAD_HEIGHT) / 1.5, 0.0, 1.0)


BODY = np.dtype([
    ("place", complex),
    ("covariance", MATRIX),
    ("existence", float),
    ("radius", float),  # m, across the line of sight; 0 for one that hides nothing
    ("core", float),  # m: the least radius, from any side
])  # fmt: skip
Bodies = Annotated[Array, BODY]
Body = Annotated[Any, BODY]


@compiled
def round_bodies(objects: GaussianMixture, width: float) -> Bodies:
    """`objects` are weighted by existence."""
    existence, means, covariances = objects.weights, objects.means, objects.covariances
    bodies = np.empty(len(existence), BODY)
    for row, body in enumerate(bodies):
        body["place"], body["existence"] = vector_at(means, row), existence[row]
        body["radius"] = body["core"] = width / 2
        store_matrix(body["covariance"], matrix_at(covariances, row))
    return bodies


class Shadows(NamedTuple):
    bodies: Bodies  # their places are offsets from the sensor, on the world's axes
    opacity: float  # the share of its detections that the sensor loses in a full shadow
    height: float = 0.0  # m, of the sensor

    @property
    def stretch(self) -> float:
        """The range at which a body hides too little of someone behind it, over its own."""
        return (
            (self.height - sum(_HIDDEN) / 2 * HEAD_HEIGHT) / (self.height - HEAD_HEIGHT)
            if self.height > HEAD_HEIGHT
            else math.inf
        )

    @compiled
    def cover(self, offsets: Complexes, covariances: Floats, wanted: Floats) -> Floats:
        """The probability that some body is in front of each place; or 0, where `wanted` is.

        Bodies are listed by the sectors that their shadows touch, so a place meets only those on about its bearing.
        """
        bodies, cover = self.bodies, np.zeros(len(offsets))
        height = self.height
        sectors = min(len(bodies) // 8 + 1, _MOST_SECTORS)
        (starts, members), met = _by_sector(bodies, sectors), np.zeros(len(bodies), int)
        for row, offset in enumerate(offsets):
            if not wanted[row]:
                continue
            ray, clear = _ray(offset, matrix_at(covariances, row)), 1.0
            first, last = _span(offset, _PENUMBRA * math.sqrt(ray.across), sectors)
            for sector in range(first, last):
                for member in range(starts[sector % sectors], starts[sector % sectors + 1]):
                    if met[members[member]] <= row:
                        met[members[member]] = row + 1
                        clear *= 1 - _in_front(bodies[members[member]], ray, height)
            cover[row] = 1 - clear
        return cover


@compiled
def cast_shadows(sensor: complex, bodies: Bodies, opacity: float, height: float) -> Shadows | None:
    """By those of the possible objects that are likely, and are not the sensor's own robot."""
    casting, count = np.empty(len(bodies), BODY), 0
    for body in bodies:
        if body["existence"] > _LIKELY and body["radius"] > 0 and abs(body["place"] - sensor) > _OWN * 2 * body["core"]:
            casting[count] = body
            casting[count]["place"] -= sensor
            count += 1
    return Shadows(casting[:count], opacity, height) if count else None


class _Ray(NamedTuple):
    """To an uncertain place."""

    length: float
    direction: complex
    along: float  # variances
    across: float


@inlined
def _ray(offset: complex, covariance: Matrix) -> _Ray:
    length = abs(offset) + 1e-9
    direction = offset / length
    return _Ray(length, direction, covariance.quadratic(direction), max(covariance.quadratic(1j * direction), 0.0))


@inlined
def _in_front(body: Body, ray: _Ray, height: float) -> float:
    """The probability that it is nearer, and that the ray passes within its radius. Both are Gaussian tests."""
    local, radius, core = body["place"] * ray.direction.conjugate(), body["radius"], body["core"]
    gap, edge, covariance = ray.length - local.real, (_EDGE * core) ** 2, matrix_in(body["covariance"])
    # Bodies do not overlap, so one that near is the object itself: a second track of it must not hide behind it.
    if local.real <= 0 or gap**2 + local.imag**2 <= (_APART * core) ** 2:
        return 0.0
    across = covariance.quadratic(1j * body["place"]) / dot(body["place"], body["place"])
    sideways = math.sqrt(across + (ray.across + edge) * (local.real / ray.length) ** 2 + 1e-12)
    depth = math.sqrt(covariance.xx + covariance.yy - across + ray.along + edge)
    if abs(local.imag) - radius > _PENUMBRA * sideways or core - gap > _PENUMBRA * depth:
        return 0.0
    blocks = _normal((radius - local.imag) / sideways) - _normal((-radius - local.imag) / sideways)
    if height > HEAD_HEIGHT:  # it sees over heads, so a shadow ends
        hidden = (height - (height - HEAD_HEIGHT) * ray.length / local.real) / HEAD_HEIGHT
        blocks *= clamp((hidden - _HIDDEN[0]) / (_HIDDEN[1] - _HIDDEN[0]), 0.0, 1.0)
    return body["existence"] * blocks * _normal((gap - core) / depth)


@inlined
def _by_sector(bodies: Bodies, sectors: int) -> tuple[Integers, Integers]:
    """Where each sector's list starts, and the lists."""
    spans, count = np.empty((len(bodies), 2), int), 0
    for index, body in enumerate(bodies):
        across = _ray(body["place"], matrix_in(body["covariance"])).across + (_EDGE * body["core"]) ** 2
        spans[index, 0], spans[index, 1] = _span(body["place"], body["radius"] + _PENUMBRA * math.sqrt(across), sectors)
        count += spans[index, 1] - spans[index, 0]
    numbers, owners = np.empty(count, int), np.empty(count, int)
    for index in range(len(bodies)):
        for sector in range(spans[index, 0], spans[index, 1]):
            count -= 1
            numbers[count], owners[count] = sector % sectors, index
    starts, order = grouped(numbers, sectors)
    return starts, owners.take(order)


@inlined
def _span(offset: complex, radius: float, sectors: int) -> tuple[int, int]:
    """The range of the sectors that a disc touches. Their numbers are to be taken modulo `sectors`."""
    if sectors == 1 or not radius < abs(offset) < math.inf:
        return 0, sectors
    middle, half = cmath.phase(offset) / math.tau + 1, math.asin(radius / abs(offset)) / math.tau
    return int((middle - half) * sectors), int((middle + half) * sectors) + 1


@inlined
def _normal(value: float) -> float:
    return 1 / (1 + math.exp(min(-2 * _PROBIT * value, 700.0)))
