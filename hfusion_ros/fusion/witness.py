"""What the default rule remembers of one sensor."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array, locate
from hfusion_ros.densities.bernoulli import MultiBernoulli, as_multi_bernoulli
from hfusion_ros.fusion.base import Ballot, Report
from hfusion_ros.fusion.calibration import Calibration
from hfusion_ros.fusion.evidence import Evidence, new_evidence
from hfusion_ros.fusion.weights import Uncertainty

NO_LABEL = -1


class Witness:
    """A sensor's last report, and how it stood to each nearby track then."""

    def __init__(self, number: int, report: Report) -> None:
        self.number, self.calibration, self.report = number, Calibration(), report
        self._density = MultiBernoulli.empty()
        self._serials, self._labels = np.empty(0, int), np.empty(0, int)
        self._visibility, self._misses = np.empty(0), np.empty(0)

    def hear(self, report: Report, acceleration_std: float) -> Evidence:
        density, elapsed = as_multi_bernoulli(report.density), report.time - self.report.time
        restarted = report.sequence < self.report.sequence  # its labels may then mean other things
        previous = MultiBernoulli.empty() if restarted else self._density
        self.report, self._density = report, density
        return new_evidence(density, previous, elapsed, report.acceleration_std or acceleration_std)

    def recall(self, serials: Array) -> tuple[Array, Array]:
        """For each track: the scans in a row that missed it in plain view, and the label that last backed it."""
        misses, labels = np.zeros(len(serials)), np.full(len(serials), NO_LABEL)
        known, places = locate(serials, self._serials)
        misses[known], labels[known] = self._misses[places], self._labels[places]
        return misses, labels

    def remember(self, serials: Array, visibility: Array, misses: Array, labels: Array) -> None:
        self._serials, self._visibility, self._misses, self._labels = serials, visibility, misses, labels

    @property
    def in_view(self) -> Array:
        return self._serials[self._visibility > 0]

    def ballot(self, serials: Array, means: Array, uncertainty: Uncertainty) -> Ballot:
        view, visible = self.report.view, self._visibility.nonzero()[0]
        found, rows = locate(self._serials[visible], serials)
        places, beliefs = visible[found], np.zeros(len(rows))
        if not len(rows):
            return Ballot(view.name, rows, beliefs, beliefs)
        backed, bernoullis = self._density.find(self._labels[places])
        beliefs[backed] = self._density.existence[bernoullis]
        confidence = self._visibility[places] / np.maximum(uncertainty(view, means[rows, :2]), 1e-100)
        return Ballot(view.name, rows, confidence, beliefs)
