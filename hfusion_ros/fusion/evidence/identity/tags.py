"""Which tracklet has which tag's name.

Each reading adds to the log likelihood ratio of the tracks near it, and takes from that of the others that have one.
Old readings fade. The names are then given jointly, so a coarse tag finds its track in time, and a wrong name is lost.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats, Integers, locate
from hfusion_ros.assignment import greedy_choice
from hfusion_ros.densities.association import marginals
from hfusion_ros.neighbours import Pairs, close_pairs

_NEAR, _FAR = 10.0, 0.05  # the likelihood ratio of a reading that is just on a precise track, and of one far from it
_GATE = 3.0  # standard deviations, beyond which a reading does not raise the ratio
_FADING = 0.9  # at each reading of that tag
_NAMED, _STILL_NAMED = 0.9, 0.2  # the probabilities at which a tracklet gets a name, and loses it
_INHERITED = 4.0  # the log ratio of a name that comes with an id


class Tags:
    def __init__(self) -> None:
        self._names, self._owners, self._scores = np.empty(0, object), np.empty(0, int), np.empty(0)  # of pairs
        self.has_news = False

    def read(
        self, names: Array, points: Complexes, noise: Floats, weight: float, tracks: tuple[Integers, Complexes, Floats]
    ) -> None:
        """One scan with its variances and its `weight`, against the tracklets' numbers, places and variances."""
        numbers, places, variances = tracks
        readings, near = close_pairs(points, _GATE * np.sqrt(noise), places, _GATE * np.sqrt(variances))
        spreads = noise[readings] + variances[near]
        fits = np.exp(np.abs(points[readings] - places[near]) ** 2 / (-2 * spreads))
        ratios = _FAR + _NEAR * fits * np.minimum(2 * noise[readings] / spreads, 1)

        fresh = dict(
            zip(zip(names[readings].tolist(), numbers[near].tolist(), strict=True), ratios.tolist(), strict=True)
        )
        scores, read, present = self._as_dict(), set(names.tolist()), set(numbers.tolist())
        for pair in scores.keys() | fresh.keys():
            if pair[0] in read and pair[1] in present:
                scores[pair] = _FADING**weight * scores.get(pair, 0.0) + weight * math.log(fresh.get(pair, _FAR))
        self._store(scores)

    def inherit(self, name: str, number: int) -> None:
        scores = self._as_dict()
        self._store(scores | {(name, number): scores.get((name, number), 0.0) + _INHERITED})

    def hand_over(self, giver: int, taker: int) -> None:
        self._owners[self._owners == giver], self.has_news = taker, True

    def names_of(self, numbers: Integers, before: Array) -> Array:
        """Of the tracklets that have not ended, given the names that they had. All others' readings are dropped."""
        found, rows = locate(self._owners, numbers)
        found, rows = found[order := rows.argsort(kind="stable")], rows[order]
        self._names, self._owners, self._scores = self._names[found], self._owners[found], self._scores[found]
        words, columns = np.unique(self._names, return_inverse=True)
        chances = marginals(Pairs(rows, columns), np.exp(self._scores), len(numbers), len(words))[0]
        chosen = greedy_choice(
            rows, columns, chances - np.where(before[rows] == self._names, _STILL_NAMED, _NAMED), 0.0
        )
        names, self.has_news = np.full(len(numbers), "", object), False
        names[rows[chosen]] = self._names[chosen]
        return names

    def _as_dict(self) -> dict[tuple[str, int], float]:
        return dict(
            zip(zip(self._names.tolist(), self._owners.tolist(), strict=True), self._scores.tolist(), strict=True)
        )

    def _store(self, scores: dict[tuple[str, int], float]) -> None:
        kept = sorted((pair, score) for pair, score in scores.items() if score > 0)
        self._names, self.has_news = np.array([name for (name, _), _ in kept], object), True
        self._owners = np.array([number for (_, number), _ in kept], int)
        self._scores = np.array([score for _, score in kept], float)
