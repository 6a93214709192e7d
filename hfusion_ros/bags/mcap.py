"""MCAP files, in order of log time.

The format makes chunks, indexes, statistics and the summary optional, and lets each channel have its own encoding.
rosbags takes several such files for empty or broken. Here the summary is a short cut, taken only when it is complete;
any other file, and one that was cut short, is indexed by reading it once. Damage costs only the chunk that it is in.
"""

from __future__ import annotations

import heapq
import math
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from io import SEEK_END, BytesIO
from typing import BinaryIO, NamedTuple
from zlib import crc32

from hfusion_ros.bags.salvage import DAMAGE, Record, Topic, offers_latching, places_of, sized, unpacked

_MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _CHUNK_INDEX, _STATISTICS = 2, 3, 4, 5, 6, 8, 11
_HEAD = struct.Struct("<BQ")  # of every record: its kind and length
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel and log time
_TAIL = struct.Struct("<BQQ12x8s")  # the footer, with the summary's place, and the closing magic
_RUN = 1 << 20  # bytes of messages outside chunks that are read at once


class _Channel(NamedTuple):
    topic: str
    schema: int
    encoding: str
    latched: bool


@dataclass
class _Block:
    """A chunk, or a run of records outside chunks."""

    start: int
    end: int
    earliest: float = math.inf  # log time, ns
    channels: set[int] = field(default_factory=set)  # empty if the file does not say


class McapFile:
    def __init__(self, file: BinaryIO, on_damage: Callable[[], None]) -> None:
        """`on_damage` is for what only reading shows."""
        self._file, self._size, self._on_damage = file, file.seek(0, SEEK_END), on_damage
        self._schemas = {0: Topic("unknown", "", 0)}
        self._channels: dict[int, _Channel] = {}
        self._counts: Counter[int] = Counter()
        self._blocks: list[_Block] = []
        self.whole = False  # whether it was closed, and no damage was met in opening it
        with suppress(*DAMAGE):
            self.whole = self._read_summary()
        if not self.whole:
            self._counts, self._blocks = Counter(), []
            with suppress(*DAMAGE):
                self.whole = self._scan()

    @property
    def topics(self) -> dict[str, Topic]:
        """A topic that is not CDR has its encoding before its type's name, so that nothing takes it for that type."""
        own: dict[str, Topic] = {}
        foreign: dict[str, Topic] = {}
        for key, channel in self._channels.items():
            topic, topics = self._schemas.get(channel.schema, self._schemas[0]), own
            if channel.encoding != "cdr":
                topic, topics = Topic(f"{channel.encoding}:{topic.type_name}", "", 0), foreign
            topic = topics.get(channel.topic, topic)
            topics[channel.topic] = topic._replace(
                count=topic.count + self._counts[key], latched=topic.latched or channel.latched
            )
        return foreign | own

    def read(self, names: Collection[str]) -> Iterator[Record]:
        """The CDR messages of these topics. Only blocks that overlap in time are in memory together."""
        wanted = {key: one.topic for key, one in self._channels.items() if one.topic in names and one.encoding == "cdr"}
        blocks = [block for block in self._blocks if wanted.keys() & (block.channels or wanted)]
        waiting: list[tuple[int, int, int, Record]] = []  # equal times keep the order of the file
        for block in sorted(blocks, key=lambda block: block.earliest):
            while waiting and waiting[0][0] < block.earliest:
                yield heapq.heappop(waiting)[-1]
            for number, record in enumerate(self._messages(block, wanted)):
                heapq.heappush(waiting, (record.time, block.start, number, record))
        yield from (entry[-1] for entry in sorted(waiting))

    def _messages(self, block: _Block, wanted: dict[int, str]) -> Iterator[Record]:
        try:
            for kind, body in _records(self._bytes(block.start, block.end)):
                if kind == _MESSAGE:
                    key, time = _MESSAGE_HEAD.unpack_from(body)
                    if key in wanted:
                        yield Record(time, wanted[key], bytes(body[_MESSAGE_HEAD.size :]))
        except DAMAGE:
            if self.whole:
                self._on_damage()

    def _read_summary(self) -> bool:
        """Whether it accounts for every channel and message."""
        footer = self._size - _TAIL.size
        kind, _, summary, magic = _TAIL.unpack(self._bytes(footer, self._size))
        if (kind, magic) != (_FOOTER, _MAGIC) or not 0 < summary < footer:
            return False
        total = channels = -1
        for kind, body in _records(self._bytes(summary, footer)):
            if kind == _CHUNK_INDEX:
                earliest, start, length = struct.unpack("<Q8xQQ", (fields := BytesIO(body)).read(32))
                keys = {key for key, _ in struct.iter_unpack("<HQ", sized(fields))}
                (indexes,) = struct.unpack("<Q", fields.read(8))
                self._blocks.append(_Block(start, start + length + indexes, earliest, keys))
            elif kind == _STATISTICS:
                total, channels = struct.unpack_from("<Q2xI", body)
                self._counts = Counter(dict(struct.iter_unpack("<HQ", sized(BytesIO(body[42:])))))
            else:
                self._define(kind, body)
        return (
            total == sum(self._counts[key] for key in self._channels)
            and channels <= len(self._channels)
            and all(channel.schema in self._schemas for channel in self._channels.values())
            and self._blocks_cover(summary)
        )

    def _blocks_cover(self, end: int) -> bool:
        """Whether no message lies outside the indexed chunks."""
        ends, place = {block.start: block.end for block in self._blocks if block.end > block.start}, len(_MAGIC)
        while place < end:
            if place in ends:
                place = ends[place]
                continue
            kind, length = _HEAD.unpack(self._bytes(place, place + _HEAD.size))
            if kind in (0, _MESSAGE, _CHUNK):
                return False
            place += _HEAD.size + length
        return place == end

    def _scan(self) -> bool:
        """Index the file from the front. Returns whether it is whole."""
        place, sound, run, usual = len(_MAGIC), True, None, _MESSAGE
        while True:
            kind, length = _HEAD.unpack(self._bytes(place, place + _HEAD.size))
            start, place = place, place + _HEAD.size + length
            if kind == _FOOTER and self._bytes(place, place + len(_MAGIC)) == _MAGIC:
                return sound
            usual = _CHUNK if kind == _CHUNK else usual
            if not self._is_record(start):  # it is cut short, or its head is damaged
                sound, run = False, None
                place = self._next_record(usual, start + 1)
            if kind in (_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK):
                block = run if run and kind != _CHUNK and start - run.start < _RUN else _Block(start, place)
                block.end, run = place, None if kind == _CHUNK else block
                try:
                    self._index(block, self._bytes(start, place))
                except DAMAGE:
                    sound, run = False, None
            else:
                run = None

    def _is_record(self, start: int, following: int = 0) -> bool:
        """Whether one lies there whole, with so many after it. After a loss of power, a file may end in zeros."""
        kind, length = _HEAD.unpack(self._bytes(start, start + _HEAD.size).ljust(_HEAD.size, b"\0"))
        end = start + _HEAD.size + length
        return bool(kind and end <= self._size) and (not following or self._is_record(end, following - 1))

    def _next_record(self, kind: int, start: int) -> int:
        """Where the next of that kind begins, or else the end of the file."""
        heads = places_of(rb"\x%02x(?!\0\0\0\0)....\0\0\0\0" % kind, self._file, start)
        return next((place for place in heads if self._is_record(place, following=2)), self._size)

    def _index(self, block: _Block, data: bytes) -> None:
        for kind, body in _records(data):
            if kind != _MESSAGE:
                self._define(kind, body)
                continue
            key, time = _MESSAGE_HEAD.unpack_from(body)
            if not block.channels:
                self._blocks.append(block)
            block.channels.add(key)
            block.earliest = min(block.earliest, time)
            self._counts[key] += 1

    def _define(self, kind: int, body: memoryview) -> None:
        if kind == _SCHEMA:
            (key,), fields = struct.unpack_from("<H", body), BytesIO(body[2:])
            name, encoding, data = sized(fields).decode(), sized(fields), sized(fields)
            definition = data.decode(errors="replace") if encoding in (b"ros2msg", b"ros2idl") else ""
            self._schemas[key] = Topic(name, definition, 0)
        elif kind == _CHANNEL:
            (key, schema), fields = struct.unpack_from("<HH", body), BytesIO(body[4:])
            # A script may have left rosbag2's serialization_format blank.
            topic, encoded = sized(fields).decode(), sized(fields).decode().lower() or "cdr"
            self._channels[key] = _Channel(topic, schema, encoded, offers_latching(fields.read().decode("latin-1")))

    def _bytes(self, start: int, end: int) -> bytes:
        """A damaged length may point far beyond the file."""
        start, end = min(start, self._size), min(end, self._size)
        self._file.seek(start)
        return self._file.read(end - start)


def _records(data: bytes, in_chunk: bool = False) -> Iterator[tuple[int, memoryview]]:
    """Each record's kind and body, with a chunk's records in its place. Raises at damage, after what came before."""
    view, place = memoryview(data), 0
    while place < len(view):
        kind, length = _HEAD.unpack_from(view, place)
        place += _HEAD.size + length
        body = view[place - length : place]
        if kind == _CHUNK and not in_chunk:
            yield from _chunk(body)
        elif not kind or len(body) < length:
            raise EOFError("a record is incomplete")
        else:
            yield kind, body


def _chunk(body: memoryview) -> Iterator[tuple[int, memoryview]]:
    """What a damaged one seems to hold is given too, but for messages whose times cannot be right."""
    (first, last, size, checksum), fields = struct.unpack_from("<QQQI", body), BytesIO(body[28:])
    compression = sized(fields).decode()
    data = unpacked(sized(fields, "<Q", whole=False), compression)
    is_wiped = not size and fields.read(1)
    is_sound = len(data) == size and not is_wiped and (not checksum or crc32(data) == checksum)
    for kind, record in _records(data, in_chunk=True):
        if is_sound or kind != _MESSAGE or first <= _MESSAGE_HEAD.unpack_from(record)[1] <= last:
            yield kind, record
    if not is_sound:
        raise ValueError("a chunk does not match its size or checksum")
