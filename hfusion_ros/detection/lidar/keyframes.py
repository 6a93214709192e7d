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
from hfusion_ros.detection.lidar.sweep import BINS, NOTHING, Profile, Ranges
from hfusion_ros.sensing.field_of_view import TURN

SILENT, FREE = 0.5, 1.0  # how surely a place held nothing
NOBODY, WALKER = -1, -2  # owners of returns, beside the tracklets' numbers
_COUNT, _INTERVAL, _MEMORY = 16, 0.19, 120.0  # s, s
_FADING = 4.0  # m of travel in which a keyframe's weight falls by e
_TOLERANCE, _PER_METRE = 0.08, 0.008  # m by which a fixed thing may seem to move; and more with range
_ACROSS = 2  # bins that are read to each side of a place's own
_SAME_PLACE, _NEARBY = 0.1, 1.0  # m
_LASTING, _STANDING, _SETTLING = 0.7, 1.5, 2.5  # s. A walker's foot rests for less than the first
_USUAL, _RARE = 0.25, 0.05  # of the time
_SEVERAL = 3
_FRAME = np.dtype([
    ("time", float),
    ("travelled", float),
    ("place", complex),
    ("turn", complex),
    ("reach", float),
    ("start", np.int64),  # of its bins, among those of all
    ("age", float),  # this and all below at the scan that is judged
    ("way", float),  # m of travel since
    ("weight", float),
])  # fmt: skip
_Frames, _Frame = Annotated[Array, _FRAME], Annotated[Any, _FRAME]
VERDICT = np.dtype([
    ("fixed", bool),  # something has long been there. Then the rest is of no account
    ("stayed", bool),  # someone who was seen to walk has
    ("entered", bool),  # it has clearly been free space
    ("appeared", float),  # how surely from where the lidar is now, so that no tilt or new angle explains it
    ("freedom", float),  # the most that any keyframe saw
])  # fmt: skip
Verdicts, Verdict = Annotated[Array, VERDICT], Annotated[Any, VERDICT]


class Look(NamedTuple):
    """What a scan saw at a place. A place with none of these was hidden."""

    hit: bool
    passed: bool  # beams came back from behind it
    silent: bool  # none stopped short of it, and none came back. They may have met glass, or black cloth
    told: bool  # of those two: the driver has said how far the beams went, and sent no NaN

    @property
    @inlined
    def freedom(self) -> float:
        return FREE * self.passed + SILENT * self.silent


@compiled
def look(profile: Profile, place: complex) -> Look:
    """The place is in the frame of the profile's scan."""
    return _probe(place, profile.increment, 0).look(profile.ranges)


class Keyframes:
    """They are kept ever further apart as they age."""

    _frames: _Frames  # the oldest first
    _ranges: Ranges
    _owners: Integers

    def __init__(self) -> None:
        self._frames = np.empty(0, _FRAME)
        self._ranges, self._owners = np.zeros(_COUNT * BINS, np.float32), np.full(_COUNT * BINS, NOBODY)

    def is_due(self, time: float) -> bool:
        return not len(self._frames) or time - self._frames["time"][-1] > _INTERVAL

    @compiled
    def add(self, time: float, travelled: float, pose: PlanarPose, profile: Profile, owners: Integers) -> None:
        """`owners` are those of the scan's beams."""
        frames = self._frames = _with_room(self._frames, time, travelled)
        frame, ranges, kept_ranges, kept_owners = frames[len(frames) - 1], profile.ranges, self._ranges, self._owners
        frame["time"], frame["travelled"], frame["reach"] = time, travelled, profile.reach
        frame["place"], frame["turn"], start = pose.place, cmath.rect(1, -pose.yaw), frame["start"]
        for number, beam in enumerate(profile.beams):
            kept_ranges[start + number] = ranges[number]
            kept_owners[start + number] = NOBODY if beam == NOWHERE else owners[beam]

    @compiled
    def mark_walkers(self, numbers: Integers) -> None:
        """Where these tracklets were, before they were known to walk, is no background."""
        walkers, owners = numbers.copy(), self._owners
        walkers.sort()
        for number, owner in enumerate(owners):
            if owner > NOBODY and index_of(owner, walkers) != NOWHERE:
                owners[number] = WALKER

    @compiled
    def judge(self, time: float, travelled: float, pose: PlanarPose, points: Complexes, increment: float) -> Verdicts:
        """On a scan's returns. `increment` is its profile's."""
        frames, ranges, owners, verdicts = self._frames, self._ranges, self._owners, np.zeros(len(points), VERDICT)
        total, turn = _weigh(frames, time, travelled), cmath.rect(1, pose.yaw)
        heaviest = frames.take((-frames["weight"]).argsort())
        for row, point in enumerate(points):
            place = pose.place + point * turn
            if _is_plainly_fixed(place, increment, heaviest, ranges, owners, total):
                verdicts[row]["fixed"] = True
            else:
                _poll(place, increment, frames, ranges, owners).decide(verdicts[row])
        return verdicts


@inlined
def _with_room(frames: _Frames, time: float, travelled: float) -> _Frames:
    """Those that are worth keeping, and a blank one after them whose bins are vacant."""
    kept, count, spare = np.zeros(_COUNT + 1, _FRAME), 0, _least_missed(frames, time)
    for frame in frames:
        if time - frame["time"] < _MEMORY and travelled - frame["travelled"] < 3 * _FADING:
            kept[count], count = frame, count + 1
    if count == _COUNT:
        count -= 1
        for row in range(spare, count):
            kept[row] = kept[row + 1]
    taken = np.zeros(_COUNT, bool)
    for row in range(count):
        taken[kept[row]["start"] // BINS] = True
    kept[count]["start"] = taken.argmin() * BINS
    return kept[: count + 1]


@inlined
def _least_missed(frames: _Frames, time: float) -> int:
    """The one whose neighbours are closest in time, for its age."""
    spare, least = 0, math.inf
    for row in range(1, len(frames) - 1):
        gap = (frames[row + 1]["time"] - frames[row - 1]["time"]) / (time - frames[row]["time"] + 1)
        if gap < least:
            spare, least = row, gap
    return spare


@inlined
def _weigh(frames: _Frames, time: float, travelled: float) -> float:
    """Each votes with the time that it stands for. Travel weakens its vote, since the pose drifts. Returns the sum."""
    total = 0.0
    for row, frame in enumerate(frames):
        until = frames[row + 1]["time"] if row + 1 < len(frames) else time
        frame["age"], frame["way"] = time - frame["time"], travelled - frame["travelled"]
        frame["weight"] = (until - frame["time"]) * math.exp(-frame["way"] / _FADING)
        total += frame["weight"]
    return total


class _Probe(NamedTuple):
    """The bins of one scan that lie across a place."""

    start: int
    middle: float  # in bins
    step: float
    distance: float  # m
    tolerance: float

    @inlined
    def bin(self, side: int) -> int:
        return self.start + int(self.middle + side * self.step) % BINS

    @inlined
    def look(self, ranges: Ranges) -> Look:
        hit, clear, nearest = False, True, math.inf
        for side in range(-_ACROSS, _ACROSS + 1):
            behind = float(ranges[self.bin(side)]) - self.distance
            hit, clear = hit | (abs(behind) < self.tolerance), clear & (behind > self.tolerance)
            if abs(side) < _ACROSS:
                nearest = min(nearest, behind)
        echoed = nearest < NOTHING / 2
        return Look(hit, clear and echoed, clear and not echoed, clear and nearest < math.inf)

    @inlined
    def hits_walker(self, ranges: Ranges, owners: Integers) -> bool:
        for side in range(-_ACROSS, _ACROSS + 1):
            number = self.bin(side)
            if owners[number] == WALKER and abs(float(ranges[number]) - self.distance) < self.tolerance:
                return True
        return False


@inlined
def _probe(place: complex, increment: float, start: int) -> _Probe:
    distance = abs(place) + 1e-3
    tolerance = _TOLERANCE + _PER_METRE * distance
    half = max(min(tolerance / distance, 0.5), 1.1 * increment)
    middle = (cmath.phase(place) + TURN) * (BINS / TURN) + 0.5
    return _Probe(start, middle, half * (BINS / TURN / _ACROSS), distance, tolerance)


@inlined
def _seen_from(frame: _Frame, place: complex) -> complex:
    return (place - frame["place"]) * frame["turn"]


@inlined
def _is_plainly_fixed(
    place: complex, increment: float, heaviest: _Frames, ranges: Ranges, owners: Integers, total: float
) -> bool:
    """Most returns are on walls. There a few heavy keyframes win the poll, whatever the others saw."""
    count, weight = 0, 0.0
    for frame in heaviest:
        if frame["age"] >= _SETTLING:
            probe = _probe(_seen_from(frame, place), increment, frame["start"])
            if probe.look(ranges).hit and not probe.hits_walker(ranges, owners):
                count, weight = count + 1, weight + frame["weight"]
                if count > 1 and weight > _USUAL * total:
                    return True
    return False


class _Votes(NamedTuple):
    """Of the keyframes that saw the same at a place."""

    number: int
    weight: float
    oldest: float  # s

    @inlined
    def __add__(self, other: _Votes) -> _Votes:  # type: ignore[override]
        return _Votes(self.number + other.number, self.weight + other.weight, max(self.oldest, other.oldest))


_NO_VOTES = _Votes(0, 0.0, 0.0)


class _Poll(NamedTuple):
    things: _Votes
    walkers: _Votes
    free: _Votes
    total: float  # the weight of all from which it was not hidden
    free_here: int  # how many saw it free from where the lidar is now
    told_here: int  # and had the driver's word for it
    silent: bool  # whether any was

    @inlined
    def decide(self, verdict: Verdict) -> None:
        things, walkers, free, total, free_here, told_here, silent = self
        lasting = things.oldest > _LASTING and things.number > 1
        verdict["fixed"] = lasting and things.weight > _USUAL * total
        verdict["stayed"] = walkers.oldest > _STANDING and walkers.number >= _SEVERAL and walkers.weight > total / 2
        verdict["freedom"] = FREE if free.number else SILENT * silent
        if free.number >= _SEVERAL and free.weight > things.weight and not (lasting and things.weight > _RARE * total):
            verdict["entered"] = True
            verdict["appeared"] = FREE if told_here >= _SEVERAL else SILENT * (free_here >= _SEVERAL)


@inlined
def _poll(place: complex, increment: float, frames: _Frames, ranges: Ranges, owners: Integers) -> _Poll:
    """What has come since the place was last free may be a slow walker, and what came and went is a flicker."""
    things = walkers = free = newcomers = _NO_VOTES
    total, free_here, told_here, any_silent, free_nearby = 0.0, 0, 0, False, False
    for frame in frames:
        local, here = _seen_from(frame, place), frame["way"] < _SAME_PLACE
        probe, vote = _probe(local, increment, frame["start"]), _Votes(1, frame["weight"], frame["age"])
        hit, passed, silent, told = probe.look(ranges)
        silent = silent and dot(local, local) < frame["reach"] ** 2
        total, any_silent = total + vote.weight * (hit or passed or silent), any_silent or silent
        if passed or (silent and here):  # from one place, what gave no answer was not there
            free, things, newcomers = free + vote, things + newcomers, _NO_VOTES
            free_here, told_here = free_here + int(here), told_here + int(here and told)
            free_nearby = free_nearby or frame["way"] < _NEARBY
        elif hit and probe.hits_walker(ranges, owners):
            walkers += vote
        elif hit and frame["age"] < _SETTLING:
            newcomers += vote
        elif hit:
            things += vote
    return _Poll(things if free_nearby else things + newcomers, walkers, free, total, free_here, told_here, any_silent)
