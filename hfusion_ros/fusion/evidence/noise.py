"""Learn a sensor's true noise from the fused tracks, and give its measurements that."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, Integers, clamp, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.matrix import diagonal, dot, matrix_at, put_matrix, vector_at
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.outcome import TRUSTED
from hfusion_ros.fusion.evidence.prediction import Prior

_PRIOR, _MEMORY = 10.0, 300.0  # in detections
_FIT_MEMORY = 30.0  # likewise
_SCALES = (0.6, 100.0)  # of the variance. Errors that linger look small, so it may shrink only a little
_OUTLIER = 3.0  # standard deviations
_FIRST_SCANS, _THEN_EVERY = 60, 3  # once much is known, a few scans tell as much as all


class NoiseScale:
    """A factor on the variance along the line of sight, and one across it."""

    _along: float
    _across: float
    _samples: Floats
    _scans: int
    fit: float

    def __init__(self) -> None:
        self._along, self._across, self._samples, self._scans = 1.0, 1.0, np.zeros(2), 0
        self.fit = 1.0  # the mean normalised squared innovation

    @compiled
    def correct(self, reported: Measurements) -> Measurements:
        noise, stretch = reported.noise.copy(), diagonal(math.sqrt(self._along), math.sqrt(self._across))
        for row, ray in enumerate(reported.rays):
            turned = stretch.turned(ray / abs(ray))
            put_matrix(noise, row, turned @ matrix_at(noise, row) @ turned)
        return reported.with_noise(noise)

    @compiled
    def learn(self, prior: Prior, measurements: Measurements, association: Association) -> None:
        """Drive the normalised squared innovations of corrected measurements, on trusted tracks, to 1."""
        trusted = _trusted(prior.existence, association.rows)
        self._scans += len(trusted) > 0
        if not len(trusted) or (self._scans >= _FIRST_SCANS and self._scans % _THEN_EVERY != 0):
            return
        rows, columns = association.rows.take(trusted), association.columns.take(trusted)
        along, along_excess = self._adapted(self._along, 0, prior, measurements, rows, columns)
        across, across_excess = self._adapted(self._across, 1, prior, measurements, rows, columns)
        self._along, self._across = along, across
        self.fit += ((along_excess + across_excess) / 2 + 1 - self.fit) * len(rows) / (len(rows) + _FIT_MEMORY)

    @inlined
    def _adapted(
        self, scale: float, axis: int, prior: Prior, measurements: Measurements, rows: Integers, columns: Integers
    ) -> tuple[float, float]:
        """One axis's new factor, and by how much its normalised squared innovations exceed 1."""
        points, noise, rays = measurements.points, measurements.noise, measurements.rays
        means, covariances = prior.means, prior.covariances
        excesses, steps, samples = 0.0, 0.0, self._samples[axis]
        for pair, column in enumerate(columns):
            direction = rays[column] / abs(rays[column]) * (1j if axis else 1)
            own = matrix_at(noise, column).quadratic(direction)
            variance = own + matrix_at(covariances, rows[pair]).quadratic(direction)
            innovation = dot(direction, vector_at(points, column) - vector_at(means, rows[pair]))
            excess, share = min(innovation**2 / variance, _OUTLIER**2) - 1, own / variance
            excesses, steps, samples = excesses + excess, steps + excess * share, samples + share**2
        self._samples[axis] = samples = min(samples, _MEMORY)
        return clamp(scale * math.exp(min(steps / (_PRIOR + samples), 1.0)), _SCALES[0], _SCALES[1]), excesses / len(
            rows
        )


@inlined
def _trusted(existence: Floats, rows: Integers) -> Integers:
    trusted = np.empty(len(rows), bool)
    for pair, row in enumerate(rows):
        trusted[pair] = existence[row] > TRUSTED
    return marked(trusted)
