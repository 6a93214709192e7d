"""The whole pipeline in one process, fed from a recording."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.reading import ALWAYS, UNDEFINED, Recording, Span, absolute
from hfusion_ros.errors import InputError, WrongFleetFile
from hfusion_ros.health import Health
from hfusion_ros.messages.inputs import Input, embedding_inputs, grid_inputs, lens_inputs, scan_input, transform_inputs
from hfusion_ros.messages.scans.reading import IMAGE_READERS
from hfusion_ros.pipeline.centre.fusion_centre import FuserFactory, Output, configured_fuser
from hfusion_ros.pipeline.local.local_tracker import Filtered, LocalTracker
from hfusion_ros.pipeline.status import (
    PAUSED,
    SILENT,
    Finding,
    Reviewer,
    Status,
    filter_status,
    fusion_statuses,
    surroundings_status,
)
from hfusion_ros.pipeline.whole import LONGEST_GAP, WholePipeline
from hfusion_ros.settings.schema import Settings


class Fleet(WholePipeline):
    """Each message is handed over at the time it was recorded, as the live nodes would have got it."""

    def __init__(self, settings: Settings, new_fuser: FuserFactory = configured_fuser, fuses: bool = True) -> None:
        super().__init__(settings, new_fuser, fuses)
        self.inputs: dict[str, list[Input]] = defaultdict(list)
        for entry in (
            *map(scan_input, self.trackers),
            *(entry for tracker in self.trackers for entry in embedding_inputs(tracker)),
            *transform_inputs(settings.sensors.values(), self.surroundings),
            *grid_inputs(settings, settings.sensors, self.surroundings),
        ):
            self.inputs[absolute(entry.topic)].append(entry)
        self._listeners: dict[str, list[int]] = defaultdict(list)  # the trackers of each topic of scans or embeddings
        for number, tracker in enumerate(self.trackers):
            for topic in filter(None, (tracker.sensor.topic, tracker.sensor.embeddings)):
                self._listeners[absolute(topic)].append(number)
        self._heard = 0.0
        self._reviewer, self._has_leapt = Reviewer(), False  # over a long pause, since the last review
        self._absent: dict[str, str] = {}  # why, of each sensor that is not in the bag
        self._cameras: set[str] = set()
        self._listen_for_lenses({absolute(sensor.topic): sensor.type for sensor in settings.sensors.values()})

    def check_topics(self, recording: Recording) -> set[str]:
        """Returns the sensors that are not in the bag. They may have been off, unless it is all of them."""
        absent = {one.name for one in self.trackers if absolute(one.sensor.topic) not in recording.topics}
        excused = {f"sensors.{name}.{key}" for name in absent for key in ("topic", "obstacle_topic")}
        for name, entry in ((name, entry) for name, entries in self.inputs.items() for entry in entries):
            topic = recording.topics.get(name)
            if entry.setting and topic and not entry.types and not recording.is_defined(name):
                raise InputError(f"{entry.setting}: {name} is of type {topic.type_name}, but {UNDEFINED}")
            if not entry.setting or (topic and entry.accepts(topic.type_name)):
                continue
            if topic or entry.setting not in excused or len(absent) == len(self.trackers):
                fault = f"is of type {topic.type_name}; {entry.remedy}" if topic else "is not in the bag"
                raise WrongFleetFile(f"{entry.setting}: {name} {fault}. The bag has: {recording.describe()}")
        for name in absent:
            topic_name = self.settings.sensors[name].topic
            self._absent[name] = (
                f"{name} is left out: {topic_name} is not in the bag; correct its `topic`, or take it out of the "
                f"fleet file. The bag has: {recording.describe()}"
            )
        self._listen_for_lenses({name: topic.type_name for name, topic in recording.topics.items()})
        return absent

    def messages(self, recording: Recording, span: Span = ALWAYS) -> Iterator[Message]:
        """Those that `run` needs, read in the quickest way."""
        direct = {topic for topic, entries in self.inputs.items() if all(entry.direct for entry in entries)}
        return recording.messages(self.inputs, direct=direct, span=span)

    def run(self, messages: Iterable[Message]) -> Iterator[Filtered | Output]:
        for time, topic, type_name, content in messages:
            if self.now is not None:
                time = max(time, self.now)  # record times may step back a little, and that is no new lap
                yield from self.idle_until(time)
                self._has_leapt |= time - self._heard >= LONGEST_GAP
            self._heard = time
            for entry in self.inputs.get(topic, ()):
                entry.deliver(content if entry.accepts(type_name) else None, type_name, time)
            self.busy.update(self._listeners.get(topic, ()))
            if self.now is not None or topic in self._listeners:  # outputs begin with the first scan
                yield from self.step(time)
        yield from self.flush()

    def time_in_bag(self, stamp: float) -> float:
        """Of a recent stamp. It goes on rising when the stamps jump, as in a recording of a bag that looped."""
        return stamp + self.centre.clock.offset

    def findings(self) -> list[Finding]:
        """The counts so far, with the advice for every fault that there has been."""
        return [Finding(status.name, status.figures, status.health.advice) for status in self.statuses()]

    def review(self) -> list[Finding]:
        """What the nodes would put on /diagnostics now. While nothing at all is recorded, no sensor is to blame."""
        quiet = (self.now or 0.0) - self._heard > self.settings.timing.sensor_timeout / 2
        is_paused = self._has_leapt or (quiet and len(self.centre.silent) == len(self.trackers))
        findings, self._has_leapt = self._reviewer.review(self.statuses()), False
        if not is_paused:
            return [*findings, Finding("recording", {}, {})]
        for finding in findings:
            for reason in (SILENT, "outputs skipped"):
                finding.advice.pop(reason, None)
        return [*findings, Finding("recording", {}, {PAUSED: "the recording has no messages at all"})]

    def statuses(self) -> list[Status]:
        grids = [name for name, entries in self.inputs.items() if entries[0].lasting and entries[0].setting]
        fusion, *senders = fusion_statuses(self.centre)
        return [
            *map(self._filter_status, self.trackers),
            *map(_without_transport, senders),
            surroundings_status(self.surroundings, (self.inputs[name][0].topic for name in grids), self.now or 0.0),
            fusion,
        ]

    def _listen_for_lenses(self, types: Mapping[str, str | None]) -> None:
        """Of the sensors whose topics, by their `types`, may hold image boxes."""
        for tracker in self.trackers:
            if types.get(absolute(tracker.sensor.topic)) in IMAGE_READERS and tracker.name not in self._cameras:
                self._cameras.add(tracker.name)
                for entry in lens_inputs(tracker.optics):
                    self.inputs[absolute(entry.topic)].append(entry)

    def _filter_status(self, tracker: LocalTracker) -> Status:
        status, why = filter_status(tracker), self._absent.get(tracker.name)
        return status._replace(troubles={SILENT: why}) if why else status


def _without_transport(status: Status) -> Status:
    """With no network, what fusion counts of a sensor's messages only repeats its filter."""
    repeated = Health().figures()
    return status._replace(figures={key: value for key, value in status.figures.items() if key not in repeated})
