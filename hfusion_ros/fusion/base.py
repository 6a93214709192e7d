"""What goes into fusion, and what comes out."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.attributes import Columns
from hfusion_ros.densities.bernoulli import Density
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.links import Link
from hfusion_ros.fusion.votes import Vote, supporters_by_track
from hfusion_ros.sensing.camera.columns import height_in
from hfusion_ros.sensing.view import View


@dataclass(frozen=True, eq=False)
class Report:
    """One sensor's density after a scan, with its view at that time."""

    time: float
    view: View
    density: Density
    acceleration_std: float | None = None  # of the local filter, where it is not the fuser's
    sequence: int = 0  # counts a filter's reports, so that losses show
    steps: PlanarPose | None = None  # all by which its filter has moved its density, after a localiser; if known
    tracked: bool = False  # its detections are another tracker's output, so their errors do not average out
    columns: Columns = field(default_factory=dict)  # of the scan as a whole

    def __post_init__(self) -> None:
        if not math.isfinite(self.time):
            raise InputError(f"the time of a report must be finite, not {self.time}")

    @property
    def is_raw(self) -> bool:
        """Whether it is of a lidar or a camera, whose field of view may reach much further than it finds people."""
        return self.view.free_range is not None or bool(height_in(self.columns))

    @inlined
    def follows(self, last: Report | None) -> bool:
        """Whether both are of one run of the filter. After a restart, its labels may mean other things."""
        return last is not None and self.sequence >= last.sequence

    def step_since(self, last: Report) -> PlanarPose:
        known = self.follows(last) and self.steps != last.steps
        return self.steps.since(last.steps) if known and self.steps and last.steps else UNMOVED


class Descriptions(NamedTuple):
    """What each track is, as far as detectors have told. What is unknown is NaN, or an empty class."""

    classes: Array  # (n,) of str
    probabilities: Array  # (n,) of those classes
    sizes: Array  # (n, 3) length, width and height
    z: Array  # (n,) of the box's centre
    yaws: Array  # (n,) of its length

    @classmethod
    def blank(cls, count: int) -> Descriptions:
        probabilities, z, yaws = np.full((3, count), np.nan)
        return cls(np.full(count, "", object), probabilities, np.full((count, 3), np.nan), z, yaws)


@dataclass(frozen=True, eq=False)
class Track:
    """One row of Tracks. What is unknown is None."""

    id: int
    position: Array  # (2,) m
    velocity: Array  # (2,) m/s
    covariance: Array  # (4, 4) of both
    existence: float
    age: float  # s
    hidden: bool  # from all sensors
    sensors: tuple[str, ...]  # that see it
    class_name: str | None
    size: Array | None  # (3,) m: length, width and height
    yaw: float | None  # rad, of its length
    identity: str | None = None  # the name on its tag


@dataclass(frozen=True, eq=False)
class Tracks:
    ids: Array  # (n,)
    means: Array  # (n, 4)
    covariances: Array  # (n, 4, 4)
    existence: Array  # (n,)
    ages: Array  # (n,) s
    votes: Sequence[Sequence[Vote]]  # per track; none while it is hidden from all
    described: Descriptions | None = None  # None in a fleet of points
    named: Array | None = None  # (n,) of str; None in a fleet without tags
    links: Sequence[Link] = ()  # that were made since the output before

    @classmethod
    def none(cls) -> Tracks:
        return cls(np.empty(0, int), np.empty((0, 4)), np.empty((0, 4, 4)), np.empty(0), np.empty(0), [])

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Track]:
        (classes, _, sizes, _, yaws), identities = self.descriptions, self.identities
        for row, (position, velocity) in enumerate(self.means.reshape(-1, 2, 2)):
            yield Track(
                id=int(self.ids[row]),
                position=position,
                velocity=velocity,
                covariance=self.covariances[row],
                existence=float(self.existence[row]),
                age=float(self.ages[row]),
                hidden=not self.votes[row],
                sensors=tuple(self.supporters(row)),
                class_name=classes[row] or None,
                size=sizes[row] if np.isfinite(sizes[row]).any() else None,
                yaw=float(yaws[row]) if np.isfinite(yaws[row]) else None,
                identity=identities[row] or None,
            )

    @property
    def hidden(self) -> Array:
        return np.array([not votes for votes in self.votes], bool)

    @property
    def descriptions(self) -> Descriptions:
        return self.described or Descriptions.blank(len(self))

    @property
    def identities(self) -> Array:
        """The name on each one's tag, or an empty text."""
        return np.full(len(self), "", object) if self.named is None else self.named

    @property
    def headings(self) -> Array:
        """The way that each moves."""
        return np.arctan2(self.means[:, 3], self.means[:, 2])

    def supporters(self, index: int) -> list[str]:
        """The sensors that see a track: they can see its place, and believe in it."""
        return list(self._supporters[index])

    @cached_property
    def _supporters(self) -> list[list[str]]:
        return supporters_by_track(self.votes)

    def take(self, index: Array) -> Tracks:
        ids, means, covariances, existence, ages = (values[index] for values in self._arrays)
        described = self.described and Descriptions(*(values[index] for values in self.described))
        votes, named = [self.votes[row] for row in index], None if self.named is None else self.named[index]
        return Tracks(ids, means, covariances, existence, ages, votes, described, named, self.links)

    def joined(self, other: Tracks) -> Tracks:
        ids, means, covariances, existence, ages = map(np.concatenate, zip(self._arrays, other._arrays, strict=True))
        columns = map(np.concatenate, zip(self.descriptions, other.descriptions, strict=True))
        described = Descriptions(*columns) if self.described or other.described else None
        named = None if self.named is None and other.named is None else np.append(self.identities, other.identities)
        votes, links = [*self.votes, *other.votes], [*self.links, *other.links]
        return Tracks(ids, means, covariances, existence, ages, votes, described, named, links)

    @property
    def _arrays(self) -> tuple[Array, ...]:
        return self.ids, self.means, self.covariances, self.existence, self.ages


class Fused(NamedTuple):
    density: Density
    tracks: Tracks


class SensorError(NamedTuple):
    """What a sensor says, less what is so. The arrays have x and y in m, the heading in rad, and the clock in s."""

    values: Array
    stds: Array  # on the map, and on the fleet's clock
    relative_stds: Array  # if the other sensors were known to be right
    witnesses: list[str]  # the sensors that have checked it, the surest first
    pose: PlanarPose  # where it is if the first of them is right
    on_a_robot: bool
    suspected: float  # m: an error that may be there, but is not corrected because it may be chance
    is_tied: bool = False  # it and its only witness are of a kind, and have no other


class TiltError(NamedTuple):
    """Of a camera: what it says, less what is so. The arrays have its height in m, and its roll and pitch in rad."""

    values: Array
    stds: Array


class Habits(NamedTuple):
    """How a sensor's detections have turned out to be."""

    noise_factors: tuple[float, float]  # on its stated standard deviations, along the line of sight and across it
    clutter_per_scan: float
    opacity: float  # the share of its detections that it loses behind a body


class Assessment(NamedTuple):
    """What a rule has learnt of one sensor."""

    view: View  # at its latest report, with its shadows and blind zones
    ghosts: Array = np.empty((0, 2))  # the places at which it keeps finding what the others do not
    error: SensorError | None = None
    weak: Array = np.empty((0, 2))  # those at which its scores are too weak for a track
    habits: Callable[[], Habits] | None = None
    tilt: TiltError | None = None  # of a camera, once its boxes have checked that


class Fuser(Protocol):
    def add(self, report: Report) -> int:
        """Take in a report. Each sensor's reports must come in order of time.

        Returns how many of its detections were doubted or set aside, for lying where its sensor cannot see.
        """

    def fuse(self, time: float, silent: Collection[str] = ()) -> Fused:
        """The picture at a time no earlier than any report. Sensors named in `silent` have no vote."""

    def assess(self, name: str) -> Assessment:
        """Of a sensor that has reported."""

    def limit_hidden(self, max_position_std: float | None) -> None:
        """Change how unsure a hidden track may get while it is shown."""

    def forget(self, name: str) -> None:
        """A sensor that has reported has left. Its tracks stay, and if it comes back it is a new sensor."""

    def forget_clock(self, name: str) -> None:
        """The clock of a sensor that has reported has been set, so what was learnt of it is void."""
