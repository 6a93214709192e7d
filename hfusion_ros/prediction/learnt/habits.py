"""A site's habits: the ways that earlier tracks took, by where they were and how they moved.

A forecast follows those that were most like its track, as in a nearest-neighbour regression. The latest few are kept
for each square metre and direction, in a hash table of a fixed size. So a busy hall pushes out nothing of a quiet
corridor, and a habit that changes is soon forgotten.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Integers, clamp, sum_by
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import dot
from hfusion_ros.prediction.learnt.trails import Points, place_at
from hfusion_ros.prediction.learnt.walkers import Walker
from hfusion_ros.prediction.learnt.ways import Ways
from hfusion_ros.prediction.predictor import STEP
from hfusion_ros.prediction.walls import is_open
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import as_points

NEIGHBOURS = 24  # the most that one forecast follows
_BUCKETS, _DEPTH, _CELL = 16_381, 12, 1.0  # a prime; examples in each; m
_DIRECTIONS = np.array([-1, -1j, 1j, 1, 0])  # of the kinds of bucket. The last is for those who stand
_STANDING = 0.2  # m/s
_PLACE_SCALE, _VELOCITY_SCALE = 0.45, 0.37  # m and m/s, of the kernel
_FINEST, _SLOW_SHARE = 0.04, 0.7  # the second is less for the slow: m/s, and a share of the speed
_UNLIKE = 0.003  # a weight that is not worth following
_SPREAD = 0.12  # of the prior's variance, since the examples' own scatter adds to it
_MERGING = 0.75  # s in which a walker's own velocity gives way to the example's
_KNOWN = 2.0  # s of a way that must have been seen. One who then left is taken to have gone straight on
_LEAP = 3.0  # m/s more than its speed: such a step is of two objects that had one id

_EXAMPLE = np.dtype([("place", complex), ("velocity", complex), ("crosses", bool)], align=True)
Examples = Annotated[Array, _EXAMPLE]


class Habits:
    _counts: Integers  # of those ever put into each bucket
    _examples: Examples
    _offsets: Complexes

    def __init__(self, steps: int) -> None:
        self._counts, self._examples = np.zeros(_BUCKETS, int), np.zeros(_BUCKETS * _DEPTH, _EXAMPLE)
        self._offsets = np.zeros((_BUCKETS * _DEPTH, steps), complex)

    @compiled
    def learn(self, trails: Points, site: Grid | None) -> None:
        """From each trail's oldest point on."""
        counts, examples, offsets, steps = self._counts, self._examples, self._offsets, trails.shape[1] - 1
        for row in range(len(trails)):
            if not _is_example(trails, row):
                continue
            start = trails[row, steps]
            bucket = _bucket(start["place"], _kind(start["velocity"]))
            slot, last, crosses = bucket * _DEPTH + counts[bucket] % _DEPTH, start["place"], False
            for step in range(steps):
                place = place_at(trails[row, steps - 1 - step], start["time"] + STEP * (step + 1))
                crosses = crosses or (trails[row, steps - 1 - step]["seen"] and not is_open(site, last, place))
                offsets[slot, step], last = place - start["place"], place
            example, counts[bucket] = examples[slot], counts[bucket] + 1
            example["place"], example["velocity"], example["crosses"] = start["place"], start["velocity"], crosses

    @inlined
    def add_ways(self, ways: Ways, offsets: Complexes, first: int, walker: Walker) -> int:
        """Those of the likest examples, moved to the walker and brought to its pace. Returns the row after them."""
        examples, known, slots = self._examples, self._offsets, np.empty(NEIGHBOURS, int)
        count = self._find(ways, first, slots, walker)
        for index in range(count):
            example, way = examples[slots[index]], ways[first + index]
            way["spread"], way["crosses"] = _SPREAD, example["crosses"]
            pace = math.sqrt((abs(walker["velocity"]) + _STANDING) / (abs(example["velocity"]) + _STANDING))
            difference = walker["velocity"] - pace * example["velocity"]
            for step in range(offsets.shape[1]):
                own = 1 / (1 / _MERGING + 1 / (STEP * (step + 1)))
                offsets[first + index, step] = pace * known[slots[index], step] + own * difference
        return first + count

    def flow(self) -> tuple[Array, Array, Array]:
        """Of the walkers in each cell and direction: their mean places and velocities (n, 2), and their number."""
        filled = np.arange(_DEPTH) < self._counts[:, None]
        examples = self._examples[filled.ravel()]
        examples = examples[np.abs(examples["velocity"]) >= _STANDING]
        places, velocities = examples["place"], examples["velocity"]
        keys = np.column_stack([places.real // _CELL, places.imag // _CELL, list(map(_kind, velocities.tolist()))])
        _, groups, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        means = sum_by(groups.ravel(), as_points(np.column_stack([places, velocities])), len(counts))
        means /= counts[:, None, None]
        return means[:, 0], means[:, 1], counts

    @inlined
    def _find(self, ways: Ways, first: int, slots: Integers, walker: Walker) -> int:
        """Fill in the slots and the weights of the likest, and count them."""
        counts, examples, directions, count, least = self._counts, self._examples, _DIRECTIONS, 0, 0
        scale = min(_FINEST + _SLOW_SHARE * abs(walker["velocity"]), _VELOCITY_SCALE)
        for around in range(9 * len(directions)):
            kind, cell = around // 9, complex(around % 3 - 1, around // 3 % 3 - 1)
            if dot(directions[kind], walker["velocity"]) < -_STANDING:
                continue
            bucket = _bucket(walker["place"] + _CELL * cell, kind)
            for slot in range(bucket * _DEPTH, bucket * _DEPTH + min(counts[bucket], _DEPTH)):
                example = examples[slot]
                offset, difference = example["place"] - walker["place"], example["velocity"] - walker["velocity"]
                weight = _likeness(dot(offset, offset) / _PLACE_SCALE**2 + dot(difference, difference) / scale**2)
                if weight > (ways[first + least]["weight"] if count == NEIGHBOURS else _UNLIKE):
                    index, count = count if count < NEIGHBOURS else least, min(count + 1, NEIGHBOURS)
                    slots[index], ways[first + index]["weight"] = slot, weight
                    least = _lightest(ways, first) if count == NEIGHBOURS else 0
        return count


@inlined
def _likeness(squared_distance: float) -> float:
    """With heavy tails, so that where there are few examples those further off still count."""
    return 1 / ((1 + squared_distance) * math.sqrt(1 + squared_distance))


@inlined
def _lightest(ways: Ways, first: int) -> int:
    least = 0
    for index in range(NEIGHBOURS):
        if ways[first + index]["weight"] < ways[first + least]["weight"]:
            least = index
    return least


@inlined
def _is_example(trails: Points, row: int) -> bool:
    steps, known = trails.shape[1] - 1, 0
    for column in range(steps):
        point, before = trails[row, column], trails[row, column + 1]
        if abs(point["place"] - place_at(before, point["time"])) > STEP * (_LEAP + abs(before["velocity"])):
            return False
        known += point["seen"]
    return trails[row, steps]["seen"] and STEP * known >= min(_KNOWN, STEP * steps)


@inlined
def _kind(velocity: complex) -> int:
    if abs(velocity) < _STANDING:
        return 4
    return int(velocity.real > velocity.imag) + 2 * int(velocity.real > -velocity.imag)


@inlined
def _bucket(place: complex, kind: int) -> int:
    """The factors keep the buckets about one place apart."""
    column, row = clamp(place.real / _CELL, -1e9, 1e9), clamp(place.imag / _CELL, -1e9, 1e9)
    return (kind + 5 * math.floor(column) + 643 * math.floor(row)) % _BUCKETS
