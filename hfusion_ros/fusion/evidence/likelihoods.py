"""Weigh each pairing of a track and a measurement, for association."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import LEAST_VISIBILITY, likelihoods
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.neighbours import Pairs
from hfusion_ros.sensing.model import SensorModel

OUTLIERS = 0.02  # the share of detections that are further off than the noise says


@compiled
def likelihood_ratios(
    pairs: Pairs,
    model: SensorModel,
    prior: Prior,
    measurements: Measurements,
    detection: Floats,
    visibility: Floats,
    births: Floats,
) -> Floats:
    """pD N(z; H m, H P H' + R) of each pair, over the intensity of clutter and `births` (m,).

    These are the three things that the paper's uncertainty is made of: noise, clutter and pD.
    """
    ratios = likelihoods(pairs, prior.means, prior.covariances, measurements.points, measurements.noise, OUTLIERS)
    (rows, columns), area, clutter, credibility = (
        pairs,
        model.field_of_view.area,
        model.clutter,
        measurements.credibility,
    )
    for pair, row in enumerate(rows):
        seen = max(visibility[row], LEAST_VISIBILITY * credibility[columns[pair]])
        ratios[pair] *= detection[row] * seen * area / (clutter + births[columns[pair]])
    return ratios


@inlined
def birth_probabilities(model: SensorModel, credibility: Floats, births: Floats) -> Floats:
    """The chance that each measurement is of a new object, if it is of no known one."""
    chances, clutter = np.empty(len(births)), model.clutter
    for column, new in enumerate(births):
        chances[column] = credibility[column] * new / (clutter + new)
    return chances
