"""The parts of a robot that its own lidar sees: near returns that go wherever it goes."""

from __future__ import annotations

import numpy as np

from hfusion_ros.detection.lidar.sweep import Sweep, bins

_REACH, _CELL, _BEARINGS = 1.0, 0.04, 180  # m, m
_MEMORY, _LEAP = 4.0, 0.3  # m of travel; and the most that one scan counts for
_USUAL = 0.3  # of the way


class OwnBody:
    """It learns by distance and not by time, so someone who stands at a parked robot never becomes part of it."""

    def __init__(self) -> None:
        self._shares = np.zeros((_BEARINGS, round(_REACH / _CELL) + 3), np.float32)
        self._travelled = 0.0

    def removed_from(self, sweep: Sweep, travel: float) -> Sweep:
        beams = sweep.beams
        near = np.flatnonzero(sweep.returned & (beams.ranges < _REACH))
        rows, columns = bins(np.exp(1j * beams.bearings[near]), _BEARINGS), (beams.ranges[near] / _CELL).astype(int) + 1
        if travel := min(travel, _LEAP):
            self._travelled = min(self._travelled + travel, _MEMORY)
            seen, around = np.zeros_like(self._shares), np.arange(-1, 2)
            seen[(rows[:, None, None] + around[:, None]) % _BEARINGS, columns[:, None, None] + around] = 1
            self._shares += travel / self._travelled * (np.maximum(seen, 1e-6) - self._shares)  # never denormal
        own = np.zeros(len(beams.ranges), bool)
        own[near] = self._shares[rows, columns] > _USUAL
        return sweep.blocked_at(own) if own.any() else sweep
