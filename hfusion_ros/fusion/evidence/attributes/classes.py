"""Each track's class: a fading count of the words that detectors have had for it (a Dirichlet posterior)."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.vocabulary import Vocabulary

_MEMORY = 100.0  # votes
_PRIOR = 0.5  # votes for some other class
_CONFUSION = 0.05  # how likely a wrong class is, beside the right one


def vote(descriptions: Array, words: Array, weights: Array) -> None:
    """A word that a track has not had takes the place of its weakest."""
    known, votes, rows = descriptions["words"], descriptions["votes"], np.flatnonzero(words)
    same = known[rows] == words[rows, None]
    slots = np.where(same, -1.0, votes[rows]).argmin(1)
    votes[rows, slots] = votes[rows, slots] * same.any(1) + weights[rows]
    known[rows, slots] = words[rows]
    votes *= (_MEMORY / np.maximum(votes.sum(1), _MEMORY))[:, None]


def likeliest(descriptions: Array, vocabulary: Vocabulary) -> tuple[Array, Array]:
    """Each track's word, and the probability of its class. Words of one common name vote together."""
    words, votes, rows = descriptions["words"], descriptions["votes"], np.arange(len(descriptions))
    kinds = vocabulary.kinds[words]
    pooled = ((kinds[:, :, None] == kinds[:, None]) * votes[:, None]).sum(2)
    best = (pooled + 1e-3 * votes).argmax(1)
    return words[rows, best], (pooled[rows, best] + _PRIOR) / (votes.sum(1) + 2 * _PRIOR)


def class_likelihoods(descriptions: Array, words: Array, vocabulary: Vocabulary) -> Array:
    """For each track and its word, as a share of that of the same class."""
    votes, kinds = descriptions["votes"], vocabulary.kinds[descriptions["words"]]
    shares = (((kinds == vocabulary.kinds[words, None]) * votes).sum(1) + _PRIOR) / (votes.sum(1) + _PRIOR)
    return np.where(words > 0, _CONFUSION + (1 - _CONFUSION) * shares, 1.0)
