"""What earlier scans saw at a place: free space, someone who walks, or something that is always there.

What stands where free space was seen has moved there. That is the rule of Dynablox (Schmid et al., RA-L 2023). Here it
is asked of a few kept scans and not of voxels, as in Removert (Kim and Kim, IROS 2020), so range costs no memory.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.sweep import NOTHING, Profile, Sweep
from hfusion_ros.sensing.field_of_view import TURN

SILENT, FREE = 0.5, 1.0  # how surely a place held nothing
NOBODY, WALKER = -1, -2  # owners of returns, beside the tracklets' numbers
_COUNT, _INTERVAL, _MEMORY = 16, 0.19, 120.0  # s, s
_FADING = 4.0  # m of travel in which a keyframe's weight falls by e
_TOLERANCE, _PER_METRE = 0.08, 0.008  # m by which a fixed thing may seem to move; and more with range
_ACROSS = np.linspace(-1, 1, 5, dtype=np.float32)[:, None, None]
_SAME_PLACE, _NEARBY = 0.1, 1.0  # m
_LASTING, _STANDING, _SETTLING = 0.7, 1.5, 2.5  # s. A walker's foot rests for less than the first
_USUAL, _RARE = 0.25, 0.05  # of the time
_SEVERAL = 3
_FRAME = np.dtype([("time", float), ("travelled", float), ("place", complex), ("turn", complex), ("reach", float)])


class Look(NamedTuple):
    """What a scan saw at places. A place with none of these was hidden."""

    hit: Array
    passed: Array  # beams came back from behind it
    silent: Array  # none stopped short of it, and none came back. They may have met glass, or black cloth
    told: Array  # of those two: the driver has said how far the beams went, and sent no NaN

    @property
    def freedom(self) -> Array:
        return FREE * self.passed + SILENT * self.silent


class Verdicts(NamedTuple):
    """On each return."""

    fixed: Array  # something has long been there
    stayed: Array  # someone who was seen to walk has
    entered: Array  # it has clearly been free space
    appeared: Array  # how surely from where the lidar is now, so that no tilt or new angle explains it
    freedom: Array  # the most that any keyframe saw


def look(profile: Profile, places: Array) -> Look:
    """The places are in the frame of the profile's scan."""
    return Look(*(part[0] for part in _look(profile.ranges[None], places[None], profile.increment)[0]))


class Keyframes:
    """They are kept ever further apart as they age."""

    def __init__(self) -> None:
        self._frames, self._ranges, self._owners = np.empty(0, _FRAME), np.empty((0, 1), np.float32), np.empty((0, 1))

    def is_due(self, time: float) -> bool:
        return not len(self._frames) or time - self._frames["time"][-1] > _INTERVAL

    def add(self, time: float, travelled: float, pose: PlanarPose, profile: Profile, owners: Array) -> None:
        """`owners` are those of the scan's beams."""
        frame = np.array([(time, travelled, pose.place, np.exp(-1j * pose.yaw), profile.reach)], _FRAME)
        kept = self._worth_keeping(time, travelled)
        self._frames = np.concatenate([self._frames[kept], frame])
        self._ranges = np.array([*self._ranges[kept], profile.ranges])
        self._owners = np.array([*self._owners[kept], owners[profile.beams]])

    def mark_walkers(self, numbers: Array) -> None:
        """Where these tracklets were, before they were known to walk, is no background."""
        owned = np.nonzero(self._owners > NOBODY)
        self._owners[owned] = np.where(np.isin(self._owners[owned], numbers), WALKER, self._owners[owned])

    def judge(self, time: float, travelled: float, pose: PlanarPose, sweep: Sweep) -> Verdicts:
        """Each keyframe votes with the time that it stands for. Travel weakens its vote, since the pose drifts."""
        frames = self._frames
        ages, ways = time - frames["time"], travelled - frames["travelled"]
        local = (pose.carry(sweep.returns.points) - frames["place"][:, None]) * frames["turn"][:, None]
        (hit, passed, silent, told), hits, cells = _look(self._ranges, local, sweep.profile.increment)
        silent &= np.abs(local) < frames["reach"][:, None]
        walker = (hits & (self._owners == WALKER).take(cells)).any(0)
        here = ways < _SAME_PLACE
        free = passed | (silent & here[:, None])  # from one place, what gave no answer was not there
        # What has come since the place was last free may be a slow walker, and what came and went is a flicker.
        newcomer = (
            free[ways < _NEARBY].any(0) & ~np.logical_or.accumulate(free[::-1])[::-1] & (ages < _SETTLING)[:, None]
        )
        thing = hit & ~walker & ~newcomer

        weights = np.diff(frames["time"], append=time) * np.exp(-ways / _FADING)
        things, total = weights @ thing, weights @ (hit | passed | silent)
        lasting = thing[ages > _LASTING].any(0) & (thing.sum(0) > 1)
        stayed = walker[ages > _STANDING].any(0) & (walker.sum(0) >= _SEVERAL) & (weights @ walker > total / 2)
        entered = (free.sum(0) >= _SEVERAL) & (weights @ free > things) & ~(lasting & (things > _RARE * total))
        appeared = entered * np.where(
            (free & told)[here].sum(0) >= _SEVERAL, FREE, SILENT * (free[here].sum(0) >= _SEVERAL)
        )
        freedom = np.where(free.any(0), FREE, SILENT * silent.any(0))
        return Verdicts(lasting & (things > _USUAL * total), stayed, entered, appeared, freedom)

    def _worth_keeping(self, time: float, travelled: float) -> Array:
        times = self._frames["time"]
        kept = (time - times < _MEMORY) & (travelled - self._frames["travelled"] < 3 * _FADING)
        if np.count_nonzero(kept) >= _COUNT:
            kept[1 + np.argmin((times[2:] - times[:-2]) / (time - times[1:-1] + 1))] = False
        return kept


def _look(ranges: Array, local: Array, increment: float) -> tuple[Look, Array, Array]:
    """At places (scans, places), each in the frame of its row of `ranges`. Also the cells read, and which were hits."""
    scans, count = ranges.shape
    x, y = local.real.astype(np.float32), local.imag.astype(np.float32)
    distances = np.sqrt(x * x + y * y) + np.float32(1e-3)
    tolerances = _TOLERANCE + _PER_METRE * distances
    halves = np.maximum(np.minimum(tolerances / distances, 0.5), 1.1 * increment)
    cells = ((np.arctan2(y, x) + TURN + _ACROSS * halves) * (count / TURN) + 0.5).astype(np.int32) % count
    cells += count * np.arange(scans, dtype=np.int32)[:, None]
    behind = ranges.take(cells) - distances
    hits, clear, nearest = np.abs(behind) < tolerances, behind.min(0) > tolerances, behind[1:-1].min(0)
    echoed = nearest < NOTHING / 2
    return Look(hits.any(0), clear & echoed, clear & ~echoed, clear & (nearest < np.inf)), hits, cells
