"""A tf buffer that never blocks."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hfusion_ros import limits
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.errors import Refusal
from hfusion_ros.pipeline.inputs import SAME_TIME, Transform
from hfusion_ros.sensing.pose import IDENTITY, Pose
from hfusion_ros.sensing.rotations import from_quaternion

# History is bounded by count, not by age, so that one wild stamp cannot wipe it.
_SAMPLES = 1000
_LONGEST_GAP = 10.0  # s between two samples that can be interpolated
_STILL = 0.02  # m, or twice as many radians
_FRAMES = 10_000
NO_TRANSFORM = "no transform"


@dataclass
class _Link:
    parent: str
    fixed: Pose | None = None
    has_moved: bool = False
    times: list[float] = field(default_factory=list)
    samples: list[Transform] = field(default_factory=list)


class Correction(NamedTuple):
    """Where a localiser has put a robot's odometry frame in the world."""

    frame: str
    pose: PlanarPose
    stamp: float  # the newest of that frame's own link


class TransformBuffer:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}
        self._parents: set[str] = set()  # of links that are not static

    def add(self, transform: Transform, static: bool) -> None:
        time, parent, child, translation, quaternion = transform
        if not (math.hypot(*translation) < limits.COORDINATE and 0.5 < math.hypot(*quaternion) < 2) or parent == child:
            raise Refusal("bad transform", f"the transform from {parent} to {child} is not valid; check its publisher")
        if static:
            self._links[child] = _Link(parent, _pose(transform))
            return
        link = self._links.get(child)
        if link is None or link.parent != parent or link.fixed:
            limits.refuse_above(len(self._links), _FRAMES, "frames")
            link = self._links[child] = _Link(parent)
            self._parents.add(parent)
        elif not link.has_moved:
            first = link.samples[0]
            link.has_moved = math.dist((*translation, *quaternion), (*first.translation, *first.quaternion)) > _STILL
        place = bisect_left(link.times, time)
        repeated = slice(place, place + (link.times[place : place + 1] == [time]))
        link.times[repeated], link.samples[repeated] = [time], [transform]
        if len(link.times) > _SAMPLES:
            del link.times[: _SAMPLES // 4], link.samples[: _SAMPLES // 4]

    def forget_after(self, time: float) -> None:
        for child, link in list(self._links.items()):
            first = bisect_left(link.times, time)
            del link.times[first:], link.samples[first:]
            if not (link.times or link.fixed):
                del self._links[child]

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on up to the root."""
        chain = [frame]
        while (link := self._links.get(chain[-1])) and link.parent not in chain:
            chain.append(link.parent)
        return chain

    def has_moved(self, frame: str) -> bool:
        """Whether any link above it ever has."""
        return any(self._links[child].has_moved for child in self.ancestry(frame)[:-1])

    @property
    def frames(self) -> set[str]:
        return {name for child, link in self._links.items() for name in (child, link.parent)}

    def lookup(self, target: str, source: str, time: float, nearest: bool = False) -> Pose:
        """The pose of `source` in `target`. With `nearest`, the closest sample stands in for a missing one."""
        up = self.ancestry(source)
        if target in up:
            return self._along(up[: up.index(target)], time, nearest)
        down = self.ancestry(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            known = sorted(self.frames)
            listed = ", ".join(known[:30]) + (", ..." if len(known) > 30 else "") or "none"
            raise Refusal(NO_TRANSFORM, f"tf does not link {source!r} to {target!r}; known frames: {listed}")
        pose = self._along(up[: up.index(common)], time, nearest)
        return self._along(down[: down.index(common)], time, nearest).inverse().then(pose)

    def correction(self, world: str, frame: str, time: float) -> Correction | None:
        """That of the robot which carries `frame`, if a localiser moves its odometry frame."""
        up = self.ancestry(frame)
        chain = up[: up.index(world)] if world in up else []
        above = chain[self._odometry_links(chain) :]
        stamps = [self._links[child].times[-1] for child in above if not self._links[child].fixed]
        return Correction(above[0], self._along(above, time, nearest=True).planar, stamps[0]) if stamps else None

    def _odometry_links(self, chain: list[str]) -> int:
        """How many links lead up to the odometry frame of REP 105. It is known by its name, and by what moves in it."""
        moving = False
        for count, child in enumerate(chain):
            moving |= child in self._parents
            if moving and "odom" in child.rpartition("/")[2].lower():
                return count
        return len(chain)

    def _along(self, chain: list[str], time: float, nearest: bool) -> Pose:
        """A localiser's links hardly change, and may come seldom or with old stamps. So no scan waits for them."""
        pose, prompt = IDENTITY, 0 if nearest else self._odometry_links(chain)
        for count, child in enumerate(chain):
            step = self._links[child].fixed or self._moving(child, time, count >= prompt)
            pose = step if pose is IDENTITY else step.then(pose)
        return pose

    def _moving(self, child: str, time: float, nearest: bool) -> Pose:
        link = self._links[child]
        times, after = link.times, bisect_left(link.times, time - SAME_TIME)
        if after < len(times) and times[after] <= time + SAME_TIME:
            return _pose(link.samples[after])
        if 0 < after < len(times) and times[after] - times[after - 1] <= _LONGEST_GAP:
            return _between(link.samples[after - 1], link.samples[after], time)
        earlier = after == len(times) or (after > 0 and time - times[after - 1] < times[after] - time)
        closest = link.samples[after - earlier]
        if nearest:
            return _pose(closest)
        raise Refusal(
            NO_TRANSFORM,
            f"tf from {link.parent!r} to {child!r} comes no closer than {closest.time - time:+.3f} s to the scan; "
            "check that it is published, or raise timing.tf_timeout",
        )


def _pose(transform: Transform) -> Pose:
    return Pose(from_quaternion(transform.quaternion), np.array(transform.translation))


def _between(before: Transform, after: Transform, time: float) -> Pose:
    """Interpolate: linearly in position, along the shorter arc in attitude."""
    share = (time - before.time) / (after.time - before.time)
    cosine = sum(one * other for one, other in zip(before.quaternion, after.quaternion, strict=True))
    angle = max(math.acos(min(abs(cosine), 1.0)), 1e-6)
    old = math.sin((1 - share) * angle) / math.sin(angle)
    new = math.copysign(math.sin(share * angle) / math.sin(angle), cosine)
    quaternion = [old * one + new * other for one, other in zip(before.quaternion, after.quaternion, strict=True)]
    place = [one + share * (other - one) for one, other in zip(before.translation, after.translation, strict=True)]
    return Pose(from_quaternion(quaternion), np.array(place))
