"""Learn what one sensor's scores mean, with no labels.

A detection either continues a track or is new, and most new ones are clutter. A score's level is the log odds of its
rank among those: the same for probabilities, percentages and logits, and whatever objects are in view. What is real
lasts, so a logistic regression of continuing on the level tells how much a level is worth.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.gaussians import invert_2x2, quadratic
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.vocabulary import Vocabulary
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements, ScoreEvidence
from hfusion_ros.fusion.evidence.measurement.noise import CLIPPED
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.sensing.model import SensorModel

_CLAIMS = np.arange(0.025, 1, 0.05)  # until it knows better, a score is the probability that it claims to be
_KNOWN = 30.0  # new detections, after which it does
_REMEMBERED_DETECTIONS = 10_000
_REFIT = 0.03  # the share of those that is new before the next fit, which takes a millisecond
_RIDGE = 0.03  # keeps the regression finite where scores separate objects from clutter wholly
_TAIL = 0.01  # of the ranks, beyond which levels are equal
_STRONG = 2.0  # a level that 12% of the clutter reaches
_MARGIN = 0.3  # levels above that at which an object and clutter are equally likely
_LASTING = 1.5  # s. Scores with which things last so long are strong too
_TOP = 2.5  # a level that 7% of the clutter reaches
_INFORMATIVE = 1.5  # the log odds ratio of continuing above that level, from which scores count in full
_CLEAR = 0.4  # the least support either side of a threshold that is set: above all clutter, levels are equal
_STRENGTHS = (0.2, 50.0)  # an object's scores can be as weak as any, for long
_UNSCORED_AFTER = 1.0  # s without a score
_NOISE_INFORMATION = (100.0, 2000.0)  # Fisher's, on how noise goes with the level: at first, and at most
_MOST_NOISE_SLOPE = 0.6  # of the log variance by the level


class Scores:
    _scored: float  # the time of the latest score

    def __init__(self) -> None:
        self._samples = np.empty((3, 0))  # scores, the probability that each was new, and its class
        self._vocabulary = Vocabulary(Motion())
        self._period, self._scored, self._fresh = 0.1, -math.inf, 0
        self._noise_slope, self._noise_information = 0.0, _NOISE_INFORMATION[0]
        self._scales: dict[int, tuple[Array, Array]] = {}  # scores and their levels, by class; and of all at 0
        self._offset = self._slope = self._usual = self._mean_level = self._weight = 0.0

    @inlined
    def weigh(self, time: float, model: SensorModel, measurements: Measurements) -> Measurements:
        """With what each score says, and with more noise for the weak than for the strong."""
        attributes = measurements.attributes
        if attributes and np.isfinite(attributes.scores).any():
            self._scored = time
        return measurements if time - self._scored > _UNSCORED_AFTER else self._weighed(model, measurements)

    @inlined
    def learn(self, update: Update) -> None:
        if update.measurements.attributes and update.elapsed:
            self._learn(update, update.measurements.attributes)

    def _weighed(self, model: SensorModel, measurements: Measurements) -> Measurements:
        attributes = measurements.attributes
        scores = attributes.scores if attributes else np.full(len(measurements.rays), np.nan)
        kinds = self._kinds(attributes.classes) if attributes else np.zeros(len(scores), int)
        levels = self._levels(scores, kinds)
        if model.strong_score:
            strong = model.strong_score_at(np.abs(measurements.rays))
            support = np.copysign(np.maximum(np.abs(levels - self._levels(strong, kinds)), _CLEAR), scores - strong)
        else:
            support = self._weight * (levels - self._strong_level()) + 1 - self._weight
        strength = np.exp(np.nan_to_num(self._offset + self._slope * levels - self._usual)).clip(*_STRENGTHS)
        factors = np.exp(-self._noise_slope * np.nan_to_num(levels - self._mean_level))
        weighed = ScoreEvidence(strength, np.nan_to_num(support), factors, self._weight)
        return measurements._replace(noise=measurements.noise * factors[:, None, None], scores=weighed)

    def _learn(self, update: Update, attributes: Attributes) -> None:
        if not (known := np.isfinite(attributes.scores)).any():
            return
        self._period += 0.1 * (min(update.elapsed, 2 * self._period) - self._period)
        kinds = self._kinds(attributes.classes)
        self._learn_noise(update, np.nan_to_num(self._levels(attributes.scores, kinds) - self._mean_level))
        samples = np.array([attributes.scores, update.association.unexplained, kinds])[:, known]
        self._samples = np.hstack([self._samples, samples])[:, -_REMEMBERED_DETECTIONS:]
        self._fresh += samples.shape[1]
        if self._fresh > _REFIT * self._samples.shape[1]:
            self._fit()

    def _strong_level(self) -> float:
        """Where clutter is rare, or scores much as objects do, it is lower."""
        odds = min(self._usual + self._slope * _MARGIN, math.log(max(_LASTING / self._period, 2.0)))
        return min(max((odds - self._offset) / (self._slope + 1e-9), -_STRONG * 3), _STRONG)

    def _kinds(self, words: Array) -> Array:
        numbers = self._vocabulary.numbers(words)
        return self._vocabulary.kinds[numbers]

    def _levels(self, scores: Array, kinds: Array) -> Array:
        if not self._scales:
            self._fit()
        levels = np.interp(scores, *self._scales[0])
        for kind in (self._scales.keys() - {0}) & set(kinds.tolist()):
            levels = np.where(kinds == kind, np.interp(scores, *self._scales[kind]), levels)
        return levels

    def _fit(self) -> None:
        """A higher score is never taken for a worse one."""
        claims = np.array([_CLAIMS, 1 - _CLAIMS, 0 * _CLAIMS])
        scores, new, kinds = self._samples if self._samples[1].sum() > _KNOWN else np.hstack([claims, self._samples])
        self._scales, self._fresh, kinds = {0: _scale(scores, new)}, 0, kinds.astype(int)
        strong = np.bincount(kinds, np.interp(scores, *self._scales[0]) > _STRONG) / np.bincount(kinds).clip(1)
        # A detector may be surer of any car than of any person. Such a class needs a scale of its own.
        for kind in np.flatnonzero((np.bincount(kinds, new) > _KNOWN) & (strong < _TAIL)).tolist():
            self._scales.setdefault(kind, _scale(scores[kinds == kind], new[kinds == kind]))
        levels = self._levels(scores, kinds)
        self._usual, self._mean_level = math.log(((1 - new).sum() + 1) / (new.sum() + 1)), float(levels.mean())
        offset, slope = regress(np.array([np.ones(len(levels)), levels]), 1 - new).tolist()
        self._offset, self._slope = (offset, slope) if slope > 0 else (self._usual, 0.0)
        top = levels > _TOP
        (old_top, new_top), (old_rest, new_rest) = ([(1 - new) @ rows + 1, new @ rows + 1] for rows in (top, ~top))
        self._weight = min(max(math.log(old_top / new_top * new_rest / old_rest) / _INFORMATIVE, 0.0), 1.0)
        self._weight *= min(self._samples[1].sum() / _KNOWN, 1.0)  # nobody is doubted before clutter has been seen

    def _learn_noise(self, update: Update, levels: Array) -> None:
        """One step of Fisher scoring, on how the normalised squared innovations go with the level."""
        prior, measurements, association = update.prior, update.measurements, update.association
        trusted = prior.existence[association.rows] > TRUSTED
        rows, columns = association.rows[trusted], association.columns[trusted]
        covariances = prior.covariances[rows, :2, :2] + measurements.noise[columns]
        inverses, _ = invert_2x2(covariances)
        squares = quadratic(inverses, measurements.points[columns] - prior.means[rows, :2]) / 2
        slopes = -levels[columns] * (inverses * measurements.noise[columns]).sum((1, 2)) / 2
        self._noise_information = min(self._noise_information + float(slopes @ slopes), _NOISE_INFORMATION[1])
        step = (np.minimum(squares, CLIPPED**2) - 1) @ slopes / self._noise_information
        self._noise_slope = float(np.clip(self._noise_slope + step, 0.0, _MOST_NOISE_SLOPE))


def _scale(scores: Array, new: Array) -> tuple[Array, Array]:
    values, places = np.unique(scores, return_inverse=True)
    counts = np.bincount(places, new)
    ranks = (counts.cumsum() - counts / 2) / counts.sum()
    return values, np.log((ranks + _TAIL) / (1 - ranks + _TAIL))


def regress(terms: Array, labels: Array) -> Array:
    """Logistic regression by Newton's method, with a weak ridge."""
    line, ridge = np.zeros(len(terms)), _RIDGE * np.eye(len(terms))
    for _ in range(8):
        chances = 0.5 + 0.5 * np.tanh(line @ terms / 2)
        curvature = (terms * (chances * (1 - chances))) @ terms.T + ridge
        line += np.linalg.solve(curvature, terms @ (labels - chances) - ridge @ line)
    return line
