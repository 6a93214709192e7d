"""The detections behind a sensor's densities, in its own frame, where no error of its pose can reach them."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from hfusion_ros.arrays import Array
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements, equivalent_measurements


class Detections(NamedTuple):
    labels: Array  # (m,) of the Bernoullis that they went to
    places: Array  # (m,) complex
    spreads: Array  # (m,) m: their standard deviations


class ReportedScan:
    """Its detections are recovered when first asked for, since most scans are never looked at."""

    def __init__(self, report: Report, last: Report | None, motion: Motion) -> None:
        self.report, self._last, self._motion = report, last, motion

    @cached_property
    def detections(self) -> Detections:
        found = _measurements(self.report, self._last, self._motion)
        return Detections(found.labels, self.report.view.local(found.points), position_spread(found.noise))


@compiled
def _measurements(report: Report, last: Report | None, motion: Motion) -> Measurements:
    return equivalent_measurements(report, last, motion)
