"""Learn how far a sensor's misses come in bursts, as those of real detectors do.

A track's pD is taken as unknown, with a beta prior whose mean is the configured p and whose weight is w p scans.
After k misses in a row its mean is p w p / (w p + k). The smaller w is, the less each further miss says.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, clamp
from hfusion_ros.compiled import compiled
from hfusion_ros.fusion.evidence.detectability.history import History, has_found
from hfusion_ros.fusion.evidence.tracks.life_cycle import LIKELY
from hfusion_ros.fusion.evidence.update import Update

_WEIGHTS = (1.0, 10.0)  # it starts at the larger. Short bursts may be rare where long ones are not, so it never rises
_INFORMATION = (5.0, 200.0)  # Fisher's, on log w: at first, and at most
_SHORT = (0.5, 4.0)  # misses; a longer run is as often of something that has gone


class Bursts:
    weight: float
    _information: float

    def __init__(self) -> None:
        self.weight, self._information = _WEIGHTS[1], _INFORMATION[0]

    @compiled
    def detection_probability(self, configured: Floats, history: History) -> Floats:
        """For each track in plain view. One that this sensor has never found may be a ghost: it gets the largest w."""
        chances, learnt = np.empty(len(history)), self.weight
        for row, entry in enumerate(history):
            weight = configured[row] * (learnt if has_found(entry) else _WEIGHTS[1])
            chances[row] = configured[row] * weight / (weight + entry["misses"] + 1e-12)
        return chances

    @compiled
    def learn(self, update: Update) -> None:
        """One step of Fisher scoring, on whether the tracks that it had just missed were found."""
        existence, hits, information, score = (
            update.prior.existence,
            np.zeros(len(update.history)),
            self._information,
            0.0,
        )
        detection, configured, certainty = update.detection, update.visibility.configured, update.association.certainty
        for pair, row in enumerate(update.association.rows):
            hits[row] = certainty[pair]
        for row, entry in enumerate(update.history):
            if _SHORT[0] < entry["misses"] < _SHORT[1] and has_found(entry) and existence[row] > LIKELY:
                chance = existence[row] * entry["visibility"] * detection[row]
                slope = entry["misses"] / (self.weight * configured[row] + entry["misses"])  # of log pD, by log w
                information += chance / (1 - chance) * slope**2
                score += (hits[row] - chance) / (1 - chance) * slope
        self._information = min(information, _INFORMATION[1])
        self.weight = clamp(self.weight * math.exp(min(score / self._information, 1.0)), _WEIGHTS[0], _WEIGHTS[1])
