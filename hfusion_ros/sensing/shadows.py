"""The shadows that bodies cast for one sensor. They are soft, because places are uncertain and bodies have edges."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.mixture import GaussianMixture

HEAD_HEIGHT = 1.8  # m
_LIKELY, _OWN = 0.5, 0.8  # existence; and widths from the sensor
_EDGE = 0.4  # of a body's radius: the standard deviation of the offset at which it begins to hide another
_LOW, _HIGH = 0.9, 0.3  # the opacity to expect of bodies from below head height, and from 1.5 m above it
_APART = 2.0  # radii
_PROBIT = 0.85  # the normal distribution function of x is close to (1 + tanh(0.85 x)) / 2


def usual_opacity(height: float) -> float:
    return float(np.interp(height - HEAD_HEIGHT, (0.0, 1.5), (_LOW, _HIGH)))


class Bodies(NamedTuple):
    gaussians: GaussianMixture  # weighted by existence
    widths: Array  # (n,) m, as the sensor sees them; 0 for one that hides nothing
    least_widths: Array  # (n,) m, from any side

    @classmethod
    def round(cls, gaussians: GaussianMixture, width: float) -> Bodies:
        widths = np.full(len(gaussians), width)
        return cls(gaussians, widths, widths)


@dataclass(frozen=True, eq=False)
class Shadows:
    """Places are complex offsets from the sensor, on the world's axes."""

    bodies: Array  # (k,)
    covariances: Array  # (k, 2, 2) of their places
    existence: Array  # (k,)
    radii: Array  # (k,) m, across the line of sight
    cores: Array  # (k,) m: the least radii
    opacity: float  # the share of its detections that the sensor loses in a full shadow

    @classmethod
    def cast(cls, sensor: tuple[float, float], bodies: Bodies, opacity: float) -> Shadows | None:
        """By those of the possible objects that are likely, and are not the sensor's own robot."""
        gaussians, widths, least = bodies
        offsets = (gaussians.means[:, 0] - sensor[0]) + 1j * (gaussians.means[:, 1] - sensor[1])
        rows = ((gaussians.weights > _LIKELY) & (np.abs(offsets) > _OWN * least) & (widths > 0)).nonzero()[0]
        if not len(rows):
            return None
        radii = widths[rows] / 2, least[rows] / 2
        return cls(offsets[rows], gaussians.covariances[rows, :2, :2], gaussians.weights[rows], *radii, opacity)

    def cover(self, offsets: Array, covariances: Array | None = None) -> Array:
        """The probability that some body is in front of each place, as (n,). It costs n k.

        A body is in front if it is nearer, and the ray passes within its radius. Both are Gaussian tests.
        """
        ranges, body_ranges = np.abs(offsets) + 1e-9, np.abs(self.bodies)
        along, across = _variances(offsets / ranges, covariances) if covariances is not None else (0.0, 0.0)
        body_along, body_across = _variances(self.bodies / body_ranges, self.covariances)
        local = self.bodies[:, None] * (offsets.conj() / ranges)  # each body, with the ray as the x axis
        radii, cores = self.radii[:, None], self.cores[:, None]
        edge, gaps = (_EDGE * cores) ** 2, ranges - local.real
        sideways = np.sqrt(body_across[:, None] + (across + edge) * (local.real / ranges) ** 2 + 1e-12)
        blocks = _normal((radii - local.imag) / sideways) - _normal((-radii - local.imag) / sideways)
        nearer = _normal((gaps - cores) / np.sqrt(body_along[:, None] + along + edge))
        # Bodies do not overlap, so one that near is the object itself: a second track of it must not hide behind it.
        other = (local.real > 0) & (gaps * gaps + local.imag * local.imag > (_APART * cores) ** 2)
        return 1 - (1 - self.existence[:, None] * blocks * nearer * other).prod(0)


def _variances(directions: Array, covariances: Array) -> tuple[Array, Array]:
    """Along and across unit complex directions."""
    xx, xy, yy = covariances[:, 0, 0], covariances[:, 0, 1], covariances[:, 1, 1]
    doubled = directions * directions
    mean, excess = 0.5 * (xx + yy), 0.5 * (xx - yy) * doubled.real + xy * doubled.imag
    return mean + excess, mean - excess


def _normal(values: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(_PROBIT * values)
