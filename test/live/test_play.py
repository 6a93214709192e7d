"""`hfusion play` of bags whose types are not the installed ones."""

import math
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from rosbags import rosbag2
from rosbags.typesys import Stores
from support.lab import HFUSION
from support.lidar import Scene, circle, weaving
from support.old_bags import ROS1, store_with, write_ros1
from support.script import T0, save

from hfusion_ros.bags.layouts import layout
from hfusion_ros.bags.reading import open_recording
from hfusion_ros.bags.types import builder, known_types, serialise
from hfusion_ros.bags.writing import _LATCHED
from hfusion_ros.live.migration import migrate
from hfusion_ros.messages.common import header_fields, nanoseconds, seconds
from hfusion_ros.messages.detections import LASER_SCAN
from hfusion_ros.messages.surroundings import TF_MESSAGE
from hfusion_ros.messages.tracks import TRACK_ARRAY
from hfusion_ros.nodes.conversion import installed_layout, message_class, to_message
from hfusion_ros.nodes.subscription import quality

TEXT, POINT = "std_msgs/msg/String", "geometry_msgs/msg/Point"


def play(lab, bag):
    player = lab.run(*HFUSION, "play", bag)
    lab.until(lambda: player.poll() is not None)
    assert player.returncode == 0, lab.log


def test_a_ros1_bag_of_a_lidar_on_a_robot_gives_live_tracks(lab):
    scene = Scene([circle()], 4).scans(weaving).drive(weaving, "/odom", "/a")
    lab.run(*HFUSION, "up", save(scene.content | {"world_frame": "odom"}, lab.folder), "--use-sim-time")
    lab.until(lambda: lab.finding("filter a") and lab.finding("fusion"))
    transforms = lab.listen("/tf", TF_MESSAGE)
    play(lab, write_ros1(lab.folder / "old.bag", scene.in_order()))
    lab.until(lambda: lab.outputs and seconds(lab.outputs[-1].header.stamp) > T0 + 3.5)
    output = next(output for output in lab.outputs if seconds(output.header.stamp) > T0 + 3.5)
    (track,), truth = output.tracks, circle()(seconds(output.header.stamp) - T0)
    np.testing.assert_allclose(complex(track.position.x, track.position.y), truth, atol=0.3)
    assert {(own.header.frame_id, own.child_frame_id) for one in transforms for own in one.transforms} == {
        ("odom", "a")
    }
    assert "hfusion: warning" not in lab.log


def test_what_was_latched_is_latched_and_a_name_that_ros2_refuses_is_left_out(lab):
    sent = [(T0, topic, TEXT, {"data": "hello"}) for topic in ("robot_description", "/camera/3d")]
    heard = []
    lab.node.create_subscription(message_class(TEXT), "/robot_description", heard.append, quality(latched=True))
    play(lab, write_ros1(lab.folder / "old.bag", sent, latched=["robot_description"]))
    lab.until(lambda: heard)
    assert lab.log == "hfusion: warning: /camera/3d is left out, because ROS 2 does not allow that name\n"


@pytest.mark.parametrize("version", [8, 9], ids=["numbers", "words"])
@pytest.mark.parametrize("plugin", rosbag2.StoragePlugin, ids=lambda plugin: plugin.name)
def test_rosbag2_tells_what_was_latched(tmp_path, plugin, version):
    offers = {"/latched": _LATCHED, "/volatile": _LATCHED._replace(durability=type(_LATCHED.durability).VOLATILE)}
    with rosbag2.Writer(tmp_path / "bag", version=version, storage_plugin=plugin) as writer:
        for topic, offer in offers.items():
            link = writer.add_connection(topic, TEXT, typestore=known_types(), offered_qos_profiles=[offer])
            writer.write(link, 1, serialise(TEXT, {}))
    with open_recording([tmp_path / "bag"], pytest.fail) as recording:
        assert [name for name, topic in recording.topics.items() if topic.latched] == ["/latched"]


def test_another_version_of_a_type_is_played_by_its_names_and_what_is_lost_is_said(lab):
    other = store_with(Stores.EMPTY, {POINT: "float32 y, string colour, int16 x"})
    data = other.serialize_cdr(other.types[POINT](y=2.5, colour="red", x=1), POINT)
    with rosbag2.Writer(lab.folder / "bag", version=8) as writer:
        link = writer.add_connection("/point", POINT, typestore=other)
        for time, content in enumerate([data, data[:6], data[:6], data]):
            writer.write(link, nanoseconds(T0) + time, content)
        undefined = writer.add_connection("/scan", LASER_SCAN, typestore=known_types())
        writer.write(undefined, nanoseconds(T0), serialise(LASER_SCAN, {})[:24])
    with closing(sqlite3.connect(lab.folder / "bag/bag.db3")) as database, database:
        database.execute("DELETE FROM message_definitions WHERE topic_type = ?", [LASER_SCAN])
    points = lab.listen("/point", POINT)
    play(lab, lab.folder / "bag")
    lab.until(lambda: len(points) == 2)
    assert points == 2 * [to_message(POINT, {"x": 1.0, "y": 2.5})]
    assert lab.log.count("/point is played without colour") == lab.log.count("/point has messages that cannot") == 1
    assert "/point: 2 of its messages were left out" in lab.log
    assert "/scan: 1 of its messages were left out" in lab.log


@pytest.mark.parametrize(
    "kind",
    [LASER_SCAN, TF_MESSAGE, TRACK_ARRAY, "diagnostic_msgs/msg/DiagnosticArray", "shape_msgs/msg/SolidPrimitive"],
)
def test_an_unchanged_type_is_known_to_be_so(kind):
    assert layout(known_types(), kind) == installed_layout(kind)


def from_ros1(kind, fields):
    return ROS1.deserialize_ros1(known_types().cdr_to_ros1(serialise(kind, fields), kind), kind)


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        (LASER_SCAN, {"header": header_fields(T0, "laser"), "ranges": [1.5, math.inf]}),
        ("sensor_msgs/msg/CameraInfo", {"d": [0.1], "k": range(9), "roi": {"do_rectify": True}}),
        ("sensor_msgs/msg/JointState", {"name": ["left", "right"], "position": [1, 2]}),
        ("sensor_msgs/msg/PointCloud2", {"fields": [{"name": "x", "datatype": 7}], "data": [1, 255]}),
        ("diagnostic_msgs/msg/DiagnosticArray", {"status": [{"level": 2, "values": [{"key": "a"}]}]}),
    ],
)
def test_ros1_messages_lose_nothing(kind, fields):
    assert migrate(from_ros1(kind, fields), kind) == (to_message(kind, fields), set())


def test_a_ros1_marker_gains_the_new_fields_and_its_constants_are_no_fields():
    kind, fields = "visualization_msgs/msg/Marker", {"type": 8, "points": [{"x": 1.0}], "text": "person"}
    empty = ROS1.deserialize_ros1(bytes(154), kind)
    stored = replace(empty, **fields | {"points": [ROS1.types[POINT](1.0, 0.0, 0.0)]})
    assert migrate(stored, kind) == (to_message(kind, fields | {"pose": {"orientation": {"w": 0.0}}}), set())


def test_a_hypothesis_of_the_older_vision_msgs_keeps_its_class_and_score():
    kind = "vision_msgs/msg/ObjectHypothesisWithPose"
    older = store_with(Stores.ROS1_NOETIC, {kind: "int64 id, float64 score, geometry_msgs/PoseWithCovariance pose"})
    message, lost = migrate(older.types[kind](7, 0.5, builder("geometry_msgs/msg/PoseWithCovariance")({})), kind)
    assert (message.hypothesis.class_id, message.hypothesis.score, lost) == ("7", 0.5, set())
