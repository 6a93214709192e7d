"""Discount the errors of a sensor that linger from scan to scan, as those of real detectors do.

Taken as independent, they pass for turns: velocities jitter, hidden tracks coast astray, and ellipses are too small.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Complexes, Floats, Integers, clamp, locate, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import ZERO, Matrix, dot, matrix_at, matrix_in, put_matrix, vector_at
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.measurement.noise import CLIPPED
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.fusion.evidence.tracks.table import SIGHTINGS, Track
from hfusion_ros.fusion.evidence.update import Update

_PRIOR_DETECTIONS = 100.0  # the weight of the belief that errors are independent
_REMEMBERED_DETECTIONS = 2000.0
_MOST = 0.6  # a higher correlation is of a wrong pose or of a tracker, which have their own models
_NEGLIGIBLE = 0.02  # a correlation that is not worth the time
_BANDWIDTH = 1.5  # of a filter, over its natural frequency


class ErrorCorrelation:
    """The correlation rho of a sensor's successive innovations on one track."""

    value: float
    _products: float
    _squares: float
    _keys: Integers  # ascending, of the trusted tracks that the last scan found
    _innovations: Complexes  # theirs, over each axis's standard deviation

    def __init__(self) -> None:
        self.value, self._products, self._squares = 0.0, 0.0, _PRIOR_DETECTIONS
        self._keys, self._innovations = np.empty(0, int), np.empty(0, complex)

    @compiled
    def discounted(self, update: Update) -> Measurements:
        """With the white noise that does as much harm to each track's filter as the lingering error does.

        That is the spectrum of a first-order autoregression, (1 - rho^2) / (1 + rho^2 - 2 rho cos(w dt)), at the
        filter's bandwidth w. A filter that is quick for its sensor's rate averages little, and is left as it is.
        """
        rho, columns, prior, elapsed = self.value, update.association.columns, update.prior, update.elapsed
        if rho < _NEGLIGIBLE:
            return update.measurements
        noise, covariances = update.measurements.noise.copy(), prior.covariances
        for pair, row in enumerate(update.association.rows):
            frequency = math.sqrt(matrix_at(covariances, row, 2, 2).over(matrix_at(covariances, row)))
            phase = min(_BANDWIDTH * elapsed * frequency, math.pi)
            factor = max((1 - rho**2) / (1 + rho**2 - 2 * rho * math.cos(phase)), 1.0)
            put_matrix(noise, columns[pair], matrix_at(noise, columns[pair]).scaled(factor))
        return update.measurements.with_noise(noise)

    @compiled
    def learn(self, update: Update) -> None:
        keys, innovations = _standard_innovations(update)
        (again, places), earlier = locate(keys, self._keys), self._innovations
        fading = _REMEMBERED_DETECTIONS / (_REMEMBERED_DETECTIONS + len(again))
        products, squares = fading * self._products, fading * self._squares
        for index, row in enumerate(again):
            now, before = innovations[row], earlier[places[index]]
            products, squares = products + dot(now, before), squares + (dot(now, now) + dot(before, before)) / 2
        self.value, self._products, self._squares = clamp(products / squares, 0.0, _MOST), products, squares
        self._keys, self._innovations = keys, innovations


@inlined
def lasting_error(track: Track, shares: Floats) -> Matrix:
    """What no number of scans averages away, given the share of each sensor's noise that lasts.

    Two trackers may lag alike, so their errors add up as if they were one.
    """
    error = ZERO
    for slot in range(SIGHTINGS):
        sighting = track["sightings"][slot]
        error += matrix_in(sighting["noise"]).scaled(sighting["share"] * shares[sighting["sensor"]])
    return error


@inlined
def _standard_innovations(update: Update) -> tuple[Integers, Complexes]:
    prior, points, noise = update.prior, update.measurements.points, update.measurements.noise
    existence, means, covariances, columns = prior.existence, prior.means, prior.covariances, update.association.columns
    trusted, innovations = np.zeros(len(existence), bool), np.empty(len(existence), complex)
    for pair, row in enumerate(update.association.rows):
        xx, _, _, yy = matrix_at(covariances, row) + matrix_at(noise, columns[pair])
        offset = vector_at(points, columns[pair]) - vector_at(means, row)
        x, y = offset.real / math.sqrt(xx), offset.imag / math.sqrt(yy)
        innovations[row] = complex(clamp(x, -CLIPPED, CLIPPED), clamp(y, -CLIPPED, CLIPPED))
        trusted[row] = existence[row] > TRUSTED
    rows = marked(trusted)
    return prior.tracks.keys.take(rows), innovations.take(rows)
