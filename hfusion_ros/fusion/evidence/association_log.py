"""Which detection went to which track, and how surely: what hindsight on a recording starts from."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from hfusion_ros.arrays import Array
from hfusion_ros.fusion.evidence.update import Detected, Update


class AssociationLog(Protocol):
    """A track has a key from its first detection on. It gets an id later or never, and several keys may share one."""

    def associated(self, update: Update, keys: Array, detected: Detected) -> None:
        """After each report. `keys` are those of the detected tracks."""

    def named(self, time: float, keys: Array, ids: Array) -> None:
        """When tracks are confirmed."""


class Assignments(NamedTuple):
    """Of one report, corrected for its sensor's pose and clock as far as those were known."""

    time: float
    sensor: str
    points: Array  # (m, 2)
    noise: Array  # (m, 2, 2)
    keys: Array  # (m,) of their tracks
    certainty: Array  # (m,) the probability of each pair; 1 where it started the track


class ListedAssociations:
    """A log in memory, which grows for as long as it is written to."""

    def __init__(self) -> None:
        self.assignments: list[Assignments] = []
        self.ids: dict[int, int] = {}  # by key

    def associated(self, update: Update, keys: Array, detected: Detected) -> None:
        points, noise = update.measurements.points[detected.columns], update.measurements.noise[detected.columns]
        self.assignments.append(Assignments(update.time, update.view.name, points, noise, keys, detected.certainty))

    def named(self, time: float, keys: Array, ids: Array) -> None:
        self.ids.update(zip(keys.tolist(), ids.tolist(), strict=True))
