"""Pair up legs, with the help of where people are expected."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, best_pairs

_STRIDE, _STANCE = 0.45, 0.2  # m: standard deviations of one leg from the other, ahead and sideways
_MIDDLE, _LEG = 0.12, 0.2  # m: those of a pair's middle, and of one leg, from where the body is expected
_UNEXPECTED, _LONE, _STRAY = 4.0, 2.0, 0.5  # costs, as negative logarithms of odds
_WALKING = 0.5  # m/s from which a velocity tells which way someone faces


class Expected(NamedTuple):
    places: Array  # complex, in the lidar's level frame
    velocities: Array
    moving: Array  # whether each has been seen to


def pair_legs(legs: Array, counts: Array, expected: Expected, reach: float) -> tuple[Array, Array]:
    """The likeliest pairing of all at once. Nearest first would join the inner legs of two who walk side by side.

    `counts` are those of their returns. A stray return pairs last, or it would steal a leg from its partner.
    """
    first, second = np.nonzero(np.abs(legs[:, None] - legs) < reach)
    first, second = first[first < second], second[first < second]
    if not len(first):
        return first, second
    alone = _LONE + _surprise(legs, expected, _LEG)[0]
    together, velocities = _surprise((legs[first] + legs[second]) / 2, expected, _MIDDLE)
    strides = legs[first] - legs[second]
    sideways = (strides * velocities.conj()).imag / np.maximum(np.abs(velocities), _WALKING)
    together += 0.5 * ((np.abs(strides) / _STRIDE) ** 2 + (sideways / _STANCE) ** 2)
    gains = alone[first] + alone[second] - together - _STRAY / np.minimum(counts[first], counts[second])
    chosen = _matching(first, second, gains, len(legs))
    return first[chosen], second[chosen]


def _surprise(places: Array, expected: Expected, std: float) -> tuple[Array, Array]:
    """The cost of a body at each place, and the velocity of the one that is expected there."""
    costs = 0.5 * (np.abs(places[:, None] - expected.places) / std) ** 2
    costs = np.column_stack([costs, np.full(len(places), _UNEXPECTED)])
    return costs.min(1), np.append(expected.velocities, 0)[costs.argmin(1)]


def _matching(first: Array, second: Array, gains: Array, count: int) -> list[int]:
    """Links of most gain that share no end. A symmetric assignment gives pairs, and seldom a ring, which is cut."""
    table, partners = np.zeros((count, count)), np.full(count, -1)
    table[first, second] = table[second, first] = gains
    rows, columns = best_pairs(table)
    partners[rows] = columns
    links = np.flatnonzero((partners[first] == second) | (partners[second] == first))
    chosen, taken = [], set[int]()
    for link in links[np.argsort(-gains[links])].tolist():
        if taken.isdisjoint(ends := (first[link], second[link])):
            chosen.append(link)
            taken.update(ends)
    return chosen
