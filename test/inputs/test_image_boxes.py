import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support.cameras import OPTICAL, PINHOLE, Camera, Stage, advice, circle
from support.script import AT_ORIGIN, SENSOR, rotation, save, ticks

from hfusion_ros.detection.camera.boxes import ImageBoxes
from hfusion_ros.errors import InputError
from hfusion_ros.messages.common import header_fields
from hfusion_ros.messages.detections import IMAGE_DETECTIONS, camera_info_fields, image_boxes_fields
from hfusion_ros.messages.scans.reading import READERS
from hfusion_ros.sensing.view import as_points
from hfusion_ros.settings.loading import load_settings, parse_settings

HIGH = Camera()
WIDE = replace(HIGH, lens=replace(PINHOLE, distortion=(-0.3, 0.08, 0, 0, 0)))
YOLO, DARKNET = "yolo_msgs/msg/DetectionArray", "darknet_ros_msgs/msg/BoundingBoxes"


def as_yolo(time, frame, boxes):
    detections = []
    for one in image_boxes_fields(time, frame, boxes)["detections"]:
        box, score = one["bbox"], one["results"][0]["hypothesis"]["score"]
        bbox = {"center": box["center"], "size": {"x": box["size_x"], "y": box["size_y"]}}
        detections.append({"class_name": "person", "score": score, "bbox": bbox})
    return YOLO, {"header": header_fields(time, frame), "detections": detections}


def as_darknet(time, frame, boxes):
    """Its own header is stamped when it has finished."""
    rows = [
        dict(zip(("xmin", "ymin", "xmax", "ymax"), corners, strict=True)) | {"class_id": "person", "probability": score}
        for corners, score in zip(boxes.corners.round().astype(int).tolist(), boxes.scores.tolist(), strict=True)
    ]
    headers = {"header": header_fields(time + 0.6, "detection"), "image_header": header_fields(time, frame)}
    return DARKNET, headers | {"bounding_boxes": rows}


def moved(scale=(1, 1), shift=(0, 0)):
    return lambda boxes: replace(boxes, corners=boxes.corners * np.tile(scale, 2) + np.tile(shift, 2))


def with_more(corners, word="person"):
    more = ImageBoxes(np.array(corners, float), np.full(len(corners), word, object), np.full(len(corners), 0.9))
    return lambda boxes: ImageBoxes.of_all([boxes, more])


def short():
    return Stage(seconds=4)


@pytest.mark.parametrize(("type_name", "write"), [(YOLO, as_yolo), (DARKNET, as_darknet)])
def test_other_detectors_types(type_name, write):
    stage = short().film(HIGH, write=write)
    stage.assert_tracked(stage.run(a=HIGH.entry() | {"type": type_name}))


def test_an_empty_message_of_yolo_ros_keeps_the_cameras_view():
    stage = Stage([lambda time: 6 + 20j * (time > 1)], seconds=2)
    run = stage.film(HIGH, lambda boxes: boxes.take(boxes.scores > 0.6), write=as_yolo).run(
        a=HIGH.entry() | {"type": YOLO}
    )
    assert run.ids and not len(run.last) and run.outputs[-1].reports["a"].view.sees(np.array([6.0, 0]))


def test_the_layout_before_humble_and_a_turned_box():
    header = SimpleNamespace(stamp=SimpleNamespace(sec=5, nanosec=0), frame_id="cam")
    box = SimpleNamespace(center=SimpleNamespace(x=100.0, y=50.0, theta=np.pi / 2), size_x=40.0, size_y=20.0)
    found = SimpleNamespace(header=header, results=[SimpleNamespace(id=3, score=0.5)], bbox=box)
    boxes = READERS[IMAGE_DETECTIONS](SimpleNamespace(header=header, detections=[found])).content
    assert boxes.corners[0] == pytest.approx([90, 30, 110, 70]) and boxes.classes.tolist() == ["3"]


def test_binning_and_a_region_of_interest():
    whole = replace(PINHOLE, size=(3000, 2000), focal=(1400.0, 1400.0), centre=(1480.0, 1020.0))
    window = {"binning_x": 2, "binning_y": 2, "roi": {"x_offset": 200, "y_offset": 300, "width": 2560, "height": 1440}}
    stage = short().film(HIGH, info=lambda _: camera_info_fields(0.0, HIGH.frame, whole) | window)
    stage.assert_tracked(stage.run(a=HIGH.entry()))


def test_a_rectified_image_has_the_projection_matrix_and_no_distortion():
    raw = camera_info_fields(0.0, HIGH.frame, replace(WIDE.lens, focal=(850.0, 850.0)))
    stage = short().film(HIGH, info=lambda fields: raw | {"p": fields["p"]})
    stage.assert_tracked(stage.run(a=HIGH.entry() | {"camera": {"rectified": True}}))
    assert stage.errors(stage.run(a=HIGH.entry())).mean() > 0.25


@pytest.mark.parametrize(
    ("keys", "spoil"),
    [
        ({"resized": [640, 360]}, moved((0.5, 0.5))),
        ({"resized": [640, 640], "letterbox": True}, moved((0.5, 0.5), (0, 140))),
        ({"resized": [1920, 1080]}, moved((1.5, 1.5))),
    ],
)
def test_a_resized_image_is_honoured_and_else_named(keys, spoil):
    stage = Stage([circle(5.5 + 2j, 1.6), circle(4.6 - 2j, 1.4, -1.1)], seconds=10).film(HIGH, spoil)
    stage.assert_tracked(stage.run(a=HIGH.entry() | {"camera": keys}))
    assert "its image is 1280 x 720; set its `camera.resized`" in advice(stage.run(a=HIGH.entry()))["resized image"]


@pytest.mark.parametrize("path", [circle(6 + 1j, 0.01), circle(9 + 4j, 0.8)])
def test_a_lone_child_in_a_corner_is_no_sign_of_a_resized_image_or_of_a_wrong_height(path):
    stage = Stage([path], (1.1,), 20).film(HIGH, lambda boxes: boxes.take(boxes.scores > 0.6))
    stage.assert_tracked(stage.run(a=HIGH.entry()), 0.3)


def test_boxes_from_0_to_1_are_scaled():
    stage = short().film(HIGH, moved((1 / 1280, 1 / 720)))
    stage.assert_tracked(run := stage.run(a=HIGH.entry()))
    assert "from 0 to 1" in run.health().remarks["boxes as fractions"]


@pytest.mark.parametrize(
    "keys", [{"intrinsics": [700, 700, 640, 360]}, {"fov_deg": 2 * np.degrees(np.arctan(640 / 700)).item()}]
)
def test_the_fleet_file_may_give_the_lens(keys):
    stage = short().film(WIDE, info=None)
    lens = {"size": [1280, 720], "distortion": list(WIDE.lens.distortion)} | keys
    stage.assert_tracked(stage.run(a=WIDE.entry() | {"camera": lens}))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"fov_deg": 70}, "size is required"),
        ({"size": [640, 480]}, "one of `fov_deg` and `intrinsics`"),
        ({"size": [640, 480], "fov_deg": 190}, "fisheye"),
        ({"letterbox": True}, "resized is required"),
    ],
)
def test_half_a_lens_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        parse_settings({"sensors": {"a": HIGH.entry() | {"camera": keys}}})


@pytest.mark.parametrize(
    ("info", "entry", "reason", "words"),
    [
        (None, {}, "no camera info", "/a/camera_info; set its `camera_info`"),
        (lambda fields: {"header": fields["header"]}, {}, "no camera info", "its matrices are zero"),
        (lambda fields: fields | {"distortion_model": "new", "d": [0.1]}, {}, "no camera info", "'new' is none of"),
        (lambda fields: fields, {"pose": {"position": [0, 0]}}, "camera on the ground", "`camera.height`"),
    ],
)
def test_a_camera_that_cannot_be_used_is_named_and_nothing_else_is_lost(info, entry, reason, words):
    stage = short().film(HIGH, info=info)
    for time in ticks(4):
        stage.script.scan(time, as_points(stage.places(time)), "lidar")
    run = stage.run(a=HIGH.entry() | entry, lidar={"topic": "/lidar/detections"} | SENSOR | AT_ORIGIN)
    assert words in advice(run)[reason] and len(advice(run)[reason]) < 200
    assert stage.errors(run).mean() < 0.1


def test_a_camera_info_may_come_late_or_be_further_up():
    stage = short().film(HIGH)
    late = [one for one in stage.script.sent if "info" not in one.topic or one.time % 100 > 0.9]
    stage.script.sent = [one._replace(topic=one.topic.replace("/det", "/yolo/det")) for one in late]
    stage.assert_tracked(stage.run(a=HIGH.entry() | {"topic": "/a/yolo/detections"}), since=1.5)


@pytest.mark.parametrize(
    ("frame", "turn"),
    [("a/optical", OPTICAL), ("camera_link", rotation()), ("a/optical", rotation()), ("cam", OPTICAL), ("", OPTICAL)],
)
def test_a_frame_is_taken_by_how_it_stands(frame, turn):
    stage = short().film(HIGH, write=lambda time, _, boxes: (IMAGE_DETECTIONS, image_boxes_fields(time, frame, boxes)))
    stage.script.mount("map", frame or HIGH.frame, (0, 0, HIGH.z), rotation(pitch=HIGH.pitch) * turn)
    stage.assert_tracked(stage.run(a=HIGH.on_tf()))


def test_boxes_above_the_horizon_start_no_track_and_many_are_named():
    level = replace(HIGH, pitch=8)
    stage = short().film(level, with_more([[900, 40, 940, 150]]))
    stage.assert_tracked(stage.run(a=level.entry()))
    assert "above the horizon" in advice(stage.run(a=level.entry(pitch=-35)))["boxes off the ground"]


def test_bad_boxes_are_dropped_and_the_rest_are_used():
    bad = [[np.nan, 0, 10, 10], [50, 50, 50, 90], [0, 0, 1e12, np.inf], [90, 90, 20, 20]]
    odd = [[0, 0, 1280, 720], [-9e4, -9e4, -8e4, -8e4], [3, 3, 3 + 1e-9, 3 + 1e-9]]
    stage = short().film(HIGH, with_more(bad + odd))
    run = stage.run(a=HIGH.entry())
    assert run.health().faults["bad detection"] == 4 * 40 and stage.errors(run).mean() < 0.2


def test_furniture_is_left_out_unless_it_is_asked_for():
    stage = short().film(HIGH, with_more([[600, 400, 700, 560]], "chair"))
    stage.assert_tracked(stage.run(a=HIGH.entry()))
    assert stage.run(a=HIGH.entry() | {"classes": ["chair"]}).last.descriptions.classes.tolist() == ["chair"]


def test_init_drafts_cameras_with_and_without_tf_and_a_camera_info(hfusion, tmp_path):
    stage = Stage(seconds=10).film(HIGH).film(Camera("b", z=3.4, pitch=30)).film(Camera("c"), info=None)
    stage.script.mount("map", HIGH.frame, (0, 0, HIGH.z), rotation(pitch=HIGH.pitch) * OPTICAL)
    hfusion("init", stage.script.write(tmp_path / "bag"), "--out", file := tmp_path / "fleet.yaml")
    a, b, c = load_settings(file).sensors.values()
    assert (a.camera_info, a.pose.position, b.camera_info) == ("/a/camera_info", None, "/b/camera_info")
    assert b.pose.position[2] == pytest.approx(3.4, abs=0.4) and b.pose.pitch_deg == pytest.approx(30, abs=4)
    assert c.camera.size == (1280, 720) and "no usable CameraInfo" in file.read_text()


def test_replay_drafts_a_camera_and_draws_its_rays(hfusion, tmp_path, monkeypatch):
    stage = short().film(HIGH)
    stage.script.mount("map", HIGH.frame, (0, 0, HIGH.z), rotation(pitch=HIGH.pitch) * OPTICAL)
    monkeypatch.chdir(tmp_path)
    assert "The tracks look sound" in hfusion("replay", stage.script.write(tmp_path / "bag"), "--out", "out")
    frames = (tmp_path / "out/report.html").read_text().partition('id="frame-data"')[2].partition(">")[2]
    (sensor,), tracks = json.loads(frames.partition("</script>")[0])[-2]
    assert sensor[7][-1] == 1 and len(tracks) == 2


@pytest.mark.parametrize("has_a_pose", [True, False])
def test_calibrate_finds_all_six_from_walkers(hfusion, tmp_path, has_a_pose):
    cameras = HIGH, Camera("b", 11 + 2j, 3.3, 2, 27, -165), Camera("c", 5 - 7j, 2.2, -3, 15, 80)
    paths = [lambda t: 6 + 2.2 * np.sin(t / 2.1) + 2j * np.sin(t / 1.4), circle(5.5 + 0j, 2.2, -1.1), circle(6 + 1j, 1)]
    stage = Stage(paths, (1.62, 1.8, 1.7), seconds=25)
    for camera in cameras:
        stage.film(camera)
    sensors = {camera.name: camera.on_tf() for camera in cameras} | ({"a": HIGH.entry()} if has_a_pose else {})
    bag, file = stage.script.write(tmp_path / "bag"), tmp_path / "found.yaml"
    said = hfusion("calibrate", bag, "--config", save({"sensors": sensors}, tmp_path), "--out", file)
    assert ("The origin is on the ground under a" in said) != has_a_pose
    for camera, sensor in zip(cameras, load_settings(file).sensors.values(), strict=True):
        pose = sensor.pose
        assert pose.position == pytest.approx(camera.pose.translation.tolist(), abs=0.3)
        assert (pose.roll_deg, pose.pitch_deg, pose.yaw_deg) == pytest.approx(
            (camera.roll, camera.pitch, camera.yaw), abs=1.5
        )
