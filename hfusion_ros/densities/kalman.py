"""The Kalman filter of a nearly constant velocity and a measured position: for one Gaussian, and for a stack."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import (
    MATRIX,
    Matrix,
    diagonal,
    matrix_at,
    matrix_in,
    outer,
    put_matrix,
    put_vector,
    store_matrix,
    vector_at,
)


class Gaussian(NamedTuple):
    """Over a state. Its covariance is [[pp, pv], [pv', vv]], in blocks of position and velocity."""

    position: complex
    velocity: complex
    pp: Matrix
    pv: Matrix
    vv: Matrix

    @inlined
    def predicted(self, elapsed: float, acceleration_std: float) -> Gaussian:
        """F P F' + sigma^2 [[dt^3/3, dt^2/2], [dt^2/2, dt]]. With no noise, the opposite step undoes it."""
        noise = diagonal(1.0, 1.0).scaled(acceleration_std**2 * elapsed)
        pp = self.pp + (self.pv + self.pv.transposed() + (self.vv + noise.scaled(1 / 3)).scaled(elapsed)).scaled(
            elapsed
        )
        pv = self.pv + (self.vv + noise.scaled(0.5)).scaled(elapsed)
        return Gaussian(self.position + elapsed * self.velocity, self.velocity, pp, pv, self.vv + noise)

    @inlined
    def corrected(self, innovation: complex, noise: Matrix) -> Gaussian:
        inverse = (self.pp + noise).inverse()
        position_gain, velocity_gain = self.pp @ inverse, self.pv.transposed() @ inverse
        return Gaussian(
            self.position + position_gain.apply(innovation),
            self.velocity + velocity_gain.apply(innovation),
            (self.pp - position_gain @ self.pp).symmetric(),
            self.pv - position_gain @ self.pv,
            (self.vv - velocity_gain @ self.pv).symmetric(),
        )

    @inlined
    def misfit(self, point: complex, noise: Matrix) -> float:
        """-2 log of a measurement's likelihood, but for a constant."""
        covariance = self.pp + noise
        return covariance.inverse().quadratic(point - self.position) + math.log(covariance.determinant())

    @inlined
    def blended(self, other: Gaussian, share: float) -> Gaussian:
        """The moments of a mixture in which the other has this share."""
        apart, faster, between = other.position - self.position, other.velocity - self.velocity, 1 - share
        return Gaussian(
            self.position + share * apart,
            self.velocity + share * faster,
            self.pp + (other.pp - self.pp + outer(apart, between * apart)).scaled(share),
            self.pv + (other.pv - self.pv + outer(apart, between * faster)).scaled(share),
            self.vv + (other.vv - self.vv + outer(faster, between * faster)).scaled(share),
        )


GAUSSIAN = np.dtype([("position", complex), ("velocity", complex), ("pp", MATRIX), ("pv", MATRIX), ("vv", MATRIX)])
StoredGaussian = Annotated[Any, GAUSSIAN]


@inlined
def gaussian_in(stored: StoredGaussian) -> Gaussian:
    pp, pv, vv = matrix_in(stored["pp"]), matrix_in(stored["pv"]), matrix_in(stored["vv"])
    return Gaussian(stored["position"], stored["velocity"], pp, pv, vv)


@inlined
def store_gaussian(stored: StoredGaussian, value: Gaussian) -> None:
    stored["position"], stored["velocity"] = value.position, value.velocity
    store_matrix(stored["pp"], value.pp)
    store_matrix(stored["pv"], value.pv)
    store_matrix(stored["vv"], value.vv)


@inlined
def gaussian_at(means: Floats, covariances: Floats, row: int) -> Gaussian:
    pp, pv, vv = matrix_at(covariances, row), matrix_at(covariances, row, 0, 2), matrix_at(covariances, row, 2, 2)
    return Gaussian(vector_at(means, row), vector_at(means, row, 2), pp, pv, vv)


@inlined
def put_gaussian(means: Floats, covariances: Floats, row: int, value: Gaussian) -> None:
    put_vector(means, row, value.position)
    put_vector(means, row, value.velocity, 2)
    put_matrix(covariances, row, value.pp)
    put_matrix(covariances, row, value.pv, 0, 2)
    put_matrix(covariances, row, value.pv.transposed(), 2, 0)
    put_matrix(covariances, row, value.vv, 2, 2)


@inlined
def new_stack(count: int) -> tuple[Floats, Floats]:
    """Room for means and covariances."""
    return np.empty((count, 4)), np.empty((count, 4, 4))


@compiled
def predict(means: Floats, covariances: Floats, elapsed: float, acceleration_std: float) -> tuple[Floats, Floats]:
    new_means, new_covariances = new_stack(len(means))
    for row in range(len(means)):
        moved = gaussian_at(means, covariances, row).predicted(elapsed, acceleration_std)
        put_gaussian(new_means, new_covariances, row, moved)
    return new_means, new_covariances


@compiled
def correct(means: Floats, covariances: Floats, innovations: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """By innovations (n, 2) with noise (n, 2, 2)."""
    new_means, new_covariances = new_stack(len(means))
    for row in range(len(means)):
        updated = gaussian_at(means, covariances, row).corrected(vector_at(innovations, row), matrix_at(noise, row))
        put_gaussian(new_means, new_covariances, row, updated)
    return new_means, new_covariances
