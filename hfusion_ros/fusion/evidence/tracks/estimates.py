"""All tracks at the time of an output."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Floats, Integers
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.imm import ModeNoise
from hfusion_ros.densities.kalman import new_stack, put_gaussian
from hfusion_ros.densities.matrix import matrix_at, put_matrix, vector_at
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.calibration.uncertainty import Uncertainties, shared_error
from hfusion_ros.fusion.evidence.measurement.correlation import lasting_error
from hfusion_ros.fusion.evidence.tracks.table import Records, TrackTable, predicted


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


def as_density(table: TrackTable, rows: Integers, estimates: GaussianMixture) -> MultiBernoulli:
    keys, existence = table.keys[rows], estimates.weights[rows]
    return MultiBernoulli.of_gaussians(keys, existence, estimates.means[rows], estimates.covariances[rows])
