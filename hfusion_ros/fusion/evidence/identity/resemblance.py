"""How alike two looks are, and how much that tells. Both are learnt from tracks that are beyond doubt.

Much of an embedding is pose, light and background. So looks are centred, and whitened by how they vary within one
track (within-class covariance normalisation; Hatch, Kajarekar and Stolcke, 2006), before their angle is taken.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array, Floats

_REMEMBERED_PIECES = 2000.0  # for the centre and the covariance
_SHRINKAGE, _PRIOR_PIECES = 0.1, 30.0  # of the mean variance, that is added to each; and more while pieces are few
_LEAST_VARIANCE = 1e-6  # about that of rounding to bytes
_GROWTH, _LONGEST_WAIT = 1.3, 500.0  # the factor on the pieces, or their number, after which it is inverted again
_OFFSET = 0.2  # of the squared length of one look's noise. See `cosines`
_REMEMBERED_SAMPLES = 300.0
_PRIOR_SAMPLES, _PRIOR_STD = 3.0, 0.2
_LEAST_STD = 0.08
_LASTING = 0.4  # the share of a second's variance that more seconds do not take away
_SUREST = 10.0  # log ratio
_UNTRIED, _EACH_STRANGER = 1.5, 0.5  # the most for a likeness while nobody else has been seen, and more for each sample


class Metric:
    """Of the embeddings of one width."""

    def __init__(self, width: int) -> None:
        self._sum, self._count = np.zeros(width, np.float32), 0.0
        self._scatter, self._pieces, self._looks = np.zeros((width, width), np.float32), 0.0, 0.0
        self._inverse, self._noise, self._since = np.eye(width, dtype=np.float32), 1.0, 0.0

    def learn(self, means: Array, residuals: Array, counts: Floats) -> None:
        """From the means of a second's looks. The residuals are of so many looks from their tracks' earlier ones."""
        fading = _REMEMBERED_PIECES / (_REMEMBERED_PIECES + len(means))
        self._sum, self._count = fading * self._sum + means.sum(0), fading * self._count + len(means)
        self._scatter *= fading
        self._scatter += residuals.T @ residuals
        self._pieces, self._looks = fading * self._pieces + len(counts), fading * self._looks + float(counts.sum())
        self._since += len(counts)
        if self._since > min((_GROWTH - 1) * self._pieces, _LONGEST_WAIT):
            self._invert()

    def forget_centre(self) -> None:
        """The mean of a few people's looks is theirs too."""
        self._sum[:], self._count = 0, 0.0

    def cosines(self, probes: Array, counts: Floats, galleries: Array) -> Floats:
        """Of the mean of so many looks with each gallery, as it is to be expected of one of those looks.

        All get one more coordinate. Else someone who has been alone would be at the centre, and have no direction.
        """
        centre, offset = self._sum / max(self._count, 1.0), _OFFSET * self._noise
        probes, galleries = probes - centre, galleries - centre
        duals = probes @ self._inverse
        lengths = (duals * probes).sum(1) + offset + self._noise * (1 - 1 / counts)
        others = ((galleries @ self._inverse) * galleries).sum(1) + offset
        return np.asarray((duals @ galleries.T + offset) / np.sqrt(np.outer(lengths, others)), float)

    def _invert(self) -> None:
        covariance, self._since = self._scatter.astype(float) / self._pieces, 0.0
        floor = (_SHRINKAGE + _PRIOR_PIECES / self._pieces) * covariance.diagonal().mean() + _LEAST_VARIANCE
        inverse = np.linalg.inv(covariance + floor * np.eye(len(covariance)))
        self._inverse, self._noise = inverse.astype(np.float32), max(float((inverse * covariance).sum()), 1.0)


class Discrimination:
    """One sensor's cosines, of a track with itself and with others, as two Gaussians of one variance."""

    def __init__(self) -> None:
        self._moments = np.zeros((2, 3))  # of the same and of others: the sums of 1, the cosines and their squares

    def learn(self, same: Floats, others: Floats, weight: float) -> None:
        """Each of the `others` counts for `weight` samples."""
        for moments, values, each in zip(self._moments, (same, others), (1.0, weight), strict=True):
            moments *= _REMEMBERED_SAMPLES / (_REMEMBERED_SAMPLES + each * len(values))
            moments += each * np.array([len(values), values.sum(), values @ values])

    @property
    def separation(self) -> float:
        """d': the distance of their means, in standard deviations."""
        same, others, variance = self._gaussians()
        return (same - others) / variance**0.5

    def log_ratios(self, cosines: Floats, seconds: Floats) -> Floats:
        """Of being the same object, for probes whose looks span so many seconds."""
        same, others, variance = self._gaussians()
        variances = variance * (_LASTING + (1 - _LASTING) / seconds)
        ratios = (cosines - (same + others) / 2) * (same - others) / variances
        most = min(_UNTRIED + _EACH_STRANGER * self._moments[1, 0], _SUREST)
        return np.clip(ratios, -_SUREST, most)

    def _gaussians(self) -> tuple[float, float, float]:
        counts, sums, squares = self._moments.T
        means = sums / (counts + np.array([1.0, 0.5]))
        scatter = squares - sums**2 / (counts + 1e-9)
        variance = float(((scatter + _PRIOR_SAMPLES * _PRIOR_STD**2) / (counts + _PRIOR_SAMPLES)).mean())
        others = max(float(means[1]), 0.0)  # a few people lie opposite each other, but a stranger does not
        return max(float(means[0]), others), others, max(variance, _LEAST_STD**2)
