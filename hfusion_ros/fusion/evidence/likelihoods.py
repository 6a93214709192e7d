"""Weigh each pairing of a track and a measurement, for association."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.association import LEAST_VISIBILITY
from hfusion_ros.densities.gaussians import pair_likelihoods
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.sensing.model import SensorModel

OUTLIERS = 0.02  # the share of detections that are further off than the noise says


def likelihood_ratios(
    model: SensorModel, prior: Prior, measurements: Measurements, detection: Array, visibility: Array, births: Array
) -> Array:
    """pD N(z; H m, H P H' + R) over the intensity of clutter and `births` (m,), as (tracks, measurements).

    These are the three things that the paper's uncertainty is made of: noise, clutter and pD.
    """
    scale = detection[:, None] * (model.field_of_view.area / (model.clutter + births))
    densities = pair_likelihoods(prior.means, prior.covariances, measurements.points, measurements.noise, OUTLIERS)
    return densities * scale * np.maximum(visibility[:, None], LEAST_VISIBILITY * measurements.credibility)
