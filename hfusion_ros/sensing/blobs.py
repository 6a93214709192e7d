"""From the returns of a laser scan that are not background to people and carts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, best_pairs, near_pairs
from hfusion_ros.sensing.view import as_points

_GAP = 0.15  # m between neighbouring returns that splits a cluster
_LEG_WIDTH = 0.35  # m
_BODY_SPACING = 0.42  # m; the centres of two people are never closer
_FEWEST_RETURNS = 3


class Blobs(NamedTuple):
    centres: Array  # (n,) complex
    widths: Array  # (n,) m, across both legs
    owners: Array  # the blob of each return, or -1


def joined(returns: Array, spacing: Array) -> Array:
    """A cluster number for each complex point, in order of bearing. `spacing` is that of the beams there."""
    breaks = np.abs(returns - np.roll(returns, 1)) > _GAP + 2 * spacing
    # The returns before the first break join the last cluster, which closes a scan that goes all round.
    return (np.cumsum(breaks) - 1) % max(breaks.sum(), 1)


def find_blobs(returns: Array, spacing: Array, max_width: float, leg_distance: float) -> Blobs:
    """Cluster the returns, pair up legs, and give each body whatever is too close to be another."""
    clusters = joined(returns, spacing)
    counts = np.bincount(clusters)
    centres = (np.bincount(clusters, returns.real) + 1j * np.bincount(clusters, returns.imag)) / counts
    widths = np.zeros(len(counts))
    np.maximum.at(widths, clusters, 2 * np.abs(returns - centres[clusters]))
    blobs = _kept(Blobs(centres, widths, clusters), widths <= max_width)
    blobs = _paired(blobs, (blobs.widths <= _LEG_WIDTH).nonzero()[0], leg_distance)
    blobs = _paired(blobs, np.arange(len(blobs.centres)), min(_BODY_SPACING, leg_distance))
    return _kept(blobs, _counts(blobs) >= _FEWEST_RETURNS)


def _counts(blobs: Blobs) -> Array:
    return np.bincount(blobs.owners + 1, minlength=len(blobs.centres) + 1)[1:]


def _kept(blobs: Blobs, kept: Array) -> Blobs:
    numbers = np.append(np.where(kept, kept.cumsum() - 1, -1), -1)
    return Blobs(blobs.centres[kept], blobs.widths[kept], numbers[blobs.owners])


def _paired(blobs: Blobs, eligible: Array, reach: float) -> Blobs:
    """Join blobs in twos, the nearest first."""
    centres, widths, counts = blobs.centres.copy(), blobs.widths.copy(), _counts(blobs)
    places = as_points(centres[eligible])
    first, second = (eligible[index] for index in near_pairs(places, np.full(len(places), reach), places))
    leaders, taken = np.arange(len(counts)), set[int]()
    # Stray single returns pair last, or they would steal a leg from its partner.
    strays, strides = np.minimum(counts[first], counts[second]) < 2, np.abs(centres[first] - centres[second])
    for pair in np.lexsort((strides, strays)):
        one, other = first[pair], second[pair]
        if one < other and not taken & {one, other}:
            taken |= {one, other}
            leaders[other], centres[one] = one, (centres[one] + centres[other]) / 2
            widths[one] = max(widths[one], widths[other]) + (0 if strays[pair] else strides[pair])
    owners = np.append(leaders, -1)[blobs.owners]
    return _kept(Blobs(centres, widths, owners), leaders == np.arange(len(leaders)))


class Movers:
    """Follows blobs from scan to scan, just far enough to tell which have ever moved."""

    _STEP = 0.5  # m from one sighting to the next
    _MOVED = 0.5  # m from the first
    _MEMORY = 1.0  # s

    def __init__(self) -> None:
        self._places, self._origins = np.empty(0, complex), np.empty(0, complex)
        self._times, self._moved = np.empty(0), np.empty(0, bool)

    def have_moved(self, time: float, centres: Array) -> Array:
        rows, columns = best_pairs(self._STEP - np.abs(self._places[:, None] - centres))
        origins, moved = centres.copy(), np.zeros(len(centres), bool)
        origins[columns], moved[columns] = self._origins[rows], self._moved[rows]
        moved |= np.abs(centres - origins) > self._MOVED
        absent = np.abs(time - self._times) < self._MEMORY
        absent[rows] = False
        self._places, self._origins = (
            np.append(self._places[absent], centres),
            np.append(self._origins[absent], origins),
        )
        self._times = np.append(self._times[absent], np.full(len(centres), time))
        self._moved = np.append(self._moved[absent], moved)
        return moved
