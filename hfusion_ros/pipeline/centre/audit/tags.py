"""Notice a tag that is read in two places, as when two badges have one number."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros import limits
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.densities.looks import tags_in
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.base import Report
from hfusion_ros.pipeline.centre.audit.alarms import Alarm
from hfusion_ros.sensing.view import as_complex

_HURRY, _STDS = 1.5, 4.0  # times max_speed, and standard deviations: what is further off is a leap
_SLACK = 0.5  # s, for clocks and poses that disagree
_LEAPS, _FADING_TIME = 3.5, 8.0  # that are warned of, since a lone stray reading makes two; and s
_FORGET_AFTER = 30.0  # s
_MOST_NAMED = 3  # in a warning


class _Reading(NamedTuple):
    time: float
    place: complex
    std: float
    leaps: float  # a fading count


class DoubledTags:
    def __init__(self, motion: Motion) -> None:
        self._motion, self._last = motion, dict[str, _Reading]()

    def hear(self, report: Report) -> None:
        density = as_multi_bernoulli(report.density)
        if not density.attributes or (tags := tags_in(density.attributes.columns)) is None:
            return
        rows, (means, covariances) = np.flatnonzero(tags != ""), density.moments()
        speeds, stds = self._motion.of_classes(density.attributes.classes[rows])[1], position_spread(covariances[rows])
        for tag, place, std, speed in zip(tags[rows], as_complex(means[rows]).tolist(), stds, speeds, strict=True):
            last = self._last.pop(tag, None) or _Reading(report.time, place, std, 0.0)
            elapsed, way = abs(report.time - last.time), abs(place - last.place)
            has_leapt = way > _HURRY * speed * (elapsed + _SLACK) + _STDS * math.hypot(std, last.std)
            leaps = last.leaps * math.exp(-elapsed / _FADING_TIME) + has_leapt
            if len(self._last) < limits.COMPONENTS_PER_MESSAGE:
                self._last[tag] = _Reading(report.time, place, std, leaps)

    def review(self, time: float) -> list[Alarm]:
        self._last = {tag: last for tag, last in self._last.items() if abs(time - last.time) < _FORGET_AFTER}
        doubled = sorted(
            repr(tag)
            for tag, last in self._last.items()
            if last.leaps * math.exp((last.time - time) / _FADING_TIME) > _LEAPS
        )
        if not doubled:
            return []
        names = ", ".join(doubled[:_MOST_NAMED]) + (" and others" if len(doubled) > _MOST_NAMED else "")
        advice = "give each tag a name of its own, and set `identities` only where ids hold across sensors"
        return [Alarm(None, "tag in two places", f"one tag is read in two places at once ({names}); {advice}")]
