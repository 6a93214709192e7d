"""The interacting multiple model (IMM) filter of Blom and Bar-Shalom, with two modes: steady and turning.

One level of process noise must either lag in turns or jitter on the straight. Two, mixed by how well each has
been predicting, do neither. It costs two Kalman filters a track.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.compiled import inlined
from hfusion_ros.densities.kalman import GAUSSIAN, Gaussian, gaussian_in, store_gaussian
from hfusion_ros.densities.matrix import Matrix

ModeNoise = tuple[float, float]
STEADY_AND_TURNING = (0.15, 1.0)  # each mode's process noise, times the configured acceleration_std
_SWITCHES = 0.9  # of mode, in the time that it takes to reach max_speed at acceleration_std
_LEAST_PROBABILITY = 1e-9


class Modes(NamedTuple):
    """One track's state."""

    steady: Gaussian
    turning: Gaussian
    share: float  # the probability that it is turning

    @inlined
    def predicted(self, elapsed: float, acceleration_std: float, max_speed: float, noise: ModeNoise) -> Modes:
        """Mix the modes, then predict each with its own noise. Modes switch as a Markov chain in continuous time."""
        switch = 0.5 - 0.5 * math.exp(-2 * _SWITCHES * acceleration_std / max_speed * elapsed)
        starting, stopping = switch * (1 - self.share), switch * self.share
        share = self.share + starting - stopping
        return Modes(
            self.steady.blended(self.turning, stopping / (1 - share)).predicted(elapsed, noise[0] * acceleration_std),
            self.turning.blended(self.steady, starting / share).predicted(elapsed, noise[1] * acceleration_std),
            share,
        )

    @inlined
    def shifted(self, elapsed: float) -> Modes:
        """Moved along the velocity with no noise, so that the opposite shift undoes it."""
        return Modes(self.steady.predicted(elapsed, 0.0), self.turning.predicted(elapsed, 0.0), self.share)

    @inlined
    def corrected(self, point: complex, noise: Matrix) -> Modes:
        """Update each mode by a measured position, and weigh it by that position's likelihood."""
        steady, turning, share = self
        lead = 0.5 * (steady.misfit(point, noise) - turning.misfit(point, noise))
        weight, other = share * math.exp(min(lead, 0.0)), (1 - share) * math.exp(min(-lead, 0.0))
        return Modes(
            steady.corrected(point - steady.position, noise),
            turning.corrected(point - turning.position, noise),
            (weight / (weight + other) + _LEAST_PROBABILITY) / (1 + 2 * _LEAST_PROBABILITY),
        )

    @inlined
    def blended(self, other: Modes, chance: float) -> Modes:
        """Mode by mode, the moments of a mixture in which the other has this share."""
        steady, turning = self.steady.blended(other.steady, chance), self.turning.blended(other.turning, chance)
        return Modes(steady, turning, self.share + chance * (other.share - self.share))

    @inlined
    def combined(self) -> Gaussian:
        return self.steady.blended(self.turning, self.share)


MODES = np.dtype([("steady", GAUSSIAN), ("turning", GAUSSIAN), ("share", float)])
StoredModes = Annotated[Any, MODES]


@inlined
def modes_in(stored: StoredModes) -> Modes:
    return Modes(gaussian_in(stored["steady"]), gaussian_in(stored["turning"]), stored["share"])


@inlined
def store_modes(stored: StoredModes, value: Modes) -> None:
    store_gaussian(stored["steady"], value.steady)
    store_gaussian(stored["turning"], value.turning)
    stored["share"] = value.share
