"""One sensor's messages, made into whole scans in order of time."""

from __future__ import annotations

import math
from bisect import insort
from typing import NamedTuple

from hfusion_ros import limits
from hfusion_ros.arrays import Array
from hfusion_ros.detection.data import SensorData
from hfusion_ros.errors import Refusal
from hfusion_ros.health import Health
from hfusion_ros.pipeline.clock import HeaderClock
from hfusion_ros.pipeline.inputs import Scan
from hfusion_ros.pipeline.local.cloud_kind import CloudKind
from hfusion_ros.pipeline.local.embeddings import Embeddings
from hfusion_ros.pipeline.local.silence import Silence
from hfusion_ros.settings.schema import Settings

BACKLOG = 32  # scans
ON_ARRIVAL = "stamped on arrival"
_ZERO_STAMPS = 2  # that are dropped, before a sensor is taken to have no others
_NEXT_PART, _ALL_PARTS = 0.005, 0.04  # s between the stamps of one scan's messages, and from its first to its last
_LEAST_WAIT, _LONGEST_WAIT = 0.02, 0.08  # s for one more of them
_WHOLE_SCANS = 50  # in a row, after which none is waited for
_FOR_EMBEDDINGS = 2 / 3  # of the time that an output waits for a scan
_TAKEN_FOR_EMPTY = (
    "a scan came so late that it was taken for an empty one; if its detector publishes every scan, set its "
    "`silent_when_empty` to false"
)


class Waiting(NamedTuple):
    scan: Scan
    arrival: float  # of its latest message
    messages: int  # that it was made of; 0 for one that stands in for silence
    stamp: float  # of its latest message


class ScanQueue:
    def __init__(self, name: str, settings: Settings, clock: HeaderClock, health: Health) -> None:
        self._name, self._clock, self._health = name, clock, health
        self.silence = Silence(settings.sensors[name].silent_when_empty, settings.timing.sensor_timeout)
        self.settings, self._kind, topic = settings, CloudKind(), settings.sensors[name].embeddings
        self._embeddings = Embeddings(topic, health) if topic else None
        self._waiting: list[Waiting] = []
        self._removed: Waiting | None = None
        self._zero_stamps = 0.0  # -inf once it has had another
        self._wait = 0.0  # s for the rest of a scan, while they come in parts
        self._since_part = math.inf  # scans
        self.due = math.inf  # from when `first` may have something

    def admit(self, scan: Scan) -> Scan:
        """With a stamp on the fleet's clock, or raises Refusal."""
        self._zero_stamps += -math.inf if scan.time else 1
        if self._zero_stamps > _ZERO_STAMPS:
            advice = (
                "its stamps are all zero, so times of arrival are used and tracks lag; stamp each scan with its time"
            )
            self._health.tally(ON_ARRIVAL)
            self._health.note("no stamp", advice, self._zero_stamps == _ZERO_STAMPS + 1)
            scan = scan._replace(time=round(self._clock.now, 6))
        try:
            self._clock.admit(self._name, scan.time, self._health)
        except Refusal:
            self.silence.forget()
            self._schedule()
            raise
        return self._kind.alike(scan)

    def add(self, scan: Scan, now: float) -> None:
        """Raises Refusal if it adds nothing, unless it has to wait for its embeddings."""
        if self._embeddings:
            self._embeddings.hold(scan, now, _FOR_EMBEDDINGS * self.settings.deadline)
            self._release(now)
        else:
            self._add(scan, now)

    def add_embeddings(self, stamp: float, rows: Array, now: float) -> None:
        if self._embeddings:
            self._embeddings.add(stamp, rows, now)
            self._release(now)

    def _release(self, now: float, last_chance: bool = False) -> None:
        for scan in self._embeddings.release(now, last_chance) if self._embeddings else ():
            try:
                self._add(scan, now)
            except Refusal as refusal:
                self._health.refused(refusal)
        self._schedule()

    def _add(self, scan: Scan, now: float) -> None:
        if (sensor := self.settings.sensors[self._name]).classes or sensor.min_score:
            scan = scan._replace(content=scan.content.selected(sensor.classes, sensor.min_score))
        newest = self._waiting[-1] if self._waiting else self._removed
        if newest and (content := _joined(newest, scan)):
            if self._since_part < _WHOLE_SCANS:  # a single one may be a stray
                self._wait = min(max(self._wait, _LEAST_WAIT, 1.5 * (now - newest.arrival)), _LONGEST_WAIT)
            self._since_part = 0
            self._add_part(scan, content, newest, now)
        else:
            latest = self._removed.scan.time if self._removed else -math.inf
            if scan.time == latest or any(scan.time == other.scan.time for other in self._waiting):
                raise Refusal("repeated", "a scan came twice; check for a second publisher or a relay loop")
            if scan.time < latest:
                if self._removed and not self._removed.messages:  # its stand-in was too quick
                    self.silence.note_delay(now - scan.time)
                    self._schedule()
                    raise Refusal("out of order", _TAKEN_FOR_EMPTY)
                raise Refusal("out of order", "a scan came after a newer one had been used; check the detector's queue")
            insort(self._waiting, Waiting(scan, now, 1, scan.time), key=lambda entry: entry.scan.time)
        if len(self._waiting) > BACKLOG:
            advice = "scans come faster than they can be used, so the oldest are shed; lower the sensor's rate"
            self._health.note("shed", advice, self._waiting.pop(0).messages)
        self._schedule()

    def add_nothing(self, now: float) -> None:
        """For a message with no objects and no stamp. It may only clear a display, so it counts as silence."""
        self.silence.alive = now
        self._health.used += 1
        self._schedule()

    @property
    def oldest(self) -> Waiting | None:
        return self._waiting[0] if self._waiting else None

    def first(self, now: float, last_chance: bool = False) -> Waiting | None:
        """The oldest scan, if it is whole."""
        if self._embeddings and (last_chance or now >= self._embeddings.due):
            self._release(now, last_chance)
        if now < self.due and not last_chance:
            return None
        if not self._waiting and now >= self.due:
            scan = self.silence.fill(now)
            self._waiting.append(Waiting(scan, now, 0, scan.time))
            self._schedule()
        return self.oldest

    def remove_first(self) -> None:
        self._removed = removed = self._waiting.pop(0)
        if removed.messages:
            self.silence.hear(removed.scan, removed.arrival)
            self._since_part += 1
            self._wait *= self._since_part < _WHOLE_SCANS
        self._schedule()

    def clear(self) -> int:
        """After a jump in time. Returns how many messages were waiting."""
        count, self._waiting, self._removed = sum(entry.messages for entry in self._waiting), [], None
        self.silence.forget()
        if self._embeddings:
            self._embeddings.clear()
        self._schedule()
        return count

    def _add_part(self, scan: Scan, content: SensorData, whole: Waiting, now: float) -> None:
        if self._waiting:
            limits.refuse_above(content.count or 0, limits.DETECTIONS_PER_SCAN, "detections in a scan")
            self._waiting[-1] = Waiting(whole.scan._replace(content=content), now, whole.messages + 1, scan.time)
        else:  # its first part has gone on already, so the rest makes a scan of its own
            time = max(scan.time, round(whole.scan.time + 1e-6, 6))
            self._waiting.append(Waiting(scan._replace(time=time), now, 1, scan.time))

    def _schedule(self) -> None:
        if not self._waiting:
            held = self._embeddings.due if self._embeddings else math.inf
            self.due = held if held < math.inf else self.silence.due
        elif self._wait and len(self._waiting) == 1 and self._waiting[0].messages:
            self.due = self._waiting[0].arrival + self._wait
        else:
            self.due = -math.inf


def _joined(whole: Waiting, scan: Scan) -> SensorData | None:
    """Both, if it has other objects of the same scan: with that stamp, or alone and with one just after it."""
    follows = 0 < scan.time - whole.stamp < _NEXT_PART and scan.time - whole.scan.time < _ALL_PARTS
    one_by_one = follows and scan.content.count == 1 and whole.scan.content.count == whole.messages
    is_part = whole.messages and scan.frame == whole.scan.frame and (scan.time == whole.stamp or one_by_one)
    return whole.scan.content.joined(scan.content) if is_part else None
