"""Learning a sensor's true noise and bias from how it disagrees with the fused tracks."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.sensing.view import as_complex, as_points

_NOISE_PRIOR, _NOISE_MEMORY = 10.0, 300.0  # in detections
_BIAS_PRIOR, _BIAS_MEMORY = 50.0, 1000.0
_SCALES = (0.6, 100.0)  # of the variance. Errors that linger look small, so it may shrink only a little
_OUTLIER = 3.0  # standard deviations
_LEAK = 0.2  # pulls biases to zero; nothing else stops all sensors from drifting together
_EAGER_SCANS, _LESSON_EVERY = 60, 3
_CHANCE = 4.0  # a bias of fewer squared standard errors is taken for chance


class Calibration:
    """A factor on the variance and a bias, each along and across the line of sight.

    The bias is in stated standard deviations, so a turned sensor's grows with range as its noise does.
    """

    def __init__(self) -> None:
        self._scales, self._bias, self._applied_bias = np.ones(2), np.zeros(2), np.zeros(2)
        self._noise_samples, self._bias_samples = np.zeros(2), 0.0
        self._scans = 0

    def corrected(self, points: Array, noise: Array, offsets: Array) -> tuple[Array, Array, Array]:
        """Points and covariances with the corrections applied, and each point's axes as rows (m, 2, 2)."""
        axes = as_points((offsets / np.abs(offsets))[:, None] * (1, 1j))
        turned, stretch = axes @ noise @ axes.swapaxes(1, 2), np.sqrt(self._scales)
        if self._applied_bias.any():
            shifts = self._applied_bias * np.sqrt(turned.diagonal(0, 1, 2))
            points = points - as_points(as_complex(shifts) * as_complex(axes[:, 0]))
        return points, axes.swapaxes(1, 2) @ (turned * (stretch[:, None] * stretch)) @ axes, axes

    def wants_lesson(self) -> bool:
        """Whether to learn from this scan. Once much is known, a few scans tell as much as all."""
        self._scans += 1
        return self._scans < _EAGER_SCANS or self._scans % _LESSON_EVERY == 0

    def learn(self, axes: Array, misses: Array, noise: Array, uncertainty: Array, shared: Array) -> None:
        """Learn from corrected detections that lie `misses` from tracks with position covariance `uncertainty`.

        Only tracks that another sensor has just updated (`shared`) can show a bias.
        """
        own, theirs = ((axes @ np.array([noise, uncertainty])) * axes).sum(-1)
        errors, shares = (axes * misses[:, None]).sum(-1), own / (own + theirs)
        surprises = np.minimum(errors * errors / (own + theirs), _OUTLIER**2) - 1
        if count := np.count_nonzero(shared):
            self._bias_samples = min(self._bias_samples + count, _BIAS_MEMORY)
            stated = np.sqrt(self._scales) * (errors / np.sqrt(own)).clip(-_OUTLIER, _OUTLIER)
            pull = shared @ stated + count * (self._applied_bias - (1 + _LEAK) * self._bias)
            self._bias += pull / (_BIAS_PRIOR + self._bias_samples)
            chance = _CHANCE * self._scales / self._bias_samples
            self._applied_bias = self._bias * (1 - chance / np.maximum(self._bias**2, chance))
        self._noise_samples = np.minimum(self._noise_samples + (shares * shares).sum(0), _NOISE_MEMORY)
        steps = (surprises * shares).sum(0) / (_NOISE_PRIOR + self._noise_samples)
        self._scales = (self._scales * np.exp(np.minimum(steps, 1.0))).clip(*_SCALES)
