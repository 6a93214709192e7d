"""Put one class's scores on a scale that is the same for any detector, with no labels.

A detection either continues a track or is new. An object is new only once in its life, and clutter again and again.
Of the detections that score at least as high, a score's level is

    log((a + n / life) / new ones a second)

where n are in view at a time. So it is 0 at a constant false alarm rate, as a radar's threshold is, and where clutter
is rare every score is above 0. The weakest detections are clutter, and show how long that lasts: the longer it does,
the longer a `life` it takes to prove an object.

A logistic regression on level and range, of whether a detection's track lasts, gives an allowance for range. Far away,
it is positive for a detector that is less sure of distant objects, and negative for one that imagines them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array

_FALSE_ALARMS = 0.3  # a: new detections a second
_LIFE = 4.5  # s, for each time that the weakest detections are found again
_LEAST_LIFE = 0.7  # s. A pole lasts, however fleeting the other clutter is
_WEAKEST = 0.3  # the share of the new detections that counts as those
_PRIOR_WEAKEST = 3.0  # detections: the weight of the guess that they are found again once
_RAREST = 0.01  # of the allowed rate, below which levels are equal
_RIDGE = 0.03  # keeps a regression finite where scores separate objects from clutter wholly
_RANGE_RIDGES = np.array([_RIDGE, _RIDGE, 10.0])  # likewise, and so that a few objects' places do not pass for a trend
_LASTING = 0.85  # s of detections
_RANGE_GAIN = 1.5  # some clutter lasts too, so the regression shows less of the trend than there is
_MOST_ALLOWANCE = 1.5  # levels, so that a strong score is strong at any range
INFORMATIVE = 0.5  # log odds of continuing for each level, from which scores count in full


class Scale(NamedTuple):
    scores: Array  # ascending
    levels: Array  # theirs, which never fall
    mean_range: float
    slope: float  # levels a metre

    @classmethod
    def fit(cls, scores: Array, ranges: Array, new: Array, tracks: Array, duration: float, period: float) -> Scale:
        """To so many seconds of scans.

        `new` is the probability that each detection continued no track, and `tracks` has the likeliest, if any.
        """
        values, places = np.unique(scores, return_inverse=True)
        counts = np.array([np.bincount(places, new), np.bincount(places, 1 - new)])
        new_ones, old_ones = (counts[:, ::-1].cumsum(1)[:, ::-1] - counts / 2) / duration
        allowed = _FALSE_ALARMS + old_ones * period / max(_LIFE * _recurrences(*counts), _LEAST_LIFE)
        levels = np.maximum.accumulate(-np.log(new_ones / allowed + _RAREST))

        old = tracks != NOWHERE
        slope = _range_slope(levels[places[old]], ranges[old], tracks[old], period)
        return cls(values, levels, float(ranges.mean()), slope)

    def level_of(self, scores: Array) -> Array:
        return np.asarray(np.interp(scores, self.scores, self.levels))

    def allowance_at(self, ranges: Array) -> Array:
        return (self.slope * (ranges - self.mean_range)).clip(-_MOST_ALLOWANCE, _MOST_ALLOWANCE)


def _range_slope(levels: Array, ranges: Array, tracks: Array, period: float) -> float:
    """In levels a metre, from the detections that continue a track."""
    if not len(tracks):
        return 0.0
    _, owners, counts = np.unique(tracks, return_inverse=True, return_counts=True)
    spread = float(ranges.std()) + 1.0
    terms = np.array([np.ones(len(levels)), levels, (ranges - ranges.mean()) / spread])
    _, by_level, by_range = regress(terms, counts[owners] * period > _LASTING, _RANGE_RIDGES).tolist()
    return _RANGE_GAIN * by_range / spread / max(float(by_level), INFORMATIVE)


def _recurrences(new: Array, old: Array) -> float:
    """How often each of the weakest is found again, from the counts by ascending score."""
    weakest = _WEAKEST * new.sum()
    again = np.interp(weakest, np.append(0, new.cumsum()), np.append(0, old.cumsum()))
    return float((again + _PRIOR_WEAKEST) / (weakest + _PRIOR_WEAKEST))


def regress(terms: Array, labels: Array, ridges: Array | float = _RIDGE) -> Array:
    """Logistic regression by Newton's method."""
    line, ridge = np.zeros(len(terms)), ridges * np.eye(len(terms))
    for _ in range(8):
        chances = 0.5 + 0.5 * np.tanh(line @ terms / 2)
        curvature = (terms * (chances * (1 - chances))) @ terms.T + ridge
        line += np.linalg.solve(curvature, terms @ (labels - chances) - ridge @ line)
    return line
