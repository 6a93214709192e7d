"""The lidar's pose in a frame of its own, in which walls stay put: tf's odometry, refined by scan matching."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Flags, Floats, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.lidar.keyframes import look
from hfusion_ros.detection.lidar.matching import FEWEST, SPACING, Match, Reference, Surfaces
from hfusion_ros.detection.lidar.segments import run_numbers
from hfusion_ros.detection.lidar.sweep import Profile

_STDS, _REACH = (0.03, 0.02), 0.5  # m and rad from one scan to the next; m
_UNTOLD_STDS, _SWERVES = (0.1, 0.1), (0.15, -0.15, 0.3, -0.3)  # the same from a steady motion; and rad that are tried
_CREEP = 0.01  # m of travel that are only the noise of a match
_ON_SURFACE = 0.07  # m from a known surface, within which a sample is on it
_GOOD, _CLEARLY = 0.6, 1.2  # the share of samples on known surfaces; and how many more overrule tf's word
_OUTVOTING = 2  # times as many samples must speak for a move as against it, where tf says that there was none
_APART, _MOST, _STRAYS = 1.5, 0.8, 6  # m between objects; and the share of samples on one, and the few beside it
_ONE_SIDE, _ONE_WAY = 0.64, 0.9  # the length of the mean of unit vectors over half a turn, and over a quarter
_LEVER = 2.0  # m at which a turn is measured as travel
_ROUNDING = 1e-4  # m of motion that are only tf's rounding
_FORGOTTEN_TIME, _FORGOTTEN_TRAVEL = 30.0, 10.0  # s and m without a sight of a surface
_SURFACE = np.dtype([("point", complex), ("normal", complex), ("time", float), ("travelled", float)])
_Known = Annotated[Array, _SURFACE]


def travel(motion: PlanarPose) -> float:
    return abs(motion.place) + _LEVER * abs(math.remainder(motion.yaw, math.tau))


@compiled
def motion_between(start: PlanarPose, end: PlanarPose) -> PlanarPose:
    """In the frame of `start`. What is no more than rounding is none."""
    place, yaw = start.inverse().then(end)
    motion = PlanarPose(place, math.remainder(yaw, math.tau))
    return motion if travel(motion) > _ROUNDING else UNMOVED


class ScanOdometry:
    """Scans are matched to a local map that is dropped behind the robot, as in KISS-ICP (Vizzo et al., RA-L 2023)."""

    pose: PlanarPose
    motion: PlanarPose  # since the scan before
    travelled: float
    _time: float
    _known: _Known
    _reference: Reference

    def __init__(self) -> None:
        self.pose, self.motion = UNMOVED, UNMOVED
        self.velocity, self.travelled, self._time = 0j, 0.0, -math.inf
        self._keep(np.empty(0, _SURFACE))
        self._latest = np.empty(0, complex)  # the background's samples in the last scan that it learnt from

    @compiled
    def advance(self, time: float, scan: Surfaces, profile: Profile, told: PlanarPose, is_untold: bool) -> bool:
        """`told` is the motion since the last scan by tf, unless it is known to move while tf tells nothing.

        Returns False if it has had to start anew.
        """
        pose, fits = self.pose.then(self.motion if is_untold else told), True
        if min(len(scan.points), len(self._known)) >= FEWEST:
            if is_untold:
                pose, fits = self._searched(scan, pose)
            elif told == UNMOVED:
                pose, fits = self._checked(scan)
            else:
                pose, fits = self._refined(scan, pose)
        self.motion = self.pose.inverse().then(pose) if pose != self.pose else UNMOVED
        self.velocity = (pose.place - self.pose.place) / (time - self._time)
        self.pose, self.travelled, self._time = pose, self.travelled + travel(self.motion), time
        # A new room, or a crowd, does not fit either. But only a wrong pose sees through what was just there.
        if not fits and _sees_through(profile, pose.inverse().carry(self._latest)):
            self._latest = self._latest[:0]
            self._keep(self._known[:0])
            return False
        return True

    @compiled
    def learn(self, background: Surfaces, landmarks: Surfaces) -> None:
        """From the latest scan. A surface stays where it was first seen, so that the frame does not creep."""
        placed, time, travelled = background.joined(landmarks).moved(self.pose), self._time, self.travelled
        (points, normals), is_new = placed, self._renew(placed)
        known, count = np.empty(len(self._known) + len(points), _SURFACE), 0
        for surface in self._known:
            if time - surface["time"] < _FORGOTTEN_TIME and travelled - surface["travelled"] < _FORGOTTEN_TRAVEL:
                known[count], count = surface, count + 1
        kept, self._latest = count, points[: len(background.points)]  # a landmark may yet walk off
        for row, point in enumerate(points):
            if is_new[row]:
                surface, count = known[count], count + 1
                surface["point"], surface["normal"] = point, normals[row]
                surface["time"], surface["travelled"] = time, travelled
        if not count == kept == len(self._known):
            self._keep(known[:count])

    @inlined
    def _renew(self, placed: Surfaces) -> Flags:
        """Note the sight of the known surfaces that these samples are on. Returns which are on none."""
        (points, normals), known, time, travelled = placed, self._known, self._time, self.travelled
        is_new = np.empty(len(points), bool)
        for row, partner in enumerate(self._reference.nearest(placed, SPACING)):
            is_new[row] = True
            if partner != NOWHERE:
                surface = known[partner]
                if abs(((points[row] - surface["point"]) * normals[row].conjugate()).imag) < SPACING:
                    surface["time"], surface["travelled"], is_new[row] = time, travelled, False
        return is_new

    def _keep(self, known: Array) -> None:
        self._known, self._reference = known, Reference(Surfaces(known["point"], known["normal"]))

    @inlined
    def _refined(self, scan: Surfaces, guess: PlanarPose) -> tuple[PlanarPose, bool]:
        """From tf's word on its motion: the pose, and whether most of the scan is then on known surfaces."""
        reference, enough = self._reference, _GOOD * len(scan.points)
        best = reference.match(scan, guess, guess, _STDS, _REACH)
        if _support(best) < enough:  # tf has jumped
            steady = self.pose.then(self.motion)
            other = reference.match(scan, steady, steady, _STDS, _REACH)
            best = other if _support(other) > _CLEARLY * _support(best) else best
        return best.pose if _support(best) >= FEWEST / 2 else guess, _support(best) >= enough

    @inlined
    def _checked(self, scan: Surfaces) -> tuple[PlanarPose, bool]:
        """Likewise where tf says that it stands. Only the samples that a move would put on or off a surface vote."""
        before = _on_surfaces(self._reference.gaps(scan.moved(self.pose), _REACH))
        if len(marked(before, False)) < FEWEST / 2:
            return self.pose, True
        best = self._reference.match(scan, self.pose, self.pose, _STDS, _REACH)
        if self.motion != UNMOVED:
            steady = self.pose.then(self.motion)
            other = self._reference.match(scan, steady, steady, _STDS, _REACH)
            best = other if _support(other) > _support(best) else best
        after = _on_surfaces(best.gaps)
        ayes, noes = marked(after & ~before), marked(before & ~after)
        has_moved = len(ayes) >= _OUTVOTING * len(noes) + FEWEST / 2 and not _is_one_object(scan.points[ayes])
        return best.pose if has_moved else self.pose, _support(best) >= _GOOD * len(before)

    @inlined
    def _searched(self, scan: Surfaces, steady: PlanarPose) -> tuple[PlanarPose, bool]:
        """Likewise with no word from tf: it has gone on as before, or else it has stopped or swerved."""
        reference, enough = self._reference, _GOOD * len(scan.points)
        best = reference.match(scan, steady, steady, _UNTOLD_STDS, _REACH)
        if _support(best) < enough:
            for start in _other_starts(self.pose, steady):
                other = reference.match(scan, start, start, _UNTOLD_STDS, _REACH)
                best = other if _support(other) > _support(best) else best
        stands = travel(self.pose.inverse().then(best.pose)) < _CREEP
        return self.pose if stands else best.pose, _support(best) >= enough


def _other_starts(last: PlanarPose, steady: PlanarPose) -> list[PlanarPose]:
    return [last, *(steady.plus(0, 0, swerve) for swerve in _SWERVES)]


@compiled
def _sees_through(profile: Profile, places: Complexes) -> bool:
    """Whether its beams pass many of the places, and more than one object's."""
    passed, hits = np.empty(len(places), bool), 0
    for row, place in enumerate(places):
        seen = look(profile, place)
        passed[row], hits = seen.passed, hits + int(seen.hit)
    through = places[passed]
    return 2 * len(through) > max(hits, FEWEST) and not _is_one_object(through)


def _is_one_object(points: Array) -> bool:
    """Of samples. If no more has shifted, that is a door or a lorry, and not the lidar."""
    points = points[np.angle(points).argsort()]
    largest = np.bincount(run_numbers(np.abs(points - np.roll(points, 1)) > _APART)[0]).max()
    is_alone = largest > max(_MOST * len(points), len(points) - _STRAYS)
    return bool(abs(np.mean(points / np.abs(points))) > (_ONE_SIDE if is_alone else _ONE_WAY))


@inlined
def _on_surfaces(gaps: Floats) -> Flags:
    on = np.empty(len(gaps), bool)
    for row, gap in enumerate(gaps):
        on[row] = abs(gap) < _ON_SURFACE
    return on


@inlined
def _support(match: Match) -> int:
    return len(marked(_on_surfaces(match.gaps)))
