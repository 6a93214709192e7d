"""The correction of each sensor: a rigid motion of all that it reports, and a delay that is added to its stamps."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hfusion_ros.arrays import Array, with_row
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.calibration.sightings import move_tracks
from hfusion_ros.fusion.evidence.track_table import TrackTable
from hfusion_ros.sensing.view import as_complex

_SETTLING = 3.0  # s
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


class Corrections:
    def __init__(self) -> None:
        self._sensors = np.empty(0, _SENSOR)

    def start(self, number: int, place: complex) -> None:
        self._sensors = with_row(self._sensors, number, np.zeros((), _SENSOR))
        self._sensors["stated"][number] = place

    def motion(self, number: int) -> PlanarPose:
        return PlanarPose(*self._sensors[number].item()[:2])

    def delay(self, number: int) -> float:
        return float(self._sensors["delay"][number])

    @property
    def places(self) -> Array:
        """Where the sensors are taken to be."""
        return self._sensors["shift"] + np.exp(1j * self._sensors["turn"]) * self._sensors["stated"]

    @property
    def sizes(self) -> Array:
        """(sensors, 4): each correction as a change about its sensor."""
        shifts, turns = self.places - self._sensors["stated"], np.angle(np.exp(1j * self._sensors["turn"]))
        return np.stack([shifts.real, shifts.imag, turns, self._sensors["delay"]], 1)

    def is_settled(self, number: int) -> bool:
        return not self._sensors["unsettled"][number]

    def watch(self, elapsed: float) -> None:
        """See which corrections have just changed by much."""
        sensors, changes = self._sensors, self.sizes - self._sensors["lately"]
        sensors["unsettled"] = ((changes / _UNSETTLED) ** 2).sum(1) > 1
        sensors["lately"] += changes * -math.expm1(-elapsed / _SETTLING)

    def undo(self, number: int, step: PlanarPose) -> None:
        """The stated pose has made a step, but the sensor has not."""
        sensor = self._sensors[number]
        sensor["shift"], sensor["turn"] = self.motion(number).then(step.inverse())
        sensor["stated"] = step.carry(sensor["stated"])

    def apply(self, number: int, report: Report, last: Report | None) -> Report:
        """The report with its time and view corrected. Its density stays as it was sent."""
        sensor, stated, time = self._sensors[number], report.view.pose, report.time + self.delay(number)
        if last:  # a clock is slewed back, never stepped
            time = max(time, float(sensor["time"]) + (report.time - last.time) / 2)
        sensor["stated"], sensor["time"] = stated.place, time
        return replace(report, time=time, view=report.view.at(self.motion(number).then(stated)))

    def change(self, changes: Array, table: TrackTable) -> None:
        """By (sensors, 4), each about its sensor. The tracks go along, so that no velocity comes of it."""
        sensors, turns = self._sensors, np.exp(1j * changes[:, 2])
        shifts = as_complex(changes) + self.places * (1 - turns)
        sensors["shift"] = shifts + turns * sensors["shift"]
        sensors["turn"] += changes[:, 2]
        sensors["delay"] += changes[:, 3]
        move_tracks(table, shifts, turns, changes[:, 3])
