"""A tf buffer that never blocks."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hfusion_ros import limits
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.errors import Refusal
from hfusion_ros.pipeline.inputs import SAME_TIME, Transform
from hfusion_ros.sensing.pose import IDENTITY, Pose
from hfusion_ros.sensing.rotations import from_quaternion, is_rotation

# A link keeps its newest samples, and tf2's span of time before those. So a wild stamp cannot wipe its history.
_SAMPLES = 1000
_HISTORY = 10.0  # s
_BATCH = 250  # samples that are dropped at once
_MOST_SAMPLES = 16_000  # a link so fast that it has more is thinned
_THINNED_GAP = 0.002  # s
_LONGEST_GAP = 10.0  # s between two samples that can be interpolated
_STILL = 0.02  # m, or twice as many radians
_FRAMES = 10_000
NO_TRANSFORM = "no transform"


@dataclass
class _Link:
    """A frame's place in its parent. As in tf2, each sample has its own parent."""

    parent: str  # the newest sample's
    fixed: Pose | None = None
    has_moved: bool = False
    added: int = 0  # samples
    times: list[float] = field(default_factory=list)
    samples: list[Transform] = field(default_factory=list)
    firsts: dict[str, Transform] = field(default_factory=dict)  # for each parent that the samples have

    def add(self, transform: Transform) -> None:
        time, parent, _, translation, quaternion = transform
        times, first = self.times, self.firsts.setdefault(parent, transform)
        self.added += 1
        if not self.has_moved:
            self.has_moved = math.dist((*translation, *quaternion), (*first.translation, *first.quaternion)) > _STILL
        if not times or time > times[-1]:
            times.append(time)
            self.samples.append(transform)
        else:
            place = bisect_left(times, time)
            repeated = slice(place, place + (times[place] == time))
            times[repeated], self.samples[repeated] = [time], [transform]
        self.parent = self.samples[-1].parent
        if len(times) > _SAMPLES + _BATCH and times[_BATCH] < times[-_SAMPLES] - _HISTORY:
            self.drop(slice(_BATCH))
        elif len(times) > _MOST_SAMPLES:
            self._thin()

    def drop(self, part: slice) -> None:
        del self.times[part], self.samples[part]
        if len(self.firsts) > 1 and self.samples:
            self.parent = self.samples[-1].parent
            self.firsts = {parent: self.firsts[parent] for parent in {sample.parent for sample in self.samples}}

    def parent_at(self, time: float) -> str:
        """A parent holds until the first sample of the next."""
        return self.samples[max(bisect_right(self.times, time + SAME_TIME) - 1, 0)].parent

    def _thin(self) -> None:
        """Drop the older samples that interpolation can stand in for."""
        kept = self.samples[:1]
        for sample, following in zip(self.samples[1:-_SAMPLES], self.samples[2:], strict=False):
            if (
                following.time - kept[-1].time > _THINNED_GAP
                or not kept[-1].parent == sample.parent == following.parent
            ):
                kept.append(sample)
        self.samples = kept + self.samples[-_SAMPLES:]
        self.times = [sample.time for sample in self.samples]
        self.drop(slice(-_MOST_SAMPLES * 3 // 4))  # only where the parent changes all the time


class Missing(Refusal):
    """A lookup has failed. It would fail again while `lasts()`."""

    def __init__(self, advice: str, lasts: Callable[[], bool], reason: str = NO_TRANSFORM) -> None:
        super().__init__(reason, advice)
        self.lasts = lasts
        self.branch: list[str] = []  # if the frames are in two trees: those from the source up
        self.knows_target = False  # likewise
        self.newest: float | None = None  # if a link has not come up to the time yet: its last stamp


BY_SCANS = ""  # as the frame of a correction: that in which a lidar's scans stay put, where tf has no odometry


class Correction(NamedTuple):
    """Where a localiser has put a robot's odometry frame in the world."""

    frame: str
    pose: PlanarPose
    stamp: float  # the newest of that frame's own link


class _Route(NamedTuple):
    """The links from a frame up to one above it, each by its child."""

    chain: list[str]
    prompt: int  # how many of them lead up to the odometry frame


class TransformBuffer:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}
        self._parents: set[str] = set()  # of links that are not static
        self._shape = 0  # counts the changes that may alter which links a lookup follows
        self._routes: dict[tuple[str, str], _Route] = {}  # those found since, which hold at any time
        self._knows_all_routes = True  # that were asked for since

    def add(self, transform: Transform, static: bool) -> None:
        _, parent, child, translation, quaternion = transform
        if not (math.hypot(*translation) < limits.COORDINATE and is_rotation(quaternion)) or parent == child:
            raise Refusal("bad transform", f"the transform from {parent} to {child} is not valid; check its publisher")
        if static:
            self._links[child] = _Link(parent, _pose(transform))
            self._reshape()
            return
        link = self._links.get(child)
        if link is None or link.fixed:
            limits.refuse_above(len(self._links), _FRAMES, "frames")
            link = self._links[child] = _Link(parent)
        if len(link.firsts) != 1 or parent != link.parent:
            self._parents.add(parent)
            self._reshape()
        link.add(transform)

    def forget_after(self, time: float) -> None:
        self._reshape()
        for child, link in list(self._links.items()):
            link.drop(slice(bisect_left(link.times, time), None))
            if not (link.times or link.fixed):
                del self._links[child]

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its newest parent, and so on up to the root."""
        return self._ancestry(frame, math.inf)

    def has_moved(self, frame: str) -> bool:
        """Whether any link above it ever has."""
        return any(self._links[child].has_moved for child in self.ancestry(frame)[:-1])

    def base_of(self, frame: str, world: str) -> str | None:
        """The frame of the robot that carries it, which is the last that moves below its odometry; or None if fixed."""
        chain = self.ancestry(frame)
        chain = chain[: chain.index(world)] if world in chain else chain[:-1]
        moving = [child for child in chain[: self._odometry_links(chain)] if not self._links[child].fixed]
        return moving[-1] if moving else None

    @property
    def frames(self) -> set[str]:
        return {name for child, link in self._links.items() for name in (child, link.parent, *link.firsts)}

    @property
    def needed(self) -> set[str] | None:
        """The frames whose links to their parents the lookups follow; None while any other may be needed too."""
        known = self._routes and self._knows_all_routes
        return {child for route in self._routes.values() for child in route.chain} if known else None

    def lookup(self, target: str, source: str, time: float, nearest: bool = False) -> Pose:
        """The pose of `source` in `target`. With `nearest`, the closest sample stands in for a missing one."""
        if route := self._route(source, target, time):
            return self._along(route.chain, time, 0 if nearest else route.prompt)
        up, down = self._ancestry(source, time), self._ancestry(target, time)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            self._knows_all_routes = False
            known = sorted(self.frames)
            listed = ", ".join(known[:30]) + (", ..." if len(known) > 30 else "") or "none"
            unlinked = self._missing(f"tf does not link {source!r} to {target!r} (known frames: {listed})")
            unlinked.branch, unlinked.knows_target = up, target in known
            raise unlinked
        pose = self.lookup(common, source, time, nearest)
        return self.lookup(common, target, time, nearest).inverse().then(pose)

    def correction(self, world: str, frame: str, time: float) -> Correction | None:
        """That of the robot which carries `frame`, if a localiser moves its odometry frame."""
        if not (route := self._route(frame, world, time)) or not (above := route.chain[route.prompt :]):
            return None
        stamps = [self._links[child].times[-1] for child in above if not self._links[child].fixed]
        return Correction(above[0], self._along(above, time, 0).planar, stamps[0]) if stamps else None

    def _route(self, source: str, target: str, time: float) -> _Route | None:
        """None unless `target` is above `source`."""
        if route := self._routes.get((source, target)):
            return route
        if target not in (up := self._ancestry(source, time)):
            return None
        chain = up[: up.index(target)]
        route = _Route(chain, self._odometry_links(chain))
        if chain and all(len(self._links[child].firsts) <= 1 for child in chain):
            self._routes[source, target] = route
        else:
            self._knows_all_routes &= not chain
        return route

    def _reshape(self) -> None:
        self._shape += 1
        self._routes.clear()
        self._knows_all_routes = True

    def _ancestry(self, frame: str, time: float) -> list[str]:
        chain = [frame]
        while link := self._links.get(frame):
            frame = link.parent_at(time) if len(link.firsts) > 1 else link.parent
            if frame in chain:
                break
            chain.append(frame)
        return chain

    def _odometry_links(self, chain: list[str]) -> int:
        """How many links lead up to the odometry frame of REP 105. It is known by its name, and by what moves in it."""
        moving = False
        for count, child in enumerate(chain):
            moving |= child in self._parents
            if moving and "odom" in child.rpartition("/")[2].lower():
                return count
        return len(chain)

    def _along(self, chain: list[str], time: float, prompt: int) -> Pose:
        """Only the first `prompt` links are waited for. A localiser's may come seldom or with old stamps."""
        pose = IDENTITY
        for count, child in enumerate(chain):
            step = self._links[child].fixed or self._moving(child, time, count >= prompt)
            pose = step if pose is IDENTITY else step.then(pose)
        return pose

    def _moving(self, child: str, time: float, nearest: bool) -> Pose:
        link = self._links[child]
        times, after = link.times, bisect_left(link.times, time - SAME_TIME)
        if after < len(times) and times[after] <= time + SAME_TIME:
            return _pose(link.samples[after])
        inside = 0 < after < len(times)
        reparented = inside and link.samples[after - 1].parent != link.samples[after].parent
        if inside and times[after] - times[after - 1] <= _LONGEST_GAP:
            before = link.samples[after - 1]  # poses in two parents cannot be mixed: as in tf2, the older holds
            return _pose(before) if reparented else _between(before, link.samples[after], time)
        earlier = reparented or after == len(times) or (inside and time - times[after - 1] < times[after] - time)
        closest = link.samples[after - earlier]
        if nearest:
            return _pose(closest)
        name = f"tf from {closest.parent!r} to {child!r}"
        if after < len(times):
            cause = "begins later than the scans' stamps" if after == 0 else f"pauses for over {_LONGEST_GAP:g} s"
            raise self._missing(f"{name} {cause}; publish it while the sensor runs, and on the same clock", link)
        behind = self._missing(f"{name} is still {time - closest.time:.2f} s behind a scan", link)
        behind.newest = closest.time
        raise behind

    def _missing(self, advice: str, link: _Link | None = None) -> Missing:
        shape, added = self._shape, link and link.added
        return Missing(advice, lambda: (shape, added) == (self._shape, link and link.added))


def _pose(transform: Transform) -> Pose:
    return Pose(from_quaternion(transform.quaternion), np.array(transform.translation))


def _between(before: Transform, after: Transform, time: float) -> Pose:
    """Interpolate: linearly in position, along the shorter arc in attitude."""
    share = (time - before.time) / (after.time - before.time)
    (x, y, z, w), (next_x, next_y, next_z, next_w) = before.quaternion, after.quaternion
    cosine = x * next_x + y * next_y + z * next_z + w * next_w
    angle = max(math.acos(min(abs(cosine), 1.0)), 1e-6)
    old = math.sin((1 - share) * angle) / math.sin(angle)
    new = math.copysign(math.sin(share * angle) / math.sin(angle), cosine)
    quaternion = old * x + new * next_x, old * y + new * next_y, old * z + new * next_z, old * w + new * next_w
    (x, y, z), (next_x, next_y, next_z) = before.translation, after.translation
    place = x + share * (next_x - x), y + share * (next_y - y), z + share * (next_z - z)
    return Pose(from_quaternion(quaternion), np.array(place))
