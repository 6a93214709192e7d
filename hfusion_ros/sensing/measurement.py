"""Measurement models: from a state, what a sensor is expected to measure, with its full covariance.

The filters take positions and velocities on the ground. `locate` turns any other measurement into a position with its
own covariance, which may be long and thin, as that of a good bearing and a poor range is.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import apply, invert_2x2
from hfusion_ros.sensing.view import View, as_points

_ITERATIONS = 8  # of Gauss and Newton's method, which needs three or four from a fair guess


class Expected(NamedTuple):
    """Of n states, in a measurement's own d dimensions."""

    values: Array  # (n, d) h(x)
    jacobians: Array  # (n, d, 4) H
    noise: Array  # (n, d, d) R


class MeasurementModel(Protocol):
    def expect(self, view: View, states: Array) -> Expected:
        """Of states (n, 4) in the world frame."""


class Position:
    """The place on the ground, with the noise of the sensor's model."""

    def expect(self, view: View, states: Array) -> Expected:
        return Expected(states[:, :2], np.tile(np.eye(2, 4), (len(states), 1, 1)), view.noise_at(states))


class Doppler(NamedTuple):
    """The speed along the line of sight. Its noise is 1, since the true one is learnt later."""

    heights: Array  # (n,) m, of the objects

    def expect(self, view: View, states: Array) -> Expected:
        offsets, jacobians = view.offsets(states), np.zeros((len(states), 1, 4))
        jacobians[:, 0, 2:] = as_points(offsets / np.hypot(np.abs(offsets), self.heights - view.height))
        return Expected(apply(jacobians, states), jacobians, np.ones((len(states), 1, 1)))


def at_rest(points: Array) -> Array:
    """The states (n, 4) of objects that stand at these points."""
    return np.hstack([points, np.zeros_like(points)])


def locate(model: MeasurementModel, view: View, measured: Array, guesses: Array) -> tuple[Array, Array]:
    """The likeliest places (m, 2) of measurements (m, d), from guesses; and their covariances (H' R^-1 H)^-1."""
    points = np.array(guesses, float)
    for _ in range(_ITERATIONS):
        values, jacobians, noise = model.expect(view, at_rest(points))
        gains = np.linalg.solve(noise, jacobians[..., :2]).swapaxes(1, 2)
        covariances, _ = invert_2x2(gains @ jacobians[..., :2])
        points += apply(covariances @ gains, measured - values)
    return points, covariances
