import pytest
from support.script import Script, room, ticks, walk, walker

from hfusion_ros.evaluation.benchmark import score
from hfusion_ros.settings.loading import load_settings


def test_a_drafted_file_tracks_nearly_as_well_as_the_true_one(hfusion, warehouse, tmp_path):
    for name in ("bag", "truth.csv"):
        (tmp_path / name).symlink_to(warehouse / name)
    hfusion("init", warehouse / "bag", "--out", tmp_path / "fleet.yaml")
    assert score(tmp_path)["gospa"] < 1.3 * score(warehouse)["gospa"]

    settings = load_settings(tmp_path / "fleet.yaml")
    assert (settings.map.topic, settings.rate, len(settings.sensors)) == ("/map", 10, 4)
    assert {sensor.type for sensor in settings.sensors.values()} == {"geometry_msgs/msg/PoseArray"}
    assert settings.sensors["robot2"].fov.bearing_deg == pytest.approx((-60, 60), abs=10)
    assert all("GUESS" in line for line in (tmp_path / "fleet.yaml").read_text().splitlines() if "fov:" in line)


def test_it_finds_a_robots_own_tf_and_costmap_and_leaves_particles_out(hfusion, tmp_path):
    script = Script()
    script.mount("map", "a", topic="/a/tf_static")
    script.grid(0, room(), "/a/local_costmap/costmap")
    for time in ticks(2, rate=5):
        script.scan(time, walker(time))
        script.scan(time, [(0, 0)], "particlecloud")
    hfusion("init", script.write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml")
    settings = load_settings(tmp_path / "fleet.yaml")
    (sensor,) = settings.sensors.values()
    assert (settings.rate, sensor.tf_namespace, sensor.obstacle_topic) == (5, "/a", "/a/local_costmap/costmap")


def test_it_keeps_an_existing_file(hfusion, tmp_path):
    (tmp_path / "fleet.yaml").write_text("mine")
    assert "--force" in hfusion("init", walk().write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml", fails=True)
    assert (tmp_path / "fleet.yaml").read_text() == "mine"


def test_a_bag_without_detections_gets_its_topics_and_the_accepted_types(hfusion, tmp_path):
    script = Script()
    script.grid(0, room())
    error = hfusion("init", script.write(tmp_path / "bag"), "--out", "-", fails=True)
    assert "/map (nav_msgs/msg/OccupancyGrid, 1)" in error
    assert "sensor_msgs/msg/LaserScan" in error


def test_it_leaves_out_annotations_whose_stamps_are_zero(hfusion, tmp_path):
    script = walk()
    for time in ticks(3):
        script.scan(time, walker(time), "labels", stamp=0)
    hfusion("init", script.write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml")
    assert list(load_settings(tmp_path / "fleet.yaml").sensors) == ["a"]
