"""What the default rule keeps of one sensor, and the votes that follow from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from hfusion_ros.arrays import NOWHERE, Floats, Integers, clamp, index_of
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.densities.matrix import put_vector, vector_at
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.attributes.scores import Scores
from hfusion_ros.fusion.evidence.correlation import ErrorCorrelation
from hfusion_ros.fusion.evidence.dwell import Dwell
from hfusion_ros.fusion.evidence.history import ENTRY, History, in_view
from hfusion_ros.fusion.evidence.noise import NoiseScale
from hfusion_ros.fusion.evidence.outcome import Outcome
from hfusion_ros.fusion.evidence.robots import Robots
from hfusion_ros.fusion.evidence.sight.bursts import Bursts
from hfusion_ros.fusion.evidence.sight.learning import Sight
from hfusion_ros.fusion.votes import SensorVotes
from hfusion_ros.fusion.weights import Weighting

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
    history: History = field(default_factory=lambda: np.empty(0, ENTRY))

    @compiled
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
    @inlined
    def lasting_share(self) -> float:
        """Of its noise. All of a tracker's lasts: its paths are far smoother than that, and err alike for long."""
        if self.is_a_tracker or self.correlation.value < _LINGERING[0]:
            return float(self.is_a_tracker)
        smooth, lingering = (self.noise.fit - _SMOOTH[0]) / (_SMOOTH[1] - _SMOOTH[0]), self.correlation.value
        return clamp(1 - smooth, 0, 1) * min((lingering - _LINGERING[0]) / (_LINGERING[1] - _LINGERING[0]), 1)

    @inlined
    def learn(self, scan: Outcome, robots: Robots) -> None:
        self.noise.learn(scan.prior, scan.measurements, scan.association)
        self.correlation.learn(scan)
        self.bursts.learn(scan)
        self.scores.learn(scan)
        self.sight.learn(scan, robots)

    @compiled
    def votes(self, keys: Integers, means: Floats, weighting: Weighting) -> SensorVotes:
        """On those of the given tracks that it could see at its last scan."""
        view, history, density = self.report.view, self.history, as_multi_bernoulli(self.report.density)
        rows, confidence, beliefs = np.empty(len(history), int), np.empty(len(history)), np.zeros(len(history))
        bernoullis, existence, places = density.rows_of(history["label"]), density.existence, np.empty((len(rows), 2))
        centre, detection, count = view.pose.place, view.model.detection, 0
        for index, entry in enumerate(history):
            row = index_of(entry["key"], keys) if in_view(entry) else NOWHERE
            if row != NOWHERE:
                place, bernoulli = vector_at(means, row), bernoullis[index]
                # Its filter may still believe in what it has not found for longer than chance explains.
                if bernoulli != NOWHERE and (1 - detection.at(abs(place - centre))) ** entry["scans"] > _BY_CHANCE:
                    beliefs[count] = existence[bernoulli]
                put_vector(places, count, place)
                rows[count], confidence[count], count = row, entry["visibility"], count + 1
        if count:
            uncertainties: Floats = weighting(view, places[:count])
            for index, uncertainty in enumerate(uncertainties):
                confidence[index] /= max(uncertainty, 1e-100)
        return SensorVotes(view.name, rows[:count], confidence[:count], beliefs[:count])
