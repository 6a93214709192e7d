"""A sensor's abilities: where it looks, how exactly, and how often it misses or imagines things."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.errors import InputError
from hfusion_ros.sensing.field_of_view import FieldOfView

_MAX_DETECTION = 0.999  # one miss must not be proof of absence
_MIN_CLUTTER = 1e-3
_MIN_VARIANCE = 1e-8


def oriented(along: Array | float, across: Array | float, directions: Array) -> Array:
    """2x2 matrices with the given eigenvalues along and across unit complex directions."""
    mean, turned = 0.5 * (along + across), 0.5 * (along - across) * directions * directions
    matrices = np.empty((*turned.shape, 2, 2))
    matrices[..., 0, 0], matrices[..., 1, 1] = mean + turned.real, mean - turned.real
    matrices[..., 0, 1] = matrices[..., 1, 0] = turned.imag
    return matrices


class Variances(NamedTuple):
    """The eigenvalues of a noise's covariance, each as a constant and a factor on the squared range."""

    along: float
    along_growth: float
    across: float
    across_growth: float

    @inlined
    def at(self, distance: float) -> tuple[float, float]:
        return self.along + self.along_growth * distance**2, self.across + self.across_growth * distance**2


@dataclass(frozen=True)
class Noise:
    """Error in range and bearing, or along the sensor's x and y if `xy_std` is given."""

    range_std: float = 0.1  # m
    bearing_std: float = math.radians(1.5)  # rad
    xy_std: tuple[float, float] | None = None  # m

    def __post_init__(self) -> None:
        if not all(0 <= std < math.inf for std in self.xy_std or (self.range_std, self.bearing_std)):
            raise InputError(f"standard deviations must be finite and not negative, unlike those of {self}")
        if not self.xy_std and self.bearing_std >= 1:
            raise InputError(f"a bearing_std of {self.bearing_std:g} looks like degrees; give radians")

    @cached_property
    def eigenvalues(self) -> Variances:
        """The eigenvalues of the converted covariance: along and across the line of sight, or x and y.

        This is the paper's Appendix C (Lerro and Bar-Shalom, 1993) at bearing 0. Its other entries
        follow by rotation.
        """
        if self.xy_std:
            return Variances(self.xy_std[0] ** 2, 0.0, self.xy_std[1] ** 2, 0.0)
        angular = self.bearing_std**2
        fading = math.exp(-2 * angular)
        along, across = (
            (
                self.range_std**2 * fading * (2 * wave(2 * angular) - wave(angular)) + _MIN_VARIANCE,
                fading * (wave(2 * angular) - wave(angular)),
            )
            for wave in (math.cosh, math.sinh)
        )
        return Variances(*along, *across)


class Steps(NamedTuple):
    """A value for each of some spans of range. The last holds beyond its span."""

    ends: Floats
    values: Floats

    @inlined
    def at(self, distance: float) -> float:
        (ends, values), step = self, 0
        while step + 1 < len(ends) and ends[step] < distance:
            step += 1
        return values[step]


@dataclass(frozen=True)
class SensorModel:
    field_of_view: FieldOfView
    noise: Noise = Noise()
    detection_probability: tuple[tuple[float, float], ...] = ((math.inf, 0.8),)  # (up to range, probability)
    clutter_per_scan: float = 1.0
    strong_score: tuple[tuple[float, float], ...] = ()  # (up to range, score), unless it is to be learnt

    @property
    @inlined
    def clutter(self) -> float:
        """False detections per scan, kept above zero because it divides."""
        return max(self.clutter_per_scan, _MIN_CLUTTER)

    @cached_property
    def detection(self) -> Steps:
        """The chance of detecting an object in plain view."""
        ranges, probabilities = np.array(self.detection_probability, float).T
        return Steps(ranges, np.minimum(probabilities, _MAX_DETECTION))

    def strong_score_at(self, ranges: Array) -> Array:
        edges, scores = np.array(self.strong_score, float).T
        return scores[edges[:-1].searchsorted(ranges)]

    @compiled
    def detection_at(self, ranges: Floats) -> Floats:
        chances, detection = ranges.reshape(-1).copy(), self.detection
        for row, distance in enumerate(chances):
            chances[row] = detection.at(distance)
        return chances.reshape(ranges.shape)
