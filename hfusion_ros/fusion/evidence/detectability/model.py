"""Draw from each scan what it tells of its sensor's sight, and give the view that follows."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Flags, Floats, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.copies import changed
from hfusion_ros.densities.matrix import matrix_at, vector_at
from hfusion_ros.fusion.evidence.detectability.blindness import Blindness
from hfusion_ros.fusion.evidence.detectability.history import looks
from hfusion_ros.fusion.evidence.detectability.opacity import Opacity
from hfusion_ros.fusion.evidence.detectability.openings import Openings
from hfusion_ros.fusion.evidence.detectability.robots import Robots
from hfusion_ros.fusion.evidence.tracks.life_cycle import JUST_SEEN, LIKELY, TRUSTED
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.sensing.shadows import Bodies
from hfusion_ros.sensing.view import View

_HANDOVERS = 6  # from one sensor to another, after which a track is no single sensor's ghost
_INDEPENDENT_MISSES = 0.25  # s. Misses come in bursts, so scans closer than this count as one
_ROBOT_RADIUS = 0.6  # m from its sensor
_SUREST = 0.9  # of a detection, so that one miss is never proof


class Detectability:
    _number: int
    view: View
    opacity: Opacity
    blindness: Blindness
    idle_looks: float

    def __init__(self, number: int, stated: View) -> None:
        self._number = number
        self.opacity, self.openings, self.blindness = Opacity(stated.height), Openings(), Blindness()
        self.view = stated  # at the latest scan
        self.idle_looks = np.inf  # looks since it last found a trusted track twice running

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
    def learn(self, update: Update, robots: Robots) -> None:
        hits, history, existence, columns = (
            update.hits,
            update.history,
            update.prior.existence,
            update.association.columns,
        )
        self._learn_opacity(update, hits)
        self.idle_looks += looks(update.elapsed)
        behind, credibility = np.zeros(len(columns), bool), update.measurements.credibility
        for pair, row in enumerate(update.association.rows):
            if history[row]["scans"] == 0 and existence[row] > TRUSTED:  # it is found again
                self.idle_looks, behind[pair] = 0, credibility[columns[pair]] < 1
        if len(marked(behind)):
            keys = update.prior.tracks.keys[update.association.rows[behind]]
            self.openings.learn(update.time, update.view, keys, update.measurements.points[columns[behind]])
        self._learn_blindness(update, hits, robots)

    @inlined
    def _learn_opacity(self, update: Update, hits: Flags) -> None:
        """From tracks that nothing but a body could hide, and whose bearing is sharp enough to tell if one does."""
        if not update.view.shadows:
            return
        (unobstructed, cover, sighted, _, configured), covariances = update.visibility, update.prior.covariances
        means, centre = update.prior.means, update.view.pose.place
        detections, weights = np.empty(len(hits)), update.association.existence.copy()
        for row, track in enumerate(update.prior.tracks.records):
            across = 1j * (vector_at(means, row) - centre)
            sharp = matrix_at(covariances, row).quadratic(across) < (abs(across) * track["body_width"] / 2) ** 2
            weights[row] *= sharp and track["existence"] > LIKELY and unobstructed[row] * sighted[row] > TRUSTED
            detections[row] = hits[row] / max(configured[row], 0.01)
        self.opacity.learn(cover, detections, weights)

    @inlined
    def _learn_blindness(self, update: Update, hits: Flags, robots: Robots) -> None:
        """From moving things that another sensor has just found, and from all that it finds but a ghost of its own."""
        records, time, number, columns = (
            update.prior.tracks.records,
            update.time,
            self._number,
            update.association.columns,
        )
        usable, corroborated = np.empty(len(records), bool), np.empty(len(records), bool)
        for row, track in enumerate(records):
            usable[row] = track["sensor"] != number and time - track["moved"] < JUST_SEEN
            corroborated[row] = track["handovers"] >= _HANDOVERS
        for pair, row in enumerate(update.association.rows):
            usable[row] |= corroborated[row] or update.measurements.moving[columns[pair]]
        self.blindness.fade(update.elapsed)
        rows = marked(usable)
        if len(rows):
            places = update.prior.means.take(rows, 0)
            surprises = _surprises(update, rows, places, self.opacity.value, robots)
            self.blindness.learn(update.view, places, surprises, hits.take(rows), corroborated.take(rows))


@inlined
def _surprises(update: Update, rows: Integers, places: Floats, opacity: float, robots: Robots) -> Floats:
    (unobstructed, cover, _, _, configured), surprises = update.visibility, np.empty(len(rows))
    counted = min(update.elapsed / _INDEPENDENT_MISSES, 1.0)
    for index, row in enumerate(rows):
        chance = configured[row] * unobstructed[row] * (1 - opacity * cover[row])
        surprises[index] = -counted * math.log1p(-min(chance, _SUREST))
    # Lidars track the fleet's robots. No sensor sees its own, and a detector of people rightly finds none.
    centre, reach = update.view.pose.place, 2 * update.view.model.field_of_view.sector.far
    for robot in robots:
        for index in range(len(rows) if abs(robot["place"] - centre) < reach else 0):
            surprises[index] *= abs(vector_at(places, index) - robot["place"]) > _ROBOT_RADIUS
    return surprises
