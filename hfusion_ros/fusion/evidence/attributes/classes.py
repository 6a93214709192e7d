"""Each track's class: a fading count of the words that detectors have had for it (a Dirichlet posterior)."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.motion import Motion
from hfusion_ros.densities.vocabulary import Vocabulary
from hfusion_ros.fusion.base import Descriptions
from hfusion_ros.fusion.evidence.attributes.base import Attribute, Observed
from hfusion_ros.fusion.evidence.attributes.paces import Paces
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.tracks.table import TrackTable
from hfusion_ros.neighbours import Pairs

_REMEMBERED_VOTES = 100.0  # so that a track which has passed to another object takes its class in time
_PRIOR_VOTES = 0.5  # for some other class
_CONFUSION = 0.05  # how likely a wrong class is, beside the right one
_ALIKE = 0.3  # and one of the same family
CLASS = np.dtype([
    ("words", np.int64, 4),  # the numbers of the class words that it has lately been given
    ("votes", float, 4),
])  # fmt: skip


class Classes(Attribute):
    """A track's class also sets its motion."""

    def __init__(self, motion: Motion) -> None:
        self._vocabulary = Vocabulary(motion)
        self._named: dict[str, set[int]] = {}  # the families that each sensor has reported
        self._paces = defaultdict[str, Paces](Paces)  # by sensor

    def detection_factors(self, prior: Prior, sensor: str) -> Array | float:
        """A detector of people says nothing by missing a car."""
        named, families = self._named.get(sensor, {0}), self._vocabulary.families
        if 0 in named or not (unnamed := set(families.tolist()) - named - {0}):
            return 1.0
        own = families[likeliest(_of_tracks(prior.tracks), self._vocabulary)[0]]
        return np.where((own[:, None] == list(unnamed)).any(1), _CONFUSION, 1.0)

    def likelihoods(self, pairs: Pairs, prior: Prior, given: Attributes) -> Array:
        words = self._vocabulary.numbers(given.classes)
        return class_likelihoods(_of_tracks(prior.tracks).take(pairs.rows), words[pairs.columns], self._vocabulary)

    def tracklet_likelihoods(self, pairs: Pairs, table: TrackTable) -> Array:
        new, old = (self._vocabulary.kinds[likeliest(_of_tracks(table)[rows], self._vocabulary)[0]] for rows in pairs)
        return (new == old) | (new == 0) | (old == 0)

    def update(self, table: TrackTable, observed: Observed) -> None:
        rows, classes = observed.rows, _of_tracks(table)[observed.rows]
        vote(classes, words := self._vocabulary.numbers(observed.attributes.classes), observed.weights)
        if len(words):
            self._named.setdefault(observed.sensor, set()).update(self._vocabulary.families[words].tolist())
        _of_tracks(table)[rows] = classes
        self._set_motion(table, observed, likeliest(classes, self._vocabulary)[0])

    def describe(self, table: TrackTable, rows: Array, descriptions: Descriptions) -> None:
        words, probabilities = likeliest(_of_tracks(table)[rows], self._vocabulary)
        descriptions.classes[:] = self._vocabulary.words[words]
        descriptions.probabilities[:] = np.where(words > 0, probabilities, np.nan)

    def _set_motion(self, table: TrackTable, observed: Observed, words: Array) -> None:
        records, rows, paces = table.records, observed.rows, self._paces[observed.sensor]
        kinds, motions = self._vocabulary.kinds[words], self._vocabulary.motions[words]
        paces.learn(observed.time, table, rows, kinds, motions[:, :2])
        accelerations, max_speeds = (motions[:, :2] * paces.factors(kinds)).T
        # It began as a slower class, or at its class's setting.
        fastest = np.where(records["born"][rows] == observed.time, max_speeds, motions[:, 1])
        if (unsure := (fastest**2 - records["max_speed"][rows] ** 2).clip(0) / 4).any():
            for mode in ("steady", "turning"):
                records["state"][mode]["vv"][rows] += unsure[:, None, None] * np.eye(2)
        records["acceleration_std"][rows], records["max_speed"][rows] = accelerations, max_speeds
        records["body_width"][rows] = motions[:, 2]


def _of_tracks(table: TrackTable) -> Array:
    return table.attribute("class", CLASS)


def vote(classes: Array, words: Array, weights: Array) -> None:
    """A word that a track has not had takes the place of its weakest."""
    known, votes, rows = classes["words"], classes["votes"], np.flatnonzero(words)
    same = known[rows] == words[rows, None]
    slots = np.where(same, -1.0, votes[rows]).argmin(1)
    votes[rows, slots] = votes[rows, slots] * same.any(1) + weights[rows]
    known[rows, slots] = words[rows]
    votes *= (_REMEMBERED_VOTES / np.maximum(votes.sum(1), _REMEMBERED_VOTES))[:, None]


def likeliest(classes: Array, vocabulary: Vocabulary) -> tuple[Array, Array]:
    """Each track's word, and the probability of its class. Words of one common name vote together."""
    words, votes, rows = classes["words"], classes["votes"], np.arange(len(classes))
    kinds = vocabulary.kinds[words]
    pooled = ((kinds[:, :, None] == kinds[:, None]) * votes[:, None]).sum(2)
    best = (pooled + 1e-3 * votes).argmax(1)
    return words[rows, best], (pooled[rows, best] + _PRIOR_VOTES) / (votes.sum(1) + 2 * _PRIOR_VOTES)


def class_likelihoods(classes: Array, words: Array, vocabulary: Vocabulary) -> Array:
    """For each track and its word, as a share of that of the same class."""
    votes, kinds = classes["votes"], vocabulary.kinds[classes["words"]]
    alike = vocabulary.families[classes["words"]] == vocabulary.families[words, None]
    agreement = np.maximum(kinds == vocabulary.kinds[words, None], _ALIKE * alike)
    shares = ((agreement * votes).sum(1) + _PRIOR_VOTES) / (votes.sum(1) + _PRIOR_VOTES)
    return np.where(words > 0, _CONFUSION + (1 - _CONFUSION) * shares, 1.0)
