"""The Python interface for a whole job, and what it says to bad input."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import view
from support.script import AT_ORIGIN, T0, fleet, room, save, ticks, walk, walker

from hfusion_ros.api import FieldOfView, InputError, Noise, Report, Tracker, View, make_filter, make_fuser


@pytest.fixture
def make(tmp_path):
    return lambda sensors=None, *overrides: Tracker.from_file(save(fleet(sensors), tmp_path), overrides)


@pytest.mark.parametrize("start", [0.0, -5.0, T0])
@pytest.mark.parametrize("asks", [True, False])
def test_it_gives_the_tracks_of_a_replay_however_often_it_is_asked(make, start, asks):
    tracker = make({"a": AT_ORIGIN, "b": AT_ORIGIN})
    assert (list(tracker.tracks()), tracker.time) == ([], None)
    for time in ticks(3):
        for name in "ab":
            tracker.add_scan(name, start + time, [walker(time)])
        if asks:
            tracker.tracks()
    (track,), (replayed,) = tracker.tracks(), walk(3, "ab").run(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN})).last
    assert (track.id, track.sensors, track.hidden, track.class_name, track.size) == (1, ("a", "b"), False, None, None)
    assert tracker.time == pytest.approx(start + 2.9, abs=1e-6)
    assert_allclose([track.position, track.velocity], [replayed.position, replayed.velocity], atol=1e-4)


def test_asking_between_the_scans_of_sensors_that_are_out_of_step_loses_none(make):
    tracker = make({"a": AT_ORIGIN, "b": AT_ORIGIN})
    for step in range(90):
        tracker.add_scan("ab"[step % 2], time := step * 0.033, [walker(time)])
        tracks = tracker.tracks()
    assert_allclose(tracks.means[:, :2], [walker(tracker.time)], atol=0.02)
    assert [(one.scans, one.warnings) for one in tracker.sensors().values()] == [(45, {})] * 2


@pytest.mark.parametrize("in_world", [False, True])
def test_a_moving_sensors_boxes_are_placed_by_its_poses(make, in_world):
    tracker = make({"robot": {"frame": "camera_optical", "classes": ["car"]}})
    for time in ticks(2):
        place, yaw = complex(time, 1), 0.4 * time
        tracker.add_pose("robot", time, (place.real, place.imag, 0.5), yaw)
        seen, turn = (6 + 3j, 0.3) if in_world else ((6 + 3j - place) * np.exp(-1j * yaw), 0.3 - yaw)
        boxes = {"classes": ["car", "cat"], "sizes": [(4, 2, 1.5)] * 2, "yaws": [turn] * 2}
        tracker.add_scan("robot", time, [(seen.real, seen.imag), (1, 5)], in_world=in_world, **boxes)
    (car,) = tracker.tracks()
    assert car.class_name == "car"
    assert_allclose([*car.position, *car.size, car.yaw], [6, 3, 4, 2, 1.5, 0.3], atol=0.01)


def test_a_lidar_finds_a_walker(make):
    tracker, rays = make(), np.exp(2j * np.pi * np.arange(720) / 720)
    for time in ticks(5):
        local = complex(3, -2 + 0.8 * time) / rays
        hit = (np.abs(local.imag) < 0.2) & (local.real > 0)
        ranges = np.where(hit, local.real - np.sqrt(np.abs(0.04 - local.imag**2)), 8.0)
        tracker.add_laser_scan("a", time, ranges, angle_min=0, angle_increment=math.tau / 720, range_max=20)
    assert_allclose(tracker.tracks().means[:, :2], [(3, 1.92)], atol=0.15)


def test_a_map_hides_what_is_behind_its_walls(make):
    tracker = make()
    tracker.set_map(room((2, -0.5, 2.2, 0.5)))
    for time in ticks(2.6):
        tracker.add_scan("a", time, [(5, time - 3)] if time < 1.8 else [])
    assert [track.hidden for track in tracker.tracks()] == [True]


def test_it_tells_which_sensor_is_misplaced_and_how_noisy_each_is(make):
    tracker, random = make(dict.fromkeys("abc", AT_ORIGIN)), np.random.default_rng(0)
    assert tracker.sensors()["a"].position_error is tracker.sensors()["a"].noise_factors is None
    for time in ticks(25):
        walkers = np.array([(4 + np.cos(time), np.sin(time)), (-3 + np.sin(time), 3 + np.cos(time))])
        for name, shift, std in ("a", 0, 0.05), ("b", 0, 0.15), ("c", 0.4, 0.05):
            tracker.add_scan(name, time, random.normal(walkers + np.array([shift, 0]), std))
    a, b, c = tracker.sensors().values()
    assert_allclose([a.position_error, c.position_error], [(0, 0), (0.4, 0)], atol=0.08)
    assert (list(a.warnings), list(c.warnings), sorted(c.checked_by)) == ([], ["wrong pose"], ["a", "b"])
    assert_allclose([a.noise_factors[0], b.noise_factors[0]], [1, 3], rtol=0.25)


LIDAR = {"angle_min": -1.0, "angle_increment": 0.1, "range_max": 10}
BAD_CALLS = {
    "no sensor 'b'; the fleet file has a, robot": lambda tracker: tracker.add_scan("b", 2, []),
    "no sensor 'c'": lambda tracker: tracker.add_laser_scan("c", 2, [1, 2], **LIDAR),
    r"shape \(m, 2\) or \(m, 3\), not \(1, 4\)": lambda tracker: tracker.add_scan("a", 2, [[1, 2, 3, 4]]),
    "rows of equal length": lambda tracker: tracker.add_scan("a", 2, [[1, 2], [3]]),
    "row 1 is": lambda tracker: tracker.add_scan("a", 2, [[1, 2], [np.nan, 1]]),
    "time must be one finite": lambda tracker: tracker.add_scan("a", np.nan, []),
    "to be in seconds": lambda tracker: tracker.add_scan("a", 1.7e18, []),
    "order of time": lambda tracker: tracker.add_scan("a", 0.5, []),
    "sort all scans": lambda tracker: tracker.add_scan("robot", -5, []),
    r"noise must have the shape \(1, 2, 2\)": lambda tracker: tracker.add_scan("a", 2, [[1, 2]], noise=[0.1]),
    "positive definite": lambda tracker: tracker.add_scan("a", 2, [[1, 2]], noise=[[[1, 2], [2, 1]]]),
    "classes must be a list of 1": lambda tracker: tracker.add_scan("a", 2, [[1, 2]], classes="c"),
    r"sizes must have the shape \(1, 3\)": lambda tracker: tracker.add_scan("a", 2, [[1, 2]], sizes=[[1, 2]]),
    "robot has no pose": lambda tracker: tracker.add_scan("robot", 2, []),
    "a is fixed": lambda tracker: tracker.add_pose("a", 2, (0, 0)),
    "yaw of 90 looks like degrees": lambda tracker: tracker.add_pose("robot", 2, (0, 0), 90),
    "look like degrees": lambda tracker: tracker.add_laser_scan("a", 2, [1] * 90, **LIDAR | {"angle_increment": 1}),
    "must be a Grid": lambda tracker: tracker.set_map(np.zeros((3, 3))),
}


@pytest.mark.parametrize("cause", BAD_CALLS)
def test_a_bad_call_names_its_cause_and_changes_nothing(make, cause):
    spoiled, clean = (make({"a": AT_ORIGIN, "robot": {}}) for _ in range(2))
    for time in ticks(2):
        for tracker in spoiled, clean:
            tracker.add_scan("a", time, [walker(time)])
        if time == 1:
            with pytest.raises(InputError, match=cause):
                BAD_CALLS[cause](spoiled)
    assert_allclose(spoiled.tracks().means, clean.tracks().means)
    assert len(clean.tracks()) == 1


BAD_STEPS = {
    r"shape \(m, 2\), not \(2, 3\)": lambda name: make_filter(name).step(0, view(), [[1, 2, 3], [4, 5, 6]]),
    "finite": lambda name: make_filter(name).step(0, view(), [[1, np.nan]]),
    "time must be": lambda name: make_filter(name).step(np.nan, view(), []),
    "noise must have": lambda name: make_filter(name).step(0, view(), [[1, 2], [3, 4]], np.eye(2)),
}


@pytest.mark.parametrize("name", ["track-mb", "gm-phd", "cbmember"])
@pytest.mark.parametrize("cause", BAD_STEPS)
def test_a_filter_refuses_bad_input(name, cause):
    with pytest.raises(InputError, match=cause):
        BAD_STEPS[cause](name)


BAD_VALUES = {
    "bearings .* look like degrees": lambda: FieldOfView((0, 10), (-45, 45)),
    "bearings must rise": lambda: FieldOfView((0, 10), (1, -1)),
    "from near to far": lambda: FieldOfView((10, 1)),
    "bearing_std of 2 looks like degrees": lambda: Noise(0.1, 2),
    "not negative": lambda: Noise(-0.1),
    "finite position": lambda: View("a", view().model, (1, 2, 3)),
    "time of a report": lambda: Report(np.nan, view(), make_filter().step(0, view(), [])),
    "one finite number, not nan": lambda: make_fuser().fuse(np.nan),
    "one finite number, not inf": lambda: make_fuser("h-mmb").fuse(np.inf),
}


@pytest.mark.parametrize("cause", BAD_VALUES)
def test_impossible_values_are_refused(cause):
    with pytest.raises(InputError, match=cause):
        BAD_VALUES[cause]()
