"""The class words that have been met, as numbers."""

from __future__ import annotations

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.densities.classes import common_name, family_name
from hfusion_ros.densities.motion import Motion


class Vocabulary:
    """Numbers the words from 1, and their common names and their families likewise."""

    def __init__(self, motion: Motion) -> None:
        self._motion, self._numbers, self._kinds = motion, {"": 0}, {"": 0}
        self.words, self.kinds = np.array([""], object), np.zeros(1, int)
        self.families = np.zeros(1, int)
        self.motions = np.array([motion.of_class("")])

    def numbers(self, words: Array) -> Array:
        for word in dict.fromkeys(words.tolist()):
            if word not in self._numbers and len(self._numbers) <= limits.CLASSES:
                self._numbers[word] = len(self._numbers)
                self.words = np.append(self.words, np.array([word], object))
                self.kinds = np.append(self.kinds, self._kinds.setdefault(common_name(word), len(self._kinds)))
                self.families = np.append(self.families, self._kinds.setdefault(family_name(word), len(self._kinds)))
                self.motions = np.vstack([self.motions, self._motion.of_class(word)])
        return np.array([self._numbers.get(word, 0) for word in words.tolist()], int)
