"""Place sensors one by one along their overlaps, and then adjust all of them together."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.fusion.alignment import Fit, Paths, align, compare, contradicts, matches
from hfusion_ros.fusion.pose_graph import (
    Matches,
    PoseGraph,
    about_sensors,
    information_about_origin,
    variances_about_sensors,
)

_SAMPLES, _STRETCH = 3000, 40  # of one sensor in the search, in stretches of so many ticks
_LEAST_SCORE = 20.0  # samples: 5 s of one walker
_CLEARLY, _LEAST_SHARE = 2.0, 0.2  # times the score of another fit; and of the samples
_ROUNDS = 5
_PARTS = 10  # of the recording, which the jackknife leaves out in turn
_GIVEN, _FREE = (1e-8, 1e-8, 1e-10, 0.03**2), (100.0, 100.0, 1.0, 0.03**2)  # prior variances
_LINGERING = 2.0  # samples that are worth one independent one


class Placed(NamedTuple):
    motion: PlanarPose = UNMOVED  # from the frame of its paths to the world
    delay: float = 0.0  # s to add to its stamps
    stds: tuple[float, float] = (0.0, 0.0)  # m and rad

    def carry(self, paths: Paths) -> Paths:
        return paths.moved(self.motion, self.delay)


def place(paths: Sequence[Paths], sought: Collection[int], delays: Array) -> tuple[dict[int, Placed], dict[int, str]]:
    """The sensors that are placed, with those that were given; and why each of the others is not.

    `delays` are those of the sensors' messages. Where they are alike, so are the clocks.
    """
    placed = {number: Placed() for number in range(len(paths)) if number not in sought}
    objections = dict.fromkeys(sought, "")
    while objections:
        known = Paths.join([where.carry(paths[number]) for number, where in placed.items()])
        for number in list(objections):
            fit, objection = _aligned(_thinned(paths[number]), known)
            if objection:
                objections[number] = objection if len(paths[number].ticks) else "it sees nobody"
            else:
                placed[number] = Placed(fit.motion, fit.delay)
                del objections[number]
                break
        else:
            break
    variances = np.array([_FREE if number in sought else _GIVEN for number in range(len(paths))])
    usual = np.median([delay for number, delay in enumerate(delays) if number not in sought])
    variances[:, 3] += (delays - usual) ** 2
    for _ in range(_ROUNDS if placed.keys() & sought else 0):
        placed = _adjusted(paths, placed, sought, variances)
    for number in placed.keys() & sought:
        if _has_changed(paths, placed, number):
            objections[number] = (
                "its last paths do not fit as the earlier ones do, so it or another may have been moved"
            )
    return {number: where for number, where in placed.items() if number not in objections}, objections


def _aligned(own: Paths, others: Paths) -> tuple[Fit, str | None]:
    """With why it cannot be relied on.

    Sensors that miss many, or are noisier than is said, have few samples that match. Those few will do if they are far
    more than the same search finds by chance: with the halves of one sensor's time swapped, as surrogate data.
    """
    fit, objection, explains = align(own, others, _LEAST_SCORE)
    if explains or fit.score() < _LEAST_SCORE:
        return fit, objection
    first, span = own.ticks[0], np.ptp(own.ticks) + 1
    swapped = Paths.join([own._replace(ticks=first + (own.ticks - first + span // 2) % span)])
    return fit, None if fit.score() > _CLEARLY * align(swapped, others, _LEAST_SCORE).fit.score() else objection


def _with_the_others(paths: Sequence[Paths], placed: dict[int, Placed], number: int) -> tuple[Paths, Paths]:
    others = Paths.join([where.carry(paths[other]) for other, where in placed.items() if other != number])
    return placed[number].carry(paths[number]), others


def _has_changed(paths: Sequence[Paths], placed: dict[int, Placed], number: int) -> bool:
    """Whether its last paths match too few, and many more from another pose. Else they were only missed."""
    own, others = _with_the_others(paths, placed, number)
    shared = np.flatnonzero(own.ticks <= others.ticks[-1])
    last = _thinned(own.take(shared[-max(len(shared) // 5, _STRETCH) :]))
    if not contradicts(last, others, now := compare(last, others)):
        return False
    return align(last, others, _LEAST_SCORE).fit.score() > max(_CLEARLY * now.score(), _LEAST_SHARE * len(last.ticks))


def _thinned(paths: Paths) -> Paths:
    every = math.ceil(len(paths.ticks) / _SAMPLES) or 1
    return paths.take(np.unique(paths.ticks // _STRETCH, return_inverse=True)[1] % every == 0)


def _adjusted(
    paths: Sequence[Paths], placed: dict[int, Placed], sought: Collection[int], variances: Array
) -> dict[int, Placed]:
    """One Gauss-Newton step on the pose graph, with each sought sensor's samples matched anew.

    A jackknife over time shows how much the data vary, but not what they leave open, such as the turn that a wrong
    clock makes up for on a circle. The graph's covariances show that. The larger counts.
    """
    numbers = list(placed)
    origin, places = next(placed[n].motion.place for n in numbers if n in sought), np.zeros(len(paths), complex)
    parts: list[list[Matches]] = [[] for _ in range(_PARTS)]
    for number in placed.keys() & sought:
        places[number] = placed[number].motion.place - origin
        own, others = _with_the_others(paths, placed, number)
        own = _thinned(own)
        paired = matches(own, others, compare(own, others))
        for part, some in zip(parts, np.array_split(paired, _PARTS), strict=True):
            part.append(some)

    priors, pulls = information_about_origin(places, variances), np.zeros((len(paths), 4))
    pulls[numbers, 3] = [-placed[number].delay / variances[number, 3] for number in numbers]

    def graph_without(left_out: int | None) -> PoseGraph:
        graph = PoseGraph()
        for paired in (paired for index, part in enumerate(parts) if index != left_out for paired in part):
            graph.add(paired, origin, len(paths))
        return graph

    graphs = [graph_without(part) for part in (None, *range(_PARTS))]
    changes, *resampled = (about_sensors(places, graph.solve(priors, pulls, np.empty(0, int))[0]) for graph in graphs)
    covariances = _LINGERING * graphs[0].solve(_LINGERING * priors, pulls, np.arange(len(paths)))[1]
    formal = variances_about_sensors(places, covariances)
    stds = np.sqrt(np.maximum((_PARTS - 1) * np.var(resampled, axis=0), formal))
    adjusted = {}
    for number, (motion, delay, _) in placed.items():
        x, y, yaw, lag = changes[number].tolist()
        spread = math.hypot(*stds[number, :2]), float(stds[number, 2])
        adjusted[number] = Placed(motion.plus(x, y, yaw) if number in sought else motion, delay + lag, spread)
    return adjusted
