"""What earlier scans saw at a place: free space, someone who walks, or something that is always there.

What stands where free space was seen has moved there. That is the rule of Dynablox (Schmid et al., RA-L 2023). Here it
is asked of a few kept scans and not of voxels, as in Removert (Kim and Kim, IROS 2020), so range costs no memory.
"""

from __future__ import annotations

import cmath
import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Integers, index_of
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import dot
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.keyframe_times import FRAME, KEYFRAMES, Frames, is_due, weigh, with_new
from hfusion_ros.detection.lidar.sweep import BINS, NOTHING, Profile, Ranges, bearing_of
from hfusion_ros.sensing.field_of_view import TURN

SILENT, FREE = 0.5, 1.0  # how surely a place held nothing
NOBODY = -1  # as the owner of a return, beside the tracklets' numbers
_TOLERANCE, _PER_METRE = 0.08, 0.008  # m by which a fixed thing may seem to move; and more with range
_SAME_PLACE, _NEARBY = 0.1, 1.0  # m of travel since a keyframe, up to which it counts as from here, or near
_LASTING, _STANDING, _SETTLING = 0.7, 1.5, 2.5  # s. A walker's foot rests for less than the first
_USUAL, _RARE = 0.25, 0.05  # of the time
_SEVERAL = 3  # keyframes that must agree, since one may have caught a stray return
VERDICT = np.dtype([
    ("fixed", bool),  # something has long been there. Then the rest is of no account
    ("stayed", bool),  # someone who was seen to walk has
    ("entered", bool),  # it has clearly been free space
    ("appeared", float),  # how surely from where the lidar is now, so that no tilt or new angle explains it
    ("freedom", float),  # the most that any keyframe saw
])  # fmt: skip
Verdicts = Annotated[Array, VERDICT]
Verdict = Annotated[Any, VERDICT]


class Look(NamedTuple):
    """What a scan saw at a place. A place with none of these was hidden."""

    hit: bool
    passed: bool  # beams came back from behind it
    silent: bool  # none stopped short of it, and none came back. They may have met glass, or black cloth
    told: bool  # of those two: the driver has said how far the beams went, and sent no NaN
    walker: bool  # what was hit is known to walk

    @property
    @inlined
    def freedom(self) -> float:
        return FREE * self.passed + SILENT * self.silent


@compiled
def look(profile: Profile, place: complex) -> Look:
    """The place is in the frame of the profile's scan."""
    return _look(profile.ranges, 0, profile.increment, place)


class Keyframes:
    _frames: Frames
    _ranges: Ranges  # negative on a walker, so that a look reads one array
    _owners: Integers  # of each bin, until that is known to be a walker

    def __init__(self) -> None:
        self._frames = np.empty(0, FRAME)
        self._ranges, self._owners = np.zeros(KEYFRAMES * BINS, np.float32), np.full(KEYFRAMES * BINS, NOBODY)

    def is_due(self, time: float) -> bool:
        return is_due(self._frames, time)

    @compiled
    def add(self, time: float, travelled: float, pose: PlanarPose, profile: Profile, owners: Integers) -> None:
        """`owners` are those of the scan's beams."""
        frames = self._frames = with_new(self._frames, time, travelled, pose, profile.reach)
        ranges, kept_ranges, kept_owners = profile.ranges, self._ranges, self._owners
        start = frames[len(frames) - 1]["slot"] * BINS
        for number, beam in enumerate(profile.beams):
            kept_ranges[start + number] = ranges[number]
            kept_owners[start + number] = NOBODY if beam == NOWHERE else owners[beam]

    @compiled
    def mark_walkers(self, numbers: Integers) -> None:
        """Where these tracklets were, before they were known to walk, is no background."""
        if not len(numbers):
            return
        walkers, ranges, owners = numbers.copy(), self._ranges, self._owners
        walkers.sort()
        for number, owner in enumerate(owners):
            if owner > NOBODY and index_of(owner, walkers) != NOWHERE:
                ranges[number], owners[number] = -ranges[number], NOBODY

    @compiled
    def judge(self, time: float, travelled: float, pose: PlanarPose, points: Complexes, increment: float) -> Verdicts:
        """On a scan's returns. `increment` is its profile's."""
        ranges, verdicts, turn = self._ranges, np.zeros(len(points), VERDICT), cmath.rect(1, pose.yaw)
        total = weigh(self._frames, time, travelled)
        voters = _in_polling_order(self._frames)
        for row, point in enumerate(points):
            _poll(verdicts[row], pose.place + point * turn, increment, voters, ranges, total)
        return verdicts


@inlined
def _in_polling_order(frames: Frames) -> Frames:
    """The settled ones, the heaviest first; and then the others, the newest first."""
    ranks = np.empty(len(frames))
    for row, frame in enumerate(frames):
        ranks[row] = frame["age"] if frame["age"] < _SETTLING else -frame["weight"] - 1
    return frames.take(ranks.argsort())


@inlined
def _look(ranges: Ranges, start: int, increment: float, place: complex) -> Look:
    """By five bins across the place, of the profile that begins at `start`."""
    distance = abs(place) + 1e-3
    tolerance = _TOLERANCE + _PER_METRE * distance
    step = max(min(tolerance / distance, 0.5), 1.1 * increment) * (BINS / TURN / 2)
    middle = (bearing_of(place) + TURN) * (BINS / TURN) + 0.5
    across = _Across(
        float(ranges[start + _wrapped(middle - 2 * step)]),
        float(ranges[start + _wrapped(middle - step)]),
        float(ranges[start + _wrapped(middle)]),
        float(ranges[start + _wrapped(middle + step)]),
        float(ranges[start + _wrapped(middle + 2 * step)]),
    )
    return across.look(distance, tolerance)


@inlined
def _wrapped(position: float) -> int:
    return int(position) & (BINS - 1)


class _Across(NamedTuple):
    """Ranges of a profile, from one side of a place to the other."""

    first: float
    second: float
    third: float
    fourth: float
    fifth: float

    @inlined
    def look(self, distance: float, tolerance: float) -> Look:
        a, b, c, d, e = self
        walker = min(a, b, c, d, e) < 0 and self._misses_walkers_by(distance) < tolerance
        a, b, c, d, e = abs(a) - distance, abs(b) - distance, abs(c) - distance, abs(d) - distance, abs(e) - distance
        if min(abs(a), abs(b), abs(c), abs(d), abs(e)) < tolerance:
            return Look(True, False, False, False, walker)
        clear, nearest = min(a, b, c, d, e) > tolerance, min(b, c, d)
        echoed = nearest < NOTHING / 2
        return Look(False, clear and echoed, clear and not echoed, clear and nearest < math.inf, False)

    @inlined
    def _misses_walkers_by(self, distance: float) -> float:
        a, b, c, d, e = self
        return min(_miss(a, distance), _miss(b, distance), _miss(c, distance), _miss(d, distance), _miss(e, distance))


@inlined
def _miss(stored: float, distance: float) -> float:
    """m from a walker's return; inf from any other."""
    return abs(stored + distance) if stored < 0 else math.inf


class _Votes(NamedTuple):
    """Of the keyframes that saw the same at a place."""

    number: int
    weight: float
    oldest: float  # s

    @inlined
    def __add__(self, other: _Votes) -> _Votes:  # type: ignore[override]
        return _Votes(self.number + other.number, self.weight + other.weight, max(self.oldest, other.oldest))

    @inlined
    def is_lasting(self, share: float, total: float) -> bool:
        """Whether several saw it, not only just now, and for more than this share of the total weight."""
        return self.oldest > _LASTING and self.number > 1 and self.weight > share * total


_NO_VOTES = _Votes(0, 0.0, 0.0)


class _Poll(NamedTuple):
    things: _Votes
    walkers: _Votes
    free: _Votes
    total: float  # the weight of all from which it was not hidden
    free_here: int  # how many saw it free from where the lidar is now
    told_here: int  # and had the driver's word for it
    silent: bool  # whether any saw it so from elsewhere

    @inlined
    def decide(self, verdict: Verdict) -> None:
        things, walkers, free, total, free_here, told_here, silent = self
        verdict["fixed"] = things.is_lasting(_USUAL, total)
        verdict["stayed"] = walkers.oldest > _STANDING and walkers.number >= _SEVERAL and walkers.weight > total / 2
        verdict["freedom"] = FREE if free.number else SILENT * silent
        if free.number >= _SEVERAL and free.weight > things.weight and not things.is_lasting(_RARE, total):
            verdict["entered"] = True
            verdict["appeared"] = FREE if told_here >= _SEVERAL else SILENT * (free_here >= _SEVERAL)


@inlined
def _poll(verdict: Verdict, place: complex, increment: float, voters: Frames, ranges: Ranges, total: float) -> None:
    """`total` is the weight of all. On a wall it ends after a few votes, since the rest could change nothing."""
    things = walkers = free = newcomers = _NO_VOTES
    free_here, told_here, any_silent, free_nearby, free_since = 0, 0, False, False, False
    for frame in voters:
        local, vote = (place - frame["place"]) * frame["turn"], _Votes(1, frame["weight"], frame["age"])
        hit, passed, silent, told, walker = _look(ranges, frame["slot"] * BINS, increment, local)
        silent = silent and dot(local, local) < frame["reach"] ** 2
        here, nearby, settled = frame["way"] < _SAME_PLACE, frame["way"] < _NEARBY, frame["age"] >= _SETTLING
        # What has come since the place was last free may be a slow walker, and what came and went is a flicker.
        if walker:
            walkers += vote
        elif hit and (settled or free_since):
            things += vote
        elif hit:
            newcomers += vote
        elif passed or (silent and here):  # from one place, what gave no answer was not there
            free, free_here, told_here = free + vote, free_here + int(here), told_here + int(here and told)
            free_nearby, free_since = free_nearby or nearby, not settled
        elif silent:
            any_silent = True
        else:
            total -= vote.weight
        if not (nearby or free_nearby):  # all who could have seen it free from nearby have voted
            things, newcomers = things + newcomers, _NO_VOTES
        if things.is_lasting(_USUAL, total):
            break
    things = things if free_nearby else things + newcomers
    _Poll(things, walkers, free, max(total, 0.0), free_here, told_here, any_silent).decide(verdict)
