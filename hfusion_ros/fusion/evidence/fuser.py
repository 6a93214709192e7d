"""The default rule: lasting tracks at the centre, updated by what is new in each sensor's density.

Where a sensor cannot see, it has no effect. Where it can see and finds nothing, it votes against.
docs/method.md explains the models, which `add` and `fuse` call in turn.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Floats, Integers, product
from hfusion_ros.checks import checked_time
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import Association, associate
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.imm import STEADY_AND_TURNING, ModeNoise
from hfusion_ros.densities.looks import TAG
from hfusion_ros.densities.matrix import places_of
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.base import Assessment, Fused, Report, Tracks
from hfusion_ros.fusion.evidence.assessments import assessments
from hfusion_ros.fusion.evidence.association_log import AssociationLog
from hfusion_ros.fusion.evidence.attributes.kinds import AllAttributes
from hfusion_ros.fusion.evidence.attributes.tags import names_of
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.evidence.cameras.biases import (
    allow_for_biases,
    biases_of,
    correct_biases,
    has_biases,
    keep_biases,
    predict_biases,
)
from hfusion_ros.fusion.evidence.clutter.static import companions_of, outvoted, works
from hfusion_ros.fusion.evidence.clutter.track_scores import weigh_misses
from hfusion_ros.fusion.evidence.detectability.history import before_scan, looks, watched
from hfusion_ros.fusion.evidence.detectability.robots import Robots, no_robots, with_robot
from hfusion_ros.fusion.evidence.detectability.visibility import Visibility, bodies, line_of_sight
from hfusion_ros.fusion.evidence.identity.stitching import Likeness, Stitcher
from hfusion_ros.fusion.evidence.measurement.correction import correct_tracks
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements, equivalent_measurements
from hfusion_ros.fusion.evidence.measurement.likelihood import (
    gated_pairs,
    likelihood_ratios,
    position_likelihoods,
    unexplained_intensities,
)
from hfusion_ros.fusion.evidence.sensor import SensorModels, SensorState
from hfusion_ros.fusion.evidence.tracks.births import BirthIntensity, start_tracks
from hfusion_ros.fusion.evidence.tracks.duplicates import end_duplicates
from hfusion_ros.fusion.evidence.tracks.estimates import allow_for_errors, as_density, keep_own_clocks, predict_all
from hfusion_ros.fusion.evidence.tracks.exclusion import keep_apart
from hfusion_ros.fusion.evidence.tracks.life_cycle import review, rows_by_fate
from hfusion_ros.fusion.evidence.tracks.motion import Prior, predict
from hfusion_ros.fusion.evidence.tracks.table import TrackTable
from hfusion_ros.fusion.evidence.tracks.walls import stop_at_walls
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.fusion.links import Link
from hfusion_ros.fusion.votes import votes_by_track
from hfusion_ros.fusion.weights import Weighting
from hfusion_ros.neighbours import Pairs
from hfusion_ros.sensing.view import View


class Parts(NamedTuple):
    """The models for which another can be handed in, as the benchmark does to measure what each adds."""

    calibrator: Callable[[], Calibrator] = Calibrator
    sensor: SensorModels = SensorModels()
    modes: ModeNoise = STEADY_AND_TURNING
    births: Callable[[Motion], BirthIntensity] = BirthIntensity
    stitcher: Callable[[Motion, int, Likeness], Stitcher] = Stitcher
    line_of_sight: Callable[[View, Prior, Measurements], tuple[Visibility, Array]] = line_of_sight
    associate: Callable[[Array, Array, Pairs, Array, Array], Association] = associate
    end_duplicates: Callable[[TrackTable, Update], None] = end_duplicates
    keep_apart: Callable[[Array, float, float], None] = keep_apart


class EvidenceFuser:
    _motion: Motion
    _parts: Parts
    _table: TrackTable
    _calibrator: Calibrator
    _robots: Robots
    _births: BirthIntensity

    def __init__(
        self,
        motion: Motion,
        weighting: Weighting,
        max_position_std: float | None,
        first_id: int,
        parts: Parts = Parts(),
        log: AssociationLog | None = None,
    ) -> None:
        self._motion, self._weighting, self._parts, self._log = motion, weighting, parts, log
        self._table, self._calibrator, self._robots = TrackTable.empty(), parts.calibrator(), no_robots()
        self._attributes, self._max_position_std = AllAttributes(motion), max_position_std
        self._births = parts.births(motion)
        self._stitcher = parts.stitcher(motion, first_id, self._attributes.tracklet_likelihoods)
        self._sensors: dict[str, SensorState] = {}
        self._views: dict[int, View] = {}  # the latest of each sensor, by its number
        self._fused = -np.inf  # the time of the last output
        self._outvoted = np.empty(0, int)  # the keys of such tracks at the last output
        self._assessments: dict[str, Assessment] = {}  # worked out when first asked for after a change

    @compiled
    def add(self, report: Report) -> int:
        table, calibrator, report = self._table, self._calibrator, self._stitcher.recognition.take_looks(report)
        sensor, last = self._admit(report)
        time, elapsed = sensor.report.time, report.time - last.time if last else 0.0

        reported = equivalent_measurements(report, last, self._motion)
        reported = reported.moved(calibrator.corrections.motion(sensor.number))
        prior = predict(table, time, sensor.report.view, self._motion, self._parts.modes)
        prior = prior.widened(calibrator.uncertainties.disagreement(sensor.number, prior))
        widened = predict_biases(prior, time) if has_biases(table) else prior

        view = self._look(sensor, prior)
        visibility, credibility = self._line_of_sight(sensor, view, prior, reported)
        history = before_scan(sensor.history, prior.tracks.keys, visibility, elapsed)
        detection = sensor.bursts.detection_probability(visibility.configured, history)
        credible = sensor.measurements(reported, view, credibility)

        period = self._motion.birth_period(elapsed if last else None)
        found, association, newness = self._associate(
            sensor, widened, credible, detection, history["visibility"], period
        )
        update = Update(time, elapsed, view, prior, visibility, history, detection, found, association)

        born = self._correct(sensor, update, newness)
        if found.attributes or table.attributes or self._log is not None:
            self._note_detections(sensor, update)
        if self._stitcher.recognition.is_in_use or sensor.tag_reader:
            self._stitcher.recognition.hear(sensor.number, sensor.tag_reader, update, table)
        self._parts.end_duplicates(table, update)

        sensor.learn(update, born, self._robots)
        self._calibrate(sensor, update)
        return len(reported.labels) - _fully_credible(credible.credibility)

    def fuse(self, time: float, silent: Collection[str] = ()) -> Fused:
        time = checked_time(time)
        table, sensors = self._table, [sensor for name, sensor in self._sensors.items() if name not in silent]
        histories, records = [sensor.history for sensor in sensors], table.records
        elapsed, self._fused = max(time - self._fused, 0.0), time
        self._parts.keep_apart(records, time, looks(elapsed))
        stop_at_walls(records, time, self._views)
        estimates = predict_all(records, time, self._motion, self._parts.modes)

        refuted = outvoted(table, histories, np.array([sensor.detectability.idle_looks for sensor in sensors]))
        confirmed = review(records, estimates, watched(table.keys, histories), refuted, self._max_position_std or 0.0)
        links = self._name(time, estimates)
        self._births.learn(time, table, confirmed)

        shown, kept = rows_by_fate(records)
        allow_for_errors(estimates, records, self._calibrator.uncertainties, self._lasting_shares())
        keep_own_clocks(estimates, records, self._calibrator.uncertainties, self._calibrator.corrections.sizes)
        if has_biases(table):
            allow_for_biases(estimates.covariances, biases_of(table), time)
        fused = Fused(as_density(table, kept, estimates), self._tracks(time, shown, estimates, sensors, links))
        self._outvoted, self._assessments = table.keys[refuted], {}
        table.keep(kept)
        return fused

    def assess(self, name: str) -> Assessment:
        if name not in self._assessments:
            self._assessments = assessments(self._sensors.values(), self._calibrator, self._table, self._outvoted)
        return self._assessments[name]

    def limit_hidden(self, max_position_std: float | None) -> None:
        self._max_position_std = max_position_std

    def forget(self, name: str) -> None:
        number = self._sensors.pop(name).number
        self._calibrator.forget(number, self._table)
        self._weighting.remove_sensor(name)
        self._robots, self._assessments = with_robot(self._robots, number, None), {}
        self._stitcher.recognition.forget_sensor(number)
        del self._views[number]

    def forget_clock(self, name: str) -> None:
        self._calibrator.forget_clock(self._sensors[name].number, self._table)

    @inlined
    def _look(self, sensor: SensorState, prior: Prior) -> View:
        """Its view, with the shadows of the tracks and of the fleet's robots."""
        time, view = sensor.report.time, sensor.report.view
        view = sensor.detectability.look(time, view, bodies(prior, view, self._robots, time, self._motion.body_width))
        self._views[sensor.number] = view
        return view

    @inlined
    def _line_of_sight(
        self, sensor: SensorState, view: View, prior: Prior, reported: Measurements
    ) -> tuple[Visibility, Floats]:
        visibility, credibility = self._parts.line_of_sight(view, prior, reported)
        if reported.attributes:
            credibility = sensor.credibility(reported, credibility)
        if prior.tracks.attributes:
            factors = self._attributes.detection_factors(prior, view.name)
            if sensor.tag_reader:
                factors = factors * sensor.tag_reader.detection_factors(names_of(prior.tracks))
            return visibility._replace(configured=visibility.configured * factors), credibility
        return visibility, credibility

    @inlined
    def _associate(
        self, sensor: SensorState, prior: Prior, found: Measurements, detection: Floats, visible: Floats, period: float
    ) -> tuple[Measurements, Association, Floats]:
        """Returns the measurements as they are in those pairs too, and the chance that each is of a new object."""
        view, pairing = sensor.report.view, sensor.pairing(prior, found)
        births, found = self._births.at(places_of(found.points), view), pairing.measurements if pairing else found
        if prior.tracks.attributes:
            births = births * self._attributes.birth_factors(prior, found)
        others, newness = unexplained_intensities(found, sensor.clutter.at(found.points, view), births, period)
        pairs = gated_pairs(pairing.anywhere if pairing else prior, found)
        likelihoods: Floats = pairing.likelihoods(pairs) if pairing else position_likelihoods(pairs, prior, found)
        ratios = likelihood_ratios(pairs, likelihoods, found, detection, visible, others)
        if found.attributes:
            ratios = ratios * self._attributes.likelihoods(pairs, prior, found.attributes)
        association = self._parts.associate(prior.existence, product(detection, visible), pairs, ratios, newness)
        if sensor.camera:
            sensor.camera.learn(association, sensor.on_a_robot)
        return pairing.measured(association) if pairing else found, association, newness

    @inlined
    def _correct(self, sensor: SensorState, update: Update, newness: Floats) -> Integers:
        """Returns the keys of the new tracks."""
        table, prior, association = self._table, update.prior, update.association
        are_biased = has_biases(prior.tracks)
        if are_biased:
            correct_biases(prior, update.measurements, association, sensor.number)
        correct_tracks(table, prior, sensor.correlation.discounted(update), association, sensor.number)
        born = start_tracks(table, update, sensor.number, newness, self._motion)
        if are_biased:
            keep_biases(table, update)
        return born

    @inlined
    def _calibrate(self, sensor: SensorState, update: Update) -> None:
        sent = sensor.camera.levelled(sensor.sent) if sensor.camera else sensor.sent
        self._calibrator.learn(sensor.number, sent, update, sensor.correlation.value, self._table)
        if sensor.camera and sensor.camera.tilt.has_jumped():
            self._calibrator.forget_pose(sensor.number, self._table)

    def _note_detections(self, sensor: SensorState, update: Update) -> None:
        table = self._table
        detected = update.detected(len(table.keys))
        companions = companions_of(sensor.number, self._views)
        sensor.track_scores.weigh_hits(table.records, detected, update, companions)
        trusting = companions if works(sensor.detectability.idle_looks) else companions[:0]
        weigh_misses(table.records, update, sensor.number, trusting)
        self._attributes.update(table, detected, update)
        if self._log is not None:
            self._log.associated(update, table.keys[detected.rows], detected)

    def _name(self, time: float, estimates: GaussianMixture) -> list[Link]:
        table, ids = self._table, self._table.records["id"].copy()
        links = self._stitcher.stitch(time, table, estimates, [sensor.watcher() for sensor in self._sensors.values()])
        if self._log is not None and len(rows := np.flatnonzero(table.records["id"] != ids)):
            self._log.named(time, table.keys[rows], table.records["id"][rows])
        return links

    @compiled
    def _tracks(
        self, time: float, rows: Integers, estimates: GaussianMixture, sensors: list[SensorState], links: list[Link]
    ) -> Tracks:
        table, means, by_sensor = self._table, estimates.means[rows], []
        keys, ids, ages = table.keys[rows], table.records["id"][rows], time - table.records["confirmed"][rows]
        for sensor in sensors:
            by_sensor.append(sensor.votes(keys, means, self._weighting))
        votes, descriptions = votes_by_track(by_sensor, len(rows)), self._attributes.descriptions(table, rows)
        names = names_of(table)[rows] if TAG in table.attributes else None
        covariances, existence = estimates.covariances[rows], estimates.weights[rows]
        return Tracks(ids, means, covariances, existence, ages, votes, descriptions, names, links)

    @inlined
    def _admit(self, report: Report) -> tuple[SensorState, Report | None]:
        """Make a report its sensor's latest. Returns that sensor, and its report before."""
        name = report.view.name
        last = self._sensors[name].sent if name in self._sensors else None
        _check(report, last)
        if not last:
            self._sensors[name] = self._new_sensor(report)
        sensor: SensorState = self._sensors[name]
        sensor.receive(report, self._calibrator.corrections.is_settled(sensor.number) if last else True)
        sensor.report = self._calibrator.correct(sensor.number, report, last, sensor.on_a_robot, self._table)
        self._robots = with_robot(self._robots, sensor.number, sensor.report if sensor.on_a_robot else None)
        self._weighting.add_sensor(report.view)
        self._assessments.clear()
        return sensor, last

    def _lasting_shares(self) -> Floats:
        """By sensor number."""
        shares = np.zeros(len(self._calibrator.recoveries))
        for sensor in self._sensors.values():
            shares[sensor.number] = sensor.lasting_share
        return shares

    def _new_sensor(self, report: Report) -> SensorState:
        number = min(set(range(len(self._sensors) + 1)) - {other.number for other in self._sensors.values()})
        return SensorState(number, report, self._motion, self._parts.sensor)


def _check(report: Report, last: Report | None) -> None:
    if not isinstance(report.density, MultiBernoulli):
        raise InputError("the default method needs the track-mb filter; choose a paper's method for a mixture")
    if last and report.time <= last.time:
        raise InputError(f"reports of {report.view.name} must come in order of time")


@inlined
def _fully_credible(credibility: Floats) -> int:
    count = 0
    for chance in credibility:
        count += chance >= 1
    return count
