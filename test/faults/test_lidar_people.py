"""People who stand, dawdle or keep together in a laser scan, and beams that tell nothing."""

import numpy as np
import pytest
from support.lidar import WALLS, Scene, circle, legs, route, torso
from support.script import ticks

BODIES = pytest.mark.parametrize("body", [legs, torso])


def there_and_back(y):
    return route((0.5, 7 + 1j * y), (5.5, 2 + 1j * y), (6, 2 + 1j * y), (11, 7 + 1j * y))


@BODIES
def test_two_side_by_side_are_two(body):
    Scene([there_and_back(-0.28), there_and_back(0.28)], 10, WALLS, body).scans().fixed().assert_tracked(within=0.27)


def test_three_whose_shoulders_close_up_stay_three():
    def broadening(path, time, _):
        return [(path(time) + 1j * y, 0.2) for y in np.linspace(-1, 1, 7) * min(0.1 * time, 0.25)]

    Scene([there_and_back(y) for y in (-0.6, 0, 0.6)], 5, WALLS, broadening).scans().fixed().assert_tracked()


def test_arms_are_no_people():
    def with_arms(path, time, _):
        return [
            (path(time), 0.17),
            *((path(time) + side * (0.3j + 0.25 * np.sin(5 * time)), 0.045) for side in (-1, 1)),
        ]

    Scene([route((0.5, 6 + 2j), (8, -3 + 2j))], 7, WALLS, with_arms).scans().fixed().assert_tracked()


def test_someone_who_has_walked_stays_for_as_long_as_they_stand():
    Scene([route((1, 6 + 3j), (5, 3))], 200).scans(rate=2.5).fixed().assert_tracked(since=7)


def test_someone_who_stood_in_a_shadow_is_found_again():
    def boxes(time):
        return [*WALLS, (2, -1, 2.2, 1)] if 6 < time < 30 else WALLS

    run = Scene([route((1, 6 + 2j), (4, 4))], 32, boxes).scans(rate=5).fixed().replay()
    assert not len(run.at(29))
    np.testing.assert_allclose(run.last.means[:, :2], [(4, 0)], atol=0.15)


def test_a_box_that_is_put_down_fades_into_the_background():
    run = Scene([], 20).scans(discs=lambda time: [(3, 0.2)] * (time > 8), rate=5).fixed().replay()
    assert (len(run.at(9.5)), len(run.last)) == (1, 0)


@BODIES
def test_a_slow_walker_is_no_furniture(body):
    Scene([circle(3, 2, 0.2)], 12, WALLS, body).scans().fixed().assert_tracked(since=7)


@pytest.mark.parametrize("silence", [np.inf, np.nan, 0.0])
def test_a_walker_before_open_space_is_tracked_whatever_the_driver_sends_for_it(silence):
    scene = Scene([circle(3)], 6, [(-2.2, -3, -2, 3)]).scans(
        spoil=lambda ranges: np.where(ranges < 12, ranges, silence)
    )
    run = scene.fixed().assert_tracked()
    assert not run.fleet.centre.members["a"].health.out_of_sight


@pytest.mark.parametrize(("reading", "sees"), [(np.inf, True), (np.nan, False), (0.05, False), (-np.inf, False)])
def test_only_an_endless_reading_says_that_nothing_is_there(reading, sees):
    scene = Scene([], 1).scans(spoil=lambda ranges: np.where(np.arange(720) < 360, reading, ranges))
    view = scene.fixed().replay().outputs[-1].reports["a"].view
    assert view.sees(np.array([(0, -3), (0, 3)])).tolist() == [sees, True]


@pytest.mark.parametrize("reading", [np.nan, 0.05])
def test_a_lidar_that_falls_silent_for_a_while_makes_no_ghost_and_loses_nobody(reading):
    times, scene = iter(ticks(14)), Scene([route((4, 6 + 3j), (7, 3))], 14)

    def spoil(ranges):
        time = next(times)
        return np.full(720, reading) if time < 3 or 9 < time < 11 else ranges

    run = scene.scans(discs=lambda _: [(-2, 0.2)], spoil=spoil).fixed().replay()
    assert not len(run.at(3.9))
    np.testing.assert_allclose(run.last.means[:, :2], [(3, 0)], atol=0.15)


def test_it_does_not_outvote_a_camera_on_someone_who_stood_there_all_along():
    scene = Scene([route((-1, 3 + 0j))], 10).scans().fixed()
    for time in ticks(10, rate=3):
        scene.scan(time, (3, 0), "b")
    scene.content["sensors"]["b"] = {"topic": "/b/detections", "pose": {"position": [0, 0]}}
    assert [vote.sensor for vote in scene.assert_tracked().last.votes[0]] == ["b"]


def test_a_scan_of_noise_stalls_nothing_and_loses_nobody():
    random, scene = np.random.default_rng(0), Scene([circle()])
    count = iter(range(1000))
    scene.scans(spoil=lambda ranges: random.uniform(0.2, 11, 720) if next(count) == 40 else ranges)
    run = scene.fixed().replay()
    assert run.at(3.5).ids.tolist() == run.last.ids.tolist() == [1]
