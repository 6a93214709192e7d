"""Each detector's type, by its whole definition, gives the same car with its class, score and box."""

import math
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support.boxes import CAR, Box, detections
from support.script import AT_ORIGIN, T0, Script, fleet, rotation, save, ticks, walk, walker

from hfusion_ros.bags.reading import open_recording
from hfusion_ros.bags.types import builder, declared_layout, earlier_types, serialise
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.cdr.writing import serialiser
from hfusion_ros.messages.common import point_fields, pose_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY, MARKER_ARRAY, POINT_CLOUD
from hfusion_ros.messages.scans.reading import read_scan
from hfusion_ros.settings.loading import load_settings, parse_sensor
from hfusion_ros.tables import read_table

SIZE, YAW = point_fields(*CAR), 0.4
ZED, YOLO = "zed_msgs/msg/ObjectsStamped", "yolo_msgs/msg/DetectionArray"
AUTOWARE = "autoware_perception_msgs/msg/DetectedObjects"
PREDICTED = "autoware_perception_msgs/msg/PredictedObjects"


def zed(header, x, y):
    car = {"label": "Vehicle", "confidence": 80.0, "position": [x, y, 0.75], "dimensions_3d": [1.8, 1.5, 4.4]}
    return {
        "header": header,
        "objects": [car | {"tracking_state": 1}, car | {"position": [2, 9, 0], "tracking_state": 2}],
    }


def yolo(header, x, y):
    box = {"center": pose_fields(x, y, z=0.75), "size": SIZE, "frame_id": header["frame_id"]}
    return {"header": header, "detections": [{"class_name": "car", "score": 0.8, "bbox3d": box}]}


def radar(header, x, y):
    track = {"position": point_fields(x, y, 0.75), "size": SIZE, "classification": 32001}
    return {"header": header, "tracks": [track | {"position_covariance": [0.01, 0, 0, 0.01, 0, 1e6]}]}


def autoware(header, x, y, **more):
    car = {
        "existence_probability": 0.8,
        "classification": [{"label": 2, "probability": 0.1}, {"label": 1, "probability": 0.9}],
        "kinematics": {"pose_with_covariance": {"pose": pose_fields(x, y, YAW, 0.75)}} | more,
        "shape": {"dimensions": SIZE},
    }
    return {"header": header, "objects": [car]}


def predicted(header, x, y):
    fields = autoware(header, x, y)
    kinematics = fields["objects"][0]["kinematics"]
    kinematics["initial_pose_with_covariance"] = kinematics.pop("pose_with_covariance")
    kinematics["predicted_paths"] = [{"path": [pose_fields(x + 5, y)]}]
    return fields


def cube(header, x, y):
    body = {"header": header, "type": 1, "pose": pose_fields(x, y, YAW, 0.75), "scale": SIZE, "text": "car"}
    decoration = [body | {"type": kind, "pose": pose_fields(x + shift, y)} for kind, shift in ((9, 3), (0, 5), (2, 0))]
    return {"markers": [{"action": 3}, *decoration, body, body | {"action": 2, "pose": pose_fields(1, 1)}]}


def wire_frame(header, x, y):
    ring = x + 1j * y + np.exp(1j * YAW) * np.array([-2.2 - 0.9j, 2.2 - 0.9j, 2.2 + 0.9j, -2.2 + 0.9j])
    ends = [point_fields(end.real, end.imag, z) for z in (0, 1.5) for n in range(4) for end in ring[[n, (n + 1) % 4]]]
    trail = [point_fields(x, y - n) for n in range(5)]
    return {"markers": [{"header": header, "type": 5, "points": ends}, {"header": header, "type": 4, "points": trail}]}


def streamed(type_name, content, frame="a", script=None, topic="/a/detections"):
    script = script or Script()
    for time in ticks(3):
        script.add(time, topic, type_name, content(script.header(time, frame), *walker(time)))
    return script


def scan(type_name, content, **sensor):
    return read_scan(builder(type_name)(content), type_name, parse_sensor(sensor))


@pytest.mark.parametrize(
    ("type_name", "content", "word", "score", "yaw", "tracked"),
    [
        (ZED, zed, "Vehicle", 0.8, 0, False),
        (YOLO, yolo, "car", 0.8, 0, False),
        ("radar_msgs/msg/RadarTracks", radar, "car", None, 0, True),
        (AUTOWARE, autoware, "car", 0.8, YAW, False),
        ("autoware_perception_msgs/msg/TrackedObjects", autoware, "car", 0.8, YAW, True),
        ("autoware_auto_perception_msgs/msg/TrackedObjects", autoware, "car", 0.8, YAW, True),
        (PREDICTED, predicted, "car", 0.8, YAW, True),
        ("autoware_auto_perception_msgs/msg/PredictedObjects", predicted, "car", 0.8, YAW, True),
        (MARKER_ARRAY, cube, "car", None, YAW, False),
        (MARKER_ARRAY, wire_frame, "", None, YAW, False),
    ],
)
def test_a_car(type_name, content, word, score, yaw, tracked):
    run = streamed(type_name, content).run()
    run.assert_follows()
    described = run.last.descriptions
    assert (described.classes[0], run.health().faults) == (word, {})
    np.testing.assert_allclose(
        [*described.sizes[0], described.z[0], math.tan(described.yaws[0])], [*CAR, 0.75, math.tan(yaw)], atol=1e-5
    )
    one = scan(type_name, content(Script().header(0, "a"), 4, 0))
    assert (one.content.scores, one.tracked) == (score and pytest.approx(score), tracked)


def test_yolos_boxes_are_in_their_own_frame_and_its_view_is_the_cameras():
    def content(header, x, y):
        return yolo(header | {"frame_id": "base_link"}, x, y) | {"header": header}

    script = streamed(YOLO, content, "camera")
    script.mount("map", "base_link")
    script.mount("base_link", "camera", (0.5, 0.25), rotation(yaw=20))
    run = script.run(fleet({"a": {}}))
    run.assert_follows()
    assert run.outputs[-1].reports["a"].view.pose == pytest.approx((0.5 + 0.25j, math.radians(20)))
    assert scan(YOLO, yolo(script.header(0, ""), 0, 0)).content.is_image


def test_autowares_twist_is_in_the_objects_frame_and_its_polygon_has_a_box():
    fields = autoware(
        Script().header(0, "a"), 4, 0, has_twist=True, twist_with_covariance={"twist": {"linear": point_fields(5, 0)}}
    )
    corners = [point_fields(*corner) for corner in ((-1, 0), (2, 0.5), (0, -0.5))]
    fields["objects"][0]["shape"] |= {"type": 2, "footprint": {"points": corners}}
    targets = scan(AUTOWARE, fields).content
    np.testing.assert_allclose(targets.velocities, [[5 * math.cos(YAW), 5 * math.sin(YAW), 0]])
    np.testing.assert_allclose(targets.sizes, [[3, 1, 1.5]])


@pytest.mark.parametrize("pixels", [True, False])
def test_a_camera_in_an_optical_frame(pixels):
    def content(header, x, y):
        def one(place):
            box = ((200 - 60 * y, 150, 0), (60, 180, 0)) if pixels else (place, (0.6, 1.7, 0.4))
            result = {
                "hypothesis": {"class_id": "15", "score": 0.9},
                "pose": {"pose": pose_fields(place[0], place[1], z=place[2])},
            }
            return {
                "results": [result],
                "bbox": {"center": pose_fields(box[0][0], box[0][1], z=box[0][2]), "size": point_fields(*box[1])},
            }

        return {"header": header, "detections": [one((-y, 0.15, x)), *[one((0, 0, 0))] * pixels]}

    script = streamed(DETECTION_ARRAY, content)
    script.mount("map", "a", (0, 0, 1), rotation(-90, 0, -90))
    run = script.run(fleet({"a": {}}))
    run.assert_follows()
    _, _, (size,), (z,), (yaw,) = run.last.descriptions
    np.testing.assert_allclose([*size, z, yaw], [np.nan] * 5 if pixels else [0.4, 0.6, 1.7, 0.85, 0], atol=1e-6)
    assert "bad detection" not in run.health().faults


def test_an_array_that_only_clears_the_display_ends_the_track():
    script = streamed(MARKER_ARRAY, cube)
    for time in ticks(4.5):
        script.add(time, "/a/detections", MARKER_ARRAY, {"markers": [{"action": 3}]}, delay=-0.001)
    run = script.run()
    assert (len(run.ids), len(run.at(2.9)), len(run.at(3.8)), run.health().faults) == (1, 1, 0, {})


def test_named_fields():
    named = {"objects": "detections", "position": "bbox.center.position", "label": "results[0].hypothesis.class_id"}
    named |= {"size": ["bbox.size.y", "bbox.size.x"], "orientation": "bbox.center.orientation.z"}
    fields = detections(Script().header(0, "a"), [Box(3 + 1j, "car", CAR), Box(2j)])
    del fields["detections"][1]["results"]
    targets = scan(DETECTION_ARRAY, fields, fields=named).content
    assert (targets.classes.tolist(), targets.sizes[0].tolist()) == (["car", ""], [1.8, 4.4, 0])
    assert targets.points.tolist() == [[3, 1, 0.75], [0, 2, 0.85]]
    with pytest.raises(Refusal, match="no centre; there are: center, size"):
        scan(DETECTION_ARRAY, fields, fields=named | {"position": "bbox.centre"})
    with pytest.raises(Refusal, match="wrong kind"):
        scan(DETECTION_ARRAY, fields, fields=named | {"score": "bbox"})


def test_a_clouds_doppler_is_found_by_its_name():
    fields = [
        {"name": name, "offset": 4 * at, "datatype": 7} for at, name in enumerate(["x", "y", "range_rate", "snr"])
    ]
    cloud = {
        "width": 1,
        "height": 1,
        "fields": fields,
        "point_step": 16,
        "data": np.array([4, 3, -2, 9], "<f4").view("u1"),
    }
    targets = scan(POINT_CLOUD, cloud, fields={"score": "snr"}).content
    assert (targets.dopplers.tolist(), targets.scores.tolist()) == ([-2], [9])


def test_init_guesses_the_fields_of_a_type_of_ones_own(hfusion, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(get_types_from_msg("float32 x\nfloat32 y\nstring label", "own_msgs/msg/Thing"))
    store.register(get_types_from_msg("std_msgs/Header header\nThing[] things", "own_msgs/msg/Things"))
    with Writer("bag", version=8, storage_plugin=StoragePlugin.MCAP) as bag:
        link = bag.add_connection("/things", "own_msgs/msg/Things", typestore=store)
        for time in ticks(3):
            things = [store.types["own_msgs/msg/Thing"](*walker(time), '=goat, "billy"')]
            message = store.types[link.msgtype](builder("std_msgs/msg/Header")(Script().header(time, "a")), things)
            bag.write(link, round(1e9 * (T0 + time)), store.serialize_cdr(message, link.msgtype))
    hfusion("init", "bag")
    hfusion("replay", "bag", "--no-report")
    np.testing.assert_allclose(read_table(tmp_path / "hfusion-replay/tracks.csv")[-1].points, [walker(2.9)], atol=0.05)
    assert (tmp_path / "hfusion-replay/tracks.csv").read_text().endswith(',"\'=goat, ""billy""",,,,,,\n')


def without_definitions(folder, type_name, *messages):
    """As Humble's SQLite bags are."""
    with closing(sqlite3.connect(folder / "bag.db3")) as database, database:
        database.execute("CREATE TABLE topics (id, name, type)")
        database.execute("CREATE TABLE messages (id, topic_id, timestamp, data)")
        database.execute("INSERT INTO topics VALUES (1, '/a/detections', ?)", [type_name])
        database.executemany("INSERT INTO messages VALUES (?, 1, 0, ?)", enumerate(messages, 1))
    return folder / "bag.db3"


def last_targets(bag):
    with open_recording([bag], pytest.fail) as recording:
        *_, message = recording.messages(["/a/detections"])
    return read_scan(message.content, message.type_name, parse_sensor({})).content


@pytest.mark.parametrize(("package", "old"), [("zed_msgs", False), ("zed_interfaces", False), ("zed_interfaces", True)])
def test_a_bag_that_holds_no_definitions_is_read_by_ours_of_its_version(tmp_path, package, old):
    kind, fields = f"{package}/msg/ObjectsStamped", zed(Script().header(0, "a"), 4, 1)
    data = serialiser(declared_layout(earlier_types(kind), kind))(fields) if old else serialise(kind, fields)
    assert len(serialise(kind, fields)) - len(data) == old * 2 * (70 - 34) * (2 + 3) * 4
    bag = without_definitions(tmp_path, kind, serialise(kind, {}), data)
    assert last_targets(bag).points.tolist() == [[4, 1, 0.75]]


def test_autoware_autos_tracks_have_their_own_order_of_fields(tmp_path):
    head = struct.pack("<iII4sI16xfI", 5, 0, 4, b"map", 1, 0.9, 0)
    kinematics = struct.pack("<4x7d288x", 4, 1, 0, 0, 0, 0, 1) + struct.pack("<B7x6d288x336x?", 2, 3, *[0] * 5, False)
    shape = struct.pack("<B2xI3d", 0, 0, *CAR)
    kind = "autoware_auto_perception_msgs/msg/TrackedObjects"
    targets = last_targets(without_definitions(tmp_path, kind, b"\0\1\0\0" + head + kinematics + shape))
    assert [*targets.points[0], *targets.velocities[0], *targets.sizes[0]] == [4, 1, 0, 3, 0, 0, *CAR]


def test_a_type_that_nothing_defines_is_said_to_be_so(hfusion, tmp_path):
    bag = without_definitions(tmp_path, "own_msgs/msg/Objects", bytes(40))
    config = save(fleet({"a": AT_ORIGIN | {"fields": {"position": "place"}}}), tmp_path)
    assert "holds no definition" in hfusion("init", bag, "--out", "-", fails=True)
    assert "holds no definition" in hfusion("replay", bag, "--config", config, "--out", tmp_path / "out", fails=True)


@pytest.mark.parametrize("first", range(3))
def test_init_takes_the_earliest_of_autowares_stages_as_seen_from_the_vehicle(hfusion, tmp_path, first):
    script = Script()
    script.mount("map", "base_link", (1, 2))
    stages = [
        (AUTOWARE, autoware, "base_link", "/perception/object_recognition/detection/objects"),
        (AUTOWARE.replace("Detected", "Tracked"), autoware, "map", "/perception/object_recognition/tracking/objects"),
        (PREDICTED, predicted, "map", "/perception/object_recognition/objects"),
    ]
    for kind, content, frame, topic in stages[first:]:
        streamed(kind, content, frame, script, topic)
    hfusion("init", bag := script.write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml")
    (sensor,) = load_settings(tmp_path / "fleet.yaml").sensors.values()
    assert (sensor.topic, sensor.frame) == (stages[first][3], "base_link" if first else None)
    wider = "--set", "sensors.*.fov={range: [0, 80], bearing_deg: [-180, 180]}"
    said = hfusion("replay", bag, "--config", tmp_path / "fleet.yaml", *wider, "--out", tmp_path / "out", "--no-report")
    assert "The tracks look sound." in said


def test_init_drafts_classes_and_takes_no_display_or_copy_for_a_sensor(hfusion, tmp_path):
    script = walk(sensors=["trajectory_cam"])
    for time in ticks(6):
        boxes = [Box(3 + 1j * time), Box(-5 + 6j * (time % 3), "robot dog"), Box(8 + 2j * time, "car", CAR)]
        script.add(time, "/r1/boxes", DETECTION_ARRAY, detections(script.header(time, "r1/base_link"), boxes))
    streamed(MARKER_ARRAY, cube, "r1/base_link", script, "/r1/markers")
    streamed("radar_msgs/msg/RadarTracks", radar, "r2/base_link", script, "/r2/tracks")
    streamed(POINT_CLOUD, lambda header, *_: {"header": header}, "map", script, "/local_costmap/clearing_endpoints")
    hfusion("init", script.write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml")
    settings = load_settings(tmp_path / "fleet.yaml")
    assert [sensor.topic for sensor in settings.sensors.values()] == [
        "/r1/boxes",
        "/r2/tracks",
        "/trajectory_cam/detections",
    ]
    speeds = {word: own.max_speed for word, own in settings.motion.classes.items()}
    assert speeds == {"person": 2, "robot dog": 9, "car": 30}
    assert '"/r1/markers" is left out' in (tmp_path / "fleet.yaml").read_text()


def test_the_class_filter_leaves_a_sensor_of_points_alone():
    walk().run(fleet({"a": AT_ORIGIN | {"classes": ["car"], "min_score": 0.5}})).assert_follows()
