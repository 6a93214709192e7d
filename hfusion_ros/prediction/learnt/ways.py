"""The ways that one walker may take, and those that the walls leave open to it where nobody has gone before.

A way is its offsets from the walker at each step. The prior is a fan: on along the walls, or with one turn. To drop
the ways that meet a wall is to condition it on the map, so at a corner or a junction all its weight goes round.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array, Complexes
from hfusion_ros.compiled import inlined
from hfusion_ros.prediction.learnt.walkers import Walker
from hfusion_ros.prediction.predictor import STEP
from hfusion_ros.prediction.walls import is_open
from hfusion_ros.sensing.grid import Grid

_PRIOR_WEIGHT = 2.5  # beside 1 for an earlier track that was just like this one
_STOPPING, _STOPPING_TIME = 0.065, 0.8  # the share who stop, and s in which they slow down
_TURNS = np.array([0.35, 0.75, 1.15, 1.57])  # rad, to either side
_TURN_WEIGHTS = 0.17 * np.exp(-_TURNS / 0.68)  # beside 1 for straight on
_TURN_FACTORS = np.exp(1j * _TURNS)
_BENDS = np.exp(1j * np.array([0, 0.04, -0.04, 0.09, -0.09, 0.16, -0.16]))  # in one step
_BEND_WEIGHT = 0.1  # about a slight turn's
_TURNING_POINTS = 4  # evenly along the way
_EVENNESS = 0.6  # 1 would make both sides of a junction equally likely
_FORESIGHT = 1.0  # s beyond the horizon for which a way must be open, since nobody heads into a dead end
PRIOR_WAYS = 2 + 2 * _TURNING_POINTS * len(_TURNS)

WAY = np.dtype([
    ("weight", float),
    ("spread", float),  # a factor on the variance of its kernel
    ("crosses", bool),  # a track has taken it through a wall of the map
], align=True)  # fmt: skip
Ways = Annotated[Array, WAY]


@inlined
def prior_ways(ways: Ways, offsets: Complexes, walker: Walker, site: Grid | None) -> int:
    """Write them into the first rows, and return how many they are. The last is to stop."""
    velocity, count = walker["velocity"], _fan(ways, offsets, walker, site)
    total, stopping = 0.0, _STOPPING * walker["turning"]
    for way in ways[:count]:
        total += way["weight"]
    for way in ways[:count]:
        way["weight"] *= _PRIOR_WEIGHT * (1 - stopping) / total
    _add_way(ways, offsets, count, _PRIOR_WEIGHT * (stopping if count else 1.0), 0j, 0.0, 0j)
    slowing, reach = _STOPPING_TIME, STEP * offsets.shape[1] + _FORESIGHT
    if site and not count:  # in a dead end, it goes on to the wall
        slowing = max(reach * min(site.first_hit(walker["place"], walker["place"] + reach * velocity), 1.0), slowing)
    for step in range(offsets.shape[1]):
        offsets[count, step] = -velocity * slowing * math.expm1(-STEP * (step + 1) / slowing)
    return count + 1


@inlined
def _fan(ways: Ways, offsets: Complexes, walker: Walker, site: Grid | None) -> int:
    place, velocity = walker["place"], walker["velocity"]
    horizon, turns, weights = STEP * offsets.shape[1], _TURN_FACTORS, _TURN_WEIGHTS
    is_blocked = not is_open(site, place, place + velocity * (horizon + _FORESIGHT))
    _add_way(ways, offsets, 0, _BEND_WEIGHT if is_blocked else 1 / walker["turning"], velocity, 0.0, velocity)
    must_turn = is_blocked and not _bend(offsets, place, velocity, site)
    count = 0 if must_turn else 1
    for side in range(2):
        first, total = count, 0.0
        for point in range(_TURNING_POINTS):
            when = horizon * point / _TURNING_POINTS
            corner = place + velocity * when
            if is_blocked and not is_open(site, place, corner):
                break
            for index, turn in enumerate(turns):
                then = velocity * (turn.conjugate() if side else turn)
                if is_open(site, corner, corner + then * (horizon + _FORESIGHT - when)):
                    count = _add_way(ways, offsets, count, weights[index], velocity, when, then)
                    total += weights[index]
        # Which way somebody turns depends on where they are going, and much less on how easy the turn is.
        for row in range(first, count if must_turn else first):
            ways[row]["weight"] /= total**_EVENNESS
    return count


@inlined
def _bend(offsets: Complexes, place: complex, velocity: complex, site: Grid | None) -> bool:
    """Steer the first way gently off the walls, as along a corridor or a road. False if that is not enough."""
    bends, offset = _BENDS, 0j
    for step in range(offsets.shape[1]):
        index = 0
        while not is_open(site, place + offset, place + offset + velocity * bends[index] * (STEP + _FORESIGHT)):
            index += 1
            if index == len(bends):
                return False
        velocity *= bends[index]
        offset += STEP * velocity
        offsets[0, step] = offset
    return True


@inlined
def _add_way(
    ways: Ways, offsets: Complexes, row: int, weight: float, first: complex, when: float, then: complex
) -> int:
    """At the `first` velocity, and `then` at another."""
    ways[row]["weight"], ways[row]["spread"], ways[row]["crosses"] = weight, 1.0, False
    for step in range(offsets.shape[1]):
        ahead = STEP * (step + 1)
        offsets[row, step] = first * min(ahead, when) + then * max(ahead - when, 0.0)
    return row + 1
