"""A large object is not always found at its centre.

A radar or a lidar finds whichever part faces it, and the boxes that two detectors draw from two sides can be half a
length apart. So a detection is either at the centre, or anywhere in the box.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.gaussians import pair_likelihoods
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.attributes.boxes import spreads
from hfusion_ros.fusion.evidence.likelihoods import OUTLIERS
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.prediction import Prior

_OF_POINTS, _OF_BOXES = 0.9, 0.02  # the share of each that is off centre
_OF_OTHERS = 0.5  # and that of boxes, where other sensors have placed the track


class Extents(NamedTuple):
    spreads: Array  # (n, 2, 2) of a point in each track's box
    factors: Array  # (n, m) on the likelihood at the centre
    off_centre: Array  # (n, m) the probability that it is, if the pair is one

    @classmethod
    def of(cls, prior: Prior, measurements: Measurements, sensor: int) -> Extents | None:
        descriptions, sightings = prior.tracks.descriptions, prior.tracks.records["sightings"]
        if descriptions is None or not (spread := spreads(descriptions, Motion.body_width)).any():
            return None
        boxed = np.isfinite(measurements.attributes.sizes[:, 0]) if measurements.attributes else False
        others = (sightings["share"] * (sightings["sensor"] != sensor)).sum(1)
        shares = np.where(boxed, _OF_BOXES + _OF_OTHERS * others[:, None], _OF_POINTS)
        measured = measurements.points, measurements.noise, OUTLIERS
        centred = pair_likelihoods(prior.means, prior.covariances, *measured)
        anywhere = shares * pair_likelihoods(prior.means, prior.widened(spread).covariances, *measured) / centred
        return cls(spread, 1 - shares + anywhere, anywhere / (1 - shares + anywhere))

    def blurred(self, measurements: Measurements, association: Association) -> Measurements:
        """With more noise for those that seem to be off the centres of their tracks."""
        noise, rows, columns = measurements.noise.copy(), association.rows, association.columns
        noise[columns] += self.off_centre[rows, columns, None, None] ** 2 * self.spreads[rows]
        return measurements._replace(noise=noise)
