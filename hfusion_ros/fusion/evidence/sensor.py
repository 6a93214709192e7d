"""What the default rule keeps of one sensor, and the votes that follow from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hfusion_ros.arrays import Array, locate
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.attributes.scores import Scores
from hfusion_ros.fusion.evidence.correlation import ErrorCorrelation
from hfusion_ros.fusion.evidence.dwell import Dwell
from hfusion_ros.fusion.evidence.history import History
from hfusion_ros.fusion.evidence.noise import NoiseScale
from hfusion_ros.fusion.evidence.outcome import Outcome
from hfusion_ros.fusion.evidence.sight.bursts import Bursts
from hfusion_ros.fusion.evidence.sight.learning import Sight
from hfusion_ros.fusion.votes import SensorVotes
from hfusion_ros.fusion.weights import Uncertainty

_BY_CHANCE = 0.03
_SMOOTH, _LINGERING = (0.25, 0.45), (0.1, 0.25)  # spans of the mean normalised squared innovation, and of correlation
_MOVED, _TURNED = 0.2, 0.2  # m and rad


@dataclass
class SensorState:
    number: int
    sent: Report  # its latest
    report: Report  # the same, with its time and view corrected
    noise: NoiseScale
    correlation: ErrorCorrelation
    bursts: Bursts
    sight: Sight
    dwell: Dwell
    origin: PlanarPose  # its first pose since its filter started
    on_a_robot: bool = False  # it has a localiser, or has been seen to move
    scores: Scores = field(default_factory=Scores)
    is_a_tracker: bool = False  # by its own word
    has_attributes: bool = False
    history: History = field(default_factory=lambda: History.blank(np.empty(0, int)))

    def receive(self, report: Report) -> None:
        if not report.follows(self.sent):
            self.dwell.forget()
            self.origin = report.view.pose
        (place, yaw), (first_place, first_yaw) = report.view.pose, self.origin
        moved = abs(place - first_place) > _MOVED or abs(math.remainder(yaw - first_yaw, math.tau)) > _TURNED
        self.on_a_robot |= moved or report.steps is not None
        self.is_a_tracker |= report.tracked
        self.sent = report

    @property
    def lasting_share(self) -> float:
        """Of its noise. All of a tracker's lasts: its paths are far smoother than that, and err alike for long."""
        if self.is_a_tracker or self.correlation.value < _LINGERING[0]:
            return float(self.is_a_tracker)
        return float(np.interp(self.noise.fit, _SMOOTH, (1, 0)) * np.interp(self.correlation.value, _LINGERING, (0, 1)))

    def learn(self, scan: Outcome, robots: Sequence[Report]) -> None:
        self.noise.learn(scan.prior, scan.measurements, scan.association)
        self.correlation.learn(scan)
        self.bursts.learn(scan)
        self.scores.learn(scan)
        self.sight.learn(scan, robots)

    def votes(self, keys: Array, means: Array, uncertainty: Uncertainty) -> SensorVotes:
        """On those of the given tracks that it could see at its last scan."""
        view, history = self.report.view, self.history
        visible = history.in_view
        found, rows = locate(history.keys[visible], keys)
        places, beliefs = visible[found], np.zeros(len(rows))
        if not len(rows):
            return SensorVotes(view.name, rows, beliefs, beliefs)
        density = as_multi_bernoulli(self.report.density)
        backed, bernoullis = density.find(history.labels[places])
        beliefs[backed] = density.existence[bernoullis]
        # Its filter may still believe in what it has not found for longer than chance explains.
        beliefs *= (1 - view.model.detection_at(view.ranges(means[rows]))) ** history.scans[places] > _BY_CHANCE
        confidence = history.visibility[places] / np.maximum(uncertainty(view, means[rows, :2]), 1e-100)
        return SensorVotes(view.name, rows, confidence, beliefs)
