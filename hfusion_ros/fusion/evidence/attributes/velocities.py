"""Measured velocities, in information form, so that a Doppler speed is one with no information across its ray."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.gaussians import adjugate_2x2, apply, determinant_2x2, quadratic
from hfusion_ros.densities.imm import ImmStates

_OUTLIERS = 0.1  # the share of velocities that are not the object's, as of a limb or a wheel
_FURTHEST = 2.0  # standard deviations, beyond which one counts for less


def _innovation_information(covariances: Array, information: Array) -> tuple[Array, Array]:
    """(P + J^-1)^-1 = (I + J P)^-1 J, which exists where J is singular; and det(I + J P)."""
    determinants = determinant_2x2(np.eye(2) + information @ covariances)
    products = determinant_2x2(information)[..., None, None] * adjugate_2x2(covariances)
    return (information + products) / determinants[..., None, None], determinants


def velocity_likelihoods(means: Array, covariances: Array, measured: Attributes, max_speed: float) -> Array:
    """(tracks, measurements), over that of an object of any velocity up to about `max_speed`, or up to its own."""
    velocities, information = measured.velocities, measured.velocity_information

    def misfits(offsets: Array, spreads: Array) -> Array:
        inverses, determinants = _innovation_information(spreads, information)
        return quadratic(inverses, offsets) + np.log(determinants)

    anything = np.maximum(max_speed**2 / 4, (velocities**2).sum(1))[:, None, None] * np.eye(2)
    excess = misfits(velocities - means[:, None, 2:], covariances[:, None, 2:, 2:]) - misfits(velocities, anything)
    return _OUTLIERS + (1 - _OUTLIERS) * np.exp(-0.5 * np.minimum(excess, 200.0))


def with_velocities(states: ImmStates, measured: Attributes) -> ImmStates:
    """The Kalman update of each track's modes by one velocity."""
    _, means, covariances = states
    innovations, information = measured.velocities[:, None] - means[..., 2:], measured.velocity_information[:, None]
    inverses, _ = _innovation_information(covariances[..., 2:, 2:], information)
    inverses *= (_FURTHEST**2 / np.maximum(quadratic(inverses, innovations), _FURTHEST**2))[..., None, None] ** 0.5
    gains = covariances[..., 2:] @ inverses
    updated = covariances - gains @ covariances[..., 2:, :]
    return ImmStates(
        states.probabilities, means + apply(gains, innovations), 0.5 * (updated + updated.swapaxes(-1, -2))
    )
