"""Learn a sensor's true noise from the fused tracks, and give its measurements that."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.association import Association
from hfusion_ros.fusion.evidence.measurements import Measurements
from hfusion_ros.fusion.evidence.outcome import TRUSTED
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.sensing.view import as_points

_PRIOR, _MEMORY = 10.0, 300.0  # in detections
_FIT_MEMORY = 30.0  # likewise
_SCALES = (0.6, 100.0)  # of the variance. Errors that linger look small, so it may shrink only a little
_OUTLIER = 3.0  # standard deviations
_FIRST_SCANS, _THEN_EVERY = 60, 3  # once much is known, a few scans tell as much as all


class NoiseScale:
    """A factor on the variance along the line of sight, and one across it."""

    def __init__(self) -> None:
        self._scales, self._samples, self._scans = np.ones(2), np.zeros(2), 0
        self.fit = 1.0  # the mean normalised squared innovation

    def correct(self, reported: Measurements) -> Measurements:
        axes, stretch = _axes(reported.rays), np.sqrt(self._scales)
        turned = axes @ reported.noise @ axes.swapaxes(1, 2)
        return reported._replace(noise=axes.swapaxes(1, 2) @ (turned * (stretch[:, None] * stretch)) @ axes)

    def learn(self, prior: Prior, measurements: Measurements, association: Association) -> None:
        """From the innovations of corrected measurements on trusted tracks."""
        trusted = prior.existence[association.rows] > TRUSTED
        if not trusted.any():
            return
        self._scans += 1
        if self._scans >= _FIRST_SCANS and self._scans % _THEN_EVERY:
            return
        rows, columns = association.rows[trusted], association.columns[trusted]
        axes, covariances = _axes(measurements.rays[columns]), prior.covariances[rows, :2, :2]
        own, theirs = ((axes @ np.array([measurements.noise[columns], covariances])) * axes).sum(-1)
        innovations = (axes * (measurements.points[columns] - prior.means[rows, :2])[:, None]).sum(-1)
        self._adapt(innovations * innovations / (own + theirs), own / (own + theirs))

    def _adapt(self, normalised_squares: Array, shares: Array) -> None:
        """Drive the normalised squared innovations to 1. `shares` is the sensor's part of their variance."""
        excess = np.minimum(normalised_squares, _OUTLIER**2) - 1
        self.fit += (float(excess.mean()) + 1 - self.fit) * len(excess) / (len(excess) + _FIT_MEMORY)
        self._samples = np.minimum(self._samples + (shares * shares).sum(0), _MEMORY)
        steps = (excess * shares).sum(0) / (_PRIOR + self._samples)
        self._scales = (self._scales * np.exp(np.minimum(steps, 1.0))).clip(*_SCALES)


def _axes(rays: Array) -> Array:
    """Unit vectors along and across each line of sight, as the rows of (m, 2, 2)."""
    return as_points((rays / np.abs(rays))[:, None] * (1, 1j))
