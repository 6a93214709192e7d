"""The correction of each sensor: a rigid motion of all that it reports, and a delay that is added to its stamps."""

from __future__ import annotations

import cmath
import math
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats, with_row
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.copies import changed
from hfusion_ros.densities.matrix import put_vector, vector_at
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.calibration.sightings import move_tracks
from hfusion_ros.fusion.evidence.tracks.table import TrackTable

_SETTLING = 3.0  # s after a large change, in which errors still come from the old pose
_UNSETTLED = np.array([0.2, 0.2, 0.04, 0.12])  # m, m, rad and s: each moves a walker at 5 m by about twice the noise
_SENSOR = np.dtype([
    ("shift", complex),  # these two are the motion
    ("turn", float),
    ("delay", float),
    ("stated", complex),  # its place by its latest report
    ("time", float),  # that report's, corrected
    ("lately", float, 4),  # the running mean of its sizes
    ("unsettled", bool),
])  # fmt: skip
_Sensor = Annotated[Any, _SENSOR]


class Corrections:
    _sensors: Annotated[Array, _SENSOR]

    def __init__(self) -> None:
        self._sensors = np.empty(0, _SENSOR)

    def start(self, number: int, place: complex) -> None:
        self._sensors = with_row(self._sensors, number, np.zeros((), _SENSOR))
        self._sensors["stated"][number] = place

    @compiled
    def motion(self, number: int) -> PlanarPose:
        return PlanarPose(self._sensors[number]["shift"], float(self._sensors[number]["turn"]))

    def delay(self, number: int) -> float:
        return float(self._sensors[number]["delay"])

    @property
    @compiled
    def places(self) -> Complexes:
        """Where the sensors are taken to be."""
        places = np.empty(len(self._sensors), complex)
        for number, sensor in enumerate(self._sensors):
            places[number] = _place(sensor)
        return places

    @property
    @compiled
    def sizes(self) -> Floats:
        """(sensors, 4): each correction as a change about its sensor."""
        sizes = np.empty((len(self._sensors), 4))
        for number, sensor in enumerate(self._sensors):
            put_vector(sizes, number, _place(sensor) - sensor["stated"])
            sizes[number, 2], sizes[number, 3] = math.remainder(sensor["turn"], math.tau), sensor["delay"]
        return sizes

    def is_settled(self, number: int) -> bool:
        return not self._sensors[number]["unsettled"]

    @compiled
    def watch(self, elapsed: float) -> None:
        """See which corrections have just changed by much."""
        sizes, large, fading = self.sizes, _UNSETTLED, -math.expm1(-elapsed / _SETTLING)
        for number, sensor in enumerate(self._sensors):
            square = 0.0
            for axis in range(4):
                change = sizes[number, axis] - sensor["lately"][axis]
                square += (change / large[axis]) ** 2
                sensor["lately"][axis] += change * fading
            sensor["unsettled"] = square > 1

    def undo(self, number: int, step: PlanarPose) -> None:
        """The stated pose has made a step, but the sensor has not."""
        sensor = self._sensors[number]
        sensor["shift"], sensor["turn"] = self.motion(number).then(step.inverse())
        sensor["stated"] = step.then(PlanarPose(sensor["stated"], 0.0)).place

    def slide(self, number: int, step: PlanarPose, table: TrackTable) -> None:
        """All that a sensor sees has made a step, so its tracks do."""
        motion, count = self.motion(number), len(self._sensors)
        shifts, turns = np.zeros(count, complex), np.ones(count, complex)
        shifts[number], turns[number] = motion.then(step).then(motion.inverse()).place, cmath.rect(1, step.yaw)
        move_tracks(table.records, shifts, turns, np.zeros(count))

    @compiled
    def apply(self, number: int, report: Report, last: Report | None) -> Report:
        """The report with its time and view corrected. Its density stays as it was sent."""
        sensor, stated, time = self._sensors[number], report.view.pose, report.time + self.delay(number)
        if last:  # a clock is slewed back, never stepped
            time = max(time, float(sensor["time"]) + (report.time - last.time) / 2)
        sensor["stated"], sensor["time"] = stated.place, time
        return changed(report, time=time, view=report.view.at(self.motion(number).then(stated)))

    @compiled
    def change(self, changes: Floats, table: TrackTable) -> None:
        """By (sensors, 4), each about its sensor. The tracks go along, so that no velocity comes of it."""
        shifts, turns = np.empty(len(changes), complex), np.empty(len(changes), complex)
        for number, sensor in enumerate(self._sensors):
            turns[number] = cmath.rect(1, changes[number, 2])
            shifts[number] = vector_at(changes, number) + _place(sensor) * (1 - turns[number])
            sensor["shift"] = shifts[number] + turns[number] * sensor["shift"]
            sensor["turn"] += changes[number, 2]
            sensor["delay"] += changes[number, 3]
        move_tracks(table.records, shifts, turns, changes[:, 3])


@inlined
def _place(sensor: _Sensor) -> complex:
    return sensor["shift"] + cmath.rect(1, sensor["turn"]) * sensor["stated"]
