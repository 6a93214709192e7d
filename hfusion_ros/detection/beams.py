"""A laser scan's beams, as its driver sent them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.sensing.field_of_view import TURN, FieldOfView

_LEAST_READING = 1e-3  # m


@dataclass(frozen=True, eq=False)
class Beams:
    """A laser scan in its own frame. Readings outside the limits are no returns."""

    first_bearing: float
    increment: float
    limits: tuple[float, float]
    ranges: Array
    duration: float = 0.0  # s from the first beam to the last

    @cached_property
    def bearings(self) -> Array:
        return self.first_bearing + self.increment * np.arange(len(self.ranges))

    @cached_property
    def returned(self) -> Array:
        return (self.ranges > max(self.limits[0], _LEAST_READING)) & (self.ranges < self.limits[1])

    @cached_property
    def found_nothing(self) -> Array:
        """By REP 117, only a reading beyond the limit says so. NaN and short readings tell nothing."""
        return self.ranges >= self.limits[1]

    @cached_property
    def is_dead(self) -> bool:
        """Drivers also send NaN or 0 where nothing is in range, so only a scan of nothing else is a fault."""
        return not (self.ranges > _LEAST_READING).any()

    def delays(self, beams: Array) -> Array:
        """s from the scan's stamp to the beams of these numbers."""
        return beams * (self.duration / (len(self.ranges) - 1))

    @property
    def field_of_view(self) -> FieldOfView:
        sweep = self.increment * (len(self.ranges) - 1)
        if abs(sweep) + 2 * abs(self.increment) >= TURN:
            return FieldOfView(self.limits)
        start = self.first_bearing + min(sweep, 0)
        return FieldOfView(self.limits, (start, start + abs(sweep)))
