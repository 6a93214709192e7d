"""Draw from each scan what it tells of its sensor's sight, and give the view that follows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.history import looks
from hfusion_ros.fusion.evidence.outcome import CONFIRMED, TRUSTED, Outcome
from hfusion_ros.fusion.evidence.sight.blindness import Blindness
from hfusion_ros.fusion.evidence.sight.opacity import Opacity
from hfusion_ros.fusion.evidence.sight.openings import Openings
from hfusion_ros.sensing.shadows import Bodies
from hfusion_ros.sensing.view import View, as_complex

_JUST_SEEN = 0.3  # s
_HANDOVERS = 6  # from one sensor to another, after which a track is no single sensor's ghost
_INDEPENDENT = 0.25  # s. Misses come in bursts, so scans closer than this count as one
_ROBOT = 0.6  # m from its sensor
_SUREST = 0.9  # of a detection


class Sight:
    def __init__(self, number: int, stated: View) -> None:
        self._number = number
        self.opacity, self.openings, self.blindness = Opacity(stated.height), Openings(), Blindness()
        self.view = stated  # at the latest scan
        self.idle = np.inf  # looks since it last found a trusted track twice running

    def look(self, time: float, stated: View, bodies: Bodies) -> View:
        """The sensor's view, with the shadows of `bodies` and all that has been learnt."""
        self.view = replace(
            stated,
            obstacles=self.openings.applied(stated.obstacles, time),
            shadows=stated.shadows_of(bodies, self.opacity.value),
            blind_zones=self.blindness.zones(stated),
        )
        return self.view

    def learn(self, scan: Outcome, robots: Sequence[Report]) -> None:
        hits = scan.hits
        self._learn_opacity(scan, hits)
        self.idle += looks(scan.elapsed)
        if (again := hits & (scan.history.scans == 0) & (scan.prior.existence > TRUSTED)).any():
            self.idle = 0
            self._learn_openings(scan, again)
        self._learn_blindness(scan, hits, robots)

    def _learn_opacity(self, scan: Outcome, hits: Array) -> None:
        """From tracks that nothing but a body could hide, and whose place is sharp enough to tell if one does."""
        prior, visibility = scan.prior, scan.visibility
        if visibility.cover.any():
            sharp = (prior.existence > CONFIRMED) & (
                position_spread(prior.covariances) < prior.tracks.records["body_width"] / 2
            )
            weights = scan.association.existence * sharp * (visibility.unobstructed * visibility.sighted > TRUSTED)
            self.opacity.learn(visibility.cover, hits / np.maximum(visibility.configured, 0.01), weights)

    def _learn_openings(self, scan: Outcome, again: Array) -> None:
        """From the tracks behind obstacles that it has found `again`."""
        rows, columns = scan.association.rows, scan.association.columns
        if (behind := again[rows] & (scan.measurements.credibility[columns] < 1)).any():
            keys, points = scan.prior.tracks.keys[rows[behind]], scan.measurements.points[columns[behind]]
            self.openings.learn(scan.time, scan.view, keys, points)

    def _learn_blindness(self, scan: Outcome, hits: Array, robots: Sequence[Report]) -> None:
        """From moving things that another sensor has just found, and from all that it finds but a ghost of its own."""
        records, visibility = scan.prior.tracks.records, scan.visibility
        telling = records["moving"] & (records["sensor"] != self._number) & (scan.time - records["seen"] < _JUST_SEEN)
        corroborated, rows = records["handovers"] >= _HANDOVERS, scan.association.rows
        telling[rows] |= corroborated[rows] | scan.measurements.moving[scan.association.columns]
        self.blindness.fade(scan.elapsed)
        if telling.any():
            chances = visibility.configured * visibility.unobstructed * (1 - self.opacity.value * visibility.cover)
            surprises = -min(scan.elapsed / _INDEPENDENT, 1.0) * np.log1p(-np.minimum(chances[telling], _SUREST))
            # Lidars track the fleet's robots. No sensor sees its own, and a detector of people rightly finds none.
            places, mounts = scan.prior.means[telling], np.array([robot.view.pose.place for robot in robots])
            surprises *= (np.abs(as_complex(places)[:, None] - mounts) > _ROBOT).all(1)
            self.blindness.learn(scan.view, places, surprises, hits[telling], corroborated[telling])
