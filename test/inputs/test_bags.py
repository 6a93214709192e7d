"""The same messages, stored in every form, give the same tracks."""

import shutil
import struct
import zlib

import lz4.frame
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin
from rosbags.typesys import Stores, get_typestore
from support.script import AT_ORIGIN, T0, fleet, save, ticks, walk

from hfusion_ros.bags.reading import open_recording
from hfusion_ros.bags.salvage import zstd
from hfusion_ros.bags.types import known_types, serialise
from hfusion_ros.messages.common import nanoseconds
from hfusion_ros.messages.detections import POSE_ARRAY
from hfusion_ros.tables import read_table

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


@pytest.fixture
def replay(hfusion, tmp_path):
    config = save(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN}), tmp_path)

    def run(*bags, fails=False):
        return hfusion(
            "replay", *bags, "--config", config, "--out", tmp_path / "out", "--no-report", "--force", fails=fails
        )

    return run


@pytest.fixture
def assert_whole(replay, tmp_path):
    replay(write(tmp_path / "plain"))
    expected = (tmp_path / "out/tracks.csv").read_text()
    assert len(expected.splitlines()) > 35

    def check(*bags):
        assert "warning" not in replay(*bags)
        assert (tmp_path / "out/tracks.csv").read_text() == expected

    return check


def hurried(sent):
    return [one._replace(time=T0 + 0.001 * number) for number, one in enumerate(sent)]


def test_a_bag_that_a_script_wrote_at_once_is_paced_by_its_stamps(assert_whole, tmp_path):
    assert_whole(bag := write(tmp_path / "bag", sent=hurried(SENT)))
    with open_recording([bag], pytest.fail) as recording:
        times = [message.time - T0 for message in recording.messages(["/a/detections"], serialised=["/a/detections"])]
    assert times == pytest.approx(ticks(4), abs=1e-5)


def test_a_wild_stamp_in_such_a_bag_is_lost_alone(replay, tmp_path):
    script = walk(4, "ab")
    script.scan(2.05, [], stamp=T0 + 1000)
    assert "80 of 81 scans could be used" in replay(write(tmp_path / "bag", sent=hurried(script.in_order())))


@pytest.mark.parametrize("form", ["mcap", "db3", "bag"])
@pytest.mark.parametrize("bare", [False, True])
def test_storage_with_and_without_metadata(assert_whole, tmp_path, form, bare):
    path = write(tmp_path / "bag", form)
    assert_whole(only_file(path).rename(tmp_path / f"bare.{form}") if bare else path)


@pytest.mark.parametrize("form", ["mcap", "db3"])
@pytest.mark.parametrize("compression", [CompressionMode.FILE, CompressionMode.MESSAGE])
def test_compressed(assert_whole, tmp_path, form, compression):
    assert_whole(write(tmp_path / "bag", form, compression=compression))


def test_split_into_more_than_ten_files(assert_whole, tmp_path):
    (tmp_path / "split").mkdir()
    for part, first in enumerate(range(0, len(SENT), 6)):
        only_file(write(tmp_path / f"part{part}", sent=SENT[first : first + 6])).rename(
            tmp_path / f"split/run_{part}.mcap"
        )
    assert_whole(tmp_path / "split")


def test_zipped(assert_whole, tmp_path):
    assert_whole(shutil.make_archive(tmp_path / "zipped", "zip", tmp_path, write(tmp_path / "bag").name))


@pytest.mark.parametrize("shift", [0, 86_400])
def test_one_bag_per_robot_with_record_times_far_from_the_stamps(assert_whole, tmp_path, shift):
    assert_whole(
        write(tmp_path / "a", "db3", OWN["a"], shift=shift), write(tmp_path / "b", "bag", OWN["b"], shift=-shift)
    )


@pytest.mark.parametrize("form", ["mcap", "db3", "bag"])
def test_a_bag_cut_short_gives_what_can_be_read(replay, tmp_path, form):
    file = only_file(write(tmp_path / "bag", form, walk(60, "ab").in_order()))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 6 // 10])
    assert "cut short" in replay(file)
    assert 250 < len(read_table(tmp_path / "out/tracks.csv")) < 500


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "no bag at"),
        (b"", "is empty"),
        (b"hello", "not an MCAP"),
        (b"SQLite format 3\0 oops", "not a readable bag"),
    ],
)
def test_what_is_no_bag_is_named(replay, tmp_path, content, words):
    if content is not None:
        (tmp_path / "file.mcap").write_bytes(content)
    assert words in replay(tmp_path / "file.mcap", fails=True)
    assert not (tmp_path / "out").exists()


def test_bags_whose_clocks_disagree_get_a_warning(replay, tmp_path):
    assert "5.0 s apart" in replay(write(tmp_path / "a", sent=OWN["a"]), write(tmp_path / "b", sent=OWN["b"], shift=5))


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


@pytest.mark.parametrize("odd", [False, True], ids=["plain", "shuffled, with other encodings"])
@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"loose": 5},
        {"compression": "lz4"},
        {"compression": "zstd"},
        {"compression": "zstd", "without": ["summary"]},
        {"without": ["chunks", "summary"]},
        {"without": ["message indexes", "statistics"]},
        {"without": ["schemas", "channels"]},
        *({"without": [part]} for part in ("message indexes", "chunks", "chunk indexes", "summary")),
        *({"without": [part]} for part in ("statistics", "counts", "schemas")),
    ],
    ids=str,
)
def test_every_layout_of_mcap_is_read_whole_and_in_order(tmp_path, monkeypatch, layout, odd):
    monkeypatch.setattr("hfusion_ros.bags.mcap._RUN", 1000)
    topics, messages = contents(write_mcap(tmp_path / "file.mcap", foreign=odd, shuffled=odd, **layout))
    assert messages == contents(write(tmp_path / "plain"))[1]
    assert len(messages) == len(SENT)
    expected = {f"/{name}/detections": (POSE_ARRAY, 40) for name in "ab"}
    if odd:
        expected |= {
            "/proto": ("protobuf:foxglove.PoseInFrame", 30),
            "/flat": ("flatbuffer:foxglove.Grid", 30),
            "/lookalike": (f"json:{POSE_ARRAY}", 30),
            "/schemaless": ("json:unknown", 30),
        }
    assert {name: (topic.type_name, topic.count) for name, topic in topics.items()} == expected


def test_channels_of_other_encodings_are_no_sensors(assert_whole, hfusion, tmp_path):
    assert_whole(file := write_mcap(tmp_path / "file.mcap", ["message indexes"], foreign=True))
    assert "warning" not in hfusion("init", file, "--out", tmp_path / "drafted.yaml")
    drafted = (tmp_path / "drafted.yaml").read_text()
    assert "/b/detections" in drafted
    assert "lookalike" not in drafted


@pytest.mark.parametrize(
    "layout", [{}, {"compression": "zstd"}, {"compression": "lz4"}, {"without": ["chunks"]}], ids=str
)
@pytest.mark.parametrize("padding", [0, 4096])
def test_an_mcap_file_cut_anywhere_warns_once(tmp_path, layout, padding):
    file = write_mcap(tmp_path / "file.mcap", **layout)
    data, counts = file.read_bytes(), []
    for size in [*range(8, len(data), 397), len(data) - 37, len(data) - 1]:
        file.write_bytes(data[:size] + bytes(padding))
        topics, messages = contents(file, (warnings := []).append)
        assert ["cut short" in warning for warning in warnings] == [True]
        assert len(messages) == sum(topic.count for topic in topics.values())
        counts.append(len(messages))
    assert (counts, counts[-1]) == (sorted(counts), len(SENT))


@pytest.mark.parametrize("without", [[], ["summary"]], ids=str)
def test_a_chunk_that_fails_its_checksum_warns(tmp_path, without):
    file = write_mcap(tmp_path / "file.mcap", without)
    data = bytearray(file.read_bytes())
    data[data.index(last := serialise(POSE_ARRAY, SENT[-1].fields)) + len(last) - 1] ^= 1
    file.write_bytes(data)
    _, messages = contents(file, (warnings := []).append)
    assert any("damaged" in warning for warning in warnings)
    assert len(messages) > len(SENT) - 10


def test_a_type_that_is_defined_in_idl_is_read(tmp_path):
    bodies = {"Things": "sequence<own_msgs::msg::Thing> things;", "Thing": "double x; double y;"}
    idl = "".join(
        f'{"=" * 80}\nIDL: own_msgs/msg/{name}\n#include "own_msgs/msg/Thing.idl"\n'
        f"module own_msgs {{ module msg {{ struct {name} {{ {body} }}; }}; }};\n"
        for name, body in bodies.items()
    )
    schema = record(3, struct.pack("<H", 1), sized(b"own_msgs/msg/Things"), sized(b"ros2idl"), sized(idl.encode()))
    channel = record(4, struct.pack("<HH", 1, 1), sized(b"/things"), sized(b"cdr"), sized(b""))
    message = record(5, struct.pack("<HIQQ", 1, 0, 1, 1), b"\0\1\0\0" + struct.pack("<I4xdd", 1, 4.0, 2.0))
    magic = b"\x89MCAP0\r\n"
    (tmp_path / "own.mcap").write_bytes(magic + schema + channel + message + record(2, bytes(20)) + magic)
    with open_recording([tmp_path / "own.mcap"], pytest.fail) as recording:
        (read,) = recording.messages(["/things"])
    assert [(thing.x, thing.y) for thing in read.content.things] == [(4, 2)]
