"""Correct each report for its sensor's pose and clock, and improve the corrections five times a second."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats, Integers, joined
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import dot, vector_at
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.calibration.corrections import Corrections
from hfusion_ros.fusion.evidence.calibration.knocks import Knocks
from hfusion_ros.fusion.evidence.calibration.priors import Priors
from hfusion_ros.fusion.evidence.calibration.recovery import Found, Recovery
from hfusion_ros.fusion.evidence.calibration.sightings import matches, split_shares
from hfusion_ros.fusion.evidence.calibration.uncertainty import Uncertainties
from hfusion_ros.fusion.evidence.tracks.table import TrackTable
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.fusion.pose_graph import (
    Matches,
    PoseGraph,
    about_origin,
    about_sensors,
    information_about_origin,
    inverses,
    variances_about_sensors,
)

_WEIGHT = 0.5  # of a match. Innovations understate how long errors linger, since the tracks follow them
_PERIOD = 0.19  # s between improvements: just under two periods of a 10 Hz sensor
_REMEMBERED_MATCHES = 1000  # on each edge, so that no error is ever known beyond change
_STALE = 60.0  # s after which an edge with a robot says too little to be worth its cost
_MARGINALS = 30  # sensors whose covariances are renewed at a time
_KNOCK = np.array([0.3, 0.3, 0.06, 0.1]) ** 2  # m, m, rad and s: the variances of a usual knock
_ANY_POSE, _ANY_CLOCK = np.array([10.0, 10.0, 1.0, 0.0]), np.array([0.0, 0.0, 0.0, 1.0])  # variances
_RELOCALISED = (3.0, 0.5)  # m and rad: after such a step, the robot may really have been carried off
_LEAP = 100.0  # m between two reports, over which the turn of a correction would become a large shift
_FAR = 5000.0  # m from the origin, where rounding begins to confuse turns and shifts


class Calibrator:
    corrections: Corrections
    uncertainties: Uncertainties
    graph: PoseGraph
    priors: Priors
    recoveries: list[Recovery]
    _improved: float

    def __init__(self, learns: bool = True) -> None:
        """One that does not learn still follows the localisers' steps."""
        self.corrections, self.priors, self.graph = Corrections(), Priors(), PoseGraph()
        self.uncertainties = Uncertainties(0j)
        self._learns, self._knocks = learns, Knocks()
        self.recoveries = []
        self._matches: list[Matches] = []
        self._improved = -math.inf

    @compiled
    def correct(self, number: int, report: Report, last: Report | None, on_a_robot: bool, table: TrackTable) -> Report:
        stated, step = report.view.pose, report.step_since(last) if last else UNMOVED
        has_leapt = abs(stated.place - last.view.pose.place) > _LEAP if last else False
        if not last:
            self._start(number, stated.place)
        elif has_leapt or (not (on_a_robot or report.follows(last)) and stated != last.view.pose):  # or was restarted
            self._believe(number, stated.since(last.view.pose), table)
        elif step != UNMOVED and stated == last.view.pose:  # it drives with no odometry, so the ground slides past
            self.corrections.slide(number, step, table)
        elif step != UNMOVED:
            own = PlanarPose(step.then(stated).place - stated.place, step.yaw)
            if abs(own.place) > _RELOCALISED[0] or abs(own.yaw) > _RELOCALISED[1]:
                self._believe(number, step, table)
            else:
                self.corrections.undo(number, step)
                self.priors.note_step(number, own)
        robots = self.priors.on_a_robot
        robots[number] = on_a_robot
        return self.corrections.apply(number, report, last)

    def forget(self, number: int, table: TrackTable) -> None:
        """A sensor has left. Its number is free for another, whose measurements must not be matched with its."""
        sightings = table.records["sightings"]
        sightings["time"][sightings["sensor"] == number] = -np.inf
        self.graph.remove(number)
        self._matches.clear()
        self._start(number, self.corrections.places[number])

    def forget_pose(self, number: int, table: TrackTable) -> None:
        self._start_anew(number, self.corrections.sizes[number] * (-1, -1, -1, 0), _ANY_POSE, table)

    def forget_clock(self, number: int, table: TrackTable) -> None:
        self._start_anew(number, np.array([0, 0, 0, -self.corrections.delay(number)]), _ANY_CLOCK, table)

    @compiled
    def learn(self, number: int, sent: Report, update: Update, correlation: float, table: TrackTable) -> None:
        """`correlation` is that of the sensor's successive errors."""
        if self._learns and len(self.recoveries) > 1:
            self._matches.append(matches(update, number, _WEIGHT * (1 - correlation) / (1 + correlation)))
            recovery = self.recoveries[number]
            recovery.note(update, sent, self.corrections.motion(number), self.corrections.delay(number))
            found = recovery.is_due(update.time) and recovery.search(update.time, self.recoveries)
            if found:
                self._recover(number, found, update.time, table)
        if update.time - self._improved > _PERIOD:
            self._improve(update.time, table)

    @property
    def _origin(self) -> complex:
        return self.uncertainties.origin

    def _start(self, number: int, place: complex) -> None:
        """Know nothing of a sensor. Its number is a used one, or the next."""
        if not self.recoveries:
            self.uncertainties = Uncertainties(place)
        self.recoveries[number : number + 1] = [Recovery(number)]
        self.corrections.start(number, place)
        self.priors.start(number)
        self._knocks.start(number)
        self.uncertainties.start(number, place, self.priors.for_covariances()[number])

    def _improve(self, time: float, table: TrackTable) -> None:
        self._keep_origin_near()
        graph, priors, places = self.graph, self.priors, self.corrections.places - self._origin
        elapsed, self._improved = min(time - self._improved, _STALE), time
        unchecked = information_about_origin(places, priors.for_association())
        graph.loosen(about_origin(places, priors.wander(elapsed)))
        if self._matches:
            met, self._matches = joined(self._matches), []
            news = graph.add(met, self._origin, len(places), time, _REMEMBERED_MATCHES)
            if np.count_nonzero(knocked := self._knocks.test(*news, unchecked, elapsed)):
                graph.loosen(about_origin(places, knocked[:, None] * _KNOCK))
            graph.prune(priors.on_a_robot, time - _STALE)
        self.corrections.change(self._estimate(places, elapsed), table)
        self.corrections.watch(elapsed)
        if self._learns:
            self.uncertainties.relative = inverses(graph.given_the_others(len(places)), unchecked)

    @compiled
    def _estimate(self, places: Complexes, elapsed: float) -> Floats:
        """The changes to make, each about its sensor. A first, robust solution tells the second whom to distrust."""
        priors, sizes = self.priors, self.corrections.sizes
        changes, _ = self._solve(places, sizes, priors.for_blame(), np.empty(0, int))
        priors.note_errors(sizes + about_sensors(places, changes))
        renewed = self.uncertainties.next_in_turn(_MARGINALS)
        changes, covariances = self._solve(places, sizes, priors.for_covariances(), renewed)
        self.uncertainties.absolute[renewed] = covariances
        self.graph.follow(changes)
        priors.learn_drift(renewed, variances_about_sensors(places.take(renewed), covariances), elapsed)
        return about_sensors(places, changes)

    @inlined
    def _solve(self, places: Complexes, sizes: Floats, variances: Floats, marginals: Integers) -> tuple[Floats, Floats]:
        """The prior pulls each sensor back to where it is said to be."""
        pulls: Floats = -sizes / variances
        for number, place in enumerate(places):
            pulls[number, 2] += dot(1j * place, vector_at(pulls, number))
        return self.graph.solve(information_about_origin(places, variances), pulls, marginals)

    def _recover(self, number: int, found: Found, time: float, table: TrackTable) -> None:
        place = self.corrections.places[number]
        shift = found.motion.carry(place) - place
        change = np.array([shift.real, shift.imag, found.motion.yaw, found.delay])
        self._start_anew(number, change, _ANY_POSE + _ANY_CLOCK, table)
        self.graph.add(found.matches, self._origin, len(self.recoveries), time)

    def _believe(self, number: int, step: PlanarPose, table: TrackTable) -> None:
        """Take a sensor's new pose as it is. The tracks that are mostly its own go with it."""
        split_shares(table.records["sightings"], number)
        self.corrections.undo(number, step)
        self.forget_pose(number, table)

    def _start_anew(self, number: int, change: Array, variances: Array, table: TrackTable) -> None:
        """Change one sensor, and forget what the graph knew of that."""
        chosen = np.arange(len(self.recoveries)) == number
        self.graph.loosen(about_origin(self.corrections.places - self._origin, chosen[:, None] * variances))
        self.corrections.change(chosen[:, None] * change, table)
        table.forget_places()
        self.priors.note_errors(self.corrections.sizes)
        self._matches.clear()

    def _keep_origin_near(self) -> None:
        """Far from the origin a turn is all but a shift, and rounding would confuse them."""
        places = self.corrections.places
        if abs((middle := complex(np.sort(places)[len(places) // 2])) - self._origin) > _FAR:
            self.graph, self._knocks, self.uncertainties = PoseGraph(), Knocks(), Uncertainties(middle)
            for number, variances in enumerate(self.priors.for_covariances()):
                self._knocks.start(number)
                self.uncertainties.start(number, places[number], variances)
