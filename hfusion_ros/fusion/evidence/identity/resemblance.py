"""How alike two looks are, and how much that tells. Both are learnt from tracks that are beyond doubt.

Much of an embedding is pose, light and background. So looks are centred, and whitened by how they vary within one
track (within-class covariance normalisation; Hatch, Kajarekar and Stolcke, 2006), before their angle is taken.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array, Flags, Floats, Integers

_REMEMBERED_PIECES = 2000.0  # for the centre and the covariance
_SHRINKAGE, _PRIOR_PIECES = 0.2, 30.0  # of the mean variance, that is added to each; and more while pieces are few
_LEAST_VARIANCE = 1e-6  # about that of rounding to bytes
_GROWTH, _LONGEST_WAIT = 1.5, 500.0  # the factor on the pieces, or their number, after which it is inverted again
_OFFSET = 0.3  # of the squared length of one look's noise. See `cosines`
_REMEMBERED_SAMPLES = 100.0
_PRIOR_SAMPLES, _PRIOR_STD = 3.0, 0.12
_LEAST_STD = 0.05
_LEAST_COSINE = -0.05  # to expect of a stranger. Only a few people lie opposite each other
_LASTING = 0.35  # the share of a second's variance that more seconds do not take away
_SUREST = 12.0  # log ratio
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

    def cosines(self, probes: Array, counts: Floats, galleries: Array, objects: int) -> Floats:
        """Of the mean of so many looks with each gallery, as it is to be expected of one of those looks.

        While few `objects` are known, all get one more coordinate. Else someone who has been alone would be at the
        centre, and have no direction.
        """
        centre, offset = self._sum / max(self._count, 1.0), _OFFSET * self._noise / objects**2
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
    """Cosines of tracks with themselves and with others, as two Gaussians. There is one such pair for each key."""

    def __init__(self, borrowed: float = 0.0) -> None:
        """A key starts with so many `borrowed` samples, that are like those of all keys together."""
        self._borrowed = borrowed
        self._moments = np.zeros((0, 2, 3))  # of the same and of others: the sums of 1, the cosines and their squares

    def learn(self, keys: Integers, cosines: Floats, are_same: Flags) -> None:
        """Others' cosines come by the dozen from one look, so they count for no more than one for each of the same."""
        sums = np.zeros(self._at(keys)[0].shape)
        np.add.at(sums, (keys, 1 - are_same), cosines[:, None] ** np.arange(3))
        counts = sums[:, :, 0]
        sums[:, 1] *= np.minimum(np.maximum(counts[:, :1], 1) / np.maximum(counts[:, 1:], 1), 1)
        self._moments = self._moments * (_REMEMBERED_SAMPLES / (_REMEMBERED_SAMPLES + sums[:, :, :1])) + sums

    def forget(self, keys: Integers) -> None:
        self._moments[keys[keys < len(self._moments)]] = 0

    def gaussians(self, keys: Integers) -> tuple[Floats, Floats, Floats]:
        """The samples, the means and the variances, of the same and of others: (2, ...) each."""
        everyones, own = self._at(keys)
        pooled = everyones.sum(0)
        lacking = np.maximum(np.minimum(self._borrowed, pooled[:, :1]) - own[..., :1], 0)
        counts, sums, squares = np.moveaxis(own + lacking * pooled / (pooled[:, :1] + 1e-9), (-1, -2), (0, 1))
        means = sums / (counts + _PRIOR_SAMPLES / 4)
        means[1] = np.maximum(means[1], _LEAST_COSINE)
        variances = (squares - sums**2 / (counts + 1e-9) + _PRIOR_SAMPLES * _PRIOR_STD**2) / (counts + _PRIOR_SAMPLES)
        return counts, means, np.maximum(variances, _LEAST_STD**2)

    def log_ratios(self, keys: Integers, cosines: Floats, seconds: Floats) -> Floats:
        """Of being the same object, for probes whose looks span so many seconds."""
        counts, (same, others), variances = self.gaussians(keys)
        # They never fall as the cosine rises. And looks that tell little must not seem to tell by their spread alone.
        separation = np.maximum(same - others, 0) / np.sqrt(variances.mean(0))
        variances = np.maximum(variances, variances[1]) * (_LASTING + (1 - _LASTING) / seconds)
        cosines = np.maximum(cosines, others - np.sqrt(variances[1]))
        misfits = (cosines - np.array([same, others])) ** 2 / variances + np.log(variances)
        ratios = (misfits[1] - misfits[0]) / 2 * np.minimum(separation, 1)
        most = np.where(ratios > 0, np.minimum(_UNTRIED + _EACH_STRANGER * counts[1], _SUREST), _SUREST)
        return most * np.tanh(ratios / most)

    def _at(self, keys: Integers) -> tuple[Floats, Floats]:
        if (more := int(keys.max(initial=0)) + 1 - len(self._moments)) > 0:
            self._moments = np.pad(self._moments, ((0, more), (0, 0), (0, 0)))
        return self._moments, self._moments[keys]
