"""The steps of the default rule that use attributes, and that keep each track's description."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array, Floats, filled
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.vocabulary import Vocabulary
from hfusion_ros.fusion.base import Descriptions
from hfusion_ros.fusion.evidence.attributes import boxes
from hfusion_ros.fusion.evidence.attributes.classes import class_likelihoods, likeliest, vote
from hfusion_ros.fusion.evidence.attributes.doubt import update_doubt
from hfusion_ros.fusion.evidence.attributes.velocities import velocity_likelihoods
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.outcome import TRUSTED, Outcome
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.fusion.evidence.track_table import TrackTable, genuine
from hfusion_ros.neighbours import Pairs
from hfusion_ros.sensing.view import as_complex

_INSIDE, _LARGE = 0.02, 1.2  # how readily a track starts in a box of more than so many metres
_WEIGHING, _STRONGEST = 0.5, 10.0  # a class or a box counts by this power of its score's strength


class Describer:
    def __init__(self, motion: Motion) -> None:
        self._motion, self._vocabulary = motion, Vocabulary(motion)

    def likelihoods(self, pairs: Pairs, prior: Prior, measurements: Measurements, attributes: Attributes) -> Array:
        """The factor that attributes put on each pair."""
        (rows, columns), vocabulary = pairs, self._vocabulary
        descriptions, words = prior.tracks.described(), vocabulary.numbers(attributes.classes)
        factors = class_likelihoods(descriptions.take(rows), words[columns], vocabulary)
        factors *= boxes.size_likelihoods(boxes.sizes(descriptions)[rows], attributes.sizes[columns])
        if attributes.velocity_information.any():
            factors *= velocity_likelihoods(pairs, prior.means, prior.covariances, attributes, self._motion.max_speed)
        return factors * measurements.scores.strength[columns] if measurements.scores else factors

    @compiled
    def births(self, prior: Prior, measurements: Measurements) -> Floats:
        """(m,): the factor on the chance that each is a new object."""
        factors = measurements.scores.strength if measurements.scores else filled(len(measurements.points), 1.0)
        return factors if prior.tracks.descriptions is None else factors * self._room(prior, measurements)

    def _room(self, prior: Prior, measurements: Measurements) -> Array:
        """How readily each starts a track where it is."""
        descriptions = prior.tracks.described()
        sure = prior.existence * genuine(prior.tracks.records) > TRUSTED
        large = sure & (boxes.sizes(descriptions)[:, :2] > _LARGE).any(1)
        places = as_complex(prior.means[large]), as_complex(measurements.points)
        inside = boxes.contain(descriptions[large], *places, 2 * position_spread(measurements.noise))
        # A mere point there is a part of that object. One with a class or a box may be someone who leaves a car.
        attributes = measurements.attributes
        described = (attributes.classes != "") | np.isfinite(attributes.sizes[:, 0]) if attributes else False
        return np.where(inside, _INSIDE * described, 1.0)

    @inlined
    def update(self, table: TrackTable, scan: Outcome, born: int) -> None:
        """Of the tracks that a scan has found, and of the `born` at the table's end."""
        if table.descriptions is not None or scan.measurements.attributes:
            self._update(table, scan, born)

    def _update(self, table: TrackTable, scan: Outcome, born: int) -> None:
        measurements, association, attributes = scan.measurements, scan.association, scan.measurements.attributes
        new = np.arange(len(table.keys) - born, len(table.keys))
        rows = np.append(scan.prior.rows[association.rows], new)
        columns = np.append(association.columns, association.spare)
        update_doubt(table.records, rows, columns, scan)
        if not attributes:
            return
        weights = np.append(association.certainty, np.ones(born))
        if measurements.scores:
            weights *= np.minimum(measurements.scores.strength[columns], _STRONGEST) ** _WEIGHING
        self._describe(table, rows, attributes.take(columns), weights, scan.time)

    def descriptions(self, table: TrackTable, rows: Array) -> Descriptions | None:
        if table.descriptions is None:
            return None
        descriptions = table.descriptions[rows]
        (words, probabilities), extent = likeliest(descriptions, self._vocabulary), boxes.sizes(descriptions)
        classes = self._vocabulary.words[words], np.where(words > 0, probabilities, np.nan)
        return Descriptions(*classes, extent[:, :3], extent[:, 3], boxes.yaws(descriptions))

    def _describe(self, table: TrackTable, rows: Array, attributes: Attributes, weights: Array, time: float) -> None:
        descriptions, records, vocabulary = table.described()[rows], table.records, self._vocabulary
        vote(descriptions, vocabulary.numbers(attributes.classes), weights)
        boxes.measure(
            descriptions, attributes, weights, np.maximum(time - descriptions["time"], 0.0), records["velocity"][rows]
        )
        descriptions["time"] = time
        table.described()[rows] = descriptions
        words, _ = likeliest(descriptions, vocabulary)
        records["kind"][rows] = vocabulary.kinds[words]
        accelerations, max_speeds, widths = vocabulary.motions[words].T
        unsure = (max_speeds**2 - records["max_speed"][rows] ** 2).clip(0) / 4
        if unsure.any():  # it began as a slower class
            for mode in ("steady", "turning"):
                records["state"][mode]["vv"][rows] += unsure[:, None, None] * np.eye(2)
        records["acceleration_std"][rows], records["max_speed"][rows] = accelerations, max_speeds
        sides, _ = boxes.footprints(descriptions, widths)
        records["body_width"][rows] = np.minimum(sides.real, sides.imag) * (widths > 0)
