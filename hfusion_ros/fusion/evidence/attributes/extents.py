"""A large object is not always found at its centre.

A radar or a lidar finds whichever part faces it, and the boxes that two detectors draw from two sides can be half a
length apart. So a detection is either at the centre, or anywhere in the box.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.association import Association, likelihoods
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.attributes.boxes import spreads
from hfusion_ros.fusion.evidence.likelihoods import OUTLIERS
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.neighbours import Pairs

_OF_POINTS, _OF_BOXES = 0.9, 0.02  # the share of each that is off centre
_OF_OTHERS = 0.5  # and that of boxes, where other sensors have placed the track


class Extents(NamedTuple):
    """Of the tracks of a prior."""

    spreads: Array  # (n, 2, 2) of a point in each one's box
    centres: Prior
    anywhere: Prior  # widened by those
    of_boxes: Array  # (n,) the share of the boxes drawn of it that are off centre

    @classmethod
    def of(cls, prior: Prior, sensor: int) -> Extents | None:
        descriptions = prior.tracks.descriptions
        if descriptions is None or not (spread := spreads(descriptions, Motion.body_width)).any():
            return None
        sightings = prior.tracks.records["sightings"]
        others = (sightings["share"] * (sightings["sensor"] != sensor)).sum(1)
        return cls(spread, prior, prior.widened(spread), _OF_BOXES + _OF_OTHERS * others)

    def factors(self, pairs: Pairs, measurements: Measurements) -> Array:
        """On each pair's likelihood at the centre."""
        return np.add(*self._weights(pairs, measurements))

    def blurred(self, measurements: Measurements, association: Association) -> Measurements:
        """With more noise for those that seem to be off the centres of their tracks."""
        noise, pairs = measurements.noise.copy(), Pairs(association.rows, association.columns)
        centred, off_centre = self._weights(pairs, measurements)
        noise[pairs.columns] += (off_centre / (centred + off_centre))[:, None, None] ** 2 * self.spreads[pairs.rows]
        return measurements.with_noise(noise)

    def _weights(self, pairs: Pairs, measurements: Measurements) -> tuple[Array, Array]:
        """Of each pair's measurement being at the centre, and off it."""
        attributes, measured = measurements.attributes, (measurements.points, measurements.noise, OUTLIERS)
        boxed = np.isfinite(attributes.sizes[pairs.columns, 0]) if attributes else False
        shares = np.where(boxed, self.of_boxes[pairs.rows], _OF_POINTS)
        centred, anywhere = (
            likelihoods(pairs, prior.means, prior.covariances, *measured) for prior in (self.centres, self.anywhere)
        )
        return 1 - shares, shares * anywhere / centred
