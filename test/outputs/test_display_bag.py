"""The bag of `--markers`, read with no types but those that it carries."""

import shutil
from collections import defaultdict

import numpy as np
import pytest
import yaml
from PIL import Image
from rosbags import rosbag1
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores
from support.old_bags import store_with, write_ros1
from support.script import T0, Script, fleet, room, rotation, save, ticks, walk, walker

from hfusion_ros.bags.reading import ALWAYS, open_recording
from hfusion_ros.messages.common import nanoseconds
from hfusion_ros.messages.surroundings import GRID_UPDATE, read_transforms
from hfusion_ros.pipeline.transforms import TransformBuffer
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.replay.output_bag import output_bag
from hfusion_ros.settings.loading import parse_settings

ROBOT = fleet({"a": {}}, map={"topic": "/map"})


class Bag:
    def __init__(self, path):
        self.topics, self.times = defaultdict(list), []
        with AnyReader([path]) as reader:
            self.latched = {link.topic for link in reader.connections if link.ext.offered_qos_profiles}
            for link, time, data in reader.messages():
                self.topics[link.topic].append(reader.deserialize(data, link.msgtype))
                self.times.append(time / 1e9 - T0)

    def pose(self, frame, time):
        """For a viewer that has come late, and so gets the last static message alone."""
        tf = TransformBuffer()
        for static, messages in ((True, self.topics["/tf_static"][-1:]), (False, self.topics["/tf"])):
            for transform in (one for message in messages for one in read_transforms(message)):
                tf.add(transform, static)
        return tf.lookup("map", frame, T0 + time)


@pytest.fixture
def replayed(tmp_path):
    def run(bags, content, span=ALWAYS):
        pipeline, path = Fleet(parse_settings(content)), tmp_path / "out"
        with open_recording(bags, pytest.fail) as recording, output_bag(path, pipeline, recording, span, True) as take:
            for result in pipeline.run(pipeline.messages(recording, span)):
                take(result)
        return Bag(path)

    return run


def drive(seconds=1.0, base="base_link"):
    script = Script()
    script.mount(base, "mast", (1, 0))
    script.mount("mast", "a", (0, 2))
    script.grid(-0.1, room((8, 8, 9, 9)))
    script.tf(0, "map", "odom", (3, 0))
    for time in ticks(seconds):
        script.tf(time, "odom", base, (0.1 * time, 0))
        script.scan(time, walker(time))
    script.tf(seconds, "map", "odom", (3, 0))
    return script


def stored(script, form, folder):
    if form == "ros1":
        return [write_ros1(folder / "old.bag", script.in_order())]
    if form == "zip":
        return [folder / shutil.make_archive(folder / "bag", "zip", script.write(folder / "bag"))]
    scans = Script()
    scans.sent = [sent for sent in script.sent if "detections" in sent.topic]
    rest = [sent for sent in script.in_order() if "detections" not in sent.topic]
    return [scans.write(folder / "bag"), write_ros1(folder / "old.bag", rest)]


@pytest.mark.parametrize("form", ["ros1", "zip", "several"])
def test_it_has_the_map_tf_and_scans(replayed, tmp_path, form):
    bag = replayed(stored(drive(base="/base_link"), form, tmp_path), ROBOT)
    assert {"/map", "/hfusion/map", "/tf_static"} <= bag.latched
    assert not {"/tf", "/a/detections"} & bag.latched
    assert (len(bag.topics["/a/detections"]), len(bag.topics["/hfusion/scan_markers"])) == (10, 5)
    for topic in ("/map", "/hfusion/map"):
        np.testing.assert_array_equal(bag.topics[topic][0].data, room((8, 8, 9, 9)).cells.ravel())
    assert bag.topics["/tf_static"][-1].transforms[0].header.frame_id == "base_link"
    np.testing.assert_allclose(bag.pose("a", 0.5).translation, (4.05, 2, 0))
    config = yaml.safe_load((tmp_path / "out/hfusion.rviz").read_text())["Visualization Manager"]
    assert {f"/{display['Topic']['Value']}" for display in config["Displays"]} <= bag.topics.keys()
    np.testing.assert_allclose(bag.pose(config["Views"]["Current"]["Target Frame"], 0.5).translation, (4, 2, 0))


def test_a_span_keeps_what_still_holds_and_begins_on_time(replayed, tmp_path):
    script = drive(4)
    script.grid(0.5, room((7, 7, 9, 9)))
    patch = {"header": script.header(1, "map"), "width": 1, "height": 1, "data": [100]}
    script.add(1, "/map_updates", GRID_UPDATE, patch)
    bag = replayed([script.write(tmp_path / "bag")], ROBOT, (T0 + 2, T0 + 3))
    assert 2 <= bag.times[0] < bag.times[-1] <= 3
    assert [len(bag.topics[topic]) for topic in ("/map", "/map_updates", "/a/detections")] == [1, 1, 10]
    assert [np.count_nonzero(bag.topics[topic][0].data) for topic in ("/map", "/hfusion/map")] == [400, 401]
    assert {link.child_frame_id for link in bag.topics["/tf"][0].transforms} == {"odom", "base_link"}
    assert len(bag.topics["/tf_static"][0].transforms) == 2


def test_messages_are_written_in_order_of_time(replayed, tmp_path, monkeypatch):
    """Readers sort by their index, so only the writer can tell."""
    from rosbags.rosbag2 import Writer

    times, write = [], Writer.write
    script = drive(2)
    script.scan(1.05, [], delay=0.6)
    bags = [script.write(tmp_path / "bag")]
    monkeypatch.setattr(Writer, "write", lambda *given: (times.append(given[2]), write(*given)))
    replayed(bags, ROBOT)
    assert times == sorted(times) != []


@pytest.mark.parametrize("frames", [("left", "right"), ("laser", "laser"), ("", "camera_optical"), ("mounted", "map")])
def test_fixed_sensors_scans_lie_where_they_were_tracked(replayed, tmp_path, frames):
    script, poses = Script(), {"a": {"position": [10, 0], "yaw_deg": 90}, "b": {"position": [12, 3, 1]}}
    script.mount("wall", "mounted", (5, 5), rotation(yaw=30))
    for time in ticks(0.5):
        for name, frame in zip(poses, frames, strict=True):
            script.scan(time, [(2, 1, 3)], name)
            script.sent[-1].fields["header"]["frame_id"] = frame
    bag = replayed([script.write(tmp_path / "bag")], fleet({name: {"pose": pose} for name, pose in poses.items()}))
    for name in poses:
        scan = bag.topics[f"/{name}/detections"][-1]
        cross = next(one.markers[1] for one in bag.topics["/hfusion/scan_markers"] if one.markers[1].ns == name)
        middle = np.mean([(point.x, point.y) for point in cross.points], axis=0)
        shown = bag.pose(scan.header.frame_id, 0.2).on_ground(np.array([2, 1, 3]))
        np.testing.assert_allclose(shown, middle + np.array([cross.pose.position.x, cross.pose.position.y]))
    assert bag.topics["/a/detections"][0].header.frame_id in (frames[0], "a/sensor", "a/mounted")
    assert bag.pose("hfusion/view", 0.2).translation[0] == 11


def test_a_map_file_is_a_topic_and_an_earlier_view_frame_is_left_out(replayed, tmp_path):
    Image.fromarray(np.full((4, 4), 255, np.uint8)).save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text(
        "{image: map.png, resolution: 0.1, origin: [0, 0, 0], negate: 0, free_thresh: 0.2, occupied_thresh: 0.65}"
    )
    script = walk(2)
    script.tf(0.55, "map", "hfusion/view", (99, 99))
    bag = replayed([script.write(tmp_path / "bag")], fleet(map={"file": str(tmp_path / "map.yaml")}))
    assert [grid.info.width for grid in bag.topics["/hfusion/map"]] == [4]
    assert not bag.pose("hfusion/view", 0.55).translation.any()


def test_a_ros1_type_of_the_users_own_keeps_its_fields(replayed, tmp_path):
    kind = "my_msgs/msg/Found"
    store = store_with(Stores.ROS1_NOETIC, {kind: "Header header, float32[2] place, string note, byte grade"})
    header, stamp = store.types["std_msgs/msg/Header"], store.types["builtin_interfaces/msg/Time"]
    with rosbag1.Writer(tmp_path / "old.bag") as writer:
        link = writer.add_connection("/a/detections", kind, typestore=store)
        for number in range(3):
            message = store.types[kind](header(7, stamp(int(T0) + number, 0), "/a"), np.ones(2, "f4"), "cart", -1)
            writer.write(link, nanoseconds(T0 + number), store.serialize_ros1(message, kind))
    content = fleet({"a": {"pose": {"position": [0, 0]}, "fields": {"position": "place"}}})
    last = replayed([tmp_path / "old.bag"], content).topics["/a/detections"][-1]
    assert (last.header.frame_id, last.note, last.grade % 256, hasattr(last.header, "seq")) == ("a", "cart", 255, False)


def test_simulated_time_that_starts_at_zero_and_loops_gives_a_bag_in_order(hfusion, tmp_path):
    script = Script()
    script.mount("map", "a")
    for time in ticks(12, start=0.1):
        script.scan(time, walker(time % 6), stamp=time % 6 + 0.01 * (time >= 6))
    options = "--config", save(fleet({"a": {}}), tmp_path), "--markers", "--no-report", "--out", tmp_path / "out"
    hfusion("replay", script.write(tmp_path / "bag"), *options)
    with AnyReader([tmp_path / "out/tracks_bag"]) as reader:
        times = [time for link, time, _ in reader.messages() if link.topic == "/hfusion/tracks"]
    assert len(set(times)) == len(times) > 90
