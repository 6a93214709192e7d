"""A large object is not always found at its centre.

A radar or a lidar finds whichever part faces it, and the boxes that two detectors draw from two sides can be half a
length apart. So a detection is either at the centre, or anywhere in the box.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import TINY, Array
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.attributes.boxes import has_boxes, of_tracks, spreads
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.measurement.likelihood import position_likelihoods
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.neighbours import Pairs

_OF_POINTS = 0.9  # the share of points that are off centre
_OF_BOXES = 0.02  # that of boxes
_OF_OTHERS = 0.5  # and that of boxes, where other sensors have placed the track


class Extents(NamedTuple):
    """Of the tracks of a prior, against one scan."""

    measurements: Measurements
    spreads: Array  # (n, 2, 2) of a point in each one's box
    centres: Prior
    anywhere: Prior  # widened by those
    of_boxes: Array  # (n,) the share of the boxes drawn of it that are off centre

    @classmethod
    def of(cls, prior: Prior, measurements: Measurements, sensor: int) -> Extents | None:
        if not has_boxes(prior.tracks) or not (spread := spreads(of_tracks(prior.tracks), Motion.body_width)).any():
            return None
        sightings = prior.tracks.records["sightings"]
        others = (sightings["share"] * (sightings["sensor"] != sensor)).sum(1)
        return cls(measurements, spread, prior, prior.widened(spread), _OF_BOXES + _OF_OTHERS * others)

    def likelihoods(self, pairs: Pairs) -> Array:
        return position_likelihoods(pairs, self.centres, self.measurements) * np.add(*self._weights(pairs))

    def measured(self, association: Association) -> Measurements:
        """With more noise for those that seem to be off the centres of their tracks."""
        noise, pairs = self.measurements.noise.copy(), Pairs(association.rows, association.columns)
        centred, off_centre = self._weights(pairs)
        noise[pairs.columns] += (off_centre / (centred + off_centre))[:, None, None] ** 2 * self.spreads[pairs.rows]
        return self.measurements.with_noise(noise)

    def _weights(self, pairs: Pairs) -> tuple[Array, Array]:
        """Of each pair's measurement being at the centre, and off it."""
        measurements, attributes = self.measurements, self.measurements.attributes
        boxed = np.isfinite(attributes.sizes[pairs.columns, 0]) if attributes else False
        shares = np.where(boxed, self.of_boxes[pairs.rows], _OF_POINTS)
        centred, anywhere = (position_likelihoods(pairs, one, measurements) for one in (self.centres, self.anywhere))
        return 1 - shares, shares * anywhere / (centred + TINY)
