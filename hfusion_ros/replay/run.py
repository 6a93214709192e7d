"""A recording through the pipeline, as fast as it goes."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple, Protocol

from hfusion_ros.arrays import Array
from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.reading import ALWAYS, open_recording
from hfusion_ros.bags.storage import Warn
from hfusion_ros.errors import InputError
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.local.local_tracker import LocalTracker
from hfusion_ros.pipeline.status import Finding
from hfusion_ros.pipeline.transforms import NO_TRANSFORM
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.replay.output_bag import output_bag
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.settings.schema import Settings


class Sink(Protocol):
    """What takes a replay's results as they come."""

    bag: Path  # where the published messages are to be recorded
    draws_maps: bool

    def add_detections(self, sensor: str, time: float, points: Array) -> None: ...

    def add(self, output: Output, shared_map: Grid | None) -> None: ...


class Replayed(NamedTuple):
    findings: list[Finding]
    failure: str | None  # why a sensor was of no use at all


def replay(bags: Sequence[Path], settings: Settings, sink: Sink, warn: Warn, markers: bool = False) -> Replayed:
    fleet = Fleet(settings)
    with open_recording(bags, warn) as recording:
        absent = fleet.check_topics(recording)
        for name in sorted(absent):
            topic = settings.sensors[name].topic
            warn(f"{name} is left out: {topic} is not in the bag, which has: {recording.describe()}")
        total = sum(topic.count for name, topic in recording.topics.items() if name in fleet.inputs)
        with (
            output_bag(sink.bag, fleet, recording, ALWAYS, markers) as record,
            _progress(fleet.messages(recording), total) as messages,
        ):
            for result in fleet.run(messages):
                record(result)
                if isinstance(result, Output):
                    sink.add(result, fleet.surroundings.shared_map(result.time) if sink.draws_maps else None)
                else:
                    sink.add_detections(result.report.view.name, result.report.time, result.sensed.observation.points)
    failures = [
        _failure(tracker) for tracker in fleet.trackers if not tracker.health.used and tracker.name not in absent
    ]
    if len(failures) + len(absent) == len(fleet.trackers):
        raise InputError(failures[0])
    return Replayed(fleet.findings(), failures[0] if failures else None)


def _progress(messages: Iterable[Message], total: int) -> AbstractContextManager[Iterable[Message]]:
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
