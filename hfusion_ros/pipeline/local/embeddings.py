"""Join each list of detections with the embeddings that have its stamp. Either may come first."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.looks import packed
from hfusion_ros.health import Health
from hfusion_ros.pipeline.inputs import Scan

BAD_EMBEDDINGS, LATE, ABSENT = "bad embeddings", "late embeddings", "no embeddings"
_PERIOD = 0.24  # s between the scans whose looks are sent on. Those in between would add little
_MOST_ROWS = 100  # of one scan, that are sent on
_KEPT = 32  # messages of each kind
_PATIENCE = 10  # scans in a row that have waited in vain, after which the next do not
_NEW_WIDTH = 10  # messages in a row, after which it is another model's and no fault


class _Held(NamedTuple):
    scan: Scan
    due: float


class Embeddings:
    def __init__(self, topic: str, health: Health) -> None:
        self._topic, self._health = topic, health
        self._scans = deque[_Held]()
        self._early = deque[tuple[float, Array]](maxlen=_KEPT)
        self._missed = deque[tuple[float, float]](maxlen=_KEPT)  # the stamp and `due` of scans that went on without
        self._in_vain, self._unheard = 0, 0  # scans since any came in time, and since any came at all
        self._sent = -math.inf  # the stamp of the last scan whose looks went on
        self._width, self._other_widths = 0, 0

    @property
    def due(self) -> float:
        return self._scans[0].due if self._scans else math.inf

    def add(self, stamp: float, rows: Array, now: float) -> None:
        if not (missed := next((one for one in self._missed if one[0] == stamp), None)):
            self._early.extend([(stamp, rows)] if len(rows) else [])
            return
        self._missed.remove(missed)
        self._unheard = 0
        if now < missed[1]:
            self._in_vain = 0
        else:
            advice = f"embeddings on {self._topic} come after their scans have gone on, so those have no looks"
            self._health.note(LATE, f"{advice}; publish them sooner, or raise `timing.deadline`")

    def hold(self, scan: Scan, now: float, wait: float) -> None:
        if scan.content.count is None:
            advice = "`embeddings` go with a detector's list of objects, but this topic has raw data; remove that key"
            self._health.note(BAD_EMBEDDINGS, advice)
        self._scans.append(_Held(scan, now + wait))

    def release(self, now: float, last_chance: bool) -> Iterator[Scan]:
        """In the order in which they came."""
        while self._scans:
            scan, due = self._scans[0]
            rows = self._take(scan.time) if scan.content.count else None
            may_wait = now < due and self._in_vain < _PATIENCE and len(self._scans) < _KEPT and not last_chance
            if rows is None and scan.content.count and may_wait:
                return
            self._scans.popleft()
            if rows is not None:
                scan, self._in_vain, self._unheard = self._with_looks(scan, rows), 0, 0
            elif scan.content.count:
                self._do_without(scan.time, due)
            yield scan

    def clear(self) -> None:
        self._scans.clear()
        self._early.clear()

    def _take(self, stamp: float) -> Array | None:
        for index, (own, rows) in enumerate(self._early):
            if own == stamp:
                del self._early[index]
                return rows
        return None

    def _do_without(self, stamp: float, due: float) -> None:
        self._in_vain, self._unheard = self._in_vain + 1, self._unheard + 1
        if self._unheard > _KEPT:  # or they may just be late
            advice = f"scans have no embeddings with their stamps on {self._topic}, so they have no looks"
            self._health.note(ABSENT, f"{advice}; check that topic, and give each the header of its detections")
        self._health.tally("scans without looks")
        self._missed.append((stamp, due))

    def _with_looks(self, scan: Scan, rows: Array) -> Scan:
        if fault := self._fault(rows, (scan.content.count or 0) + len(scan.omitted)):
            self._health.note(BAD_EMBEDDINGS, f"embeddings on {self._topic} {fault}")
            return scan
        rows = np.delete(rows, scan.omitted, 0) if scan.omitted else rows
        largest = np.abs(rows).max(1)
        if not 0 < largest.min() <= largest.max() < math.inf:
            self._health.note(
                BAD_EMBEDDINGS, f"embeddings on {self._topic} have rows of NaN or zeros, which are left out"
            )
            rows = np.where(((largest > 0) & (largest < math.inf))[:, None], rows, 0)
        if 1e-3 < scan.time - self._sent < _PERIOD:
            return scan
        self._sent, columns = scan.time, packed(rows)
        for values in columns.values():
            values[_MOST_ROWS:] = 0
        return scan._replace(content=scan.content.with_columns(columns))

    def _fault(self, rows: Array, count: int) -> str | None:
        if len(rows) != count:
            return "have another number of rows than there are detections, so they are left out; give one row for each"
        self._other_widths = (self._other_widths + 1) * (rows.shape[1] != self._width)
        if not self._width or self._other_widths > _NEW_WIDTH:
            self._width, self._other_widths = rows.shape[1], 0
        if self._other_widths:
            return f"have changed their width from {self._width}, so they are left out; keep to one model"
        return None
