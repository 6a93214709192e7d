"""The central tracks, at any stage of their life, as a table with one row each."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.imm import MODES, ModeNoise, Modes, modes_in
from hfusion_ros.densities.matrix import MATRIX, Matrix, dot, matrix_in

NO_ID = -1
_MOMENT = 0.25  # s for which a list of the tracks' places serves to find those near a sensor
SIGHTINGS = 4  # sensors that a track remembers; more seldom have a share worth the room
SIGHTING = np.dtype([
    ("sensor", np.int64),
    ("share", float),  # that the sensor has in the track's place; 0 in an unused slot
    ("time", float),
    ("place", complex),
    ("noise", MATRIX),
    ("bias", complex),  # as in `Measurements.range_bias`
], align=True)  # fmt: skip
RECORD = np.dtype([
    # Motion
    ("time", float),  # of the row's state: a scan moves only the rows near its sensor
    ("state", MODES),
    ("acceleration_std", float),  # these three are by its class
    ("max_speed", float),
    ("body_width", float),
    # Life cycle
    ("stage", np.int64),
    ("existence", float),
    ("delete_below", float),  # existence
    ("clutter", float),  # the probability, by its scores, that it is static clutter
    ("miss", float),  # the level that a miss has in that: the lowest of the sensor that found it last
    ("duplicate", float),  # the log likelihood ratio of its being a second track of the nearest older one's object
    ("id", np.int64),  # NO_ID while the track is tentative
    ("tracklet", np.int64),  # the number of its latest; likewise 0
    ("born", float),  # the time of its first measurement
    ("confirmed", float),  # the time at which its id was first given
    # Its latest measurements
    ("seen", float),  # the time of the last
    ("sensor", np.int64),  # the number of the sensor that made it
    ("place", complex),  # of the track just after it, or where a wall has halted it since
    ("velocity", complex),  # likewise
    ("moved", float),  # the time of the last that came from something moving; -inf if none did
    ("handovers", np.int64),  # how many came from another sensor than the one before
    ("sightings", SIGHTING, SIGHTINGS),
], align=True)  # fmt: skip
Records = Annotated[Array, RECORD]
Track = Annotated[Any, RECORD]
Sighting = Annotated[Any, SIGHTING]


@inlined
def latest_noise(track: Track) -> Matrix:
    """The covariance of its last measurement."""
    latest = 0
    for slot in range(SIGHTINGS):
        if track["sightings"][slot]["sensor"] == track["sensor"] and track["sightings"][slot]["share"] > 0:
            latest = slot
    return matrix_in(track["sightings"][latest]["noise"])


@inlined
def share_of(track: Track, sensor: int) -> float:
    """That a sensor has in its place."""
    share = 0.0
    for slot in range(SIGHTINGS):
        share += track["sightings"][slot]["share"] * (track["sightings"][slot]["sensor"] == sensor)
    return share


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
    attributes: dict[str, Array]  # (n,) each, once a sensor has given attributes
    next_key: int = 0
    _surveyed: float = -math.inf  # the time of the next two, which are of the rows that there were then
    _places: Complexes
    _fastest: float
    _room: tuple[Integers, Records]  # longer arrays that the keys and the records are the start of

    def __init__(self, keys: Array, records: Array, attributes: dict[str, Array]) -> None:
        self.keys, self.records, self.attributes, self._room = keys, records, attributes, (keys, records)

    def __reduce__(self) -> tuple[Any, ...]:
        """A plain copy would part the arrays from their room."""
        return TrackTable, (self.keys, self.records, self.attributes), {"next_key": self.next_key}

    @classmethod
    def empty(cls) -> TrackTable:
        return cls(np.empty(0, int), np.empty(0, RECORD), {})

    def attribute(self, name: str, dtype: Any) -> Array:
        """What an attribute keeps for each track. A new track's is zeros."""
        if name not in self.attributes:
            self.attributes[name] = np.zeros(len(self.keys), dtype)
        return self.attributes[name]

    @inlined
    def take(self, rows: Integers) -> TrackTable:
        return TrackTable(self.keys.take(rows), self.records.take(rows), self._attributes_at(rows))

    @compiled
    def keep(self, rows: Integers) -> None:
        """Drop all others. The rows are ascending."""
        keys, records = self.keys, self.records
        for place, row in enumerate(rows):
            if place < row:
                keys[place] = keys[row]
                records[place] = records[row]
        self.keys, self.records, self.attributes = keys[: len(rows)], records[: len(rows)], self._attributes_at(rows)
        self.forget_places()

    @inlined
    def append(self, keys: Integers) -> None:
        """Add rows of zeros. The room doubles when it runs out, so that a scan does not copy the whole table."""
        start, end = len(self.keys), len(self.keys) + len(keys)
        if end > len(self._room[0]):
            self._room = _longer(self.keys, 2 * end), _longer(self.records, 2 * end)
        (own, records), blank = self._room, np.zeros(1, RECORD)
        for index, key in enumerate(keys):
            own[start + index], self.next_key = key, key + 1
            records[start + index] = blank[0]
        self.keys, self.records = own[:end], records[:end]
        for name, values in self.attributes.items():
            self.attributes[name] = _longer(values, end)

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

    @inlined
    def _attributes_at(self, rows: Integers) -> dict[str, Array]:
        attributes = self.attributes.copy()
        for name, values in self.attributes.items():
            attributes[name] = values.take(rows, 0)
        return attributes


def _longer(rows: Array, count: int) -> Array:
    longer = np.zeros((count, *rows.shape[1:]), rows.dtype)
    longer[: len(rows)] = rows
    return longer
