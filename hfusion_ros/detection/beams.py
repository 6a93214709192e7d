"""A laser scan's beams, as its driver sent them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.detection.data import SensorData
from hfusion_ros.sensing.field_of_view import TURN, FieldOfView

RETURNED, FOUND_NOTHING, MUTE = 0, 1, 2
BLOCKED = 3  # by something too near to measure, or by the robot itself
Answers = Annotated[Array, np.int8]  # one of those for each beam
_LEAST_READING = 1e-3  # m


@dataclass(frozen=True, eq=False)
class Beams(SensorData):
    """A laser scan in its own frame. Readings outside the limits are no returns."""

    first_bearing: float
    increment: float
    limits: tuple[float, float]
    ranges: Floats
    duration: float = 0.0  # s from the first beam to the last

    @cached_property
    def bearings(self) -> Array:
        return self.first_bearing + self.increment * np.arange(len(self.ranges))

    @compiled
    def answers(self) -> Answers:
        """By REP 117, only a reading beyond the limit says that nothing is there. NaN and short ones tell nothing."""
        (near, far), answers = self.limits, np.empty(len(self.ranges), np.int8)
        for beam, reading in enumerate(self.ranges):
            if reading >= far:
                answers[beam] = FOUND_NOTHING
            elif reading > max(near, _LEAST_READING):
                answers[beam] = RETURNED
            else:
                answers[beam] = BLOCKED if reading == -math.inf else MUTE
        return answers

    @property
    def is_dead(self) -> bool:
        """Drivers also send NaN or 0 where nothing is in range, so only a scan of nothing else is a fault."""
        for reading in self.ranges:  # noqa: SIM110
            if reading > _LEAST_READING:
                return False
        return True

    @inlined
    def delay(self, beam: float) -> float:
        """s from the scan's stamp to the beam of this number."""
        return beam * (self.duration / (len(self.ranges) - 1))

    @property
    def field_of_view(self) -> FieldOfView:
        sweep = self.increment * (len(self.ranges) - 1)
        if abs(sweep) + 2 * abs(self.increment) >= TURN:
            return FieldOfView(self.limits)
        start = self.first_bearing + min(sweep, 0)
        return FieldOfView(self.limits, (start, start + abs(sweep)))
