"""Learn a sensor's true noise from the fused tracks, and give its measurements that."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, Integers, clamp, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import diagonal, dot, matrix_at, put_matrix, vector_at
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.fusion.evidence.update import Update

CLIPPED = 3.0  # standard deviations: an innovation counts as no larger when a variance is learnt
_PRIOR_DETECTIONS = 10.0  # the weight of the configured noise
_REMEMBERED_DETECTIONS = 300.0  # for the scale
_FIT_DETECTIONS = 30.0  # the same for the fit, which must soon show a tracker's smooth paths
_SCALES = (0.3, 100.0)  # of the variance. A sensor that is alone cannot see its own bias, so it may not shrink far
_UNSEEN = 0.35  # times the correlation of successive errors: the share of their variance that innovations do not show


class NoiseScale:
    """A factor on the variance along the line of sight, and one across it."""

    _along: float
    _across: float
    _samples: Floats
    fit: float

    def __init__(self) -> None:
        self._along, self._across, self._samples = 1.0, 1.0, np.zeros(2)
        self.fit = 1.0  # the mean normalised squared innovation

    @property
    def factors(self) -> tuple[float, float]:
        """On the standard deviation, along the line of sight and across it."""
        return math.sqrt(self._along), math.sqrt(self._across)

    @compiled
    def correct(self, reported: Measurements) -> Measurements:
        noise, stretch = reported.noise.copy(), diagonal(math.sqrt(self._along), math.sqrt(self._across))
        for row, ray in enumerate(reported.rays):
            turned = stretch.turned(ray / abs(ray))
            put_matrix(noise, row, turned @ matrix_at(noise, row) @ turned)
        return reported.with_noise(noise)

    @compiled
    def learn(self, update: Update, correlation: float) -> None:
        """Drive the normalised squared innovations of corrected measurements, on trusted tracks, to about 1.

        They are to be smaller where errors have a `correlation`, since a track follows an error that lingers.
        """
        trusted, aim = _trusted(update.prior.existence, update.association.rows), 1 - _UNSEEN * correlation
        if len(trusted):
            self._along, along_fit = self._adapted(self._along, 0, update, trusted, aim)
            self._across, across_fit = self._adapted(self._across, 1, update, trusted, aim)
            self.fit += ((along_fit + across_fit) / 2 - self.fit) * len(trusted) / (len(trusted) + _FIT_DETECTIONS)

    @inlined
    def _adapted(self, scale: float, axis: int, update: Update, pairs: Integers, aim: float) -> tuple[float, float]:
        """One axis's new factor, by a step of Fisher scoring; and its mean normalised squared innovation."""
        points, noise, rays = update.measurements.points, update.measurements.noise, update.measurements.rays
        means, covariances = update.prior.means, update.prior.covariances
        rows, columns = update.association.rows, update.association.columns
        squares, steps, samples = 0.0, 0.0, self._samples[axis]
        for pair in pairs:
            row, column = rows[pair], columns[pair]
            direction = rays[column] / abs(rays[column]) * (1j if axis else 1)
            own = matrix_at(noise, column).quadratic(direction)
            variance = own + matrix_at(covariances, row).quadratic(direction)
            innovation = dot(direction, vector_at(points, column) - vector_at(means, row))
            square, share = min(innovation**2 / variance, CLIPPED**2), own / variance
            squares, steps, samples = squares + square, steps + (square / aim - 1) * share, samples + share**2
        self._samples[axis] = samples = min(samples, _REMEMBERED_DETECTIONS)
        scale *= math.exp(min(steps / (_PRIOR_DETECTIONS + samples), 1.0))
        return clamp(scale, _SCALES[0], _SCALES[1]), squares / len(pairs)


@inlined
def _trusted(existence: Floats, rows: Integers) -> Integers:
    trusted = np.empty(len(rows), bool)
    for pair, row in enumerate(rows):
        trusted[pair] = existence[row] > TRUSTED
    return marked(trusted)
