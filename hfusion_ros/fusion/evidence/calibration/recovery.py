"""Find a sensor that is too far off for its measurements to meet the others' tracks.

Each object then has two tracks, and association shows nothing. So when a sensor keeps missing what others have just
found, the paths that it has seen are aligned with theirs.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.densities.matrix import vector_at
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.alignment import TICK, Fit, Paths, align, compare, explains, matches, paths_of
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.fusion.evidence.tracks.table import SIGHTINGS
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.fusion.pose_graph import Matches

_WINDOW = 8.0  # s of paths
_FADING_TIME = 2.0  # s of hits and misses
_CLOSE = 3.0  # standard deviations of the stated noise, within which a detection agrees
_WITNESSED = 0.5  # s since another sensor found a track, within which this one should too
_ENOUGH, _AGREEING = 3.0, 0.6  # the hits to expect before it is judged, and the share of them that it must have
_FIRST_WAIT, _LONGEST_WAIT = 1.5, 8.0  # s between searches
_LEAST_SCORE, _CONFIRMING = 6.0, 2.0  # of the paths so far, and of those that come next
_GAIN = 2.0  # over the score of the pose as it is
_LONG = 0.4  # m, as a standard deviation. Any two who hardly move would match
_NEAR = 1.5  # m. A larger error needs two objects at once, or any two people who walk alike would do


class Found(NamedTuple):
    motion: PlanarPose
    delay: float
    matches: Matches


class Recovery:
    """Of one sensor."""

    _number: int
    _tick: int
    _hits: float
    _expected: float

    def __init__(self, number: int) -> None:
        self._number, self._tick = number, 0
        self._samples = deque[tuple[Paths, PlanarPose, float]](maxlen=round(_WINDOW / TICK))  # with their corrections
        self._hits, self._expected = 0.0, 0.0
        self._agreed = self._searched = -math.inf  # when it last did
        self._witnesses: set[int] = set()
        self._candidate: Fit | None = None  # from the last search
        self.suspected = 0.0  # m by which its paths lie beside the others', where that may be chance

    @compiled
    def note(self, update: Update, report: Report, correction: PlanarPose, delay: float) -> None:
        """`report` is as it was sent."""
        tick = round(report.time / TICK)
        if tick != self._tick and len(as_multi_bernoulli(report.density).labels):
            self._tick = tick
            self._samples.append((paths_of(report, self._number), correction, delay))
        (hits, expected, witnesses), fading = _agreement(update, self._number), math.exp(-update.elapsed / _FADING_TIME)
        self._hits, self._expected = fading * self._hits + hits, fading * self._expected + expected
        if self._expected < _ENOUGH or self._hits > _AGREEING * self._expected:
            self._agreed = self._searched = update.time
            self._witnesses, self._candidate, self.suspected = set(), None, 0.0
        else:
            self._witnesses.update(witnesses.tolist())

    def is_due(self, time: float) -> bool:
        """Searches grow rarer while they find nothing, as for a sensor that is only blind."""
        wait = _FIRST_WAIT if self._candidate and not self.suspected else (time - self._agreed) / 4
        return time - self._searched > min(max(wait, _FIRST_WAIT), _LONGEST_WAIT)

    def search(self, time: float, fleet: list[Recovery]) -> Found | None:
        """A crowd offers matches by chance. So a fit counts only if the last one has foretold what came after it."""
        own = _since(Paths.join(self._paths()), max(self._agreed - _FADING_TIME, time - _WINDOW))
        theirs = Paths.join([sample for number in self._witnesses for sample in fleet[number]._paths()])
        last, fresh, self._searched = self._candidate, _since(own, self._searched), time
        fit, objection, matched = align(own, theirs, _LEAST_SCORE)
        self._candidate = fit
        if not matched or fit.score() < _GAIN * compare(own, theirs).score():
            self._candidate, self.suspected = None, 0.0
            return None
        if not (last and _foretells(last, fit, fresh, theirs)):
            return None
        samples = own.take(np.unique(fit.rows))
        distance = float(np.abs(fit.motion.carry(samples.places) - samples.places).mean())
        if objection or (distance > _NEAR and len(samples.ticks) < 1.5 * len(np.unique(samples.ticks))):
            walking = _has_a_long_path(samples)
            self._candidate, self.suspected = fit if walking else None, distance if walking else 0.0
            return None
        for member in fleet:  # all may now be moved, to share the blame
            member._samples.clear()
            member._candidate, member.suspected = None, 0.0
        return Found(fit.motion, fit.delay, matches(own, theirs, fit))

    def _paths(self) -> list[Paths]:
        return [paths.moved(correction, delay) for paths, correction, delay in self._samples]


@inlined
def _agreement(update: Update, number: int) -> tuple[float, float, Integers]:
    """Of the trusted tracks that others have just found: how many it found, how many it should have, and who they are.

    A hit counts only within the stated noise. A learnt noise, or a late scan's wide gate, takes anything.
    """
    (unobstructed, cover, _, _, configured), records, time = (
        update.visibility,
        update.prior.tracks.records,
        update.time,
    )
    weights, witnesses, count = np.zeros(len(records)), np.empty(len(records) * SIGHTINGS, int), 0
    hits, expected = 0.0, 0.0
    for row, track in enumerate(records):
        for slot in range(SIGHTINGS if track["existence"] > TRUSTED and unobstructed[row] > 0 else 0):
            seen = track["sightings"][slot]
            if seen["sensor"] != number and time - seen["time"] < _WITNESSED:
                weights[row], witnesses[count], count = unobstructed[row], seen["sensor"], count + 1
        expected += weights[row] * configured[row] * (1 - cover[row])
    centre, variances, points = update.view.pose.place, update.view.model.noise.eigenvalues, update.measurements.points
    for pair, row in enumerate(update.association.rows):
        point = vector_at(points, update.association.columns[pair])
        along, across = variances.at(abs(point - centre))
        hits += weights[row] * (abs(point - vector_at(update.prior.means, row)) ** 2 < _CLOSE**2 * (along + across) / 2)
    return hits, expected, witnesses[:count]


def _has_a_long_path(paths: Paths) -> bool:
    return any(paths.places[paths.labels == label].std() > _LONG for label in np.unique(paths.labels))


def _since(paths: Paths, time: float) -> Paths:
    return paths.take(paths.ticks * TICK > time)


def _foretells(old: Fit, new: Fit, fresh: Paths, theirs: Paths) -> bool:
    foretold, found = (compare(fresh, theirs, fit.motion, fit.delay) for fit in (old, new))
    return explains(fresh, theirs, foretold, _CONFIRMING) and explains(fresh, theirs, found, _CONFIRMING)
