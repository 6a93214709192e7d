"""What does not go into the tracks is named: topics that are not used, and numbers that cannot be metres."""

import numpy as np
import pytest
from support.poses import LEFT, RIGHT, detections, wanderer
from support.scenes import still
from support.script import Script, fleet, rotation, save, ticks, walk

from hfusion_ros.messages.detections import IMAGE_DETECTIONS
from hfusion_ros.settings.loading import load_settings


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lines_with(words, text):
    return [line for line in text.splitlines() if words in line]


def with_boxes(script):
    script.mount("map", "door", (9, 0, 2), rotation(-90, 0, 90))
    for time in ticks(3):
        box = {"center": {"position": {"x": 300 + 20 * time, "y": 300}}, "size_x": 50, "size_y": 160}
        fields = {"header": script.header(time, "door"), "detections": [{"bbox": box}]}
        script.add(time, "/door/boxes", IMAGE_DETECTIONS, fields)
    return script


def test_a_drafted_replay_names_what_it_leaves_out_with_the_reason(hfusion, tmp_path):
    script = with_boxes(walk(sensors=["a", "particles"]))
    script.mount("map", "a")
    script.add(0, "/one", "vision_msgs/msg/Detection3D", {})
    said = hfusion("replay", script.write(tmp_path / "bag"), "--no-report")
    boxes, lone = lines_with("not used", said)
    assert "/door/boxes" in boxes and "CameraInfo" in boxes and "/one" in lone
    assert "1 sensor" in said and "Warning" not in said
    assert lines_with("not used", hfusion("init", tmp_path / "bag")) == [lone]


def test_a_lens_that_nobody_has_checked_is_not_called_sound(hfusion, tmp_path):
    bag = with_boxes(Script()).write(tmp_path / "bag")
    assert "guesses the lens" in hfusion("replay", bag, "--no-report")
    assert "guesses the lens" not in hfusion("replay", bag, "--force", "--set", "sensors.door.camera.fov_deg=65")


@pytest.mark.parametrize("sensors", ["a", "ab"])
def test_a_detector_that_the_fleet_file_lacks_is_named_without_a_warning(hfusion, tmp_path, sensors):
    said = hfusion("replay", walk(sensors=sensors).write(tmp_path / "bag"), "--config", save(fleet(), tmp_path))
    assert [line.split()[0] for line in lines_with("not used", said)] == ["/b/detections"] * (sensors == "ab")
    assert "The tracks look sound." in said


def scaled(folder, scales, people, rate=10):
    script, random = Script(), np.random.default_rng(0)
    for (name, scale), pose in zip(scales.items(), (RIGHT, LEFT), strict=False):
        script.mount("map", name, (pose.place.real, 0), rotation(yaw=np.degrees(pose.yaw)))
        for time in ticks(10, rate):
            script.scan(time, scale * detections(time, pose, people, random), name)
    return script.write(folder / "bag")


@pytest.mark.parametrize(
    ("scale", "people", "rate"),
    [(1000, [wanderer(1)], 10), (100, [wanderer(1), wanderer(2)], 5), (100, [still(3 + 1j)], 15)],
)
def test_a_lone_sensor_in_other_units_is_named(hfusion, tmp_path, scale, people, rate):
    said = hfusion("replay", bag := scaled(tmp_path, {"odd": scale}, people, rate), "--no-report")
    assert "odd: its units" in said and "look sound" not in said
    assert "warning: odd: its units" in hfusion("init", bag)
    assert "WARNING: its units" in (tmp_path / "fleet.yaml").read_text()


def test_one_among_others_is_left_out_and_spoils_nothing(hfusion, tmp_path):
    assert "warning: odd: its units" in hfusion("init", scaled(tmp_path, {"good": 1, "odd": 1000}, [wanderer(1)]))
    settings = load_settings(tmp_path / "fleet.yaml")
    assert (list(settings.sensors), settings.motion.max_speed < 5) == (["good"], True)


@pytest.mark.parametrize(
    ("distance", "speed", "stds", "rate"),
    [(3000, 8, (2, 0.017), 10), (300, 35, (0.3, 0.003), 20), (20_000, 200, (30, 0.003), 1)],
    ids=["ships", "a motorway", "aircraft"],
)
def test_a_sensor_that_does_see_far_is_believed(hfusion, tmp_path, distance, speed, stds, rate):
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(100 / rate, rate):
        places = distance * np.array([1, 1j]) + speed * time * np.exp(1j)
        places = random.normal(abs(places), stds[0]) * np.exp(1j * random.normal(np.angle(places), stds[1]))
        script.scan(time, places.view(float).reshape(-1, 2))
    assert "units" not in hfusion("init", script.write(tmp_path / "bag"), "--out", "-")
