"""One stream of messages from any number of bags, in any of the forms in which they are stored."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from hfusion_ros.bags.arrivals import Message, Probe, first_stamp, is_hurried, paced, record_offset
from hfusion_ros.bags.finding import find_bags
from hfusion_ros.bags.layouts import is_standard, layout, stored_types
from hfusion_ros.bags.salvage import Topic, unpack_message
from hfusion_ros.bags.storage import BagFile, Storage, Warn, open_storage
from hfusion_ros.errors import InputError
from hfusion_ros.messages.cdr.reading import READERS, read_directly
from hfusion_ros.messages.common import Layout
from hfusion_ros.messages.detections import CAMERA_INFO, CLOUDS
from hfusion_ros.messages.scans.reading import stamp_of
from hfusion_ros.messages.surroundings import GRID, GRID_UPDATE, TF_MESSAGE

_SAME_CLOCK = 1.0  # s between record times and stamps
_SAME_RUN = 600.0  # s; record times further apart tell nothing of the robots' clocks
_NOT_SCANS = (TF_MESSAGE, GRID, GRID_UPDATE, CAMERA_INFO)
_PROBED = 200  # messages
Span = tuple[float, float]  # s, from and until
ALWAYS = (-math.inf, math.inf)
UNDEFINED = (
    "the bag holds no definition of its type, and none is built in; where its package is installed, rewrite the bag "
    "as MCAP with `ros2 bag convert`"
)


def absolute(topic: str) -> str:
    return topic if topic.startswith("/") else f"/{topic}"


class Recording:
    """The bags of one run: a single bag, or one per robot."""

    def __init__(self, bags: Sequence[Sequence[tuple[Path, Storage]]], warn: Warn) -> None:
        self._bags, self._warn = bags, warn
        self._probes: dict[frozenset[str], list[Probe]] = {}
        self.topics: dict[str, Topic] = {}
        for _, storage in (part for bag in bags for part in bag):
            for name, topic in storage.topics.items():
                kind = TF_MESSAGE if topic.type_name == "tf/msg/tfMessage" else topic.type_name
                self.topics[absolute(name)] = topic._replace(type_name=kind).after(self.topics.get(absolute(name)))

    def describe(self) -> str:
        listed = [f"{name} ({topic.type_name}, {topic.count})" for name, topic in sorted(self.topics.items())]
        return ", ".join(listed[:40]) + (", ..." if len(listed) > 40 else "") or "none"

    def is_defined(self, name: str) -> bool:
        """Whether the bag or this package has the definition of a topic's type."""
        topic = self.topics[name]
        return layout(stored_types(topic.type_name, topic.definition), topic.type_name) is not None

    def is_stored_as(self, name: str, expected: Layout) -> bool:
        """Whether a topic's bytes are what ROS 2 sends for that layout, as far as the bags tell."""
        return not any(
            storage.ros1
            or (
                topic.definition
                and layout(stored_types(topic.type_name, topic.definition), topic.type_name) != expected
            )
            for bag in self._bags
            for _, storage in bag
            for own, topic in storage.topics.items()
            if absolute(own) == name
        )

    def beginning(self, topics: Collection[str]) -> float:
        """When the first message of all arrived, on the clock of the sensors among these topics."""
        times = []
        for bag, probe in zip(self._bags, self._probe_all(topics), strict=True):
            if is_hurried(probe):
                times.append(first_stamp(probe))
            else:
                times += [first.time for first in islice(self._read(bag, self.topics, _shift(probe), self.topics), 1)]
        return min(times, default=0.0)

    def messages(
        self,
        topics: Collection[str],
        serialised: Collection[str] = (),
        direct: Collection[str] = (),
        span: Span = ALWAYS,
    ) -> Iterator[Message]:
        """In order of arrival. The contents of the topics in `serialised` stay the bytes that were stored.

        Those of the topics in `direct` are what `read_directly` makes of them, where it can.
        Transforms and grids from before the `span` come too, since they may still hold.
        """
        streams = []
        for bag, probe in zip(self._bags, self._probe_all(topics), strict=True):
            if is_hurried(probe):
                whole = paced(self._read(bag, topics, _shift(probe), serialised, direct), probe)
                stream: Iterator[Message] = (one for one in whole if one.time >= span[0] or one.type_name in _NOT_SCANS)
            else:
                stream = self._read(bag, topics, _shift(probe), serialised, direct, span[0])
            streams.append(stream if span[1] == math.inf else takewhile(lambda one: one.time < span[1], stream))
        return streams[0] if len(streams) == 1 else heapq.merge(*streams, key=lambda message: message.time)

    def clouds_among(self, topics: Collection[str]) -> set[str]:
        """Those that are far too slow to read unless they are `direct`."""
        return {name for name in topics if name in self.topics and self.topics[name].type_name in CLOUDS}

    def _probe_all(self, topics: Collection[str]) -> list[Probe]:
        sensors = frozenset(
            name for name in topics if name in self.topics and self.topics[name].type_name not in _NOT_SCANS
        )
        if sensors not in self._probes:
            self._probes[sensors] = [self._probe(bag, sensors) for bag in self._bags]
            known = [offset for offset in map(record_offset, self._probes[sensors]) if offset is not None] or [0.0]
            if _SAME_CLOCK < max(known) - min(known) < _SAME_RUN:
                self._warn(
                    f"the bags are merged by their stamps, but their record times say that those are "
                    f"{max(known) - min(known):.1f} s apart; if a robot's clock was wrong, leave its sensors out"
                )
        return self._probes[sensors]

    def _probe(self, bag: Sequence[tuple[Path, Storage]], sensors: Collection[str]) -> Probe:
        probe: Probe = {}
        for time, topic, _, content in islice(self._read(bag, sensors, 0.0, direct=sensors), _PROBED):
            if content and (stamp := stamp_of(content)):
                probe.setdefault(topic, []).append((time, stamp))
        return probe

    def _read(
        self,
        bag: Sequence[tuple[Path, Storage]],
        topics: Collection[str],
        offset: float,
        serialised: Collection[str] = (),
        direct: Collection[str] = (),
        scans_from: float = -math.inf,
    ) -> Iterator[Message]:
        for path, storage in bag:
            decoders = {
                name: _decoder(topic, storage.ros1, absolute(name) in serialised, absolute(name) in direct)
                for name, topic in storage.topics.items()
                if absolute(name) in topics
            }
            labels = {name: (absolute(name), self.topics[absolute(name)].type_name) for name in decoders}
            try:
                for time, name, data in storage.read(decoders):
                    (topic, type_name), arrival = labels[name], time / 1e9 - offset
                    if arrival >= scans_from or type_name in _NOT_SCANS:
                        yield Message(arrival, topic, type_name, decoders[name](data))
            except Exception as error:  # whatever a damaged file raises, what came before it is good
                self._warn(f"{path} is damaged, so the rest of it is left out: {error}")


def _shift(probe: Probe) -> float:
    """From the clock of the stamps to that of the record times."""
    offset = record_offset(probe)
    return offset if offset and abs(offset) > _SAME_CLOCK else 0.0


def _decoder(topic: Topic, ros1: bool, serialised: bool, direct: bool) -> Callable[[bytes], Any]:
    store, name = stored_types(topic.type_name, topic.definition), topic.type_name
    convert: Callable[[bytes, str], Any] = store.deserialize_ros1 if ros1 else store.deserialize_cdr
    direct = direct and not ros1 and name in READERS and is_standard(name, topic.definition)

    def decode(data: bytes) -> Any:
        try:
            data = data if ros1 else unpack_message(data)
            if direct and (content := read_directly(data, name)) is not None:
                return content
            return bytes(data) if serialised else convert(data, name)
        except Exception:  # rosbags' generated parsers raise whatever the bytes lead them to
            return None

    return decode


@contextmanager
def open_recording(paths: Sequence[Path], warn: Warn) -> Iterator[Recording]:
    with ExitStack() as stack:
        try:
            bags = [_open_bag(files, stack, warn) for files in find_bags(paths, stack, warn)]
        except OSError as error:
            raise InputError(f"cannot read the bag: {error}") from None
        yield Recording(bags, warn)


def _open_bag(files: Sequence[BagFile], stack: ExitStack, warn: Warn) -> list[tuple[Path, Storage]]:
    """One part that can be read is enough."""
    parts, errors = [], []
    for file in files:
        try:
            parts.append((file.name, open_storage(file, stack, warn)))
        except InputError as error:
            errors.append(error)
    if not parts:
        raise errors[0]
    for cause in errors:
        warn(f"{cause}, so that part of the bag is missing")
    return parts
