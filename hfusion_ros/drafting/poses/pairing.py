"""Which detections of all the sensors are of one object at one time, by the tracker's own association."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.copies import changed
from hfusion_ros.densities.shapes import shapes_of
from hfusion_ros.fusion.alignment import TICK
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.evidence.cameras.model import CameraModel
from hfusion_ros.fusion.evidence.fuser import EvidenceFuser, Parts
from hfusion_ros.fusion.evidence.sensor import SensorModels
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.fusion.evidence.update import Detected, Update
from hfusion_ros.fusion.weights import Weighting
from hfusion_ros.sensing.camera.columns import edges_in
from hfusion_ros.sensing.camera.edges import CUT
from hfusion_ros.sensing.view import as_complex
from hfusion_ros.settings.schema import Settings

_MOST_DETECTIONS = 12_000


class Paired(NamedTuple):
    """Detections (k,) of trusted tracks. Places are complex numbers."""

    sensors: Array  # their numbers in the fleet file
    origins: Array  # these two are the sensors' poses
    headings: Array
    keys: Array
    ticks: Array
    places: Array  # of the tracks, at those ticks
    velocities: Array
    offsets: Array  # from there to where they were when they were seen
    points: Array
    noise: Array
    boxed: Array  # whether it is an image box, and so has the next three
    heights: Array
    edges: Array
    shapes: Array

    def take(self, rows: Array) -> Paired:
        return Paired(*(values[rows] for values in self))

    def moments(self) -> tuple[Array, Array]:
        """The first detection of each object at each tick, and the number of each detection's among those."""
        _, first, numbers = np.unique(self.keys + 1j * self.ticks, return_index=True, return_inverse=True)
        return first, numbers


def paired(reports: Sequence[Report], delays: Mapping[str, float], settings: Settings) -> Paired:
    """By the default rule, with all poses taken as they are. Of a long recording, only some ticks are kept."""
    parts = Parts(lambda: Calibrator(False), SensorModels(camera=lambda number: CameraModel(number, False)))
    log = _Collector(list(settings.sensors))
    fuser = EvidenceFuser(settings.motion.model(), Weighting(None), None, 1, parts, log)
    timely, fused = (changed(one, time=one.time + delays.get(one.view.name, 0.0)) for one in reports), -math.inf
    for report in sorted(timely, key=lambda report: report.time):
        fuser.add(report)
        if report.time - fused > TICK / 2:
            fuser.fuse(fused := report.time)
    found = Paired(*map(np.concatenate, zip(*log.found, strict=True)))
    return found.take(found.ticks % (len(found.ticks) // _MOST_DETECTIONS + 1) == 0)


class _Collector:
    """An association log."""

    def __init__(self, names: Sequence[str]) -> None:
        self.found: list[Paired] = []
        self._numbers = {name: number for number, name in enumerate(names)}

    def named(self, time: float, keys: Array, ids: Array) -> None:
        pass

    def associated(self, update: Update, keys: Array, detected: Detected) -> None:
        (_, rows, columns, certainty, _, _), measured = update.association, update.measurements
        edges, count = edges_in(measured.attributes), len(measured.labels)
        if edges is None or not measured.attributes or not measured.biased:
            boxes = np.zeros(count, bool), np.zeros(count), np.zeros((count, 4, 4)), shapes_of(np.full(count, ""))
        else:
            boxes = np.ones(count, bool), measured.biased.means.real, edges, shapes_of(measured.attributes.classes)
        sure = (update.prior.existence[rows] * certainty > TRUSTED) & (boxes[2][columns, :, 3] < CUT).all(1)
        rows, columns, tick = rows[sure], columns[sure], round(update.time / TICK)
        means, ones, (origin, heading) = update.prior.means[rows], np.ones(len(rows), int), update.view.pose
        velocities = as_complex(means[:, 2:])
        offsets = velocities * (update.time - tick * TICK)
        sensor = self._numbers[update.view.name] * ones, origin * ones, heading * ones
        track = update.prior.tracks.keys[rows], tick * ones, as_complex(means) - offsets, velocities, offsets
        told = as_complex(measured.points), measured.noise, *boxes
        self.found.append(Paired(*sensor, *track, *(values[columns] for values in told)))
