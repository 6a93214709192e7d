"""Reading compressed data and ROS 1 files from the front, with what is damaged left out.

A recorder that loses power never writes the index that rosbags needs, and leaves half a chunk behind.
"""

from __future__ import annotations

import bz2
import re
import struct
import sys
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from lz4.frame import LZ4FrameDecompressor

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

DAMAGE = (struct.error, KeyError, ValueError, OSError, EOFError, RuntimeError, zstd.ZstdError)
_DECOMPRESSORS: dict[str, Any] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_LARGEST_RECORD, _LARGEST_HEADER, _FIELDS_BEFORE, _SEARCHED = 2**31, 2**12, 64, 2**20  # bytes


class Topic(NamedTuple):
    type_name: str
    definition: str  # empty if the bag has none
    count: int  # type: ignore[assignment]
    latched: bool = False  # by any of its publishers

    def after(self, earlier: Topic | None) -> Topic:
        """Together with what another publisher or file has of it."""
        if earlier is None:
            return self
        return self._replace(count=self.count + earlier.count, latched=self.latched or earlier.latched)


def offers_latching(profiles: str) -> bool:
    """From rosbag2's `offered_qos_profiles`, which has numbers in older bags and words in newer ones."""
    return bool(re.search(r"durability: (1|transient_local)\b", profiles))


class Record(NamedTuple):
    time: int  # ns at which it was recorded
    topic: str
    data: bytes


def unpack_zstd(file: BinaryIO) -> Iterator[bytes]:
    with suppress(EOFError, zstd.ZstdError), zstd.open(file) as stream:
        while block := stream.read1(1 << 16):
            yield block


def unpack_message(data: bytes) -> bytes:
    """Of a ROS 2 bag, which may be compressed message by message."""
    return b"".join(unpack_zstd(BytesIO(data))) if data[:4] == b"\x28\xb5\x2f\xfd" else data


def unpacked(data: bytes, compression: str) -> bytes:
    if compression in ("", "none"):
        return data
    frames = []
    while data:  # a writer may start a new frame anywhere
        decompressor = _DECOMPRESSORS[compression]()
        try:
            frames.append(decompressor.decompress(data))
        except DAMAGE:
            if not frames:
                raise
            break  # what follows an unfinished chunk need not be a frame
        data = decompressor.unused_data
    return b"".join(frames)


def sized(file: BinaryIO, prefix: str = "<I", whole: bool = True, most: int = _LARGEST_RECORD) -> bytes:
    (size,) = struct.unpack(prefix, file.read(struct.calcsize(prefix)))
    data = file.read(min(size, most))
    if whole and len(data) < size:
        raise EOFError
    return data


class Ros1Scan:
    """A ROS 1 file in its own order, with no index. After damage, it goes on at the next chunk."""

    def __init__(self, path: Path, channels: dict[bytes, str] | None = None) -> None:
        self._path, self._channels = path, dict(channels or {})
        self._topics: dict[str, Topic] = {}

    def topics(self) -> dict[str, Topic]:
        """A channel that a damaged chunk defined is known only from the file's end, so it is counted last."""
        counts = Counter(channel for channel, _, _ in self._messages())
        for channel, name in self._channels.items():
            self._topics[name] = self._topics[name]._replace(count=self._topics[name].count + counts[channel])
        return self._topics

    def read(self, names: Collection[str]) -> Iterator[Record]:
        for channel, time, data in self._messages():
            if self._channels.get(channel) in names:
                yield Record(time, self._channels[channel], data)

    def _messages(self) -> Iterator[tuple[bytes, int, bytes]]:
        with self._path.open("rb") as file:
            place: int | None = len(file.readline())
            while place is not None:
                try:
                    file.seek(place)
                    yield from self._record(file)
                    place = file.tell()
                except DAMAGE:
                    place = _next_ros1_record(file, place)

    def _record(self, file: BinaryIO) -> Iterator[tuple[bytes, int, bytes]]:
        header = _ros1_fields(sized(file, most=_LARGEST_HEADER))
        data = sized(file, whole=header["op"] != b"\x05")
        if header["op"] == b"\x07":
            details, name = _ros1_fields(data), header["topic"].decode()
            type_name = details["type"].decode().replace("/", "/msg/")
            topic = Topic(type_name, details["message_definition"].decode(), 0, details.get("latching") == b"1")
            self._channels[header["conn"]], self._topics[name] = name, topic.after(self._topics.get(name))
        elif header["op"] == b"\x02":
            sec, nanosec = struct.unpack("<II", header["time"])
            yield header["conn"], sec * 10**9 + nanosec, data
        elif header["op"] == b"\x05":  # the chunk that was being written has a size of 0
            content = unpacked(data or file.read(), header["compression"].decode())
            chunk = BytesIO(content)
            while chunk.tell() < len(content):
                yield from self._record(chunk)


def _next_ros1_record(file: BinaryIO, damaged: int) -> int | None:
    """The next chunk or index. Each is known by its field `op`, which need not be its first."""
    for field in places_of(rb"\x04\0\0\0op=[\x04\x05]", file, damaged + 1):
        for start in range(field - 4, max(field - _FIELDS_BEFORE, damaged), -1):
            with suppress(*DAMAGE):
                file.seek(start)
                if "op" in _ros1_fields(sized(file, most=_LARGEST_HEADER)):
                    return start
    return None


def places_of(pattern: bytes, file: BinaryIO, start: int) -> Iterator[int]:
    """Where a short pattern begins, from `start` on. The caller may move about the file meanwhile."""
    expression = re.compile(b"(?=" + pattern + b")", re.DOTALL)
    while file.seek(start) >= 0 and (data := file.read(_SEARCHED + 64)):
        yield from (start + found.start() for found in expression.finditer(data) if found.start() < _SEARCHED)
        start += _SEARCHED


def _ros1_fields(data: bytes) -> dict[str, bytes]:
    file, fields = BytesIO(data), {}
    while file.tell() < len(data):
        name, _, value = sized(file).partition(b"=")
        fields[name.decode()] = value
    return fields
