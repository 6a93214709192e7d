"""Measured velocities, in information form, so that a Doppler speed is one with no information across its ray."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array, Floats, Integers, clamp
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.imm import Modes, modes_in, store_modes
from hfusion_ros.densities.kalman import Gaussian
from hfusion_ros.densities.matrix import Matrix, diagonal, dot, matrix_at, vector_at
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.attributes.base import Attribute, Observed
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.tracks.table import Records, TrackTable
from hfusion_ros.neighbours import Pairs

_OUTLIERS = 0.1  # the share of velocities that are not the object's, as of a limb or a wheel
_FURTHEST = 2.0  # standard deviations, beyond which one counts for less


class Velocities(Attribute):
    def __init__(self, motion: Motion) -> None:
        self._max_speed = motion.max_speed

    def likelihoods(self, pairs: Pairs, prior: Prior, given: Attributes) -> Array | float:
        if not given.velocity_information.any():
            return 1.0
        return velocity_likelihoods(pairs, prior.means, prior.covariances, given, self._max_speed)

    def update(self, table: TrackTable, observed: Observed) -> None:
        if observed.attributes.velocity_information.any():
            _correct_tracks(table.records, observed.rows, observed.attributes)


@inlined
def _innovation_information(covariance: Matrix, information: Matrix) -> tuple[Matrix, float]:
    """(P + J^-1)^-1 = (I + J P)^-1 J, which exists where J is singular; and det(I + J P)."""
    growth = diagonal(1.0, 1.0) + information @ covariance
    return (growth.inverse() @ information).symmetric(), growth.determinant()


@inlined
def _misfit(offset: complex, covariance: Matrix, information: Matrix) -> float:
    inverse, determinant = _innovation_information(covariance, information)
    return inverse.quadratic(offset) + math.log(determinant)


@compiled
def velocity_likelihoods(
    pairs: Pairs, means: Floats, covariances: Floats, measured: Attributes, max_speed: float
) -> Floats:
    """Of each pair, over that of an object of any velocity up to about `max_speed`, or up to its own."""
    (rows, columns), factors = pairs, np.empty(len(pairs.rows))
    for pair, row in enumerate(rows):
        velocity = vector_at(measured.velocities, columns[pair])
        information = matrix_at(measured.velocity_information, columns[pair])
        anything = diagonal(1.0, 1.0).scaled(max(max_speed**2 / 4, dot(velocity, velocity)))
        own = _misfit(velocity - vector_at(means, row, 2), matrix_at(covariances, row, 2, 2), information)
        excess = clamp(own - _misfit(velocity, anything, information), -1000.0, 200.0)
        factors[pair] = _OUTLIERS + (1 - _OUTLIERS) * math.exp(-0.5 * excess)
    return factors


@compiled
def _correct_tracks(records: Records, rows: Integers, measured: Attributes) -> None:
    for column, row in enumerate(rows):
        modes = with_velocity(modes_in(records[row]["state"]), measured, column)
        store_modes(records[row]["state"], modes)
        records[row]["velocity"] = modes.turning.velocity


@inlined
def with_velocity(modes: Modes, measured: Attributes, column: int) -> Modes:
    """The Kalman update of a track's modes by a measurement's velocity."""
    velocity, information = vector_at(measured.velocities, column), matrix_at(measured.velocity_information, column)
    steady, turning = _corrected(modes.steady, velocity, information), _corrected(modes.turning, velocity, information)
    return Modes(steady, turning, modes.share)


@inlined
def _corrected(state: Gaussian, velocity: complex, information: Matrix) -> Gaussian:
    innovation, (inverse, _) = velocity - state.velocity, _innovation_information(state.vv, information)
    inverse = inverse.scaled(_FURTHEST / math.sqrt(max(inverse.quadratic(innovation), _FURTHEST**2)))
    position_gain, velocity_gain = state.pv @ inverse, state.vv @ inverse
    return Gaussian(
        state.position + position_gain.apply(innovation),
        state.velocity + velocity_gain.apply(innovation),
        (state.pp - position_gain @ state.pv.transposed()).symmetric(),
        state.pv - position_gain @ state.vv,
        (state.vv - velocity_gain @ state.vv).symmetric(),
    )
