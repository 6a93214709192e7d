"""A site's usual traffic: how often people pass through each cell in each direction, stand in it, and appear in it.

Each is a count over the time for which the cell was watched, with a gamma prior at the site's mean. So a place that
nobody has watched is taken to be as busy as the rest, and one that is seen to be quiet becomes so. But none is
ever taken to be empty, or a few quiet seconds would make a blind corner safe.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array
from hfusion_ros.prediction.risk.lattice import DIRECTIONS, Lattice

_WALKING = 0.3  # m/s. A slower track only sways
_USUAL_FLUX, _USUAL_PACE = 0.005, 1.5  # passes a second and metre; m/s along both axes
_USUAL_WAY = 10.0  # m of walking that those are worth
_PRIOR_PASSES = 0.15  # the weight of the site's mean in one cell
_PRIOR_BIRTHS, _PRIOR_ENTRIES = 0.015, 4.0  # the share of those who enter a cell that appear in it; and its weight
_CAUTION, _SETTLING = 3.0, 60.0  # times more than the least traffic that is expected at first; s in which that fades
_MEMORY = 1800.0  # s of watching, after which a cell's oldest counts fade
_WATCHED, _PASSES, _PRESENT, _BORN = slice(0, 4), slice(4, 8), 8, 9  # the layers


class Usual(NamedTuple):
    flux: Array  # (4, rows, columns) passes a second, in each of the DIRECTIONS
    presence: Array  # (rows, columns) people
    births: Array  # (rows, columns) the share of the passes that begin there
    pace: float  # cells a second


class Traffic:
    def __init__(self, lattice: Lattice, least: float) -> None:
        """`least` is in people a minute and metre, in all directions together."""
        self._least, self._age = least / 60 / len(DIRECTIONS), 0.0
        self._lattice, self._counts = lattice, np.zeros((10, lattice.rows, lattice.columns), np.float32)
        self._walked, self._walking = _USUAL_WAY, _USUAL_WAY / _USUAL_PACE  # m and s

    @property
    def is_begun(self) -> bool:
        """Whether any cell has been watched."""
        return bool(self._counts[_WATCHED.start].any())

    def move_to(self, lattice: Lattice) -> None:
        self._counts = lattice.taken_from(self._lattice, self._counts, 0.0)
        self._counts[_PASSES] *= lattice.side / self._lattice.side
        self._counts[_PRESENT:] *= (lattice.side / self._lattice.side) ** 2
        self._lattice = lattice

    def count(self, elapsed: float, watched: Array, places: Array, velocities: Array, births: Array) -> None:
        """`watched` (4, rows, columns) is the share of each cell's traffic that would have been among these tracks."""
        self._counts[_WATCHED] += elapsed * watched
        self._age += elapsed
        counts, cells = self._counts.reshape(len(self._counts), -1), self._lattice.cells_of(places)
        own = (cells != NOWHERE) & (watched[0].ravel()[cells] > 0)
        velocities = velocities[own] * (np.abs(velocities[own]) > _WALKING)
        ways = elapsed * (velocities / DIRECTIONS[:, None]).real.clip(0)
        added = np.vstack([ways / self._lattice.side, np.full(len(velocities), elapsed), births[own]])
        np.add.at(counts[_PASSES.start :].T, cells[own], added.T)
        self._walked += ways.sum()
        self._walking += elapsed * np.count_nonzero(velocities)

    def usual(self, room: Array) -> Usual:
        """`room` is 1 for a free cell, and 0 for a wall."""
        side, counts = self._lattice.side, self._counts
        counts *= _MEMORY / np.maximum(counts[_WATCHED].max(0), _MEMORY)
        counts = _blurred(counts * room)
        watched, passes, present = counts[_WATCHED], counts[_PASSES], counts[_PRESENT]
        prior = _USUAL_WAY / side
        mean = (prior + passes.sum(dtype=float)) / (prior / (_USUAL_FLUX * side) + watched.sum(dtype=float))
        pace, prior_time = float(self._walked / self._walking / side), float(_PRIOR_PASSES / mean)
        least = self._least * side * (1 + _CAUTION * math.exp(-self._age / _SETTLING))
        flux = room * np.maximum((_PRIOR_PASSES + passes) / (prior_time + watched), least)
        presence = room * (4 * _PRIOR_PASSES / pace + present) / (prior_time + watched.mean(0))
        births = (_PRIOR_ENTRIES * _PRIOR_BIRTHS + counts[_BORN]) / (_PRIOR_ENTRIES + passes.sum(0))
        return Usual(flux, presence, np.minimum(births, 1), pace)


def _blurred(values: Array) -> Array:
    """With half of each neighbour's counts, along each axis in turn."""
    across = values.copy()
    across[..., 1:] += values[..., :-1] / 2
    across[..., :-1] += values[..., 1:] / 2
    both = across.copy()
    both[:, 1:] += across[:, :-1] / 2
    both[:, :-1] += across[:, 1:] / 2
    return both
