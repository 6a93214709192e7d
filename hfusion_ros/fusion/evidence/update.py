"""Update each track by the measurement that it was paired with."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.fusion.evidence.attributes.velocities import with_velocities
from hfusion_ros.fusion.evidence.calibration.sightings import sighted
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.fusion.evidence.track_table import TrackTable

_LEAST_CERTAINTY = 0.1


def update(
    prior: Prior, measurements: Measurements, association: Association, sensor: int, disagreement: Array
) -> TrackTable:
    """The posterior of the prior's rows. R is divided by the pair's probability, so a doubtful pair moves little.

    `disagreement` (n, 2, 2) is added to it: what the sensor's pose may be off by, from those that made each track.
    """
    tracks, retrodiction = prior.tracks, prior.retrodiction
    records, states = tracks.records.copy(), tracks.states.copy()
    records["existence"] = association.existence
    if len(rows := association.rows):
        points, noise = measurements.points[association.columns], measurements.noise[association.columns]
        records["handovers"][rows] += records["sensor"][rows] != sensor
        records["noise"][rows], records["sensor"][rows] = position_spread(noise), sensor
        records["seen"][rows], records["lost"][rows], records["occluded"][rows] = records["time"][rows], False, False
        records["moving"][rows] = measurements.moving[association.columns]
        records["has_moved"] |= records["moving"]
        noise = (noise + disagreement[rows]) / np.maximum(association.certainty, _LEAST_CERTAINTY)[:, None, None]
        if retrodiction:
            noise += retrodiction.noise[rows]
        spreads = position_spread(prior.covariances[rows]) ** 2
        gains = spreads / (spreads + position_spread(noise) ** 2)
        seen = records["time"][rows], points, measurements.noise[association.columns]
        records["sightings"][rows] = sighted(records["sightings"][rows], sensor, *seen, gains)
        corrected = states.take(rows).corrected(points, noise)
        if (attributes := measurements.attributes) and attributes.velocity_information.any():
            corrected = with_velocities(corrected, attributes.take(association.columns))
        states.put(rows, corrected)
        records["place"][rows], records["velocity"][rows] = states.means[rows, 1].view(complex).T
    if retrodiction:
        records["time"] += retrodiction.lags
        states = states.shifted(retrodiction.lags)
    return TrackTable(tracks.keys, records, states)
