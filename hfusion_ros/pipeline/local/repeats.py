"""Notice a sensor that has hung, and sends its last result again and again with new stamps."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.health import Health
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.readings import readings
from hfusion_ros.pipeline.roughness import SCANS, have_noise

_COMPARED = 4096  # readings, from the middle of a scan
_HUNG_SCANS, _HUNG, _NEVER_CHANGED = 3, 1.0, 10.0  # in a row; s; and s
_COMMON, _FADING = 0.1, 0.03  # the share of copies from which each is left out, and the weight of a scan in it
_MOSTLY = 0.55
_VARIED = 10  # distinct readings of a lidar. With fewer it is covered, or has nothing in range
_MOVING = 0.02  # in the readings' units, from one scan to the next
_JUDGED_FOR = 5.0  # s for which a sensor that has noise is taken to have it still
_SENT_AGAIN = "some of its scans are copies of the one before, with a new stamp, and are left out"


class Repeats:
    def __init__(self, name: str, health: Health) -> None:
        self._name, self._health = name, health
        self._distinct = deque[Array](maxlen=SCANS)
        self._latest, self._since, self._count = b"", 0.0, 0  # the last scan, when it first came, and how often since
        self._time, self._is_stale = math.nan, False  # of the last scan
        self._is_unlikely, self._share = False, 0.0  # whether that is no chance; and of the scans that were copies
        self._has_changed, self._noisy_until = False, -math.inf

    def is_stale(self, scan: Scan) -> bool:
        """Whether it is a copy of the one before, which no fresh measurement could be."""
        if scan.time != self._time:  # or it has been waiting for tf
            self._time = scan.time
            self._compare(scan)
        return self._is_stale

    def _compare(self, scan: Scan) -> None:
        values, self._share = readings(scan.content), (1 - _FADING) * self._share
        values = values[max(len(values) - _COMPARED, 0) // 2 :][:_COMPARED]
        if (content := values.tobytes()) != self._latest or not content:
            self._has_changed |= bool(self._distinct) or not content
            self._latest, self._since, self._count, self._is_stale = content, scan.time, 0, False
            if content:
                self._distinct.append(values.copy())
            return
        self._count += 1
        if self._count == 1:
            self._is_unlikely = self._should_have_changed(scan)
        self._share += _FADING * self._is_unlikely
        # A real detector, which rounds a little, repeats itself once or twice in thousands of scans.
        self._is_stale = self._is_unlikely and (self._count >= _HUNG_SCANS or self._share > _COMMON)
        self._tell(scan)

    def _should_have_changed(self, scan: Scan) -> bool:
        scans, is_list = list(self._distinct), scan.content.count is not None
        if len(np.unique(scans[-1][np.isfinite(scans[-1])])) < (2 if is_list else _VARIED):
            return False
        if any(other.shape[1:] != scans[-1].shape[1:] for other in scans):  # its topic has changed its type
            return False
        if is_list and _least_step(scans[-1], scans[:-1]) == 0:  # it has given one of them before, among others
            return False
        if scan.time > self._noisy_until and have_noise(scans, may_be_rounded=is_list):
            self._noisy_until = scan.time + _JUDGED_FOR
        # A tracker's paths are smooth, but its objects do not all stop dead at once.
        all_stopped = is_list and len(scans[-1]) > 1 and _MOVING < _least_step(scans[-1], scans[-2:-1]) < math.inf
        return scan.time <= self._noisy_until or all_stopped

    def _tell(self, scan: Scan) -> None:
        seconds, remedy = scan.time - self._since, "restart its detector or driver, and check what feeds that"
        if self._is_stale and seconds > _HUNG and self._count >= _HUNG_SCANS:
            cause = f"{self._name} repeats its last result to the last digit, with new stamps, so it has no vote"
            self._health.note("repeats", f"{cause}; {remedy}")
        elif self._is_stale and self._count == 1 and self._share > _MOSTLY:
            cause = f"{self._name} repeats most of its results with new stamps, and those copies are left out"
            self._health.note("mostly copies", f"{cause}; have it publish each result once, with the stamp of its scan")
        elif self._is_stale:
            self._health.tally("sent again", remark=_SENT_AGAIN)
        elif not self._has_changed and seconds > _NEVER_CHANGED and scan.content.count and self._looks_measured():
            cause = f"{self._name} repeats its first result to the last digit, and has never given another"
            self._health.note("repeats", f"{cause}; unless it is simulated without noise, {remedy}")

    def _looks_measured(self) -> bool:
        """Numbers that someone has typed are round."""
        return bool((np.abs(self._distinct[-1] - self._distinct[-1].round(3)) > 1e-5).any())


def _least_step(rows: Array, scans: list[Array]) -> float:
    """From any of the rows to any of those of the scans."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = [np.fmin.reduce(np.abs(rows[:, None] - scan).max(2), None, initial=math.inf) for scan in scans]
    return min(steps, default=math.inf)
