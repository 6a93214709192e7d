"""Where objects appear, and the tentative tracks that start there.

The birth intensity is that of a Poisson multi-Bernoulli filter (Williams, 2015). In each cell of the ground it has a
gamma prior whose mean is the configured rate, spread evenly over the sensor's view. After n tracks have appeared in a
cell of area A in a time T, its mean is (a + n) / (a / prior + A T). So doors and the edges of views and shadows get
many births, and the middle of a room few.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from hfusion_ros.arrays import NOWHERE, Complexes, Floats, Integers, clamp, counted, index_of, locate
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.bernoulli import FORGET_BELOW, MAX_EXISTENCE
from hfusion_ros.densities.imm import Modes, store_modes
from hfusion_ros.densities.matrix import Matrix, matrix_at, vector_at
from hfusion_ros.densities.motion import Motion, newborn
from hfusion_ros.fusion.evidence.calibration.sightings import sighted
from hfusion_ros.fusion.evidence.tracks.life_cycle import CONFIRMED, LIKELY, TENTATIVE
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, Track, TrackTable
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.sensing.view import View

_OWN_SHARE = 0.25  # views overlap, so a sensor is the first to see only some of what is new to it
_CELL = 0.5  # s at max_speed: about how far a new object gets before it is confirmed
_PRIOR_BIRTHS = 0.1  # a: the weight of the configured rate in one cell. Most cells have none, so one birth says much
_FADING_TIME = 300.0  # s, in which a site's habits may change
_SETTLING_TIME = 2.0  # s in which new tracks are of those who were there all along
_LASTING = 2.0  # s that a track must last to count, or false ones would breed more
_ROW = 1 << 31  # a cell's number is its column plus this times its row
_AROUND = np.add.outer(_ROW * np.arange(-1, 2), np.arange(-1, 2)).ravel()  # to the cells around
_KERNEL = np.outer([1, 2, 1], [1, 2, 1]).ravel() / 16  # a birth's share in each of those


class BirthIntensity:
    _side: float
    _cells: Integers  # ascending
    _counts: Floats
    _exposure: float  # s

    def __init__(self, motion: Motion) -> None:
        self._motion, self._side = motion, _CELL * motion.max_speed
        self._cells, self._counts = np.empty(0, int), np.empty(0)
        self._start, self._time, self._exposure = math.inf, math.inf, 0.0
        self._pending = deque[tuple[float, Integers, Complexes]]()  # when these keys were confirmed, and where

    @compiled
    def at(self, places: Complexes, view: View) -> Floats:
        """New objects a second and square metre, among what this sensor finds."""
        motion: Motion = self._motion
        prior, side = _OWN_SHARE * motion.birth_rate / view.model.field_of_view.area, self._side
        scale = prior / (_PRIOR_BIRTHS + prior * side**2 * self._exposure)
        intensities, cells, counts = np.empty(len(places)), self._cells, self._counts
        for row, place in enumerate(places):
            index = index_of(_cell_of(place, side), cells)
            intensities[row] = scale * (_PRIOR_BIRTHS + (0.0 if index == NOWHERE else counts[index]))
        return intensities

    def learn(self, time: float, table: TrackTable, confirmed: Integers) -> None:
        """At an output, which has `confirmed` these rows. They count once they have lasted."""
        self._start = min(self._start, time + _SETTLING_TIME)
        if time <= self._start:
            self._time = time
            return
        self._exposure = -_FADING_TIME * math.expm1((self._start - time) / _FADING_TIME)
        if len(confirmed):
            self._pending.append((time, table.keys[confirmed], table.records["place"][confirmed]))
        while self._pending and time - self._pending[0][0] > _LASTING:
            _, keys, places = self._pending.popleft()
            found, rows = locate(keys, table.keys)
            self._count(time, places[found[table.records["stage"][rows] == CONFIRMED]])

    def _count(self, time: float, places: Complexes) -> None:
        faded, self._time = self._counts * math.exp((self._time - time) / _FADING_TIME), time
        kept = faded > _PRIOR_BIRTHS / 10
        cells = np.add.outer(np.array([_cell_of(place, self._side) for place in places.tolist()], int), _AROUND)
        self._cells, owners = np.unique(np.append(self._cells[kept], cells), return_inverse=True)
        self._counts = np.bincount(owners, np.append(faded[kept], np.tile(_KERNEL, len(places)))).astype(float)


@inlined
def _cell_of(place: complex, side: float) -> int:
    column, row = clamp(place.real / side, -_ROW / 2, _ROW / 2), clamp(place.imag / side, -_ROW / 2, _ROW / 2)
    return math.floor(row) * _ROW + math.floor(column)


@compiled
def start_tracks(table: TrackTable, update: Update, sensor: int, newness: Floats, motion: Motion) -> Integers:
    """Add a tentative track for each measurement that no track has taken, and return their keys.

    `newness` (m,) is the chance that a measurement of no known object is of a new one.
    """
    measurements, spare, start = update.measurements, update.association.spare, len(table.keys)
    keys = counted(table.next_key, len(spare))
    if not len(spare):
        return keys
    table.append(keys)
    records, attributes, usual = table.records, measurements.attributes, motion.unclassed
    for index, column in enumerate(spare):
        track, own = records[start + index], motion.of_class(attributes.classes[column]) if attributes else usual
        track["acceleration_std"], track["max_speed"], track["body_width"] = own
        # What a sensor confirmed while the centre was not listening need not be proved again.
        known = min(measurements.unreported[column], MAX_EXISTENCE) * measurements.credibility[column]
        chance = known if known > LIKELY and newness[column] > 0 else newness[column]
        track["existence"], track["sensor"] = chance * update.association.unexplained[column], sensor
        track["moved"] = update.time if measurements.moving[column] else -math.inf
        _start(track, update.time, vector_at(measurements.points, column), matrix_at(measurements.noise, column))
    return keys


@inlined
def _start(track: Track, time: float, point: complex, noise: Matrix) -> None:
    state = newborn(point, noise, track["max_speed"])
    store_modes(track["state"], Modes(state, state, 0.5))
    track["time"] = track["born"] = track["seen"] = time
    track["stage"], track["id"], track["place"] = TENTATIVE, NO_ID, point
    sighted(track, track["sensor"], point, noise, 0j, 1.0)
    # In heavy clutter every new track is unlikely, and must still get its chance.
    track["delete_below"] = clamp(0.1 * track["existence"], FORGET_BELOW**2, FORGET_BELOW)
