"""The same messages, stored in every form, give the same tracks."""

import shutil

import pytest
from rosbags import rosbag1, rosbag2
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin
from rosbags.typesys import Stores, get_typestore
from support.script import AT_ORIGIN, T0, fleet, save, ticks, walk

from hfusion_ros.bags.reading import open_recording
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
        times = [message.time - T0 for message in recording.messages(["/a/detections"], serialised=True)]
    assert times == pytest.approx(ticks(4), abs=1e-5)


def test_a_wild_stamp_in_such_a_bag_is_lost_alone(replay, tmp_path):
    script = walk(4, "ab")
    script.scan(2.05, [], stamp=T0 + 1000)
    assert "received 41, used 40" in replay(write(tmp_path / "bag", sent=hurried(script.in_order())))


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
