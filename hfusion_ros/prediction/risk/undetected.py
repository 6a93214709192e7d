"""Those whom nobody has seen: the Poisson part of a Poisson multi-Bernoulli filter (Williams, 2015), on a grid.

Its intensity is kept as a share of the usual traffic, in each cell and direction. That share is 1 where nothing is
known. It is carried along with the traffic, round the walls; it is thinned wherever a sensor looks; and it grows again
by births. So it cannot say that more come out of a shadow than usually do, however many sensors have met them there.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.prediction.risk.lattice import Lattice
from hfusion_ros.prediction.risk.traffic import Usual

_CONFIRMING = 3.0  # a second: the rate at which those in plain view get a track
_LOSING = 0.25  # a second: that at which those out of view lose theirs, or come out of a door that nobody knows of
_TURNING, _TURNING_BACK = 0.1, 0.01  # from one cell to the next, beside 1 for going on
_TURNS = np.array([np.roll([1, _TURNING, _TURNING_BACK, _TURNING], way) for way in range(4)], np.float32)
_MOST_STEPS = 24  # at one go


class Undetected:
    def __init__(self, lattice: Lattice) -> None:
        self.shares = np.ones((4, lattice.rows, lattice.columns), np.float32)
        self._owed = 0.0  # steps

    def follow(self, usual: Usual, open_edges: Array) -> None:
        """Take this traffic from now on."""
        self._usual, self._inflows = usual, open_edges * _arriving(usual.flux, float(usual.flux.mean()))
        self._scales = 1 / np.maximum(_turned(self._inflows), 1e-20)

    def advance(self, elapsed: float, sight: Array) -> None:
        """`sight` is the probability of a detection in each cell."""
        period = 1 / self._usual.pace
        births = np.maximum(self._usual.births, (sight == 0) * np.float32(-math.expm1(-_LOSING * period)))
        self._births, self._gains = births, (1 - births) * self._scales
        steps, self._owed = divmod(self._owed + elapsed / period, 1)
        missed = np.exp(np.float32(-_CONFIRMING * period) * sight)
        for _ in range(min(int(steps), _MOST_STEPS)):
            self.shares = self._stepped(self.shares)
            self.shares *= missed

    def visits(self, horizon: float) -> Array:
        """How many of them are in each cell now, or enter it within the horizon."""
        steps = min(math.ceil(horizon * self._usual.pace), _MOST_STEPS)
        shares, total = self.shares, np.zeros_like(self.shares)
        for _ in range(steps):
            total += (shares := self._stepped(shares))
        return self._usual.presence * self.shares.mean(0) + horizon / steps * (self._usual.flux * total).sum(0)

    def birth_chances(self, cells: Array) -> Array:
        """For new tracks in these cells: that they appeared there, and were not among those who were on their way."""
        births, flux = self._usual.births.ravel()[cells], self._usual.flux.reshape(4, -1)[:, cells] + 1e-20
        coming = (flux * self.shares.reshape(4, -1)[:, cells]).sum(0) / flux.sum(0)
        return births / np.maximum(births, coming)

    def _stepped(self, shares: Array) -> Array:
        """Each becomes the mean of those upstream, weighted by their traffic."""
        arrivals = _arriving(shares, 1.0)
        arrivals *= self._inflows
        shares = _turned(arrivals)
        shares *= self._gains
        shares += self._births
        return shares


def _arriving(values: Array, outside: float) -> Array:
    """For each of the DIRECTIONS, the values of the cells from which it leads to each."""
    moved = np.empty_like(values)
    moved[0, :, 1:], moved[2, :, :-1] = values[0, :, :-1], values[2, :, 1:]
    moved[1, 1:], moved[3, :-1] = values[1, :-1], values[3, 1:]
    moved[0, :, 0] = moved[2, :, -1] = moved[1, 0] = moved[3, -1] = outside
    return moved


def _turned(values: Array) -> Array:
    return (_TURNS @ values.reshape(4, -1)).reshape(values.shape)
