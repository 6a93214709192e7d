"""Reading compressed data and ROS 1 files from the front, as far as they go.

A recorder that loses power never writes the index that rosbags needs, and leaves half a chunk behind.
"""

from __future__ import annotations

import bz2
import re
import struct
import sys
from collections.abc import Iterator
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
_LARGEST_RECORD = 2**31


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


def sized(file: BinaryIO, prefix: str = "<I", whole: bool = True) -> bytes:
    (size,) = struct.unpack(prefix, file.read(struct.calcsize(prefix)))
    data = file.read(min(size, _LARGEST_RECORD))
    if whole and len(data) < size:
        raise EOFError
    return data


def scan_ros1(path: Path, topics: dict[str, Topic]) -> Iterator[Record]:
    """The messages in the order of the file. `topics` is filled on the way."""
    channels: dict[bytes, str] = {}

    def records(file: BinaryIO) -> Iterator[Record]:
        while file.read(1):
            file.seek(-1, 1)
            header = _ros1_fields(sized(file))
            data = sized(file, whole=header["op"] != b"\x05")
            if header["op"] == b"\x07":
                details = _ros1_fields(data)
                channels[header["conn"]] = name = header["topic"].decode()
                type_name = details["type"].decode().replace("/", "/msg/")
                topic = Topic(type_name, details["message_definition"].decode(), 0, details.get("latching") == b"1")
                topics[name] = topic.after(topics.get(name))
            elif header["op"] == b"\x02":
                sec, nanosec = struct.unpack("<II", header["time"])
                yield Record(sec * 10**9 + nanosec, channels[header["conn"]], data)
            elif header["op"] == b"\x05":  # the chunk that was being written has a size of 0
                yield from records(BytesIO(unpacked(data or file.read(), header["compression"].decode())))

    with path.open("rb") as file, suppress(*DAMAGE):
        file.readline()
        yield from records(file)


def _ros1_fields(data: bytes) -> dict[str, bytes]:
    file, fields = BytesIO(data), {}
    while file.tell() < len(data):
        name, _, value = sized(file).partition(b"=")
        fields[name.decode()] = value
    return fields
