"""Each flaw is in the lobby's recording when it is asked for, and only then."""

import csv
import math
from functools import cache

import numpy as np
import pytest
from support.script import T0, Script

from hfusion_ros.bags.types import builder
from hfusion_ros.evaluation.benchmark import score_outputs
from hfusion_ros.evaluation.metrics import Truth
from hfusion_ros.messages.surroundings import read_transforms
from hfusion_ros.pipeline.transforms import TransformBuffer
from hfusion_ros.simulation.lobby.flaws import Flaws, parse_flaws
from hfusion_ros.simulation.lobby.scene import Lobby
from hfusion_ros.simulation.messages import Sent
from hfusion_ros.simulation.scene import TruePose
from hfusion_ros.tables import Snapshot


def lobby(*flaws):
    return Lobby(1, parse_flaws(flaws), people=30, duration=5)


@cache
def entries(kind, *flaws):
    return [entry for entry in lobby(*flaws).recording() if isinstance(entry, kind)]


def messages(topic, *flaws):
    return [builder(sent.type_name)(sent.fields) for sent in entries(Sent, *flaws) if sent.topic == topic]


def pose_errors(*flaws):
    """For each sensor and time, how far tf is from the truth at the sensor's own stamp: metres and degrees."""
    buffer, errors = TransformBuffer(), {}
    for topic in ("/tf", "/tf_static"):
        for transform in (one for message in messages(topic, *flaws) for one in read_transforms(message)):
            buffer.add(transform, static=topic != "/tf")
    for time, sensor, x, y, yaw, ahead in entries(TruePose, *flaws):
        pose = buffer.lookup("map", f"{sensor}/sensor", time + ahead)
        turn = math.degrees(math.remainder(yaw - pose.heading, math.tau))
        errors.setdefault(sensor, []).append((math.dist(pose.translation[:2], (x, y)), turn))
    return {sensor: np.round(rows, 6) for sensor, rows in errors.items()}


def wrong(errors):
    return {sensor for sensor, rows in errors.items() if rows.any()}


def test_flaws_change_no_path():
    paths = [[truth.points.tolist() for truth in entries(Snapshot, flaw)] for flaw in ("none", "all")]
    assert paths[0] == paths[1] != []


def test_with_no_flaw_tf_is_exact_and_the_tracks_are_right():
    assert wrong(pose_errors("none")) == set()
    script = Script()
    script.sent = entries(Sent, "none")
    run = script.run(lobby("none").fleet)
    assert [finding.advice for finding in run.fleet.findings() if finding.advice] == []
    truth = entries(Snapshot, "none")[10:]
    visible = np.mean([snapshot.scored.sum() for snapshot in truth])
    assert score_outputs(run.outputs, Truth(truth, 1.0))["gospa"] < 0.15 * visible


def test_drift_is_in_the_robots_poses_and_in_the_covariance_that_they_publish():
    assert wrong(pose_errors("drift=0.3,5")) == {"robot1", "robot2", "robot3"}
    first, *later = messages("/robot2/amcl_pose", "drift=0.3,5")
    assert later
    assert first.pose.covariance[[0, 7, 35]] == pytest.approx([0.09, 0.09, math.radians(5) ** 2])


def test_a_knock_moves_one_post_at_its_time_and_tf_does_not_know():
    errors = pose_errors("knock=0.5,-6,2")
    assert wrong(errors) == {"post2"}
    assert errors["post2"][19:21].tolist() == [[0, 0], [0.5, -6]]


def test_a_wrong_clock_is_in_every_stamp_of_one_robot():
    assert wrong(pose_errors("clock=-3")) == set()
    for topic, ahead in {"/robot3/detections": -3, "/robot3/amcl_pose": -3, "/robot2/detections": 0}.items():
        stamps = [messages(topic, flaw)[0].header.stamp for flaw in ("none", "clock=-3")]
        assert (stamps[1].sec - stamps[0].sec, stamps[1].nanosec - stamps[0].nanosec) == (ahead, 0)


def test_bodies_hide_more_from_a_low_camera_than_from_a_high_one():
    def kept(name):
        counts = [
            sum(len(scan.poses) for scan in messages(f"/{name}/detections", flaw)) for flaw in ("none", "occlusion")
        ]
        return counts[1] / counts[0]

    assert kept("post2") < 0.85 < 0.9 < kept("post3")


def test_furniture_is_in_the_scans_and_not_on_the_map():
    (bare,), (furnished,) = (messages("/map", flaw) for flaw in ("none", "furniture"))
    assert (bare.data == furnished.data).all()
    bare, furnished = (messages("/robot1/scan", flaw)[0].ranges for flaw in ("none", "furniture"))
    assert (furnished < bare - 0.2).sum() > 10
    assert not (furnished > bare + 0.2).any()


def test_sizes_that_are_left_out_are_the_usual_ones():
    assert parse_flaws(["drift=0.3", "clock"]) == Flaws(drift_std=0.3, drift_std_deg=2.5, clock_ahead=0.15)
    assert parse_flaws(["furniture=0", "all"]) == parse_flaws(["occlusion", "drift", "clock", "knock", "tilt"])


def test_the_command_writes_true_poses_and_leaves_none_of_an_earlier_scene(hfusion, tmp_path):
    hfusion("simulate", "lobby", "--duration", 1, "--people", 0, "--robots", 1, "--out", tmp_path)
    with (tmp_path / "true_poses.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["sensor"] for row in rows] == ["robot1", "post1", "post2", "post3"] * 11
    assert [float(rows[0][key]) for key in ("time", "clock_ahead")] == [T0, 0.15]
    assert list(rows[1].values())[2:] == ["0.2000", "6.0000", "0.0000", "0.0000"]
    hfusion("simulate", "warehouse", "--duration", 1, "--out", tmp_path, "--force")
    assert not (tmp_path / "true_poses.csv").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("lobby --flaw drift,clock", "once for each of occlusion, drift"),
        ("lobby --flaw drift=far", "the usual is drift=0.15,2.5"),
        ("lobby --flaw clock=0,15", "too many sizes"),
        ("lobby --flaw furniture=99", "from 0 to 12"),
        ("lobby --lidars 4", "--robots 4"),
        ("lobby --people 500", "has room for"),
        ("warehouse --flaw drift", "is for the lobby"),
        ("paper-case1 --people 3", "are fixed"),
    ],
)
def test_a_wrong_flag_is_named(hfusion, tmp_path, words, cause):
    assert cause in hfusion("simulate", *words.split(), "--out", tmp_path / "out", fails=True)
