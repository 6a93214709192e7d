"""The attributes that the default rule uses, all asked at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.base import Descriptions
from hfusion_ros.fusion.evidence.attributes.base import Attribute, Observed
from hfusion_ros.fusion.evidence.attributes.boxes import Boxes
from hfusion_ros.fusion.evidence.attributes.classes import Classes
from hfusion_ros.fusion.evidence.attributes.heights import Heights
from hfusion_ros.fusion.evidence.attributes.tags import Tagged
from hfusion_ros.fusion.evidence.attributes.velocities import Velocities
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.tracks.table import TrackTable
from hfusion_ros.fusion.evidence.update import Detected, Update
from hfusion_ros.neighbours import Pairs

ATTRIBUTES: list[Callable[[Motion], Attribute]] = [Velocities, Classes, Boxes, Heights, Tagged]
"""In the order of their updates: a box's width replaces that of its class."""

_STRONGEST = 10.0  # the most that a score's likelihood ratio counts for, by its root, in the weight of an attribute


class AllAttributes:
    def __init__(self, motion: Motion) -> None:
        self._kinds: Sequence[Attribute] = [kind(motion) for kind in ATTRIBUTES]

    def likelihoods(self, pairs: Pairs, prior: Prior, given: Attributes) -> Array | float:
        return math.prod(kind.likelihoods(pairs, prior, given) for kind in self._kinds)

    def detection_factors(self, prior: Prior, sensor: str) -> Array | float:
        return math.prod(kind.detection_factors(prior, sensor) for kind in self._kinds)

    def birth_factors(self, prior: Prior, measurements: Measurements) -> Array | float:
        return math.prod(kind.birth_factors(prior, measurements) for kind in self._kinds)

    def tracklet_likelihoods(self, table: TrackTable, pairs: Pairs) -> Array | float:
        return math.prod(kind.tracklet_likelihoods(pairs, table) for kind in self._kinds) if table.attributes else 1.0

    def update(self, table: TrackTable, detected: Detected, update: Update) -> None:
        (rows, columns, weights), measurements = detected, update.measurements
        if measurements.scores:
            weights = weights * np.sqrt(np.minimum(measurements.scores.strength[columns], _STRONGEST))
        if measurements.attributes:
            observed = Observed(update.time, update.view.name, rows, measurements.attributes.take(columns), weights)
            for kind in self._kinds:
                kind.update(table, observed)

    def descriptions(self, table: TrackTable, rows: Array) -> Descriptions | None:
        if not table.attributes:
            return None
        descriptions = Descriptions.blank(len(rows))
        for kind in self._kinds:
            kind.describe(table, rows, descriptions)
        return descriptions
