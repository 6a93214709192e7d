"""Forecasts in their file, their messages and Python, through the whole pipeline."""

import csv
import runpy
import sys
from collections import defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.boxes import CAR, Box, boxed
from support.script import AT_ORIGIN, T0, fleet, save, ticks, walk, walker

from hfusion_ros.api import InputError, Tracker
from hfusion_ros.bags.types import builder
from hfusion_ros.messages.outputs import Publications
from hfusion_ros.messages.scans.detectors import autoware_objects
from hfusion_ros.prediction.learnt.predictor import LearntPredictor


def published(run, topic):
    (entry,) = (entry for entry in Publications(run.fleet.centre) if entry.topic == f"hfusion/{topic}")
    return [builder(entry.type_name)(entry.build(output)) for output in run.outputs if entry.is_due(output)]


def replayed(hfusion, folder, seconds, *flags):
    folder.mkdir(exist_ok=True)
    options = "--config", save(fleet(), folder), "--out", folder / "out", "--no-report", "--force"
    said = hfusion(
        "replay", folder / "bag" if (folder / "bag").exists() else walk(seconds).write(folder / "bag"), *options, *flags
    )
    return said, folder / "out/forecasts.csv"


def test_the_file_has_what_the_topic_has(hfusion, tmp_path):
    said, path = replayed(hfusion, tmp_path, 6, "--forecast")
    assert "Forecasts 4 s ahead were" in said
    header, *rows = csv.reader(path.open())
    assert header == ["time", "id", "ahead", "weight", "x", "y", "var_x", "cov_xy", "var_y"]
    by_time = defaultdict(list)
    for row in np.array(rows, float):
        by_time[row[0] - T0].append(row[1:])
    assert list(by_time) == ticks(6, 2)

    message = published(walk(6).run(), "forecasts")[8]
    (forecast,), table = message.forecasts, np.array(by_time[4])
    assert message.header.stamp.sec == T0 + 4
    assert table[:, 0].tolist() == [forecast.id] * len(table)
    assert_allclose(table[:, 1], np.tile(message.ahead, len(forecast.weights)))
    assert_allclose(table[::8, 2], forecast.weights, atol=1e-4)
    assert_allclose(table[:, 3:5].ravel(), forecast.means, atol=1e-3)
    assert_allclose(table[:, [5, 6, 6, 7]].ravel(), forecast.covariances, rtol=1e-5)
    assert_allclose(table[7, 3:5], walker(8), atol=0.2)


def test_no_forecast_uses_what_came_later_and_none_changes_the_tracks(hfusion, tmp_path):
    short, long = (replayed(hfusion, tmp_path / str(end), end, "--forecast")[1] for end in (7, 12))
    assert long.read_text().startswith(short.read_text())
    tracks = long.with_name("tracks.csv").read_text()
    assert not replayed(hfusion, tmp_path / "12", 12)[1].exists()
    assert long.with_name("tracks.csv").read_text() == tracks


def test_nothing_is_forecast_unless_it_is_asked_for(hfusion, tmp_path, monkeypatch):
    monkeypatch.setattr(LearntPredictor, "__init__", None)
    replayed(hfusion, tmp_path, 2)
    with pytest.raises(TypeError):
        replayed(hfusion, tmp_path, 2, "--forecast")


def test_the_settings_give_the_horizon_and_how_often():
    messages = published(walk(2).run(fleet(forecast={"horizon": 1.8, "per_second": 5})), "forecasts")
    assert [round(one.header.stamp.nanosec / 1e8) for one in messages[:7]] == [0, 2, 4, 5, 6, 8, 0]
    assert messages[0].ahead.tolist() == [0.5, 1, 1.5, 2]


def test_autowares_objects_keep_its_conventions():
    def boxes(time, _):
        return [Box(3 + 5j * time, "car", CAR, yaw=np.pi / 2), Box(-4 - time + 0j, "pedestrian")]

    run = boxed(boxes, 2).run()
    message = published(run, "autoware/objects")[-1]
    car, person = sorted(message.objects, key=lambda one: one.classification[0].label)
    assert [(one.classification[0].label, one.shape.type) for one in (car, person)] == [(1, 0), (7, 0)]
    assert {int.from_bytes(bytes(one.object_id.uuid), "big") for one in message.objects} == run.ids
    twist, paths = car.kinematics.initial_twist_with_covariance.twist.linear, car.kinematics.predicted_paths
    assert_allclose([twist.x, twist.y], [5, 0], atol=0.5)
    assert sum(path.confidence for path in paths) == pytest.approx(1)
    assert (paths[0].time_step.sec, paths[0].time_step.nanosec, len(paths[0].path)) == (0, 500_000_000, 9)
    assert paths[0].path[0] == car.kinematics.initial_pose_with_covariance.pose
    assert paths[0].path[-1].position.y - paths[0].path[0].position.y == pytest.approx(20, abs=2.5)
    assert_allclose(autoware_objects(message).content.velocities[:, :2], run.last.means[:, 2:], atol=1e-9)


def test_a_bare_point_is_an_unknown_cylinder_to_autoware_and_a_way_in_rviz():
    run = walk(2).run()
    (found,) = published(run, "autoware/objects")[-1].objects
    assert (found.classification[0].label, found.shape.type, found.shape.dimensions.x) == (0, 1, 0.5)
    way = next(marker for marker in published(run, "forecast_markers")[-1].markers if marker.ns == "ways")
    assert_allclose([way.pose.position.y + way.points[-1].y], walker(5.5)[1], atol=0.3)


@pytest.mark.parametrize(("ahead", "is_a_risk"), [(0.2, False), (0.7, True)])
def test_a_robot_is_no_risk_but_somebody_in_its_blind_spot_is(tmp_path, ahead, is_a_risk):
    tracker = Tracker.from_file(save(fleet({"a": AT_ORIGIN, "robot": {"fov": {"range": [1, 8]}}}), tmp_path))
    tracker.add_pose("robot", 0, (4, 0.25))
    for time in ticks(3):
        tracker.add_scan("robot", time, np.empty((0, 2)))
        tracker.add_scan("a", time, [[4 + ahead, 0.25]])
    assert len(tracker.tracks()) == 1
    assert (tracker.risk().cells.max() > 50) == is_a_risk


def test_python_learns_between_its_calls(tmp_path):
    tracker = Tracker.from_file(save(fleet(), tmp_path))
    with pytest.raises(InputError, match="before the first scan"):
        tracker.forecast()
    for time in ticks(84.1):  # round a square, at 1 m/s
        side, along = divmod(time + 3, 5)
        place = (2.5 + (along - 2.5) * 1j) * 1j**side
        tracker.add_scan("a", time, [[place.real, place.imag]])
        if not time:
            assert tracker.risk().cells.max() > 0
    forecast, risk = tracker.forecast(), tracker.risk()
    assert forecast.ids.tolist() == tracker.tracks().ids.tolist()
    assert_allclose(forecast.means[0, forecast.weights.argmax(), -1], [-2.5, 1.5], atol=0.6)
    assert risk.values_at(np.array([-1 + 2.4j, -1 + 2.6j])).max() > 30


@pytest.mark.parametrize(("name", "error", "nll"), [("walks-lab", 1.09, 2.41), ("walks-street", 0.68, 1.6)])
def test_real_walks_are_forecast_better_than_by_their_nearest_neighbours(
    hfusion, shared, tmp_path, monkeypatch, name, error, nll
):
    folder = shared / "recordings" / name
    hfusion("replay", folder / "bag", "--config", folder / "fleet.yaml", "--out", tmp_path, "--no-report", "--forecast")
    monkeypatch.setattr(sys, "path", [*sys.path, str(shared)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    scores = runpy.run_path(shared / "score_forecasts.py")["score_files"](folder, tmp_path)
    assert scores[4]["error"] < error and scores[4]["nll"] < nll
    assert all(0.85 < row["within_90"] < 0.95 and row["forecast"] == 1 for row in scores.values())
