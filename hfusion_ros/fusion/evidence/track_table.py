"""The central tracks, confirmed or tentative, as a table with one row each."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.imm import MODES, ModeNoise, Modes, modes_in
from hfusion_ros.densities.matrix import MATRIX, dot

NO_ID = -1
_MOMENT = 0.25  # s
SIGHTINGS = 4
SIGHTING = np.dtype([
    ("sensor", np.int64),
    ("share", float),  # that the sensor has in the track's place; 0 in an unused slot
    ("time", float),
    ("place", complex),
    ("noise", MATRIX),
], align=True)  # fmt: skip
RECORD = np.dtype(
    [
        ("time", float),  # of the row's state: a scan moves only the rows near its sensor
        ("existence", float),
        ("state", MODES),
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
    ],
    align=True,
)  # fmt: skip
Records = Annotated[Array, RECORD]
Track = Annotated[Any, RECORD]
Sighting = Annotated[Any, SIGHTING]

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


@inlined
def rough_place(track: Track, time: float) -> complex:
    turning = track["state"]["turning"]
    return turning["position"] + turning["velocity"] * (time - track["time"])


@inlined
def predicted(track: Track, time: float, survival: float, noise: ModeNoise) -> tuple[float, Modes]:
    """Its existence and state at a time. If it is already past that, it is moved back, and no more."""
    elapsed, modes = time - track["time"], modes_in(track["state"])
    if elapsed <= 0:
        return track["existence"], modes.shifted(elapsed)
    existence = track["existence"] * survival**elapsed
    return existence, modes.predicted(elapsed, track["acceleration_std"], track["max_speed"], noise)


class TrackTable:
    keys: Integers  # (n,) ascending and never used again, so that a sensor's history can find its rows
    records: Records
    descriptions: Array | None  # (n,) of DESCRIPTION, once a sensor has given attributes
    _surveyed: float = -math.inf  # the time of the next two, which are of the rows that there were then
    _places: Complexes
    _fastest: float
    _room: list[Any]  # longer arrays that the first three are the start of

    @compiled
    def __init__(self, keys: Array, records: Array, descriptions: Array | None = None) -> None:
        self.keys, self.records, self.descriptions = keys, records, descriptions
        self._room = [keys, records, descriptions]

    def __reduce__(self) -> tuple[Any, ...]:
        """A plain copy would part the arrays from their room."""
        return TrackTable, (self.keys, self.records, self.descriptions)

    @classmethod
    def empty(cls) -> TrackTable:
        return cls(np.empty(0, int), np.empty(0, RECORD))

    @compiled
    def take(self, rows: Array) -> TrackTable:
        descriptions = None if self.descriptions is None else self.descriptions.take(rows)
        return TrackTable(self.keys.take(rows), self.records.take(rows), descriptions)

    @compiled
    def keep(self, rows: Integers) -> None:
        """Drop all others. The rows are ascending."""
        keys, records = self.keys, self.records
        for place, row in enumerate(rows):
            if place < row:
                keys[place] = keys[row]
                records[place] = records[row]
        if self.descriptions is not None:
            self.descriptions[: len(rows)] = self.descriptions.take(rows)
        self._cut_to(len(rows))
        self.forget_places()

    @compiled
    def append(self, keys: Integers) -> None:
        """Add rows of zeros. The room doubles when it runs out, so that a scan does not copy the whole table."""
        start, end = len(self.keys), len(self.keys) + len(keys)
        if end > len(self._room[0]):
            self._grow(2 * end)
        self._cut_to(end)
        own, records, blank = self.keys, self.records, np.zeros(1, RECORD)
        for index, key in enumerate(keys):
            own[start + index] = key
            records[start + index] = blank[0]
        if self.descriptions is not None:
            self.descriptions[start:].view(np.uint8).fill(0)

    @inlined
    def around(self, centre: complex, reach: float, time: float) -> Integers:
        """The rows that may be within reach of a place, by where they were at most a moment ago.

        To read every record at every scan would cost a large fleet more than all else, by emptying the caches.
        """
        records = self.records
        if not abs(time - self._surveyed) <= _MOMENT:
            self._survey(time)
        places, rows, count = self._places, np.empty(len(records), int), 0
        square = (reach + self._fastest * _MOMENT) ** 2
        for row, place in enumerate(places):
            rows[count] = row
            count += dot(place - centre, place - centre) < square
        for row in range(len(places), len(records)):
            rows[count], count = row, count + 1
        return rows[:count]

    def forget_places(self) -> None:
        """After rows have gone, or tracks have jumped."""
        self._surveyed = -math.inf

    @inlined
    def _survey(self, time: float) -> None:
        places, fastest = np.empty(len(self.records), complex), 0.0
        for row, track in enumerate(self.records):
            places[row], fastest = rough_place(track, time), max(fastest, abs(track["state"]["turning"]["velocity"]))
        self._surveyed, self._places, self._fastest = time, places, fastest

    def described(self) -> Array:
        if self.descriptions is None:
            self._room[2] = room = np.zeros(len(self._room[0]), DESCRIPTION)
            self.descriptions = room[: len(self.keys)]
        return self.descriptions

    def _grow(self, count: int) -> None:
        self._room = [one if one is None else _longer(one, count) for one in self._room]

    @inlined
    def _cut_to(self, count: int) -> None:
        keys: Integers = self._room[0]
        records: Records = self._room[1]
        descriptions = self._room[2]
        self.keys, self.records = keys[:count], records[:count]
        self.descriptions = None if descriptions is None else descriptions[:count]


def _longer(rows: Array, count: int) -> Array:
    longer = np.empty(count, rows.dtype)
    longer[: len(rows)] = rows
    return longer
