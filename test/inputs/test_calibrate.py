import math

import numpy as np
import pytest
from support.poses import BELOW, LEFT, RIGHT, Post, record, wanderer
from support.scenes import still
from support.script import rotation, save

from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.drafting.poses.rewriting import with_poses
from hfusion_ros.settings.loading import load_settings
from hfusion_ros.settings.schema import PoseSettings

A, B = Post("a", RIGHT), Post("b", LEFT, surveyed=False)


@pytest.fixture
def calibrate(hfusion, tmp_path):
    def run(people, *posts, flags=(), seconds=20, fails=False):
        script, content = record(seconds, people, *posts)
        files = script.write(tmp_path / "bag"), "--config", save(content, tmp_path), "--out", tmp_path / "new.yaml"
        text = hfusion("calibrate", *files, *flags, fails=fails)
        assert (tmp_path / "new.yaml").exists() != fails
        return text

    return run


def assert_placed(folder, *posts, within=(0.1, 1.0)):
    for post in posts:
        pose = load_settings(folder / "new.yaml").sensors[post.name].pose
        assert abs(complex(*pose.position[:2]) - post.pose().place) < within[0]
        assert abs(math.remainder(pose.yaw_deg - math.degrees(post.pose().yaw), 360)) < within[1]


def test_poses_are_found_along_a_chain_of_overlaps(calibrate, tmp_path):
    far = Post("far", PlanarPose(17 + 9j, -2.2), surveyed=False)
    between = Post("between", PlanarPose(9 - 5j, 1.5), surveyed=False)
    people = [wanderer(1), wanderer(2), wanderer(3, 13 + 2j, 2), wanderer(4, 12.5 + 2j, 2)]
    text = calibrate(people, far, between, A, seconds=40)
    assert_placed(tmp_path, far, between, A, within=(0.25, 1.2))
    assert text.count("standard deviations") == 2


def test_a_wrong_clock_is_told_and_spoils_no_pose(calibrate, tmp_path):
    text = calibrate([wanderer(1), wanderer(2)], A, B._replace(ahead=0.9))
    assert_placed(tmp_path, B)
    assert float(text.partition("the stamps of b are ")[2].partition(" s ahead")[0]) == pytest.approx(0.9, abs=0.05)


def test_a_sensor_that_has_a_pose_keeps_it_unless_it_is_named(calibrate, hfusion, tmp_path):
    knocked = Post("c", BELOW, off=(2, 1, 40))
    assert "every sensor has a pose" in calibrate([wanderer(1), wanderer(2)], A, knocked)
    assert (tmp_path / "new.yaml").read_text() == (tmp_path / "fleet.yaml").read_text()
    words = "calibrate", tmp_path / "bag", "--config", tmp_path / "fleet.yaml", "--out", tmp_path / "new.yaml"
    assert "--force" in hfusion(*words, fails=True)
    assert "no sensor 'd'" in hfusion(*words, "--force", "--sensor", "d", fails=True)
    hfusion(*words, "--force", "--sensor", "c")
    assert_placed(tmp_path, A, knocked)


def in_step(offset):
    return lambda time: 5 + offset + 0.8 * np.exp(1j * time)


ELSEWHERE = Post("b", PlanarPose(40), surveyed=False)
HOPELESS = {
    "no sensor has a pose": ([wanderer(1)], A._replace(surveyed=False), B),
    "it sees nobody": ([wanderer(1)], A, ELSEWHERE),
    "too few of the paths": ([wanderer(seed, 5 + 40 * (seed % 2)) for seed in range(8)], A, ELSEWHERE),
    "on one line": ([lambda time: complex(5, abs(time % 12 - 6) - 3)], A, B),
    "more than one way": ([in_step(2j), in_step(-2j), in_step(40)], A, ELSEWHERE),
    "only to": ([in_step(0)], A, B._replace(ahead=0.4)),
    "may have been moved": ([wanderer(1), wanderer(2)], A, B._replace(off=(0, 0, 15), since=14)),
    "b cannot be placed": ([still(4 + 1j), still(6 - 1j)], A, B),
}


@pytest.mark.parametrize("cause", HOPELESS)
def test_it_refuses_with_the_cause_where_the_bag_cannot_tell(calibrate, cause):
    assert cause in calibrate(*HOPELESS[cause], fails=True)


def test_a_sensor_that_moves_or_reports_in_the_world_frame_gets_no_pose(hfusion, tmp_path):
    script, content = record(5, [wanderer(1)], A, B)
    for time in range(5):
        script.tf(time, "odom", "b", (time, 0))
        script.scan(time, [], "c", frame="map")
    words = "calibrate", script.write(tmp_path / "bag"), "--config", save(content, tmp_path), "--out", "-"
    assert "b moves on tf" in hfusion(*words, fails=True)
    content["sensors"]["b"] = {"topic": "/c/detections"}
    save(content, tmp_path)
    assert "not in its own frame" in hfusion(*words, "--sensor", "b", fails=True)


def test_the_height_and_the_tilt_on_tf_are_kept(hfusion, tmp_path):
    script, content = record(20, [wanderer(1), wanderer(2)], A, B)
    script.mount("map", "b", (3, 3, 2.5), rotation(roll=2, pitch=5, yaw=70))
    words = script.write(tmp_path / "bag"), "--config", save(content, tmp_path), "--out", tmp_path / "new.yaml"
    hfusion("calibrate", *words, "--sensor", "b")
    pose = load_settings(tmp_path / "new.yaml").sensors["b"].pose
    assert (pose.position[2], pose.roll_deg, pose.pitch_deg) == (2.5, 2, 5)


FILES = {
    "block": "sensors:\n  a:  # by the door\n    topic: /a\n    clutter_per_scan: 010\nrate: 5\n",
    "flow": "sensors: {a: {topic: /a}}  # by the door\n",
    "old pose": "sensors:\n  a:\n    pose:\n      position:\n      - 1\n      - 1\n    # by the door\n    topic: /a\n",
    "empty pose": "sensors:\n  a:\n    pose:\n    topic: /a  # by the door\n",
    "map file": "map: {file: hall.yaml}\nsensors:\n  a: {topic: /a}  # by the door\n",
    "alias": "sensors:\n  a: &both {topic: /a}\n  b: *both\n",
}


@pytest.mark.parametrize("kind", FILES)
def test_the_rest_of_the_file_is_kept(kind, tmp_path):
    old, new, pose = tmp_path / "fleet.yaml", tmp_path / "copy/fleet.yaml", PoseSettings((2.0, -3.0), 0, 10.0, 45.0)
    old.write_text(FILES[kind])
    before = load_settings(old)
    new.parent.mkdir()
    new.write_text(with_poses(old, before, {"a": pose}, new.parent))
    after = load_settings(new)
    assert vars(after.sensors.pop("a")) == vars(before.sensors.pop("a")) | {"pose": pose}
    assert after == before
    assert ("# by the door" in new.read_text()) == (kind != "alias")


def test_real_cameras_are_placed_near_their_surveyed_poses(shared, hfusion, tmp_path):
    folder = shared / "recordings/cmc2-fairmot-unsurveyed"
    hfusion("calibrate", folder / "bag", "--config", folder / "fleet.yaml", "--out", tmp_path / "new.yaml")
    surveyed = {
        "camera2": (7.165 + 3.378j, -138.4),
        "camera3": (7.592 + 0.397j, 161.5),
        "camera4": (0.258 + 1.266j, 9.5),
    }
    posts = [Post(name, PlanarPose(place, math.radians(yaw))) for name, (place, yaw) in surveyed.items()]
    assert_placed(tmp_path, *posts, within=(0.2, 1.0))
