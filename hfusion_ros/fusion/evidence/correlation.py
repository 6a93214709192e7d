"""Discount the errors of a sensor that linger from scan to scan, as those of real detectors do.

Taken as independent, they pass for turns: velocities jitter, hidden tracks coast astray, and ellipses are too small.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array, locate
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.outcome import TRUSTED, Outcome

_PRIOR, _MEMORY = 100.0, 2000.0  # in detections
_MOST = 0.6
_NEGLIGIBLE = 0.02
_OUTLIER = 3.0  # standard deviations
_BANDWIDTH = 1.5  # of a filter, over its natural frequency


class ErrorCorrelation:
    """The correlation rho of a sensor's successive innovations on one track."""

    def __init__(self) -> None:
        self.value, self._products, self._squares = 0.0, 0.0, _PRIOR
        self._keys, self._innovations = np.empty(0, int), np.empty((0, 2))

    def discounted(self, scan: Outcome) -> Measurements:
        """With the white noise that does as much harm to each track's filter as the lingering error does.

        That is the spectrum of a first-order autoregression, (1 - rho^2) / (1 + rho^2 - 2 rho cos(w dt)), at the
        filter's bandwidth w. A filter that is quick for its sensor's rate averages little, and is left as it is.
        """
        rho, measurements, rows = self.value, scan.measurements, scan.association.rows
        if rho < _NEGLIGIBLE or not len(rows):
            return measurements
        variances = scan.prior.covariances[rows].diagonal(0, 1, 2)
        frequencies = np.sqrt(variances[:, 2:].sum(1) / variances[:, :2].sum(1))
        phases = np.minimum(_BANDWIDTH * scan.elapsed * frequencies, np.pi)
        factors = np.maximum((1 - rho**2) / (1 + rho**2 - 2 * rho * np.cos(phases)), 1.0)
        noise = measurements.noise.copy()
        noise[scan.association.columns] *= factors[:, None, None]
        return measurements._replace(noise=noise)

    def learn(self, scan: Outcome) -> None:
        if not len(self._keys) and not len(scan.association.rows):
            return
        keys, innovations = _standard_innovations(scan)
        again, places = locate(keys, self._keys)
        now, before, fading = innovations[again], self._innovations[places], _MEMORY / (_MEMORY + len(again))
        self._products = fading * self._products + np.vdot(now, before)
        self._squares = fading * self._squares + (np.vdot(now, now) + np.vdot(before, before)) / 2
        self.value = min(max(self._products / self._squares, 0.0), _MOST)
        self._keys, self._innovations = keys, innovations


def lasting_error(sightings: Array, shares: Array) -> Array:
    """(n, 2, 2): what no number of scans averages away, given the share of each sensor's noise that lasts.

    Two trackers may lag alike, so their errors add up as if they were one.
    """
    return np.einsum("nk,nkij->nij", sightings["share"] * shares[sightings["sensor"]], sightings["noise"])


def _standard_innovations(scan: Outcome) -> tuple[Array, Array]:
    """The keys of the trusted tracks that were detected, ascending; and their innovations over each axis's std."""
    prior, measurements, rows = scan.prior, scan.measurements, scan.association.rows
    pairs = rows.argsort()
    pairs = pairs[prior.existence[rows[pairs]] > TRUSTED]
    rows, columns = rows[pairs], scan.association.columns[pairs]
    variances = (prior.covariances[rows, :2, :2] + measurements.noise[columns]).diagonal(0, 1, 2)
    innovations = (measurements.points[columns] - prior.means[rows, :2]) / np.sqrt(variances)
    return prior.tracks.keys[rows], np.minimum(np.maximum(innovations, -_OUTLIER), _OUTLIER)
