"""Lay the paths that one sensor has seen onto those that others have, with no first guess.

Each pair of paths proposes a rigid motion, at each lag of the clock. The proposals are refined by iterative closest
points (Besl and McKay, 1992), and the one that explains the most wins, as in RANSAC. Places are complex numbers.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.densities.kalman import gaussian_at
from hfusion_ros.densities.matrix import Matrix, diagonal, dot, matrix_at, store_matrix
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.pose_graph import MATCH, Matches, normal_equations
from hfusion_ros.sensing.view import as_points

TICK = 0.25  # s between samples
_LAGS = range(-8, 9)  # ticks
_TRUSTED = 0.9  # existence
_COASTING = 3.0  # times its sensor's noise: a local estimate that is wider is not being seen
_SHORTEST = 4  # samples of a pair of paths
_PROPOSALS, _REFINED = 12, 4  # with a true clock, and as many with another
_WIDENINGS = (2.0, 1.5, 1.0, 1.0)  # of the noise, at each refinement
_GATE = 3.0  # standard deviations
_WRONG_CLOCK = 0.8  # what a score counts for: on a circle, a lag and a turn explain the same
_STIFFNESS = np.diag([0.0, 0.0, 1.0, 4.0])  # in matches: holds a turn and a delay that the paths cannot tell
_MARGIN = 1.5  # of the score, over any other way to pair the paths
_CELL = 2.0  # standard deviations
_LEAST_SHARE = 0.3  # a true match of one sample scores about 0.6
_LEAST_BREADTH = 1.5  # standard deviations
_OVERLAP = np.dtype([  # of two paths, over the ticks that both have
    ("count", float),
    ("here", complex),  # the mean place of each
    ("there", complex),
    ("products", complex),  # these are sums, the first two about those means
    ("squares", float),
    ("noise", float),
])  # fmt: skip
_Overlaps = Annotated[Array, _OVERLAP]


class Paths(NamedTuple):
    """Samples of where objects were, as (k,), in order of time."""

    ticks: Integers
    sensors: Integers
    labels: Integers  # with `sensors`, they tell the objects apart
    places: Complexes
    velocities: Complexes
    spreads: Floats  # m: the noise of a detection there
    speed_spreads: Floats  # m/s: that of the velocity

    @classmethod
    def join(cls, parts: Sequence[Paths]) -> Paths:
        none = cls(*(np.empty(0, kind) for kind in (int, int, int, complex, complex, float, float)))
        joined = cls(*map(np.concatenate, zip(none, *parts, strict=True)))
        return joined.take(joined.ticks.argsort(kind="stable"))

    def take(self, rows: Array) -> Paths:
        return Paths(*(values[rows] for values in self))

    @compiled
    def moved(self, motion: PlanarPose, delay: float = 0.0) -> Paths:
        """With `delay` added to their times, and then carried to the nearest ticks."""
        ticks, places, velocities = self.ticks.copy(), self.places.copy(), self.velocities.copy()
        lag, turn = round(delay / TICK), cmath.rect(1, motion.yaw)
        for row, place in enumerate(places):
            ticks[row], velocities[row] = ticks[row] + lag, velocities[row] * turn
            places[row] = motion.place + place * turn + (lag * TICK - delay) * velocities[row]
        return Paths(ticks, self.sensors, self.labels, places, velocities, self.spreads, self.speed_spreads)

    def relabelled(self) -> Paths:
        """With a small label of its own for each object."""
        labels = np.unique(self.labels, return_inverse=True)[1]
        objects = labels * (self.sensors.max(initial=0) + 1) + self.sensors
        return self._replace(labels=np.unique(objects, return_inverse=True)[1])


@compiled
def paths_of(report: Report, sensor: int) -> Paths:
    """The objects that it is sure of, at the nearest tick."""
    density, tick = as_multi_bernoulli(report.density), round(report.time / TICK)
    (means, covariances), early = density.moments(), tick * TICK - report.time
    noise, sure = report.view.noise_at(means), np.empty(len(means), bool)
    for row, weight in enumerate(density.existence):
        is_seen = matrix_at(covariances, row).over(matrix_at(noise, row)) < _COASTING**2
        sure[row] = weight > _TRUSTED and is_seen
    rows = marked(sure)
    ticks, sensors = np.empty(len(rows), int), np.empty(len(rows), int)
    places, velocities = np.empty(len(rows), complex), np.empty(len(rows), complex)
    spreads, speed_spreads = np.empty(len(rows)), np.empty(len(rows))
    for index, row in enumerate(rows):
        state, ticks[index], sensors[index] = gaussian_at(means, covariances, row), tick, sensor
        places[index], velocities[index] = state.position + early * state.velocity, state.velocity
        spreads[index], speed_spreads[index] = _radius(matrix_at(noise, row)), _radius(state.vv)
    return Paths(ticks, sensors, density.labels.take(rows), places, velocities, spreads, speed_spreads)


@inlined
def _radius(covariance: Matrix) -> float:
    """The search takes errors as round, since it does not know how the sensor is turned."""
    return math.sqrt(covariance.over(diagonal(1.0, 1.0)))


class Fit(NamedTuple):
    motion: PlanarPose
    delay: float  # s, to be added to the sensor's stamps
    rows: Integers  # ascending. The pairs of samples that then lie together: the sensor's, and the others'
    columns: Integers
    closeness: Floats  # of each pair, up to 1

    def score(self, pairs: Array | slice = slice(None)) -> float:
        """How many of the sensor's samples are explained."""
        best = np.zeros(self.rows.max(initial=0) + 1)
        np.maximum.at(best, self.rows[pairs], self.closeness[pairs])
        return float(best.sum())


class Alignment(NamedTuple):
    fit: Fit
    objection: str | None  # why it cannot be relied on
    explains: bool  # the paths do match, whether or not that is by chance


def align(own: Paths, others: Paths, least_score: float) -> Alignment:
    own, others, fits = own.relabelled(), others.relabelled(), []
    for lags in ([0], [lag for lag in _LAGS if lag]):
        proposals = [proposal for lag in lags for proposal in _proposals(own, others, lag)]
        proposals.sort(key=lambda proposal: -proposal[0])
        rough = [compare(own, others, motion, delay, _WIDENINGS[0]) for _, motion, delay in proposals[:_PROPOSALS]]
        fits += [_refined(own, others, fit) for fit in sorted(rough, key=Fit.score)[-_REFINED:]]
    if not fits:
        return Alignment(compare(own, others), "it sees nobody at the same time as they do", False)
    best = max(fits, key=lambda fit: fit.score() * (_WRONG_CLOCK if abs(fit.delay) > TICK else 1.0))
    if not explains(own, others, best, least_score):
        return Alignment(best, "too few of the paths that it sees match theirs", False)
    return Alignment(best, _ambiguity(own, others, best, fits), True)


def explains(own: Paths, others: Paths, fit: Fit, least_score: float) -> bool:
    return fit.score() >= least_score and not contradicts(own, others, fit)


def contradicts(own: Paths, others: Paths, fit: Fit) -> bool:
    """Whether few are matched, of the samples that lie where the others have seen somebody at any time."""
    cell = _CELL * np.sqrt(2) * np.median(own.spreads)
    common = np.isin(np.round(fit.motion.carry(own.places) / cell), np.round(others.places / cell))
    return bool(fit.score() < _LEAST_SHARE * common.sum())


def compare(own: Paths, others: Paths, motion: PlanarPose = UNMOVED, delay: float = 0.0, widening: float = 1.0) -> Fit:
    return Fit(motion, delay, *_close_samples(own.moved(motion, delay), others, widening))


@compiled
def _close_samples(own: Paths, others: Paths, widening: float) -> tuple[Integers, Integers, Floats]:
    _, _, _, places, velocities, spreads, speed_spreads = own
    _, _, _, their_places, their_velocities, their_spreads, their_speed_spreads = others
    (rows, columns), gate, count = _at_once(own.ticks, others.ticks, 0), (_GATE * widening) ** 2, 0
    closeness = np.empty(len(rows))
    for pair, row in enumerate(rows):
        column = columns[pair]
        gap, faster = places[row] - their_places[column], velocities[row] - their_velocities[column]
        square = dot(gap, gap) / (spreads[row] ** 2 + their_spreads[column] ** 2)
        if square < gate:
            square += dot(faster, faster) / (speed_spreads[row] ** 2 + their_speed_spreads[column] ** 2)
            rows[count], columns[count], closeness[count] = row, column, math.exp(-0.5 * square / widening**2)
            count += square < gate
    return rows[:count].copy(), columns[:count].copy(), closeness[:count].copy()


@compiled
def matches(own: Paths, others: Paths, fit: Fit) -> Matches:
    """For a pose graph, once the fit has been applied. Each sample is paired with the nearest of each other sensor."""
    ours, nearest = own.moved(fit.motion, fit.delay), _nearest(fit, others.sensors)
    found = np.empty(len(nearest), MATCH)
    for index, pair in enumerate(nearest):
        match, row, column = found[index], fit.rows[pair], fit.columns[pair]
        weight = math.sqrt(fit.closeness[pair]) / (ours.spreads[row] ** 2 + others.spreads[column] ** 2)
        store_matrix(match["weight"], diagonal(weight, weight))
        match["first"], match["second"] = ours.sensors[row], others.sensors[column]
        match["place"] = (ours.places[row] + others.places[column]) / 2
        match["velocity"] = (ours.velocities[row] + others.velocities[column]) / 2
        match["residual"] = others.places[column] - ours.places[row]
    return found


@inlined
def _nearest(fit: Fit, sensors: Integers) -> Integers:
    """The pairs that have no closer one of the same sample and the same other sensor."""
    (_, _, rows, columns, closeness), beaten = fit, np.zeros(len(fit.rows), bool)
    for pair, row in enumerate(rows):
        rival = pair + 1
        while rival < len(rows) and rows[rival] == row:
            if sensors[columns[rival]] == sensors[columns[pair]]:
                beaten[pair if closeness[rival] > closeness[pair] else rival] = True
            rival += 1
    return marked(beaten, False)


@inlined
def _at_once(ticks: Integers, among: Integers, lag: int) -> tuple[Integers, Integers]:
    """All pairs of indices with equal ticks, once the first are `lag` later."""
    starts: Integers = among.searchsorted(ticks + lag)
    ends: Integers = among.searchsorted(ticks + lag, "right")
    count = 0
    for row, start in enumerate(starts):
        count += ends[row] - start
    rows, columns, count = np.empty(count, int), np.empty(count, int), 0
    for row, start in enumerate(starts):
        for column in range(start, ends[row]):
            rows[count], columns[count], count = row, column, count + 1
    return rows, columns


def _proposals(own: Paths, others: Paths, lag: int) -> list[tuple[float, PlanarPose, float]]:
    """The merit, motion and delay of the best pairs of paths."""
    merits, places, yaws = _procrustes(_overlaps(own, others, lag))
    best = np.argsort(-merits)[:_PROPOSALS]
    return [(merits[k], PlanarPose(places[k], yaws[k].item()), lag * TICK) for k in best if merits[k] > 0]


@compiled
def _overlaps(own: Paths, others: Paths, lag: int) -> _Overlaps:
    """Of the pairs of relabelled paths that have enough ticks in common."""
    (ticks, _, labels, places, _, spreads, _), (_, _, their_labels, their_places, _, their_spreads, _) = own, others
    rows, columns = _at_once(ticks, others.ticks, lag)
    numbers, count = np.zeros((labels.max(initial=0) + 1, their_labels.max(initial=0) + 1), int), 0  # from 1
    for pair, row in enumerate(rows):
        if not numbers[labels[row], their_labels[columns[pair]]]:
            numbers[labels[row], their_labels[columns[pair]]] = count = count + 1
    overlaps = np.zeros(count, _OVERLAP)
    for pair, row in enumerate(rows):
        column = columns[pair]
        overlap = overlaps[numbers[labels[row], their_labels[column]] - 1]
        _add_samples(overlap, places[row], their_places[column], spreads[row] ** 2 + their_spreads[column] ** 2)
    return overlaps[overlaps["count"] >= _SHORTEST]


@inlined
def _add_samples(overlap: Annotated[Any, _OVERLAP], here: complex, there: complex, noise: float) -> None:
    """By Welford's method, which is exact far from the origin too."""
    overlap["count"] += 1
    ours, theirs, share = here - overlap["here"], there - overlap["there"], 1 / overlap["count"]
    overlap["here"] += share * ours
    overlap["there"] += share * theirs
    overlap["products"] += (1 - share) * ours.conjugate() * theirs
    overlap["squares"] += (1 - share) * (dot(ours, ours) + dot(theirs, theirs))
    overlap["noise"] += noise


@compiled
def _procrustes(overlaps: _Overlaps) -> tuple[Floats, Complexes, Floats]:
    """The merit of each pair of paths, and the place and yaw of the motion of least squares."""
    merits, places, yaws = np.empty(len(overlaps)), np.empty(len(overlaps), complex), np.empty(len(overlaps))
    for row, overlap in enumerate(overlaps):
        products, noise = overlap["products"], overlap["noise"]
        yaws[row] = cmath.phase(products + noise)  # someone who stands proposes no turn
        turn = cmath.rect(1, yaws[row])
        misfit = (overlap["squares"] - 2 * dot(turn, products)) / noise
        merits[row] = overlap["count"] * math.log(2 + abs(products) / noise) * math.exp(-0.5 * misfit)
        places[row] = overlap["there"] - turn * overlap["here"]
    return merits, places, yaws


def _pairs(own: Paths, others: Paths, rows: Array, columns: Array) -> Array:
    """A number for each pair of samples' pair of objects, once those are relabelled."""
    return own.labels[rows] * len(others.ticks) + others.labels[columns]


def _refined(own: Paths, others: Paths, fit: Fit) -> Fit:
    for widening in _WIDENINGS:
        if not len(fit.rows):
            break
        centre = complex(others.places[fit.columns].mean())
        paired = matches(own, others, fit)
        paired["weight"] /= paired["weight"][:, 0, 0].mean()
        (information,), (pull,) = normal_equations(paired, centre, np.zeros(len(paired), int), 1)
        x, y, yaw, delay = np.linalg.solve(information + _STIFFNESS, pull).tolist()
        change = PlanarPose(centre + complex(x, y), yaw).since(PlanarPose(centre))
        fit = compare(own, others, change.then(fit.motion), fit.delay + delay, widening)
    return fit


def _ambiguity(own: Paths, others: Paths, best: Fit, fits: Sequence[Fit]) -> str | None:
    places = as_points(others.places[best.columns])
    breadth = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(places.T, aweights=best.closeness))[0]))
    if breadth < _LEAST_BREADTH * _noise(own, others, best):
        return "all that they see in common lies on one line, which other paths would match as well"
    taken = _pairs(own, others, best.rows, best.columns)
    rivals = (fit.score(~np.isin(_pairs(own, others, fit.rows, fit.columns), taken)) for fit in fits)
    return "the paths match in more than one way" if _MARGIN * max(rivals) > best.score() else None


def _noise(own: Paths, others: Paths, fit: Fit) -> float:
    return float(np.hypot(own.spreads[fit.rows], others.spreads[fit.columns]).mean())
