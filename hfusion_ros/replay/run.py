"""A recording through the pipeline, as fast as it goes."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple, Protocol

from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.reading import Recording, absolute, open_recording
from hfusion_ros.errors import InputError
from hfusion_ros.messages.scans.lookalikes import looks_like_a_detectors, not_used
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.centre.outlook import Outlook
from hfusion_ros.pipeline.local.local_tracker import Filtered, LocalTracker
from hfusion_ros.pipeline.status import Finding
from hfusion_ros.pipeline.transforms import NO_TRANSFORM
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.replay.output_bag import output_bag
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.settings.schema import Settings

_REVIEW_EVERY = 0.999  # s, as the nodes do


class Part(NamedTuple):
    """Of a recording, in seconds from its beginning."""

    start: float = 0.0
    duration: float = math.inf


class Sink(Protocol):
    """What takes a replay's results as they come. Times are those of the bag, and never go back."""

    bag: Path  # where the published messages are to be recorded
    draws_maps: bool

    def begin(self, time: float) -> None: ...

    def warn(self, text: str) -> None: ...

    def remark(self, text: str) -> None: ...

    def add_scan(self, filtered: Filtered) -> None: ...

    def add(self, time: float, output: Output, shared_map: Grid | None) -> None: ...

    def add_outlook(self, time: float, output: Output, outlook: Outlook) -> None: ...

    def review(self, time: float, findings: Sequence[Finding]) -> None: ...


def run_replay(
    bags: Sequence[Path], settings: Settings, sink: Sink, part: Part, markers: bool, left_out: Mapping[str, str]
) -> str | None:
    """Returns why a sensor was of no use at all, if one was. `left_out` has a draft's reasons, by topic."""
    fleet = Fleet(settings)
    with open_recording(bags, sink.warn) as recording:
        absent = fleet.check_topics(recording)
        for text in not_used(_unused(recording, fleet, left_out)):
            sink.remark(text)
        sink.begin(beginning := recording.beginning(fleet.inputs))
        start = beginning + part.start
        span = (start if part.start else -math.inf, start + part.duration)
        total = sum(topic.count for name, topic in recording.topics.items() if name in fleet.inputs)
        with (
            output_bag(sink.bag, fleet, recording, span, markers) as record,
            _progress(fleet.messages(recording, span), total if part == Part() else None) as messages,
        ):
            _feed(sink, record, fleet, messages)
        if fleet.now is None and part != Part():
            _refuse_empty_part(fleet, recording, beginning)
    failures = [
        _failure(tracker)
        for tracker in fleet.trackers
        if not tracker.health.used and tracker.name not in absent and (tracker.health.received or part == Part())
    ]
    if failures and not any(tracker.health.used for tracker in fleet.trackers):
        raise InputError(failures[0])
    return failures[0] if failures else None


def _unused(recording: Recording, fleet: Fleet, left_out: Mapping[str, str]) -> dict[str, str]:
    """Whoever recorded such a topic may think that it went into the tracks."""
    return {
        name: left_out.get(name, "the fleet file has no such sensor; `hfusion init` drafts an entry, or says why not")
        for name, topic in recording.topics.items()
        if name not in fleet.inputs and (name in left_out or looks_like_a_detectors(name, topic.type_name))
    }


def _feed(sink: Sink, record: Callable[[Filtered | Output], None], fleet: Fleet, messages: Iterable[Message]) -> None:
    time = reviewed = -math.inf
    for result in fleet.run(messages):
        record(result)
        if isinstance(result, Filtered):
            sink.add_scan(result)
            continue
        time = max(time, fleet.time_in_bag(result.time))
        sink.add(time, result, fleet.surroundings.shared_map(result.time) if sink.draws_maps else None)
        sink.add_outlook(time, result, fleet.outlook)
        if time - reviewed > _REVIEW_EVERY:
            sink.review(reviewed := time, fleet.review())
    sink.review(time, fleet.review())
    for tracker in fleet.trackers:
        for text in tracker.health.remarks.values():
            sink.remark(f"{tracker.name}: {text}.")


def _refuse_empty_part(fleet: Fleet, recording: Recording, beginning: float) -> None:
    topics = [absolute(tracker.sensor.topic) for tracker in fleet.trackers]
    if times := [message.time - beginning for message in recording.messages(topics, serialised=topics)]:
        raise InputError(
            f"no scan lies in that part of the bag; they run from {min(times):.1f} to {max(times):.1f} s after its "
            "beginning, so give --start and --duration within those"
        )
    raise InputError(_failure(fleet.trackers[0]))


def _progress(messages: Iterable[Message], total: int | None) -> AbstractContextManager[Iterable[Message]]:
    if not sys.stderr.isatty():  # tqdm would show nothing, and is slow to import
        return nullcontext(messages)
    from tqdm import tqdm

    return tqdm(messages, total=total, unit=" messages", leave=False)


def _failure(tracker: LocalTracker) -> str:
    health = tracker.health
    reason = (
        NO_TRANSFORM if NO_TRANSFORM in health.faults else max(health.faults, key=health.faults.__getitem__, default="")
    )
    return f"no scan of {tracker.name} could be used: {health.advice.get(reason, f'{tracker.sensor.topic} is empty')}"
