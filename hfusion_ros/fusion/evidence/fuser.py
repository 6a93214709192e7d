"""The default rule: lasting tracks at the centre, updated by what is new in each sensor's density.

Where a sensor cannot see, it has no effect. Where it can see and finds nothing, it votes against.
docs/method.md explains the steps, in the order in which `add` takes them.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple, NoReturn

import numpy as np

from hfusion_ros.arrays import Array, Floats, Integers, product, scaled
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import Association, associate, gate
from hfusion_ros.densities.bernoulli import MultiBernoulli, as_multi_bernoulli
from hfusion_ros.densities.imm import STEADY_AND_TURNING, ModeNoise
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.base import Assessment, Fused, Report, Tracks
from hfusion_ros.fusion.evidence.assessments import assessments
from hfusion_ros.fusion.evidence.attributes.describer import Describer
from hfusion_ros.fusion.evidence.attributes.extents import Extents
from hfusion_ros.fusion.evidence.calibration.calibrator import Calibrator
from hfusion_ros.fusion.evidence.correlation import ErrorCorrelation
from hfusion_ros.fusion.evidence.duplicates import end_duplicates
from hfusion_ros.fusion.evidence.dwell import Dwell
from hfusion_ros.fusion.evidence.estimates import allow_for_errors, as_density, predict_all
from hfusion_ros.fusion.evidence.ghosts import mark_outvoted
from hfusion_ros.fusion.evidence.history import History, after_scan, before_scan
from hfusion_ros.fusion.evidence.likelihoods import OUTLIERS, birth_probabilities, likelihood_ratios
from hfusion_ros.fusion.evidence.management import TrackManager
from hfusion_ros.fusion.evidence.measurements import Measurements, equivalent_measurements
from hfusion_ros.fusion.evidence.noise import NoiseScale
from hfusion_ros.fusion.evidence.outcome import Outcome
from hfusion_ros.fusion.evidence.prediction import Prior, predict
from hfusion_ros.fusion.evidence.reacquisition import defer
from hfusion_ros.fusion.evidence.robots import Robots, no_robots, with_robot
from hfusion_ros.fusion.evidence.sensor import SensorState
from hfusion_ros.fusion.evidence.sight.bursts import Bursts
from hfusion_ros.fusion.evidence.sight.learning import Sight
from hfusion_ros.fusion.evidence.track_table import TrackTable
from hfusion_ros.fusion.evidence.update import update
from hfusion_ros.fusion.evidence.visibility import Visibility, bodies, line_of_sight
from hfusion_ros.fusion.evidence.walls import fixed_returns, stop_at_walls
from hfusion_ros.fusion.votes import votes_by_track
from hfusion_ros.fusion.weights import Weighting
from hfusion_ros.neighbours import Pairs
from hfusion_ros.sensing.view import View

_OWN_BIRTHS = 0.5  # views overlap, so a sensor is the first to see only some of what is new to it


class Parts(NamedTuple):
    """The steps for which another can be handed in, as the benchmark does to measure what each adds."""

    calibrator: Callable[[], Calibrator] = Calibrator
    noise: Callable[[], NoiseScale] = NoiseScale
    modes: ModeNoise = STEADY_AND_TURNING
    line_of_sight: Callable[[View, Prior, Measurements], tuple[Visibility, Array]] = line_of_sight
    bursts: Callable[[], Bursts] = Bursts
    associate: Callable[[Array, Array, Pairs, Array, Array], Association] = associate
    correlation: Callable[[], ErrorCorrelation] = ErrorCorrelation


class EvidenceFuser:
    _motion: Motion
    _parts: Parts
    _table: TrackTable
    _calibrator: Calibrator
    _robots: Robots
    _describer: Describer

    def __init__(
        self,
        motion: Motion,
        weighting: Weighting,
        max_position_std: float | None,
        first_id: int,
        parts: Parts = Parts(),
    ) -> None:
        self._motion, self._weighting, self._parts = motion, weighting, parts
        self._manager = TrackManager(motion, max_position_std, first_id)
        self._describer = Describer(motion)
        self._sensors: dict[str, SensorState] = {}
        self._table, self._calibrator = TrackTable.empty(), parts.calibrator()
        self._robots = no_robots()
        self._assessments: dict[str, Assessment] = {}  # worked out when first asked for after a change

    @compiled
    def add(self, report: Report) -> int:
        motion, parts, table, calibrator = self._motion, self._parts, self._table, self._calibrator
        sensor, last = self._admit(report)
        time, elapsed = sensor.report.time, report.time - last.time if last else 0.0
        births = _OWN_BIRTHS * motion.births(elapsed if last else None)

        reported = equivalent_measurements(report, last, motion).moved(calibrator.corrections.motion(sensor.number))
        corrected = sensor.scores.weigh(time, report.view.model, sensor.noise.correct(reported))
        stays = sensor.dwell.follow(time, reported)

        prior = predict(table, time, sensor.report.view, motion, parts.modes)
        disagreement = calibrator.uncertainties.disagreement(sensor.number, prior)

        casting = bodies(prior, sensor.report.view, self._robots, time, motion.body_width)
        view = sensor.sight.look(time, sensor.report.view, casting)
        visibility, credibility = parts.line_of_sight(view, prior, reported)
        credible = corrected.judged(stays.moving, credibility, fixed_returns(view, stays))
        history = before_scan(sensor.history, prior.tracks.keys, visibility, elapsed)
        detection = sensor.bursts.detection_probability(visibility.configured, history)

        measurements, association, birth_probability = self._associate(
            sensor, prior.widened(disagreement), credible, detection, history, births
        )
        association, claims = defer(prior, measurements, association)
        scan = Outcome(time, elapsed, view, prior, visibility, history, detection, measurements, association)

        discounted = sensor.correlation.discounted(scan)
        update(table, prior, discounted, association, sensor.number, disagreement)

        born = self._manager.initiate(table, scan, sensor.number, birth_probability, claims)
        self._describer.update(table, scan, len(born))
        end_duplicates(table, scan)
        sensor.history = after_scan(history, elapsed, detection, association, measurements.labels, born)

        sensor.learn(scan, self._robots)
        calibrator.learn(sensor.number, report, scan, sensor.correlation.value, table)
        return len(reported.labels) - _beyond_doubt(credible.credibility)

    def fuse(self, time: float, silent: Collection[str] = ()) -> Fused:
        table, sensors = self._table, [sensor for name, sensor in self._sensors.items() if name not in silent]
        stop_at_walls(table.records, time, {sensor.number: sensor.sight.view for sensor in self._sensors.values()})
        mark_outvoted(table, sensors)
        estimates = predict_all(table.records, time, self._motion, self._parts.modes)
        shown, kept = self._manager.review(table, time, estimates, [sensor.history for sensor in sensors])
        allow_for_errors(estimates, table.records, self._calibrator.uncertainties, self._lasting_shares())
        fused = Fused(as_density(table, kept, estimates), self._tracks(time, shown, estimates, sensors))
        table.keep(kept)
        self._assessments = {}
        return fused

    def assess(self, name: str) -> Assessment:
        if name not in self._assessments:
            self._assessments = assessments(self._sensors.values(), self._calibrator, self._table)
        return self._assessments[name]

    def limit_hidden(self, max_position_std: float | None) -> None:
        self._manager.max_position_std = max_position_std

    def forget(self, name: str) -> None:
        number = self._sensors.pop(name).number
        self._calibrator.forget(number, self._table)
        self._weighting.remove_sensor(name)
        self._robots, self._assessments = with_robot(self._robots, number, None), {}

    def forget_clock(self, name: str) -> None:
        self._calibrator.forget_clock(self._sensors[name].number, self._table)

    @compiled
    def _tracks(self, time: float, rows: Integers, estimates: GaussianMixture, sensors: list[SensorState]) -> Tracks:
        table, means, by_sensor = self._table, estimates.means[rows], []
        keys, ids, ages = table.keys[rows], table.records["id"][rows], time - table.records["confirmed"][rows]
        for sensor in sensors:
            by_sensor.append(sensor.votes(keys, means, self._weighting))
        votes, descriptions = votes_by_track(by_sensor, len(rows)), self._describer.descriptions(table, rows)
        return Tracks(ids, means, estimates.covariances[rows], estimates.weights[rows], ages, votes, descriptions)

    @inlined
    def _associate(
        self, sensor: SensorState, prior: Prior, found: Measurements, detection: Array, history: History, births: float
    ) -> tuple[Measurements, Association, Array]:
        """Returns the measurements with their noise in those pairs too, and the chance that each is of a new object."""
        model, arrivals = sensor.report.view.model, scaled(self._describer.births(prior, found), births)
        extents, visibility = Extents.of(prior, sensor.number), history["visibility"]
        widest = extents.anywhere if extents else prior
        pairs = gate(prior.means, widest.covariances, found.points, found.noise, OUTLIERS)
        ratios = likelihood_ratios(pairs, model, prior, found, detection, visibility, arrivals)
        if found.attributes:
            ratios = ratios * self._describer.likelihoods(pairs, prior, found, found.attributes)
        if extents:
            ratios = ratios * extents.factors(pairs, found)
        birth_probability = birth_probabilities(model, found.credibility, arrivals)
        association = self._parts.associate(
            prior.existence, product(detection, visibility), pairs, ratios, birth_probability
        )
        return extents.blurred(found, association) if extents else found, association, birth_probability

    @inlined
    def _admit(self, report: Report) -> tuple[SensorState, Report | None]:
        """Make a report its sensor's latest. Returns that sensor, and its report before."""
        name = report.view.name
        last = self._sensors[name].sent if name in self._sensors else None
        if not isinstance(report.density, MultiBernoulli):
            _refuse("the default method needs the track-mb filter; choose a paper's method for a mixture")
        if last and report.time <= last.time:
            _refuse("reports of " + name + " must come in order of time")
        if not last:
            self._sensors[name] = self._new_sensor(report)
        sensor: SensorState = self._sensors[name]
        sensor.receive(report)
        self._assessments.clear()
        newly_described = bool(as_multi_bernoulli(report.density).attributes) and not sensor.has_attributes
        sensor.has_attributes |= newly_described
        # The error of its pose has passed for these, or that of tracks which moved by the wrong class.
        if last and (newly_described or not self._calibrator.corrections.is_settled(sensor.number)):
            sensor.noise, sensor.correlation, sensor.bursts = self._new_models()
        sensor.report = self._calibrator.correct(sensor.number, report, last, sensor.on_a_robot, self._table)
        self._robots = with_robot(self._robots, sensor.number, sensor.report if sensor.on_a_robot else None)
        self._weighting.add_sensor(report.view)
        return sensor, last

    @compiled
    def _lasting_shares(self) -> Floats:
        """By sensor number."""
        shares = np.zeros(len(self._calibrator.recoveries))
        sensors: list[SensorState] = list(self._sensors.values())
        for sensor in sensors:
            shares[sensor.number] = sensor.lasting_share
        return shares

    def _new_sensor(self, report: Report) -> SensorState:
        number = min(set(range(len(self._sensors) + 1)) - {other.number for other in self._sensors.values()})
        learnt = *self._new_models(), Sight(number, report.view), Dwell(self._motion)
        return SensorState(number, report, report, *learnt, report.view.pose)

    def _new_models(self) -> tuple[NoiseScale, ErrorCorrelation, Bursts]:
        return self._parts.noise(), self._parts.correlation(), self._parts.bursts()


def _refuse(reason: str) -> NoReturn:
    """Compiled code has no `raise`."""
    raise InputError(reason)


@inlined
def _beyond_doubt(credibility: Floats) -> int:
    count = 0
    for chance in credibility:
        count += chance >= 1
    return count
