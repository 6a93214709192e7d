"""The central tracks, confirmed or tentative, as a table with one row each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.imm import ImmStates
from hfusion_ros.densities.motion import Motion

NO_ID = -1
SIGHTINGS = 4
SIGHTING = np.dtype([
    ("sensor", np.int64),
    ("share", float),  # that the sensor has in the track's place; 0 in an unused slot
    ("time", float),
    ("place", complex),
    ("noise", float, (2, 2)),
], align=True)  # fmt: skip
RECORD = np.dtype([
    ("time", float),  # of the row's state: a scan moves only the rows near its sensor
    ("existence", float),
    ("acceleration_std", float),  # these three are by its class
    ("max_speed", float),
    ("body_width", float),
    ("kind", np.int64),  # the number of that class's common name; 0 if it has none
    ("doubt", float),  # the probability, by its scores, that it is a lasting false detection
    ("delete_below", float),  # existence
    ("seen", float),  # the time of the latest measurement
    ("place", complex),  # of the track just after it, or where a wall has halted it since
    ("velocity", complex),  # likewise
    ("noise", float),  # m, of that measurement
    ("sensor", np.int64),  # the number of the sensor that made it
    ("moving", bool),  # as that sensor tells
    ("has_moved", bool),  # ever
    ("handovers", np.int64),  # measurements that came from another sensor than the one before
    ("occluded", bool),  # since then, it has been in a field of view and yet hidden from all
    ("outvoted", bool),  # taken for one sensor's fixed ghost
    ("lost", bool),  # no longer shown, until the next measurement
    ("id", np.int64),  # NO_ID while the track is tentative
    ("claim", np.int64),  # the id of a hidden track that its first measurement may have been of
    ("claim_chance", float),  # that it was
    ("born", float),  # the time of its first measurement
    ("confirmed", float),  # the time at which it got its id
    ("companion", np.int64),  # the key of the last track beside it that one scan has found with it; or its own
    ("together", float),  # the number of such scans
    ("doubled", float),  # the time since which it has overlapped an older track; inf if it does not
    ("sightings", SIGHTING, SIGHTINGS),
], align=True)  # fmt: skip
WORDS = 4
DESCRIPTION = np.dtype([
    ("words", np.int64, WORDS),  # the numbers of the class words that it has lately been given
    ("votes", float, WORDS),
    ("extent", float, 4),  # length, width, height and z
    ("weights", float, 4),  # of each of those; 0 while it is unknown
    ("axis", complex),  # a weighted sum of exp(2i yaw), to which a box and its half turn add the same
    ("front", complex),  # a weighted sum of directions along that axis
    ("time", float),  # of its latest attributes
], align=True)  # fmt: skip


def genuine(records: Array) -> Array:
    """The probability that each track, if it exists, is of an object."""
    return 1 - records["doubt"]


@dataclass
class TrackTable:
    keys: Array  # (n,) ascending and never used again, so that a sensor's history can find its rows
    records: Array  # (n,) of RECORD
    states: ImmStates
    descriptions: Array | None = None  # (n,) of DESCRIPTION, once a sensor has given attributes

    @classmethod
    def empty(cls) -> TrackTable:
        return cls(np.empty(0, int), np.empty(0, RECORD), ImmStates.of_gaussians(np.empty((0, 4)), np.empty((0, 4, 4))))

    def take(self, rows: Array) -> TrackTable:
        descriptions = None if self.descriptions is None else self.descriptions.take(rows)
        return TrackTable(self.keys[rows], self.records.take(rows), self.states.take(rows), descriptions)

    def put(self, rows: Array, other: TrackTable) -> None:
        self.records.put(rows, other.records)
        self.states.put(rows, other.states)

    def append(self, other: TrackTable) -> None:
        count, records = len(self.keys), np.empty(len(self.keys) + len(other.keys), RECORD)
        records[:count], records[count:] = self.records, other.records  # concatenate() is slow on records
        self.keys, self.records = np.concatenate([self.keys, other.keys]), records
        self.states = self.states.joined(other.states)
        if self.descriptions is not None:
            self.descriptions = np.concatenate([self.descriptions, np.zeros(len(other.keys), DESCRIPTION)])

    def described(self) -> Array:
        if self.descriptions is None:
            self.descriptions = np.zeros(len(self.keys), DESCRIPTION)
        return self.descriptions

    def rough_places(self, time: float) -> Array:
        """Cheap enough to ask of every row at every scan."""
        means = self.states.means[:, 1]
        return means[:, :2] + means[:, 2:] * (time - self.records["time"])[:, None]

    def predicted(self, time: float, motion: Motion, modes: Array) -> tuple[Array, ImmStates]:
        """Each row's existence and state at a time. A row that is already past it is moved back, and no more."""
        elapsed = np.maximum(time - self.records["time"], 0.0)
        existence = self.records["existence"] * motion.survival_probability**elapsed
        states = self.states.predicted(elapsed, self.records["acceleration_std"], self.records["max_speed"], modes)
        leads = np.maximum(self.records["time"] - time, 0.0)
        return existence, states.shifted(-leads) if leads.any() else states
