"""Recordings, bags and maps that are not part of the project. These skip where they are absent."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from support.script import save

from hfusion_ros.evaluation.benchmark import score
from hfusion_ros.sensing.map_file import load_map
from hfusion_ros.tables import read_table


@pytest.mark.parametrize("name", ["cmc2-fairmot", "warehouse-1", "paper1-1"])
def test_the_default_is_as_good_as_a_central_tracker(shared, name):
    recording = shared / "recordings" / name
    result, central = score(recording), yaml.safe_load((recording / "reference.yaml").read_text())["central"]
    assert result["gospa"] < 1.03 * central["gospa"]
    assert result["switches"] <= 1.5 * central["switches"] + 5


@pytest.mark.parametrize(
    ("name", "switches"), [("street-1", 15), ("crowd-1", 100), ("lidars-1", 12), ("cmc2-fairmot", 6)]
)
def test_no_accuracy_is_lost_since_the_second_release(shared, name, switches):
    """Switches turn on a few encounters, and so on rounding. Their bounds leave room for that."""
    recording = shared / "recordings" / name
    result, before = score(recording), yaml.safe_load((recording / "reference.yaml").read_text())["second release"]
    assert result["gospa"] < 1.03 * before["gospa"]
    assert result["switches"] <= switches


@pytest.mark.parametrize(
    ("name", "least"), [("cam-cmc2-blackout", 0.85), ("cam-cmc2", 0.93), ("street-1", 0.95), ("crowd-1", 0.85)]
)
def test_ids_last_through_gaps_and_crowds(shared, hfusion, tmp_path, name, least):
    recording, out = shared / "recordings" / name, tmp_path / "out"
    hfusion("replay", recording / "bag", "--config", recording / "fleet.yaml", "--out", out, "--no-report")
    assert runpy.run_path(str(shared / "score.py"))["score_files"](recording, out / "tracks.csv")["idf1"] > least


@pytest.mark.parametrize(("name", "walkers"), [("leg_tracker_demo.bag", 3), ("walkers_2024", 2)])
def test_init_and_replay_give_one_track_for_each_walker(shared, hfusion, tmp_path, monkeypatch, name, walkers):
    monkeypatch.chdir(tmp_path)
    hfusion("init", shared / "samples/lidar" / name)
    hfusion("replay", shared / "samples/lidar" / name, "--no-report")
    assert len({key for tracks in read_table(tmp_path / "hfusion-replay/tracks.csv") for key in tracks.ids}) == walkers


@pytest.mark.parametrize("name", ["depot", "warehouse", "testmap"])
def test_nav2s_maps(shared, name):
    path = shared / f"samples/maps/{name}.yaml"
    keys = yaml.safe_load(path.read_text())
    occupancy = 1 - np.array(Image.open(path.with_name(keys["image"])).convert("L"))[::-1] / 255
    expected = np.select([occupancy >= keys["occupied_thresh"], occupancy <= keys["free_thresh"]], [100, 0], -1)
    np.testing.assert_array_equal(load_map(path).cells, expected)


def test_bags_without_detections_get_one_line(shared, hfusion):
    bags = sorted(shared.glob("samples/bags/*/[!L]*"))
    errors = [hfusion("init", bag, "--out", "-", fails=True) for bag in bags]
    assert sum("Accepted types" in error for error in errors) > len(bags) / 2


@pytest.mark.parametrize(
    ("name", "config", "peer"), [("v2v-a", "v2v4real", "late fusion + AB3DMOT"), ("kitti-a", "kitti", "AB3DMOT")]
)
@pytest.mark.parametrize("is_ours", [True, False], ids=["our file", "its own"])
def test_roads_are_tracked_about_as_well_as_by_the_best_peer(shared, hfusion, tmp_path, name, config, peer, is_ours):
    recording = shared / "recordings" / name
    config = Path(__file__).parents[2] / f"config/{config}.yaml" if is_ours else recording / "fleet.yaml"
    hfusion("replay", recording / "bag", "--config", config, "--out", tmp_path, "--no-report")
    result = runpy.run_path(shared / "score.py")["score_files"](recording, tmp_path / "tracks.csv")
    theirs = yaml.safe_load((recording / "reference.yaml").read_text())[peer]
    assert (result["mota"] > theirs["mota"] - 0.01, result["switches"] < theirs["switches"] / 2) == (True, True)
    assert (result["class_right"] > 0.99, result["size_error"] < 1.1 * theirs["size_error"]) == (True, True)


@pytest.mark.parametrize(("name", "mota"), [("clouds-1", 0.9), ("factory", 0.95), ("kitti-city", 0.6)])
def test_clouds_are_tracked_with_nothing_set(shared, hfusion, tmp_path, name, mota):
    recording = shared / "recordings" / name
    hfusion("replay", recording / "bag", "--config", recording / "fleet.yaml", "--out", tmp_path, "--no-report")
    assert runpy.run_path(shared / "score.py")["score_files"](recording, tmp_path / "tracks.csv")["mota"] > mota


@pytest.mark.parametrize("name", ["robot1", "robot2", "robot3", "post1", "post2"])
def test_each_layout_finds_people_where_another_recording_of_them_has_its_truth(shared, hfusion, tmp_path, name):
    recording = shared / "recordings/layouts"
    content = yaml.safe_load((recording / "fleet.yaml").read_text())
    config = save(content | {"sensors": {name: content["sensors"][name]}}, tmp_path)
    hfusion("replay", recording / "bag", "--config", config, "--out", tmp_path / "out", "--no-report")
    found = list(read_table(tmp_path / "out/tracks.csv"))[-1]
    truth = min(read_table(shared / "recordings/clouds-1/truth.csv"), key=lambda one: abs(one.time - found.time))
    assert np.linalg.norm(found.points[:, None] - truth.points, axis=2).min(1).max() < 0.6
