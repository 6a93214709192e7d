"""From the returns of a laser scan that are not background to people and carts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, best_pairs, near_pairs
from hfusion_ros.sensing.view import as_points

_GAP = 0.15  # m between neighbouring returns that splits a cluster
_LEG_WIDTH = 0.35  # m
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
    """Cluster the returns, and pair up legs."""
    clusters = joined(returns, spacing)
    counts = np.bincount(clusters)
    centres = (np.bincount(clusters, returns.real) + 1j * np.bincount(clusters, returns.imag)) / counts
    widths = np.zeros(len(counts))
    np.maximum.at(widths, clusters, 2 * np.abs(returns - centres[clusters]))
    fitting = widths <= max_width

    legs = (widths <= _LEG_WIDTH).nonzero()[0]
    places = as_points(centres[legs])
    first, second = (legs[index] for index in near_pairs(places, np.full(len(legs), leg_distance), places))
    leaders, paired = np.arange(len(counts)), set[int]()
    # Stray single returns pair last, or they would steal a leg from its partner.
    strays, strides = np.minimum(counts[first], counts[second]) < 2, np.abs(centres[first] - centres[second])
    for pair in np.lexsort((strides, strays)):
        one, other = first[pair], second[pair]
        if one < other and not paired & {one, other}:
            paired |= {one, other}
            leaders[other], centres[one] = one, (centres[one] + centres[other]) / 2
            widths[one] = max(widths[one], widths[other]) + (0 if strays[pair] else strides[pair])
    kept = (np.bincount(leaders, counts, len(counts)) >= _FEWEST_RETURNS) & fitting
    return Blobs(centres[kept], widths[kept], np.where(kept, kept.cumsum() - 1, -1)[leaders[clusters]])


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
