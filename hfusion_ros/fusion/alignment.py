"""Lay the paths that one sensor has seen onto those that others have, with no first guess.

Each pair of paths proposes a rigid motion, at each lag of the clock. The proposals are refined by iterative closest
points (Besl and McKay, 1992), and the one that explains the most wins, as in RANSAC. Places are complex numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, marked
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.densities.kalman import gaussian_at
from hfusion_ros.densities.matrix import matrix_at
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


class Paths(NamedTuple):
    """Samples of where objects were, as (k,), in order of time."""

    ticks: Array
    sensors: Array
    labels: Array  # with `sensors`, they tell the objects apart
    places: Array
    velocities: Array
    spreads: Array  # m: the noise of a detection there
    speed_spreads: Array  # m/s: that of the velocity

    @classmethod
    def join(cls, parts: Sequence[Paths]) -> Paths:
        none = cls(*(np.empty(0, kind) for kind in (int, int, int, complex, complex, float, float)))
        joined = cls(*map(np.concatenate, zip(none, *parts, strict=True)))
        return joined.take(joined.ticks.argsort(kind="stable"))

    def take(self, rows: Array) -> Paths:
        return Paths(*(values[rows] for values in self))

    def moved(self, motion: PlanarPose, delay: float = 0.0) -> Paths:
        """With `delay` added to their times, and then carried to the nearest ticks."""
        lag, velocities = round(delay / TICK), motion.turn(self.velocities)
        places = motion.carry(self.places) + (lag * TICK - delay) * velocities
        return Paths(self.ticks + lag, self.sensors, self.labels, places, velocities, self.spreads, self.speed_spreads)

    def relabelled(self) -> Paths:
        """With a small label of its own for each object."""
        labels = np.unique(self.labels, return_inverse=True)[1]
        objects = labels * (self.sensors.max(initial=0) + 1) + self.sensors
        return self._replace(labels=np.unique(objects, return_inverse=True)[1])


@compiled
def paths_of(report: Report, sensor: int) -> Paths:
    """The objects that it is sure of, at the nearest tick."""
    density, tick = as_multi_bernoulli(report.density), round(report.time / TICK)
    objects, early = density.gaussians(), tick * TICK - report.time
    means, covariances, noise = objects.means, objects.covariances, report.view.noise_at(objects.means)
    sure = np.empty(len(means), bool)
    for row, weight in enumerate(objects.weights):
        is_seen = matrix_at(covariances, row).spread() < _COASTING * matrix_at(noise, row).spread()
        sure[row] = weight > _TRUSTED and is_seen
    rows = marked(sure)
    ticks, sensors = np.empty(len(rows), int), np.empty(len(rows), int)
    places, velocities = np.empty(len(rows), complex), np.empty(len(rows), complex)
    spreads, speed_spreads = np.empty(len(rows)), np.empty(len(rows))
    for index, row in enumerate(rows):
        state, ticks[index], sensors[index] = gaussian_at(means, covariances, row), tick, sensor
        places[index], velocities[index] = state.position + early * state.velocity, state.velocity
        spreads[index], speed_spreads[index] = matrix_at(noise, row).spread(), state.vv.spread()
    return Paths(ticks, sensors, density.labels.take(rows), places, velocities, spreads, speed_spreads)


class Fit(NamedTuple):
    motion: PlanarPose
    delay: float  # s, to be added to the sensor's stamps
    rows: Array  # the pairs of samples that then lie together: the sensor's, and the others'
    columns: Array
    closeness: Array  # of each pair, up to 1

    def score(self, pairs: Array | slice = slice(None)) -> float:
        """How many of the sensor's samples are explained."""
        best = np.zeros(self.rows.max(initial=0) + 1)
        np.maximum.at(best, self.rows[pairs], self.closeness[pairs])
        return float(best.sum())


class Alignment(NamedTuple):
    fit: Fit
    doubt: str | None  # why it cannot be relied on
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
    moved = own.moved(motion, delay)
    rows, columns = _at_once(moved.ticks, others.ticks)
    gaps = np.abs(moved.places[rows] - others.places[columns])
    gaps /= np.hypot(own.spreads[rows], others.spreads[columns])
    speeds = np.abs(moved.velocities[rows] - others.velocities[columns])
    gaps = np.hypot(gaps, speeds / np.hypot(own.speed_spreads[rows], others.speed_spreads[columns])) / widening
    near = gaps < _GATE
    return Fit(motion, delay, rows[near], columns[near], np.exp(-0.5 * gaps[near] ** 2))


def matches(own: Paths, others: Paths, fit: Fit) -> Matches:
    """For a pose graph, once the fit has been applied. Each sample is paired with the nearest of each other sensor."""
    order = np.argsort(-fit.closeness)  # np.unique keeps the first, and leaves the pairs in order of time
    keys = fit.rows[order] * (others.sensors.max(initial=0) + 1) + others.sensors[fit.columns[order]]
    nearest = order[np.unique(keys, return_index=True)[1]]
    ours, theirs = own.moved(fit.motion, fit.delay).take(fit.rows[nearest]), others.take(fit.columns[nearest])
    weights = np.sqrt(fit.closeness[nearest]) / (ours.spreads**2 + theirs.spreads**2)
    found = np.empty(len(nearest), MATCH)
    found["first"], found["second"], found["weight"] = ours.sensors, theirs.sensors, weights[:, None, None] * np.eye(2)
    found["place"], found["velocity"] = (ours.places + theirs.places) / 2, (ours.velocities + theirs.velocities) / 2
    found["residual"] = theirs.places - ours.places
    return found


def _at_once(ticks: Array, among: Array) -> tuple[Array, Array]:
    """All pairs of indices with equal ticks."""
    starts = among.searchsorted(ticks)
    counts = among.searchsorted(ticks, "right") - starts
    rows = np.repeat(np.arange(len(ticks)), counts)
    return rows, np.arange(len(rows)) + (starts + counts - counts.cumsum())[rows]


def _proposals(own: Paths, others: Paths, lag: int) -> list[tuple[float, PlanarPose, float]]:
    """The merit, motion and delay of the best pairs of paths. Each motion is that of least squares (Procrustes)."""
    rows, columns = _at_once(own.ticks + lag, others.ticks)
    pairs = np.unique(_pairs(own, others, rows, columns), return_inverse=True)[1]
    counts = np.bincount(pairs)

    def mean(values: Array) -> Array:
        return (np.bincount(pairs, values.real) + 1j * np.bincount(pairs, values.imag)) / counts

    here, there = mean(own.places[rows]), mean(others.places[columns])
    ours, theirs = own.places[rows] - here[pairs], others.places[columns] - there[pairs]
    noise = mean(own.spreads[rows] ** 2 + others.spreads[columns] ** 2).real
    products = mean(ours.conj() * theirs)
    turns = np.exp(1j * np.angle(products + noise))  # someone who stands proposes no turn
    misfits = mean(np.abs(turns[pairs] * ours - theirs) ** 2).real / noise
    merits = (counts >= _SHORTEST) * counts * np.log(2 + np.abs(products) / noise) * np.exp(-0.5 * misfits)
    places, best = there - turns * here, np.argsort(-merits)[:_PROPOSALS]
    return [(merits[k], PlanarPose(places[k], np.angle(turns[k]).item()), lag * TICK) for k in best if merits[k] > 0]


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
