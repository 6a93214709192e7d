"""The lidar's pose in a frame of its own, in which walls stay put: tf's odometry, refined by scan matching."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.lidar.keyframes import look
from hfusion_ros.detection.lidar.matching import FEWEST, SPACING, Match, Reference, Surfaces
from hfusion_ros.detection.lidar.segments import run_numbers
from hfusion_ros.detection.lidar.sweep import Sweep

_STDS, _REACH = (0.03, 0.02), 0.5  # m and rad from one scan to the next; m
_ON_SURFACE = 0.07  # m
_GOOD, _CLEARLY = 0.6, 1.2  # the share of samples on known surfaces; and how many more overrule "it stands still"
_APART, _MOST = 1.5, 0.8  # m between objects; and the share of samples on one that makes the rest strays
_ONE_SIDE, _ONE_WAY = 0.64, 0.9  # the length of the mean of unit vectors over half a turn, and over a quarter
_LEVER = 2.0  # m at which a turn is measured as travel
_FORGOTTEN_TIME, _FORGOTTEN_TRAVEL = 30.0, 10.0  # s and m without a sight of a surface
_SURFACE = np.dtype([("point", complex), ("normal", complex), ("time", float), ("travelled", float)])


def travel(motion: PlanarPose) -> float:
    return abs(motion.place) + _LEVER * abs(math.remainder(motion.yaw, math.tau))


class ScanOdometry:
    """Scans are matched to a local map that is dropped behind the robot, as in KISS-ICP (Vizzo et al., RA-L 2023)."""

    def __init__(self) -> None:
        self.pose, self.motion = UNMOVED, UNMOVED  # the latter since the scan before
        self.velocity, self.travelled, self._time = 0j, 0.0, -math.inf
        self._keep(np.empty(0, _SURFACE))
        self._latest = np.empty(0, complex)  # the background's samples in the last scan that it learnt from

    def advance(self, time: float, sweep: Sweep, told: PlanarPose) -> bool:
        """`told` is the motion since the last scan according to tf. Returns False if it has had to start anew."""
        scan, pose, fits = sweep.samples.surfaces, self.pose.then(told), True
        if min(len(scan.points), len(self._known)) >= FEWEST:
            pose, fits = self._matched(scan.thinned(), pose, stands=told == UNMOVED)
        self.motion = self.pose.inverse().then(pose) if pose != self.pose else UNMOVED
        self.velocity = (pose.place - self.pose.place) / (time - self._time)
        self.pose, self.travelled, self._time = pose, self.travelled + travel(self.motion), time
        # A new room, or a crowd, does not fit either. But only a wrong pose sees through what was just there.
        if not fits:
            seen = look(sweep.profile, places := pose.inverse().carry(self._latest))
            if 2 * seen.passed.sum() > max(seen.hit.sum(), FEWEST) and not _is_one_object(places[seen.passed]):
                self._latest = self._latest[:0]
                self._keep(self._known[:0])
                return False
        return True

    def learn(self, background: Surfaces) -> None:
        """From the latest scan. A surface stays where it was first seen, so that the frame does not creep."""
        placed, known, time = background.moved(self.pose), self._known, self._time
        self._latest = placed.points
        rows, found = self._reference.nearest(placed, SPACING)
        offsets = (placed.points[found] - known["point"][rows[found]]) * placed.normals[found].conj()
        found[found] = np.abs(offsets.imag) < SPACING
        known["time"][rows[found]], known["travelled"][rows[found]] = time, self.travelled
        kept = (time - known["time"] < _FORGOTTEN_TIME) & (self.travelled - known["travelled"] < _FORGOTTEN_TRAVEL)
        if not (found.all() and kept.all()):
            new = np.empty(np.count_nonzero(~found), _SURFACE)
            new["point"], new["normal"], new["time"], new["travelled"] = *placed.take(~found), time, self.travelled
            self._keep(np.concatenate([known[kept], new]))

    def _keep(self, known: Array) -> None:
        self._known, self._reference = known, Reference(Surfaces(known["point"], known["normal"]))

    def _matched(self, scan: Surfaces, guess: PlanarPose, stands: bool) -> tuple[PlanarPose, bool]:
        """The pose, and whether most of the scan is then on known surfaces."""
        reference, count = self._reference, len(scan.points)
        unmoved = np.abs(reference.gaps(scan.moved(guess), _REACH)) < _ON_SURFACE if stands else np.zeros(count, bool)
        if _CLEARLY * unmoved.sum() > count:
            return guess, True
        best = reference.match(scan, guess, guess, _STDS, _REACH)
        if _support(best) < _GOOD * count or (stands and self.motion != UNMOVED):  # tf has jumped, or tells nothing
            steady = self.pose.then(self.motion)
            other = reference.match(scan, steady, steady, _STDS, _REACH)
            best = other if _support(other) > (1 if stands else _CLEARLY) * _support(best) else best
        gained = scan.points[(best.gaps < _ON_SURFACE) & ~unmoved]
        better = _support(best) >= max(_CLEARLY * unmoved.sum(), unmoved.sum() + FEWEST / 2)
        better = better and not (stands and _is_one_object(gained))
        return best.pose if better else guess, _support(best) >= _GOOD * count


def _is_one_object(points: Array) -> bool:
    """Of samples in the order of their beams. If no more has shifted, that is a door or a lorry, and not the lidar."""
    largest = np.bincount(run_numbers(np.abs(points - np.roll(points, 1)) > _APART)).max()
    return bool(abs(np.mean(points / np.abs(points))) > (_ONE_SIDE if largest > _MOST * len(points) else _ONE_WAY))


def _support(match: Match) -> int:
    return int(np.count_nonzero(match.gaps < _ON_SURFACE))
