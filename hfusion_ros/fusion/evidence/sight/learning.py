"""Draw from each scan what it tells of its sensor's sight, and give the view that follows."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Flags, Floats, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.copies import changed
from hfusion_ros.densities.matrix import matrix_at, vector_at
from hfusion_ros.fusion.evidence.history import looks
from hfusion_ros.fusion.evidence.outcome import CONFIRMED, TRUSTED, Outcome
from hfusion_ros.fusion.evidence.robots import Robots
from hfusion_ros.fusion.evidence.sight.blindness import Blindness
from hfusion_ros.fusion.evidence.sight.opacity import Opacity
from hfusion_ros.fusion.evidence.sight.openings import Openings
from hfusion_ros.sensing.shadows import Bodies
from hfusion_ros.sensing.view import View

_JUST_SEEN = 0.3  # s
_HANDOVERS = 6  # from one sensor to another, after which a track is no single sensor's ghost
_INDEPENDENT = 0.25  # s. Misses come in bursts, so scans closer than this count as one
_ROBOT = 0.6  # m from its sensor
_SUREST = 0.9  # of a detection


class Sight:
    _number: int
    view: View
    opacity: Opacity
    blindness: Blindness
    idle: float

    def __init__(self, number: int, stated: View) -> None:
        self._number = number
        self.opacity, self.openings, self.blindness = Opacity(stated.height), Openings(), Blindness()
        self.view = stated  # at the latest scan
        self.idle = np.inf  # looks since it last found a trusted track twice running

    @inlined
    def look(self, time: float, stated: View, bodies: Bodies) -> View:
        """The sensor's view, with the shadows of `bodies` and all that has been learnt."""
        self.view = changed(
            stated,
            obstacles=self.openings.applied(stated.obstacles, time),
            shadows=stated.shadows_of(bodies, self.opacity.value),
            blind_zones=self.blindness.zones(stated),
        )
        return self.view

    @compiled
    def learn(self, scan: Outcome, robots: Robots) -> None:
        hits, history, existence, columns = scan.hits, scan.history, scan.prior.existence, scan.association.columns
        self._learn_opacity(scan, hits)
        self.idle += looks(scan.elapsed)
        behind, credibility = np.zeros(len(columns), bool), scan.measurements.credibility
        for pair, row in enumerate(scan.association.rows):
            if history[row]["scans"] == 0 and existence[row] > TRUSTED:  # it is found again
                self.idle, behind[pair] = 0, credibility[columns[pair]] < 1
        if len(marked(behind)):
            keys = scan.prior.tracks.keys[scan.association.rows[behind]]
            self.openings.learn(scan.time, scan.view, keys, scan.measurements.points[columns[behind]])
        self._learn_blindness(scan, hits, robots)

    @inlined
    def _learn_opacity(self, scan: Outcome, hits: Flags) -> None:
        """From tracks that nothing but a body could hide, and whose place is sharp enough to tell if one does."""
        if not scan.view.shadows:
            return
        (unobstructed, cover, sighted, _, _, configured), covariances = scan.visibility, scan.prior.covariances
        detections, weights = np.empty(len(hits)), scan.association.existence.copy()
        for row, track in enumerate(scan.prior.tracks.records):
            sharp = track["existence"] > CONFIRMED and matrix_at(covariances, row).spread() < track["body_width"] / 2
            weights[row] *= sharp and unobstructed[row] * sighted[row] > TRUSTED
            detections[row] = hits[row] / max(configured[row], 0.01)
        self.opacity.learn(cover, detections, weights)

    @inlined
    def _learn_blindness(self, scan: Outcome, hits: Flags, robots: Robots) -> None:
        """From moving things that another sensor has just found, and from all that it finds but a ghost of its own."""
        records, time, number, columns = scan.prior.tracks.records, scan.time, self._number, scan.association.columns
        telling, corroborated = np.empty(len(records), bool), np.empty(len(records), bool)
        for row, track in enumerate(records):
            telling[row] = track["moving"] and track["sensor"] != number and time - track["seen"] < _JUST_SEEN
            corroborated[row] = track["handovers"] >= _HANDOVERS
        for pair, row in enumerate(scan.association.rows):
            telling[row] |= corroborated[row] or scan.measurements.moving[columns[pair]]
        self.blindness.fade(scan.elapsed)
        rows = marked(telling)
        if len(rows):
            places = scan.prior.means.take(rows, 0)
            surprises = _surprises(scan, rows, places, self.opacity.value, robots)
            self.blindness.learn(scan.view, places, surprises, hits.take(rows), corroborated.take(rows))


@inlined
def _surprises(scan: Outcome, rows: Integers, places: Floats, opacity: float, robots: Robots) -> Floats:
    (unobstructed, cover, _, _, _, configured), surprises = scan.visibility, np.empty(len(rows))
    counted = min(scan.elapsed / _INDEPENDENT, 1.0)
    for index, row in enumerate(rows):
        chance = configured[row] * unobstructed[row] * (1 - opacity * cover[row])
        surprises[index] = -counted * math.log1p(-min(chance, _SUREST))
    # Lidars track the fleet's robots. No sensor sees its own, and a detector of people rightly finds none.
    centre, reach = scan.view.pose.place, 2 * scan.view.model.field_of_view.sector.far
    for robot in robots:
        for index in range(len(rows) if abs(robot["place"] - centre) < reach else 0):
            surprises[index] *= abs(vector_at(places, index) - robot["place"]) > _ROBOT
    return surprises
