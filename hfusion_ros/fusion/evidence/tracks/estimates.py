"""All tracks at the time of an output."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, Integers, clamp
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.imm import ModeNoise
from hfusion_ros.densities.kalman import new_stack, put_gaussian
from hfusion_ros.densities.matrix import matrix_at, put_matrix, put_vector, vector_at
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.calibration.uncertainty import Uncertainties, shared_error
from hfusion_ros.fusion.evidence.measurement.correlation import lasting_error
from hfusion_ros.fusion.evidence.tracks.table import SIGHTINGS, Records, TrackTable, predicted

_MOST_DOUBT = 0.04  # s. With more, a track would leap as it changes hands


@compiled
def predict_all(records: Records, time: float, motion: Motion, noise: ModeNoise) -> GaussianMixture:
    """Weighted by existence."""
    existence, (means, covariances) = np.empty(len(records)), new_stack(len(records))
    survival = motion.survival_probability
    for row, track in enumerate(records):
        existence[row], modes = predicted(track, time, survival, noise)
        put_gaussian(means, covariances, row, modes.combined())
    return GaussianMixture(existence, means, covariances)


@compiled
def allow_for_errors(estimates: GaussianMixture, records: Records, poses: Uncertainties, lasting: Floats) -> None:
    """Those that the filter does not model: of the sensors' poses and clocks, of noise that lasts, and false objects.

    `lasting` is the share of each sensor's noise that does.
    """
    weights, means, covariances = estimates.weights, estimates.means, estimates.covariances
    absolute, origin = poses.absolute, poses.origin
    for row, track in enumerate(records):
        shared = shared_error(track, absolute, vector_at(means, row) - origin, vector_at(means, row, 2))
        put_matrix(covariances, row, matrix_at(covariances, row) + (shared + lasting_error(track, lasting)))
        weights[row] *= 1 - track["clutter"]


@compiled
def keep_own_clocks(estimates: GaussianMixture, records: Records, poses: Uncertainties, sizes: Floats) -> None:
    """Take back as much of each sensor's delay as is in doubt. `sizes` are the corrections.

    Of two sensors whose clocks differ, nothing tells which is wrong. Both are corrected, so that they agree on what
    both see. But most likely one was right, so what either sees alone stays where it says.
    """
    means, absolute = estimates.means, poses.absolute
    for row, track in enumerate(records):
        delay = 0.0
        for slot in range(SIGHTINGS):
            sensor, share = track["sightings"][slot]["sensor"], track["sightings"][slot]["share"]
            doubt = min(math.sqrt(abs(absolute[sensor, 3, 3])), _MOST_DOUBT)
            delay += share * clamp(sizes[sensor, 3], -doubt, doubt)
        put_vector(means, row, vector_at(means, row) + delay * vector_at(means, row, 2))


def as_density(table: TrackTable, rows: Integers, estimates: GaussianMixture) -> MultiBernoulli:
    keys, existence = table.keys[rows], estimates.weights[rows]
    return MultiBernoulli.of_gaussians(keys, existence, estimates.means[rows], estimates.covariances[rows])
