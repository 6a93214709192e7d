"""A sensor that reads tags may find nobody else, and a radio finds them through walls. Both are learnt."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.copies import changed
from hfusion_ros.sensing.view import View

_UNTAGGED = 0.05  # the chance that a track without a name has a tag
_OFTEN, _PRIOR_READINGS, _REMEMBERED_READINGS = 0.1, 20.0, 500.0  # the share that come through walls, if it is a radio


class TagReader:
    def __init__(self) -> None:
        self.finds_only_tags, self._readings, self._blocked = True, 0.0, 0.0

    def credibility(self, tags: Array, by_sight: Floats) -> Floats:
        """Of one scan's measurements. A tag that is read is there, whatever stands in the way."""
        named = (tags != "") & (by_sight > 0)
        fading = _REMEMBERED_READINGS / (_REMEMBERED_READINGS + named.sum())
        self._readings = fading * self._readings + named.sum()
        self._blocked = fading * self._blocked + (by_sight[named] < 1).sum()
        self.finds_only_tags &= all(tags)
        return np.where(named, 1.0, by_sight)

    def detection_factors(self, names: Array) -> Floats:
        """It says nothing by missing someone who has no tag."""
        return np.where((names == "") & self.finds_only_tags, _UNTAGGED, 1.0)

    def reach(self, view: View) -> View:
        """Where it would read a tag."""
        is_a_radio = self._blocked > _OFTEN * (self._readings + _PRIOR_READINGS)
        return changed(view, obstacles=() if is_a_radio else view.obstacles, shadows=None, blind_zones=None)
