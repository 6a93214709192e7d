"""One 2x2 matrix, as a value that compiled loops keep in registers. Its vectors are complex numbers, x + iy."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Complexes, Floats
from hfusion_ros.compiled import compiled, inlined


class Matrix(NamedTuple):
    xx: float
    xy: float
    yx: float
    yy: float

    @inlined
    def __add__(self, other: Matrix) -> Matrix:  # type: ignore[override]
        return Matrix(self.xx + other.xx, self.xy + other.xy, self.yx + other.yx, self.yy + other.yy)

    @inlined
    def __sub__(self, other: Matrix) -> Matrix:
        return Matrix(self.xx - other.xx, self.xy - other.xy, self.yx - other.yx, self.yy - other.yy)

    @inlined
    def __matmul__(self, other: Matrix) -> Matrix:
        first, second = self.apply(complex(other.xx, other.yx)), self.apply(complex(other.xy, other.yy))
        return Matrix(first.real, second.real, first.imag, second.imag)

    @inlined
    def apply(self, vector: complex) -> complex:
        return complex(self.xx * vector.real + self.xy * vector.imag, self.yx * vector.real + self.yy * vector.imag)

    @inlined
    def quadratic(self, vector: complex) -> float:
        return dot(vector, self.apply(vector))

    @inlined
    def scaled(self, factor: float) -> Matrix:
        return Matrix(factor * self.xx, factor * self.xy, factor * self.yx, factor * self.yy)

    @inlined
    def transposed(self) -> Matrix:
        return Matrix(self.xx, self.yx, self.xy, self.yy)

    @inlined
    def symmetric(self) -> Matrix:
        return (self + self.transposed()).scaled(0.5)

    @inlined
    def determinant(self) -> float:
        return self.xx * self.yy - self.xy * self.yx

    @inlined
    def inverse(self) -> Matrix:
        return Matrix(self.yy, -self.xy, -self.yx, self.xx).scaled(1 / self.determinant())

    @inlined
    def turned(self, turn: complex) -> Matrix:
        """R M R', where R multiplies by the unit complex number `turn`."""
        rotation = Matrix(turn.real, -turn.imag, turn.imag, turn.real)
        return rotation @ self @ rotation.transposed()

    @inlined
    def cholesky(self) -> Matrix:
        """Of a covariance: the lower triangle L of L L'."""
        first = math.sqrt(max(self.xx, 0.0))
        below = self.yx / first if first else 0.0
        return Matrix(first, 0.0, below, math.sqrt(max(self.yy - below**2, 0.0)))

    @inlined
    def over(self, other: Matrix) -> float:
        """Of two covariances: the mean eigenvalue of other^-1 self, which is the ratio of round ones' variances."""
        ratio = other.inverse() @ self
        return max(0.5 * (ratio.xx + ratio.yy), 0.0)

    @inlined
    def largest(self) -> float:
        """Of a covariance: the variance along its longer axis."""
        return max(0.5 * (self.xx + self.yy) + abs(complex(0.5 * (self.xx - self.yy), self.xy)), 0.0)

    @inlined
    def at_least(self, variance: float) -> Matrix:
        """Of a covariance: with each axis that is shorter than this made so long."""
        longer = self.largest()
        shorter = self.xx + self.yy - longer
        if longer <= variance:
            return Matrix(variance, 0.0, 0.0, variance)
        if shorter >= variance:
            return self
        return self + (Matrix(longer, 0.0, 0.0, longer) - self).scaled((variance - shorter) / (longer - shorter))


ZERO = Matrix(0.0, 0.0, 0.0, 0.0)
MATRIX = np.dtype((float, (2, 2)))  # as a field of a record
StoredMatrix = Annotated[Any, MATRIX]


@inlined
def diagonal(xx: float, yy: float) -> Matrix:
    return Matrix(xx, 0.0, 0.0, yy)


@inlined
def outer(left: complex, right: complex) -> Matrix:
    return Matrix(left.real * right.real, left.real * right.imag, left.imag * right.real, left.imag * right.imag)


@inlined
def dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


@inlined
def matrix_in(stored: StoredMatrix) -> Matrix:
    return Matrix(stored[0, 0], stored[0, 1], stored[1, 0], stored[1, 1])


@inlined
def store_matrix(stored: StoredMatrix, value: Matrix) -> None:
    stored[0, 0], stored[0, 1], stored[1, 0], stored[1, 1] = value


@inlined
def vector_at(vectors: Floats, row: int, start: int = 0) -> complex:
    """Two columns of (n, k): a point, or a state's position. Its velocity starts at 2."""
    return complex(vectors[row, start], vectors[row, start + 1])


@compiled
def places_of(vectors: Floats) -> Complexes:
    """The first two columns of each row."""
    places = np.empty(len(vectors), complex)
    for row in range(len(vectors)):
        places[row] = vector_at(vectors, row)
    return places


@inlined
def put_vector(vectors: Floats, row: int, value: complex, start: int = 0) -> None:
    vectors[row, start], vectors[row, start + 1] = value.real, value.imag


@inlined
def matrix_at(matrices: Floats, row: int, top: int = 0, left: int = 0) -> Matrix:
    """A block of (n, k, k): a noise, or a position's covariance."""
    xx, xy = matrices[row, top, left], matrices[row, top, left + 1]
    return Matrix(xx, xy, matrices[row, top + 1, left], matrices[row, top + 1, left + 1])


@inlined
def put_matrix(matrices: Floats, row: int, value: Matrix, top: int = 0, left: int = 0) -> None:
    matrices[row, top, left], matrices[row, top, left + 1] = value.xx, value.xy
    matrices[row, top + 1, left], matrices[row, top + 1, left + 1] = value.yx, value.yy
