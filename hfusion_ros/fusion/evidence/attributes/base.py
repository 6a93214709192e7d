"""The interface of an attribute: some columns of a detection, a likelihood for association, and an update of the track.

One that keeps something for each track asks the table for room, with `TrackTable.attribute`.
"""

from __future__ import annotations

from typing import NamedTuple

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.fusion.base import Descriptions
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.tracks.table import TrackTable
from hfusion_ros.neighbours import Pairs


class Observed(NamedTuple):
    """The attributes that one scan has given some tracks."""

    time: float
    sensor: str
    rows: Array  # (k,) in the whole table
    attributes: Attributes  # (k,)
    weights: Array  # (k,) about 1; less for a doubtful pair or a weak score


class Attribute:
    """Each answer is neutral until a subclass gives its own."""

    def likelihoods(self, pairs: Pairs, prior: Prior, given: Attributes) -> Array | float:
        """The factor on each pair of a track and a measurement."""
        return 1.0

    def detection_factors(self, prior: Prior, sensor: str) -> Array | float:
        """The factor on the probability that this sensor detects each track."""
        return 1.0

    def birth_factors(self, prior: Prior, measurements: Measurements) -> Array | float:
        """The factor on the birth intensity at each measurement."""
        return 1.0

    def tracklet_likelihoods(self, pairs: Pairs, table: TrackTable) -> Array | float:
        """The factor on each pair of a new track and an old one being one object."""
        return 1.0

    def update(self, table: TrackTable, observed: Observed) -> None:
        """After their positions have been corrected."""

    def describe(self, table: TrackTable, rows: Array, descriptions: Descriptions) -> None:
        """Fill in its columns of what is published."""
