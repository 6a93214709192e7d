"""Place sensors one by one along their overlaps, and then adjust all of them together."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import apply
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.fusion.alignment import Paths, align, compare, matches
from hfusion_ros.fusion.pose_graph import Matches, PoseGraph, changes_at, information_about_origin

_SAMPLES, _STRETCH = 3000, 40  # of one sensor in the search, in stretches of so many ticks
_LEAST_SCORE = 20.0  # samples: 5 s of one walker
_ROUNDS = 5
_PARTS = 10  # of the recording, which the jackknife leaves out in turn
_GIVEN, _FREE = (1e-8, 1e-8, 1e-10, 0.1**2), (100.0, 100.0, 1.0, 0.1**2)  # prior variances; any clock may be off


class Placed(NamedTuple):
    motion: PlanarPose = UNMOVED  # from the frame of its paths to the world
    delay: float = 0.0  # s to add to its stamps
    stds: tuple[float, float] = (0.0, 0.0)  # m and rad

    def carry(self, paths: Paths) -> Paths:
        return paths.moved(self.motion, self.delay)


def place(paths: Sequence[Paths], sought: Collection[int]) -> tuple[dict[int, Placed], dict[int, str]]:
    """The sensors that are placed, with those that were given; and why each of the others is not."""
    placed = {number: Placed() for number in range(len(paths)) if number not in sought}
    doubts = dict.fromkeys(sought, "")
    while doubts:
        known = Paths.join([where.carry(paths[number]) for number, where in placed.items()])
        for number in list(doubts):
            fit, doubt, _ = align(_thinned(paths[number]), known, _LEAST_SCORE)
            if doubt:
                doubts[number] = doubt if len(paths[number].ticks) else "it sees nobody"
            else:
                placed[number] = Placed(fit.motion, fit.delay)
                del doubts[number]
                break
        else:
            break
    for _ in range(_ROUNDS if placed.keys() & sought else 0):
        placed = _adjusted(paths, placed, sought)
    return placed, doubts


def _thinned(paths: Paths) -> Paths:
    every = math.ceil(len(paths.ticks) / _SAMPLES) or 1
    return paths.take(np.unique(paths.ticks // _STRETCH, return_inverse=True)[1] % every == 0)


def _adjusted(paths: Sequence[Paths], placed: dict[int, Placed], sought: Collection[int]) -> dict[int, Placed]:
    """One Gauss-Newton step on the pose graph, with each sought sensor's samples matched anew.

    Errors linger, so the graph's own covariances are too small. Those of a jackknife over time are not.
    """
    numbers = list(placed)
    moved = {number: placed[number].carry(paths[number]) for number in numbers}
    origin, places = next(placed[n].motion.place for n in numbers if n in sought), np.zeros(len(paths), complex)
    parts: list[list[Matches]] = [[] for _ in range(_PARTS)]
    for number in placed.keys() & sought:
        places[number] = placed[number].motion.place - origin
        own, others = _thinned(moved[number]), Paths.join([moved[other] for other in numbers if other != number])
        paired = matches(own, others, compare(own, others), origin)
        for part, rows in zip(parts, np.array_split(np.arange(len(paired.first)), _PARTS), strict=True):
            part.append(Matches(*(values[rows] for values in paired)))

    variances = np.array([_FREE if number in sought else _GIVEN for number in range(len(paths))])
    priors, pulls = information_about_origin(places, variances), np.zeros((len(paths), 4))
    pulls[numbers, 3] = [-placed[number].delay / variances[number, 3] for number in numbers]

    def solve(without: int | None) -> Array:
        graph = PoseGraph()
        for paired in (paired for index, part in enumerate(parts) if index != without for paired in part):
            graph.add(paired, len(paths))
        return apply(changes_at(places), graph.solve(priors, pulls, np.empty(0, int))[0])

    changes, stds = solve(None), math.sqrt(_PARTS - 1) * np.std([solve(part) for part in range(_PARTS)], axis=0)
    adjusted = {}
    for number, (motion, delay, _) in placed.items():
        x, y, yaw, lag = changes[number].tolist()
        spread = math.hypot(*stds[number, :2]), float(stds[number, 2])
        adjusted[number] = Placed(motion.plus(x, y, yaw) if number in sought else motion, delay + lag, spread)
    return adjusted
