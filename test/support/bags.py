"""The same messages, written in each form of bag."""

import struct
import zlib

import lz4.frame
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.rosbag2 import CompressionFormat, StoragePlugin
from rosbags.typesys import Stores, get_typestore

from hfusion_ros.bags.reading import open_recording
from hfusion_ros.bags.salvage import zstd
from hfusion_ros.bags.types import known_types, serialise
from hfusion_ros.messages.common import nanoseconds
from hfusion_ros.messages.detections import POSE_ARRAY
from support.script import walk

SENT = walk(4, "ab").in_order()
OWN = {name: [one for one in SENT if one.topic.startswith(f"/{name}/")] for name in "ab"}
ROS1 = get_typestore(Stores.ROS1_NOETIC)


def write(path, form="mcap", sent=SENT, compression=None, shift=0.0):
    if form == "bag":
        writer, store = rosbag1.Writer(path := path.with_suffix(".bag")), ROS1
    else:
        plugin = StoragePlugin.MCAP if form == "mcap" else StoragePlugin.SQLITE3
        writer, store = rosbag2.Writer(path, version=8, storage_plugin=plugin), known_types()
        if compression:
            writer.set_compression(compression, CompressionFormat.ZSTD)
    with writer:
        links = {
            topic: writer.add_connection(topic, POSE_ARRAY, typestore=store)
            for topic in sorted({one.topic for one in sent})
        }
        for time, topic, kind, fields in sent:
            data = serialise(kind, fields)
            writer.write(
                links[topic],
                nanoseconds(time + shift),
                known_types().cdr_to_ros1(data, kind) if form == "bag" else data,
            )
    return path


def only_file(path):
    (file,) = [path] if path.is_file() else (file for file in path.iterdir() if file.name != "metadata.yaml")
    return file


MAGIC = b"\x89MCAP0\r\n"
FOREIGN = {  # topic: the messages' encoding, and the schema's name, encoding and data
    "/proto": (b"protobuf", b"foxglove.PoseInFrame", b"protobuf", b"\n\xff\xfe\x80"),
    "/flat": (b"flatbuffer", b"foxglove.Grid", b"flatbuffer", b"\x00\x9c\xff"),
    "/lookalike": (b"json", POSE_ARRAY.encode(), b"jsonschema", b"{}"),
    "/a/detections": (b"json", POSE_ARRAY.encode(), b"jsonschema", b"{}"),
    "/schemaless": (b"json",),
}
PACKERS = {
    "": bytes,
    "lz4": lz4.frame.compress,
    "zstd": lambda data: zstd.compress(data[:100]) + zstd.compress(data[100:]),
}


def sized(data, prefix="<I"):
    return struct.pack(prefix, len(data)) + data


def record(kind, *fields):
    return bytes([kind]) + sized(b"".join(fields), "<Q")


def pairs(mapping):
    return sized(b"".join(struct.pack("<HQ", *pair) for pair in mapping.items()))


def write_mcap(path, without=(), foreign=False, shuffled=False, compression="", loose=0):
    """By the format's specification, since rosbags writes only one layout. The last `loose` messages get no chunk."""
    own = (b"cdr", POSE_ARRAY.encode(), b"ros2msg", known_types().generate_msgdef(POSE_ARRAY, 2)[0].encode())
    channels = [(f"/{name}/detections", own) for name in "ab"] + list(FOREIGN.items() if foreign else ())
    definitions = {"schemas": b"", "channels": b""}
    for key, (topic, (encoding, *schema)) in enumerate(channels, 1):
        definitions["schemas"] += record(3, struct.pack("<H", key), *map(sized, schema)) if schema else b""
        keys = struct.pack("<HH", key, key if schema else 0)
        definitions["channels"] += record(4, keys, sized(topic.encode()), sized(encoding), sized(b""))
    rows = [(1 + (one in OWN["b"]), nanoseconds(one.time), serialise(one.type_name, one.fields)) for one in SENT]
    rows += [(key, time, data) for key in range(3, len(channels) + 1) for _, time, data in rows[:30]]
    if shuffled:  # within and between chunks; equal times keep their order
        rows.sort(key=lambda row: zlib.crc32(str(row[1]).encode()))

    def message(key, time, data):
        return record(5, struct.pack("<HIQQ", key, 0, time, time), data)

    profile = b"" if foreign else b"ros2"
    file, chunk_indexes = MAGIC + record(1, sized(profile), sized(b"")) + b"".join(definitions.values()), []
    chunked = [] if "chunks" in without else rows[: len(rows) - loose]
    for part in (chunked[first : first + 7] for first in range(0, len(chunked), 7)):
        data, entries = b"", {}
        for row in part:
            entries[row[0]] = entries.get(row[0], b"") + struct.pack("<QQ", row[1], len(data))
            data += message(*row)
        span = struct.pack("<QQ", min(row[1] for row in part), max(row[1] for row in part))
        start, name, packed = len(file), sized(compression.encode()), PACKERS[compression](data)
        file += record(6, span, struct.pack("<QI", len(data), zlib.crc32(data)), name, sized(packed, "<Q"))
        end, offsets = len(file), {}
        for key in () if "message indexes" in without else entries:
            offsets[key] = len(file)
            file += record(7, struct.pack("<H", key), sized(entries[key]))
        place, sizes = struct.pack("<QQ", start, end - start), struct.pack("<QQ", len(packed), len(data))
        chunk_indexes.append(record(8, span, place, pairs(offsets), struct.pack("<Q", len(file) - end), name, sizes))
    file += b"".join(message(*row) for row in rows[len(chunked) :]) + record(0x80, b"private") + record(15, bytes(4))

    times = [row[1] for row in rows]
    counts = {} if "counts" in without else {key: sum(row[0] == key for row in rows) for key, _, _ in rows}
    schemas = sum(len(details) > 1 for _, details in channels)
    totals = struct.pack(
        "<QHIIIIQQ", len(rows), schemas, len(channels), 0, 0, len(chunk_indexes), min(times), max(times)
    )
    parts = definitions | {"chunk indexes": b"".join(chunk_indexes), "statistics": record(11, totals, pairs(counts))}
    summary = b"" if "summary" in without else b"".join(data for name, data in parts.items() if name not in without)
    path.write_bytes(file + summary + record(2, struct.pack("<QQI", len(file) if summary else 0, 0, 0)) + MAGIC)
    return path


def contents(path, warn=pytest.fail):
    with open_recording([path], warn) as recording:
        return recording.topics, list(recording.messages(recording.topics, serialised=recording.topics))
