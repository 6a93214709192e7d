"""Whether uneven stamps are the times of the scans: if they are, an object gets further in a longer gap.

The steps between successive detections are regressed on what the gaps foretell. The slope is 1 for true stamps, however
uneven, and 0 for a steady sensor whose scans are stamped as they arrive.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from hfusion_ros.pipeline.centre.audit.alarms import Alarm
from hfusion_ros.pipeline.centre.audit.detections import Detections, ReportedScan

_GAPS, _SCANS = 20, 200  # that tell whether it is uneven, and that are regressed
_UNEVEN = 0.04  # s, between the longest gap and the shortest
_BASE = 4  # detections before and after a step, that give its velocity
_MOVING = 5.0  # standard deviations of a detection, over that base
_FEWEST, _SIGNIFICANT, _SHORTFALL = 40, 3.5, 0.25  # steps; standard errors; and of the slope
_HARMFUL = (0.025, 0.03)  # s of jitter, and the m that it puts on a detection


class Jitter(NamedTuple):
    seconds: float  # both are standard deviations
    metres: float


class Stamps:
    """Of one sensor."""

    def __init__(self) -> None:
        self._gaps, self._time = deque[float](maxlen=_GAPS), math.nan
        self._scans = deque[tuple[float, int, Detections]](maxlen=_SCANS)

    def add(self, scan: ReportedScan) -> None:
        time = scan.report.time
        if time > self._time:
            self._gaps.append(time - self._time)
        self._time = time
        if self._gaps and max(self._gaps) - min(self._gaps) > _UNEVEN:
            self._scans.append((time, scan.report.sequence, scan.detections))
        elif self._scans:
            self._scans.clear()

    def review(self, name: str) -> list[Alarm]:
        jitter = self.jitter()
        if not jitter or jitter.seconds < _HARMFUL[0] or jitter.metres < _HARMFUL[1]:
            return []
        advice = (
            f"the stamps of {name} are not the times of its scans, but scatter about them by {jitter.seconds:.2f} s or "
            "more, as times of arrival do; stamp each scan where it is taken, and keep that stamp on its detections"
        )
        return [Alarm(name, "wrong stamps", advice)]

    def jitter(self) -> Jitter | None:
        """None unless it is proved."""
        if len(self._scans) < _GAPS:
            return None
        stamps, sequences, found = zip(*self._scans, strict=True)
        labels, places, spreads = map(np.concatenate, zip(*found, strict=True))
        times, numbers = (np.repeat(own, [len(one.labels) for one in found]) for own in (stamps, sequences))
        order = labels.argsort(kind="stable")
        labels, places, spreads, times, numbers = (own[order] for own in (labels, places, spreads, times, numbers))

        rows = np.arange(_BASE, len(labels) - _BASE - 1)  # each step is from a row to the next
        first, last = rows - _BASE, rows + 1 + _BASE
        moves = np.abs(places[last] - places[first]) > _MOVING * spreads[rows]
        usable = moves & (labels[first] == labels[last]) & (numbers[rows + 1] == numbers[rows] + 1)
        rows, first, last = rows[usable], first[usable], last[usable]
        if len(rows) < _FEWEST:
            return None
        velocities = (places[last] - places[first]) / (times[last] - times[first])
        gaps, speeds = times[rows + 1] - times[rows], np.abs(velocities)
        surplus = ((places[rows + 1] - places[rows]) * velocities.conj()).real / speeds - speeds * gaps
        foretold = speeds * (gaps - np.average(gaps, weights=speeds**2))
        if (information := float(foretold @ foretold)) < len(rows) * _HARMFUL[1] ** 2:
            return None
        shortfall = -float(surplus @ foretold) / information
        error = float(np.linalg.norm((surplus + shortfall * foretold) * foretold)) / information  # White's estimate
        if shortfall - _SIGNIFICANT * error < _SHORTFALL:
            return None
        variance = min(shortfall, 1.0) * information / 2  # a gap has the jitter of two stamps
        return Jitter(math.sqrt(variance / float(speeds @ speeds)), math.sqrt(variance / len(rows)))
