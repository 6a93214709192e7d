"""What the default rule keeps of one sensor, and the votes that follow from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Floats, Integers, clamp, index_of
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.densities.looks import tags_in
from hfusion_ros.densities.matrix import put_vector, vector_at
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Habits, Report
from hfusion_ros.fusion.evidence.attributes.extents import Extents
from hfusion_ros.fusion.evidence.cameras.model import CameraModel
from hfusion_ros.fusion.evidence.clutter.intensity import ClutterIntensity
from hfusion_ros.fusion.evidence.clutter.scores import Scores
from hfusion_ros.fusion.evidence.clutter.static import on_walls
from hfusion_ros.fusion.evidence.clutter.stationarity import Stationarity
from hfusion_ros.fusion.evidence.clutter.track_scores import TrackScores
from hfusion_ros.fusion.evidence.detectability.bursts import Bursts
from hfusion_ros.fusion.evidence.detectability.history import ENTRY, History, after_scan, in_view
from hfusion_ros.fusion.evidence.detectability.model import Detectability
from hfusion_ros.fusion.evidence.detectability.robots import Robots
from hfusion_ros.fusion.evidence.detectability.tag_reader import TagReader
from hfusion_ros.fusion.evidence.identity.stitching import Watcher
from hfusion_ros.fusion.evidence.measurement.correlation import ErrorCorrelation
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.measurement.likelihood import Pairing
from hfusion_ros.fusion.evidence.measurement.noise import NoiseScale
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.fusion.votes import SensorVotes
from hfusion_ros.fusion.weights import Weighting
from hfusion_ros.sensing.camera.columns import height_in
from hfusion_ros.sensing.view import View

_BY_CHANCE = 0.03  # the probability of a run of misses after which a sensor's own belief is no longer shown
_SMOOTH = (0.15, 0.27)  # the span of the squared innovations, over the stated noise, below which paths are a tracker's
_LINGERING = (0.1, 0.25)  # and the span of the errors' correlation above which they are
_SLOWING = 1.5  # the most that a period grows by at one scan, so that a pause is not taken for one
_MOVED = 0.2  # m, or rad, from its first pose: more than a fixed sensor's tf jitters


class SensorModels(NamedTuple):
    """What is learnt of each sensor. Another can be handed in for each."""

    noise: Callable[[], NoiseScale] = NoiseScale
    correlation: Callable[[], ErrorCorrelation] = ErrorCorrelation
    bursts: Callable[[], Bursts] = Bursts
    clutter: Callable[[], ClutterIntensity] = ClutterIntensity
    detectability: Callable[[int, View], Detectability] = Detectability
    camera: Callable[[int], CameraModel] = CameraModel


class SensorState:
    number: int
    sent: Report  # its latest
    report: Report  # the same, with its time and view corrected
    noise: NoiseScale
    correlation: ErrorCorrelation
    bursts: Bursts
    clutter: ClutterIntensity
    scores: Scores
    track_scores: TrackScores
    stationarity: Stationarity
    detectability: Detectability
    camera: CameraModel | None
    tag_reader: TagReader | None
    history: History
    period: float  # s between its scans
    on_a_robot: bool  # it has a localiser, or has been seen to move
    _origin: PlanarPose  # its first pose since its filter started
    _is_a_tracker: bool  # by its own word
    _has_attributes: bool

    def __init__(self, number: int, first: Report, motion: Motion, models: SensorModels) -> None:
        self.number, self.sent, self.report, self._origin, self._models = number, first, first, first.view.pose, models
        self.detectability, self.history = models.detectability(number, first.view), np.empty(0, ENTRY)
        self.scores, self.track_scores, self.stationarity = Scores(), TrackScores(), Stationarity(motion)
        self.on_a_robot = self._is_a_tracker = self._has_attributes = False
        self.camera, self.tag_reader, self.period = None, None, 0.0
        self._start_afresh()

    @inlined
    def receive(self, report: Report, is_settled: bool) -> None:
        """Unless its calibration `is_settled`, the error of its pose has passed for noise, misses and clutter."""
        if not report.follows(self.sent):
            self.stationarity.forget()
            self._origin, self.camera = report.view.pose, None  # it may have been given a new pose
        (place, yaw), (first_place, first_yaw) = report.view.pose, self._origin
        moved = max(abs(place - first_place), abs(math.remainder(yaw - first_yaw, math.tau))) > _MOVED
        self.on_a_robot |= moved or report.steps is not None
        self._is_a_tracker |= report.tracked
        self.sent = report
        if report.columns and not self.camera and height_in(report.columns):
            self.camera = self._models.camera(self.number)
        # So has the error of tracks that moved by the wrong class.
        newly_described = not self._has_attributes and bool(as_multi_bernoulli(report.density).attributes)
        self._has_attributes |= newly_described
        if newly_described or not is_settled:
            self._start_afresh()

    def _start_afresh(self) -> None:
        models = self._models
        self.noise, self.correlation = models.noise(), models.correlation()
        self.bursts, self.clutter = models.bursts(), models.clutter()

    @property
    def lasting_share(self) -> float:
        """Of its learnt noise. All that a tracker states lasts: its paths are far smoother, and err alike for long."""
        if not self._is_a_tracker and self.correlation.value < _LINGERING[0]:
            return 0.0
        shrunk = min(math.prod(self.noise.factors), 1.0)
        smooth = _ramp(self.noise.fit * shrunk, _SMOOTH[1], _SMOOTH[0]) * _ramp(self.correlation.value, *_LINGERING)
        return (1.0 if self._is_a_tracker else smooth) / shrunk

    @inlined
    def measurements(self, reported: Measurements, view: View, credibility: Floats) -> Measurements:
        """With their true noise and what their scores say, and without those that cannot be of an object."""
        time = self.report.time
        weighed, stays = (
            self.scores.weigh(time, view.model, self.noise.correct(reported)),
            self.stationarity.follow(time, reported),
        )
        return weighed.judged(stays.moving, credibility, on_walls(view, stays))

    @inlined
    def pairing(self, prior: Prior, found: Measurements) -> Pairing | None:
        """None if each measurement is just the place of an object."""
        if self.camera:
            return self.camera.scan(self.report, self.on_a_robot, found, prior)
        return Extents.of(prior, found, self.number) if prior.tracks.attributes else None

    def credibility(self, reported: Measurements, by_sight: Floats) -> Floats:
        if not reported.attributes or (tags := tags_in(reported.attributes.columns)) is None:
            return by_sight
        self.tag_reader = self.tag_reader or TagReader()
        return self.tag_reader.credibility(tags, by_sight)

    def watcher(self) -> Watcher:
        finds_anyone = not (self.tag_reader and self.tag_reader.finds_only_tags)
        return Watcher(self.number, self.report.time, self.period, self.detectability.view if finds_anyone else None)

    def habits(self) -> Habits:
        clutter, opacity = self.clutter.per_scan(self.report.view), self.detectability.opacity.value
        return Habits(self.noise.factors, clutter, opacity)

    @inlined
    def learn(self, update: Update, born: Integers, robots: Robots) -> None:
        """`born` has the keys of the tracks that it has started."""
        labels = update.measurements.labels
        self.period = min(update.elapsed, _SLOWING * self.period or math.inf)
        self.history = after_scan(update.history, update.elapsed, update.detection, update.association, labels, born)
        if not self.camera:  # which learns the noise of its edges
            self.noise.learn(update, self.correlation.value)
        self.correlation.learn(update)
        self.bursts.learn(update)
        self.clutter.learn(update)
        self.scores.learn(update, not self.camera)
        self.detectability.learn(update, robots)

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


def _ramp(value: float, zero: float, one: float) -> float:
    return clamp((value - zero) / (one - zero), 0.0, 1.0)
