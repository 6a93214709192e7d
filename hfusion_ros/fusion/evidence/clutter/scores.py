"""Learn what one sensor's scores are worth, with no labels.

Each class has its own scale of levels. What is real lasts, so a logistic regression of continuing a track on the level
gives a detection's likelihood ratio, and tells whether this sensor's scores say anything at all.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, clamp
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.gaussians import invert_2x2, quadratic
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.vocabulary import Vocabulary
from hfusion_ros.fusion.evidence.clutter.levels import INFORMATIVE, Scale, regress
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements, ScoreEvidence
from hfusion_ros.fusion.evidence.measurement.noise import CLIPPED
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.sensing.model import SensorModel

SUPPORTS = (-2.3, 2.5)  # levels, so that no one score decides
_PRIOR_TIME = 1.0  # s added to the time watched, so that the first scan's new objects are no high rate
_KNOWN = 30.0  # new detections, before which a score counts for less: nobody is doubted before clutter has been seen
_REMEMBERED_DETECTIONS = 10_000
_REFIT = 0.03  # the share of those that is new before the next fit, which takes a millisecond
_CLEAR = 0.4  # the least support either side of a threshold that is set: above all clutter, levels are equal
_STRENGTHS = (0.2, 50.0)  # an object's scores can be as weak as any, for long
_UNSCORED_AFTER = 1.0  # s without a score
_NOISE_INFORMATION = (100.0, 2000.0)  # Fisher's, on how noise goes with the level: at first, and at most
_MOST_NOISE_SLOPE = 0.6  # of the log variance by the level


class Scores:
    _scored: float  # the time of the latest score

    def __init__(self) -> None:
        # Scores, their classes and ranges, the probability that each was new, the track that it continued, and when.
        self._samples = np.empty((6, 0))
        self._vocabulary = Vocabulary(Motion())
        self._period, self._watched, self._scored, self._fresh = 0.1, 0.0, -math.inf, 0
        self._noise_slope, self._noise_information = 0.0, _NOISE_INFORMATION[0]
        self._scales: dict[int, Scale] = {}  # by class
        self._offset = self._slope = self._mean_level = self._worth = 0.0

    @inlined
    def weigh(self, time: float, model: SensorModel, measurements: Measurements) -> Measurements:
        """With what each score says, and with more noise for the weak than for the strong."""
        attributes = measurements.attributes
        if attributes and np.isfinite(attributes.scores).any():
            self._scored = time
        return measurements if time - self._scored > _UNSCORED_AFTER else self._weighed(model, measurements)

    @inlined
    def learn(self, update: Update, by_range: bool) -> None:
        """Not `by_range` from image boxes: a far one is so vague that its track lasts, whatever it is of."""
        if update.measurements.scores and update.elapsed:
            self._learn(update, by_range)

    def _weighed(self, model: SensorModel, measurements: Measurements) -> Measurements:
        scores, kinds, ranges = self._read(measurements)
        levels = self._levels(scores, kinds)
        if model.strong_score:
            strong = model.strong_score_at(ranges)
            margins = np.maximum(np.abs(levels - self._levels(strong, kinds)), _CLEAR)
            support, miss = np.copysign(margins, scores - strong), np.full(len(scores), np.inf)
        else:
            support, miss = self._supports(levels, kinds, ranges)
        above = levels - self._mean_level
        strength = np.exp(np.nan_to_num(self._offset + self._slope * above)).clip(*_STRENGTHS)
        factors = np.exp(-self._noise_slope * np.nan_to_num(above))
        weighed = ScoreEvidence(strength, np.nan_to_num(support), factors, miss)
        return measurements._replace(noise=measurements.noise * factors[:, None, None], scores=weighed)

    def _learn(self, update: Update, by_range: bool) -> None:
        elapsed = min(update.elapsed, 2 * self._period)
        self._period, self._watched = self._period + 0.1 * (elapsed - self._period), self._watched + elapsed
        scores, kinds, ranges = self._read(update.measurements)
        if not (known := np.isfinite(scores)).any():
            return
        self._learn_noise(update, np.nan_to_num(self._levels(scores, kinds) - self._mean_level))
        association, tracks = update.association, np.full(len(kinds), NOWHERE)
        if by_range:
            tracks[association.columns] = update.prior.tracks.keys[association.rows]
        samples = np.array([scores, kinds, ranges, association.unexplained, tracks, np.full(len(kinds), self._watched)])
        self._samples = np.hstack([self._samples, samples[:, known]])[:, -_REMEMBERED_DETECTIONS:]
        self._fresh += int(known.sum())
        if self._fresh > _REFIT * self._samples.shape[1]:
            self._fit()

    def _read(self, measurements: Measurements) -> tuple[Array, Array, Array]:
        """Their scores, the numbers of their classes, and their ranges."""
        attributes = measurements.attributes or Attributes.blank(len(measurements.rays))
        words = self._vocabulary.numbers(attributes.classes)
        return attributes.scores, self._vocabulary.kinds[words], np.abs(measurements.rays)

    def _levels(self, scores: Array, kinds: Array) -> Array:
        """A class that is new has the usual level, and a missing score none."""
        levels = np.where(np.isnan(scores), np.nan, self._mean_level)
        for kind in self._scales.keys() & set(kinds.tolist()):
            levels = np.where(kinds == kind, self._scales[kind].level_of(scores), levels)
        return levels

    def _supports(self, levels: Array, kinds: Array, ranges: Array) -> Array:
        """(2, m): of each detection, and of a miss of its object. Scores that are worth nothing all count as strong."""
        both = np.array([levels, levels])
        for kind in self._scales.keys() & set(kinds.tolist()):
            own, scale = kinds == kind, self._scales[kind]
            both[1, own] = scale.levels[0]
            both[:, own] += scale.allowance_at(ranges[own])
        return self._worth * both.clip(*SUPPORTS) + 1 - self._worth

    def _fit(self) -> None:
        (scores, kinds, ranges, new, tracks, times), self._fresh = self._samples, 0
        duration, self._scales = self._watched - times[0] + _PRIOR_TIME, {}
        for kind in np.unique(kinds).astype(int).tolist():
            own = kinds == kind
            self._scales[kind] = Scale.fit(scores[own], ranges[own], new[own], tracks[own], duration, self._period)
        levels = self._levels(scores, kinds.astype(int))
        self._mean_level, usual = float(levels.mean()), math.log(((1 - new).sum() + 1) / (new.sum() + 1))
        offset, slope = regress(np.array([np.ones(len(levels)), levels - self._mean_level]), 1 - new).tolist()
        known = min(new.sum() / _KNOWN, 1.0) * (slope > 0)  # a higher score is never taken for a worse one
        self._offset, self._slope = known * (offset - usual), known * slope
        self._worth = known * clamp(slope / INFORMATIVE, 0.0, 1.0)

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
