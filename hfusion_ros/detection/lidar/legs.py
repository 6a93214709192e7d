"""Pair up legs, with the help of where people are expected."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Complexes, Flags, Floats, Integers, descending, filled, marked
from hfusion_ros.assignment import best_links
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.neighbours import Pairs, pairs_within

LEG_WIDTH = 0.27  # m at most
_STRIDE, _STANCE = 0.45, 0.2  # m: standard deviations of one leg from the other, ahead and sideways
_MIDDLE, _LEG = 0.12, 0.2  # m: those of a pair's middle, and of one leg, from where the body is expected
_UNEXPECTED, _LONE, _STRAY = 4.0, 2.0, 0.5  # costs, as negative logarithms of odds
_WALKING = 0.5  # m/s from which a velocity tells which way someone faces


class Expected(NamedTuple):
    places: Complexes  # in the lidar's level frame
    velocities: Complexes
    moving: Flags  # whether each has been seen to


@compiled
def pair_legs(legs: Complexes, counts: Integers, expected: Expected, reach: float) -> tuple[Integers, Integers]:
    """The likeliest pairing of all at once. Nearest first would join the inner legs of two who walk side by side.

    `counts` are those of their returns. A stray return pairs last, or it would steal a leg from its partner.
    """
    first, second = pairs_within(reach, legs, legs)
    once = marked(first < second)
    first, second = first[once], second[once]
    if not len(once):
        return first, second
    alone, _ = _surprise(legs, expected, _LEG)
    together, velocities = _surprise((legs[first] + legs[second]) / 2, expected, _MIDDLE)
    gains = np.empty(len(once))
    for link in range(len(once)):
        one, other = first[link], second[link]
        cost = together[link] + _stride_cost(legs[one] - legs[other], velocities[link])
        gains[link] = 2 * _LONE + alone[one] + alone[other] - cost - _STRAY / min(counts[one], counts[other])
    return _matching(first, second, gains, len(legs))


@inlined
def _stride_cost(stride: complex, velocity: complex) -> float:
    sideways = (stride * velocity.conjugate()).imag / max(abs(velocity), _WALKING)
    return 0.5 * ((abs(stride) / _STRIDE) ** 2 + (sideways / _STANCE) ** 2)


@inlined
def _surprise(places: Complexes, expected: Expected, std: float) -> tuple[Floats, Complexes]:
    """The cost of a body at each place, and the velocity of the one that is expected there."""
    costs, velocities = filled(len(places), _UNEXPECTED), np.zeros(len(places), complex)
    rows, columns = pairs_within(std * math.sqrt(2 * _UNEXPECTED), places, expected.places)
    for pair, row in enumerate(rows):
        cost = 0.5 * (abs(places[row] - expected.places[columns[pair]]) / std) ** 2
        if cost < costs[row]:
            costs[row], velocities[row] = cost, expected.velocities[columns[pair]]
    return costs, velocities


@inlined
def _matching(first: Integers, second: Integers, gains: Floats, count: int) -> tuple[Integers, Integers]:
    """Links of most gain that share no end. A symmetric assignment gives pairs, and seldom a ring, which is cut."""
    both_ways = Pairs(np.concatenate((first, second)), np.concatenate((second, first)))
    assigned = np.zeros(len(gains), bool)
    for link in best_links(both_ways, np.concatenate((gains, gains)), count, count):
        if link != NOWHERE:
            assigned[link % len(gains)] = True
    taken, chosen = np.zeros(count, bool), np.zeros(len(gains), bool)
    for link in descending(gains):
        if assigned[link] and not (taken[first[link]] or taken[second[link]]):
            chosen[link] = taken[first[link]] = taken[second[link]] = True
    return first[chosen], second[chosen]
