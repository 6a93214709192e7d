from dataclasses import replace

import numpy as np
import pytest
from support.boxes import Box, boxed, clutter, share_tracked
from support.cameras import OPTICAL, PINHOLE, TWO_WALKERS, Camera, Stage, advice, circle, figures
from support.script import AT_ORIGIN, SENSOR, T0, rotation, ticks

from hfusion_ros.messages.detections import DETECTION_ARRAY
from hfusion_ros.sensing.view import as_complex, as_points

HIGH = Camera()
FACING = Camera("b", 11 + 1j, 3.1, pitch=25, yaw=180)
LIDAR = {"topic": "/lidar/detections"} | SENSOR | AT_ORIGIN


def add_lidar(stage, until=np.inf):
    for time in ticks(min(stage.seconds, until)):
        stage.script.scan(time, stage.random.normal(as_points(stage.places(time)), 0.04), "lidar")


def squared_distances(stage, run):
    """Of each person from the nearest track, in standard deviations."""
    for output in run.outputs[10:-2]:
        tracks = output.tracks
        for place in stage.places(output.time - T0):
            row = np.abs(as_complex(tracks.means) - place).argmin()
            gap = tracks.means[row, :2] - (place.real, place.imag)
            yield gap @ np.linalg.solve(tracks.covariances[row, :2, :2], gap)


@pytest.mark.parametrize(
    "camera",
    [
        HIGH,
        replace(HIGH, lens=replace(PINHOLE, distortion=(-0.27, 0.06, 0.001, 0, 0))),
        replace(HIGH, lens=replace(PINHOLE, focal=(420.0, 420.0), model="equidistant", distortion=(0.02, 0, 0, 0))),
        replace(HIGH, roll=180),
        Camera(place=5.7 + 0j, z=6, pitch=90),
    ],
    ids=["pinhole", "wide", "fisheye", "upside down", "straight down"],
)
def test_one_camera_tracks_with_nothing_set(camera):
    stage = Stage().film(camera)
    run = stage.run(a=camera.entry())
    stage.assert_tracked(run)
    assert len(run.ids) == 2 and set(run.last.descriptions.classes) == {"person"}


def test_heights_are_learnt_and_a_child_is_where_she_stands():
    stage = Stage(heights=(1.1, 1.85)).film(HIGH)
    stage.assert_tracked(run := stage.run(a=HIGH.entry()))
    assert sorted(run.last.descriptions.sizes[:, 2]) == pytest.approx([1.1, 1.85], abs=0.06)


def test_a_counter_hides_the_feet_and_moves_nobody():
    stage = Stage(seconds=10).film(HIGH, hidden=lambda places: 0.5 * (places.imag < -2.4))
    stage.assert_tracked(run := stage.run(a=HIGH.entry()))
    assert len(run.ids) == 2


def test_a_low_camera_alone_has_a_long_and_honest_covariance():
    low, squares = Camera(z=0.6, pitch=0), []
    for seed in range(6):
        heights = tuple(np.random.default_rng(seed).normal(1.7, 0.1, 2))
        stage = Stage([circle(14 + 3j, 1.5), circle(17 - 3j, 1.5)], heights, 4, seed).film(low)
        squares += squared_distances(stage, run := stage.run(a=low.entry()))
        assert (run.last.covariances[:, 0, 0] > 6 * run.last.covariances[:, 1, 1]).all()
    assert np.mean(np.array(squares) < 5.99) > 0.9 and np.mean(squares) > 0.5


def test_two_cameras_triangulate():
    one, other = Camera(z=0.6, pitch=0), Camera("b", 14 - 14j, 0.6, pitch=0, yaw=90)
    stage = Stage([circle(14 + 0j, 1.5)], (1.9,)).film(one).film(other)
    alone, both = stage.run(a=one.entry()), stage.run(a=one.entry(), b=other.entry())
    stage.assert_tracked(both, 0.1)
    assert stage.errors(alone).mean() > 2 * stage.errors(both).mean()
    assert both.last.descriptions.sizes[0, 2] == pytest.approx(1.9, abs=0.05)


def test_a_camera_names_a_lidars_track_and_keeps_it_at_the_right_range():
    low = Camera(z=0.3, pitch=-5)
    stage = Stage([circle(10 + 0j, 1.5)], (1.95,), 7).film(low)
    add_lidar(stage, until=4)
    run = stage.run(a=low.entry(), lidar=LIDAR)
    assert len(run.ids) == 1 and run.at(2.0).descriptions.classes.tolist() == ["person"]
    assert stage.errors(run, since=5).mean() < 0.3 < stage.errors(stage.run(a=low.entry()), since=1).mean()


@pytest.mark.parametrize(
    ("camera", "is_real", "share"),
    [(Camera(z=1.5, pitch=0), False, 0), (Camera(z=1.5, pitch=0), True, 1), (Camera(place=13 + 0j, yaw=180), False, 1)],
    ids=["a ghost", "a person", "a camera elsewhere"],
)
def test_a_camera_beside_a_lidar_decides_on_its_doubtful_detection(camera, is_real, share):
    stage = Stage(TWO_WALKERS + [lambda time: 8 + 0j if time > 4 else -30j] * is_real, (1.64, 1.8, 1.7)).film(camera)

    def scene(time, random):
        doubtful = [Box(8 + 0j, score=0.58)] * (time > 4)
        return [*map(Box, stage.places(time)[:2]), *clutter(random, 3, (0.1, 0.6)), *doubtful]

    boxed(scene, stage.seconds, "lidar", script=stage.script)
    run = stage.run(a=camera.entry(), lidar=LIDAR | {"type": DETECTION_ARRAY, "clutter_per_scan": 3})
    assert share_tracked(run, lambda time: 8 + 0j, 4.5, stage.seconds) == pytest.approx(share, abs=0.1)


@pytest.mark.parametrize("sway", [0, 2])
def test_a_robot_drives_brakes_and_has_heads_out_of_its_image(sway):
    stage = Stage([circle(3.2 + 0j, 1.2), circle(8 + 2j, 1.0)], seconds=10)

    def camera(time):
        return Camera(place=0.8 * np.sin(time / 2) + 0j, z=0.5, pitch=-5 + sway * (time % 3 > 2), yaw=8 * np.sin(time))

    stage.script.mount("base_link", "a/optical", (0, 0, 0.5), rotation(pitch=-5) * OPTICAL)
    for time in ticks(10.2):
        stage.script.tf(time, "map", "base_link", (camera(time).place.real, 0), rotation(yaw=camera(time).yaw))
    run = stage.film(camera).run(a=HIGH.on_tf())
    stage.assert_tracked(run, 0.35)
    assert len(run.ids) <= 3


@pytest.mark.parametrize(("base", "mount"), [(30.0, 1.5), (0.4, 1.1)], ids=["a car on a hill", "a body on legs"])
def test_the_ground_is_found_under_a_robot(base, mount):
    stage = Stage(seconds=4).film(Camera(z=1.5, pitch=5))
    stage.script.mount("base_link", "a/optical", (0, 0, mount), rotation(pitch=5) * OPTICAL)
    for time in ticks(4.2):
        stage.script.tf(time, "map", "base_link", (0, 0, base))
    stage.assert_tracked(stage.run(a=HIGH.on_tf()), 0.25)


@pytest.mark.parametrize(
    ("key", "error", "figure", "change"),
    [
        ("pitch", 3.0, "pitch error (deg)", "to its pitch_deg"),
        ("roll", -4.0, "roll error (deg)", "to its roll_deg"),
        ("z", 0.5, "height error (m)", "m to its z"),
    ],
)
def test_a_wrong_tilt_is_learnt_and_blamed_on_its_camera(key, error, figure, change):
    stage = Stage(seconds=25).film(HIGH).film(FACING)
    run = stage.run(a=HIGH.entry(**{key: error}), b=FACING.entry())
    assert stage.errors(run, since=15).mean() < 0.15
    assert figures(run)[figure] == pytest.approx(error, rel=0.25) and abs(figures(run, "b")[figure]) < 0.1 * abs(error)
    assert change in advice(run)["wrong tilt"] and "pose of a " in advice(run)["wrong tilt"]


def test_one_camera_finds_its_own_pitch_unless_told_not_to():
    stage = Stage([circle(7 + 0j, 2.8), circle(7 + 1j, 2.0, -1.1)], seconds=25).film(HIGH)
    content = {"sensors": {"a": HIGH.entry(pitch=-3)}}
    assert stage.errors(stage.script.run(content), since=15).mean() < 0.2
    assert stage.errors(stage.script.run(content | {"fusion": {"calibrate": False}}), since=15).mean() > 0.5


def test_right_poses_stay_as_they_are():
    stage = Stage(seconds=20).film(HIGH).film(FACING)
    stage.assert_tracked(run := stage.run(a=HIGH.entry(), b=FACING.entry()), 0.1)
    assert abs(figures(run)["pitch error (deg)"]) < 0.1 and abs(figures(run)["height error (m)"]) < 0.02


def test_weak_boxes_continue_a_track_and_start_none():
    def scored(boxes):
        time, right = next(times), boxes.corners[:, 0] > 640
        boxes.scores[right | (time > 2)] = 0.3
        return boxes

    times = iter(ticks(6))
    stage = Stage(seconds=6).film(HIGH, scored)
    run = stage.run(a=HIGH.entry() | {"strong_score": 0.6})
    assert len(run.ids) == 1 and stage.errors(run)[:, 0].max() < 0.5


def test_the_papers_rules_take_boxes_too():
    stage = Stage(seconds=4).film(HIGH)
    run = stage.script.run({"method": "h-mmb", "sensors": {"a": HIGH.entry()}})
    assert np.median(stage.errors(run)) < 0.2


def test_the_order_of_a_camera_and_a_lidar_in_the_fleet_file_does_not_matter():
    stage = Stage(TWO_WALKERS, (1.64, 1.8), 3).film(HIGH)
    add_lidar(stage)
    one, other = stage.run(a=HIGH.entry(), lidar=LIDAR), stage.run(lidar=LIDAR, a=HIGH.entry())
    assert len(one.last) == 2
    np.testing.assert_allclose(one.last.means, other.last.means, atol=1e-9)
