"""The same messages, stored in every form, give the same tracks."""

import shutil
import struct

import pytest
from rosbags.rosbag2 import CompressionMode
from support.bags import OWN, SENT, contents, only_file, record, sized, write, write_mcap
from support.script import AT_ORIGIN, T0, fleet, save, ticks, walk

from hfusion_ros.bags.reading import open_recording
from hfusion_ros.bags.types import serialise
from hfusion_ros.messages.detections import POSE_ARRAY
from hfusion_ros.tables import read_table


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
