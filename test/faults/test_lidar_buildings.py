"""What a 2-D lidar meets in an ordinary building: wide things, riders, dust, glass, doors and the floor."""

import numpy as np
import pytest
from support.lidar import WALLS, Scene, circle, route, torso
from support.script import room, ticks

from hfusion_ros.densities.planar import PlanarPose

BEARINGS = -np.pi + np.pi / 360 * np.arange(720)


def creeping(time):
    return PlanarPose(-4 + 0.4 * time - 1j, 0.1 * time)


def with_a_box(path, length, width, seconds):
    def boxes(time):
        x, y = path(time).real, path(time).imag
        return [*WALLS, (x - length / 2, y - width / 2, x + length / 2, y + width / 2)]

    return Scene([path], seconds, boxes, body=lambda *_: [])


def timed(spoil, seconds):
    times = iter(ticks(seconds))
    return lambda ranges: spoil(next(times), ranges)


@pytest.mark.parametrize(("length", "width"), [(1.1, 0.7), (2.2, 1.0)], ids=["wheelchair", "bed"])
@pytest.mark.parametrize("on_a_robot", [False, True])
def test_a_wide_thing_has_one_track_at_its_centre_and_a_size(length, width, on_a_robot):
    scene = with_a_box(route((0, -4 + 2.5j), (0.5, -4 + 2.5j), (10, 5.5 + 2.5j)), length, width, 9)
    scene = scene.scans(creeping).drive(creeping) if on_a_robot else scene.scans().fixed()
    run = scene.assert_tracked(since=4.5, within=0.35)
    np.testing.assert_allclose(run.last.descriptions.sizes[0, :2], (length, width), atol=0.3)


def test_a_wide_thing_that_stops_keeps_its_track():
    with_a_box(route((0, -4 + 2j), (4, 2j)), 1.4, 0.8, 15).scans().fixed().assert_tracked(since=3, within=0.35)


def test_a_rider_keeps_one_id():
    def wheels(path, time, _):
        return [(path(time) + x, radius) for x, radius in ((-0.5, 0.05), (0, 0.12), (0.5, 0.05))]

    scene = Scene([route((1, -11 + 2j), (5, 13 + 2j))], 4.5, [(-20, -3.2, 20, -3), (-20, 4, 20, 4.2)], wheels)
    run = scene.scans().fixed().replay()
    assert len(run.ids) == 1
    assert run.at(3.5).means[0, 2] == pytest.approx(6, abs=1)


@pytest.mark.parametrize("weather", ["dust", "rain"])
def test_speckle_is_no_track(weather):
    random = np.random.default_rng(3)

    def spoil(time, ranges):
        if weather == "rain":
            return np.where(random.random(720) < 0.04, np.minimum(ranges, random.uniform(0.3, 4, 720)), ranges)
        cloud = (-3 + 0.5 * time + 2.5j) * np.exp(-1j * BEARINGS)
        stopped = (cloud.real > 0) & (abs(cloud.imag) < 0.7) & (random.random(720) < 0.35)
        return np.where(stopped, cloud.real + random.normal(0, 0.3, 720), ranges)

    Scene([circle(3 - 2j)], 10, WALLS).scans(spoil=timed(spoil, 10)).fixed().assert_tracked(since=3)


def test_the_floor_is_no_track_of_a_lidar_that_rocks():
    random = np.random.default_rng(0)

    def spoil(time, ranges):
        dip = 0.05 * max(np.sin(4 * time), 0) * (time > 3) * np.cos(BEARINGS)
        return np.minimum(ranges, 0.17 / np.maximum(dip, 1e-6) * random.normal(1, 0.02, 720))

    Scene([circle(-3)], 12, WALLS).scans(spoil=timed(spoil, 12)).fixed().assert_tracked(since=3)


def test_a_glint_on_glass_does_not_follow_the_robot():
    def driving(time):
        return PlanarPose(-4 + 0.7 * time + 0j)

    def boxes(time):
        return [*WALLS, (driving(time).place.real - 0.12, 2, driving(time).place.real + 0.12, 2.01)]

    Scene([circle(2 - 2.5j)], 10, boxes).scans(driving).drive(driving).mapped().assert_tracked(since=3)


def test_someone_beyond_a_door_that_has_opened_is_tracked():
    def boxes(time):
        return [*WALLS, (3, -5, 3.1, -0.8), (3, 0.8, 3.1, 5), *[(3, -0.8, 3.1, 0.8)] * (time < 3)]

    walker = route((0, 7.3 + 0.3j), (4, 7.3 + 0.3j), (8, 4 - 0.2j))
    scene = Scene([walker], 8, boxes, torso).scans().fixed()
    scene.mapped(room(*boxes(0))).assert_tracked(since=6)
