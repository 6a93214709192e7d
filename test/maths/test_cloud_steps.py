"""The steps of the detector for clouds, against values worked from the geometry."""

import cmath

import numpy as np
import pytest

from hfusion_ros.detection.boxes import Box, best_axis, bounds, completed
from hfusion_ros.detection.cloud.data import Cloud, DepthImage
from hfusion_ros.detection.cloud.floor import Lows, Plane, fitted, search
from hfusion_ros.detection.cloud.ground import find_patches, level
from hfusion_ros.detection.cloud.range_image import HIDDEN, PASSED, SILENT, look, range_image, window_of
from hfusion_ros.detection.cloud.returns import Returns, deskewed
from hfusion_ros.detection.cloud.strays import without_flying_pixels
from hfusion_ros.detection.cloud.voxels import VoxelGrid
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.field_of_view import FreeRange
from hfusion_ros.sensing.pose import IDENTITY, Pose
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.simulation.cloud import Solid, cast, spinning


def returns_of(points):
    return deskewed(Cloud.at_once(points), (0.0, 0.0), IDENTITY, IDENTITY)


def scattered_places(random, count=400):
    return random.uniform(1, 10, count) * np.exp(1j * random.uniform(0, 7, count))


def test_each_return_is_placed_by_the_pose_at_its_time():
    points = np.array([(4, 0, 1), (0, 0, 0), (4, 0, 1), (np.nan, 1, 1), (4, 0, 1), (np.inf, 0, 0)], np.float32)
    last = Pose(from_euler(0, 0, 0.1), np.array([1.0, 0, 0.2]))
    found = deskewed(Cloud(points, np.array([0, 0, 0.05, 0, 0.1, 0], np.float32)), (0.0, 0.1), IDENTITY, last)
    np.testing.assert_allclose(found.places, [4, 0.5 + cmath.rect(4, 0.05), 1 + cmath.rect(4, 0.1)], atol=0.006)
    np.testing.assert_allclose(found.z, [1, 1.1, 1.2], atol=1e-6)


def test_a_depth_is_along_the_axis_and_a_shrunk_image_keeps_its_angle_of_view():
    cloud = DepthImage.of(np.full((2, 4), 2000, np.uint16), 1e-3).cloud(Lens((8, 4), (4.0, 4.0), (4.0, 2.0)))
    np.testing.assert_allclose(cloud.points[[0, 6]], [(2, 2, 1), (2, 0, 0)], atol=1e-3)


def test_a_pixel_between_two_surfaces_is_dropped():
    ranges = np.array([2, 2, 2, 3.5, 5, 5, 5])
    kept = without_flying_pixels(Returns(ranges + 0.02j * np.arange(7), 0 * ranges, 0 * ranges), 0.004)
    assert kept.places.real.tolist() == [2, 2, 5, 5]


@pytest.mark.parametrize("seed", range(5))
def test_the_floor_is_fitted_and_found_among_tables(seed):
    random = np.random.default_rng(seed)
    true, places = Plane(1.5, complex(*random.uniform(-0.04, 0.04, 2))), scattered_places(random)
    z = (true.slope.conjugate() * places).real - 1.5 + random.normal(0, 0.01, 400) + 0.75 * (np.arange(400) % 5 < 2)
    lows = Lows(places, z, np.ones(400, bool))
    for plane in fitted(Plane(1.45, 0j), lows), search(lows):
        assert abs(plane.height - 1.5) < 0.01 and abs(plane.slope - true.slope) < 0.002


def test_levelling_is_the_rotation_that_the_slope_asks():
    random = np.random.default_rng(0)
    places, heights = scattered_places(random), np.where(np.arange(400) % 2, 0.0, 1.3)
    tilted = np.column_stack([places.real, places.imag, heights - 1.0]) @ from_euler(0, -0.1, 0).T
    returns = returns_of(tilted)
    found = level(returns, find_patches(returns, Plane(1.0, 0j)), Plane(1 / np.cos(0.1), np.tan(0.1) + 0j), 0.0)
    np.testing.assert_allclose(
        [found, returns.z, np.abs(returns.places - places)], [heights, heights - 1, 0 * heights], atol=1e-5
    )


def test_a_voxel_stands_for_all_its_returns_and_the_grid_forgets():
    grid, returns = (
        VoxelGrid(),
        returns_of([(2, 0.01, 0), (2, 0.02, 0), (2, 0.01, 0), (3, 0, 0), (70, 0, 0), (3, 0, 0)]),
    )
    for _ in range(2):
        stacks = grid.thin(returns, np.array([0.5, 0.55, 0.9, 0.1, 1, 2.5]), 60.0)
        assert (stacks.of_returns.tolist(), stacks.layers.tolist()) == ([0, 0, 1, -1, -1, -1], [0b1010, 2**11])


def test_what_a_cloud_says_of_a_place():
    directions = spinning(16, -15, 15, 900)
    ranges = cast(np.tile([0, 0, 9.0], (len(directions), 1)), directions, [Solid(5.5 + 0j, 1 + 6j, 12)])
    returns = returns_of(directions * np.where(ranges < 20, ranges, 0)[:, None])
    image = range_image(returns, returns.z + 9, 0.0)
    said = [
        look(image.ranges, window_of(image), place, z)
        for place, z in ((5 + 1j, 0.3), (3, 0.2), (7, 0), (-3, 0), (3, 2))
    ]
    assert said[0] >= 0 and said[1:] == [PASSED, HIDDEN, SILENT, SILENT]


@pytest.mark.parametrize("yaw", [0.0, 0.4, -0.6])
def test_the_axis_of_two_sides_of_a_car(yaw):
    places = 9 + cmath.rect(1, yaw) * np.append(np.linspace(0, 4, 30), 1j * np.linspace(0, 1.8, 20))
    box = bounds(places, best_axis(places, 1 + 0j))
    np.testing.assert_allclose([cmath.phase(box.axis), box.length, box.width], [yaw, 4, 1.8], atol=0.03, rtol=0.04)


def test_a_box_is_completed_away_from_the_sensor():
    assert completed(Box(10 + 3j, 1 + 0j, 0.2, 1.0), 4.2, 2.0).centre == pytest.approx(12 + 3.5j)
    assert completed(Box(-3j, 1 + 0j, 4.0, 0.0), 4.4, 2.0).centre == pytest.approx(-4j)


def test_a_shadow_that_ends():
    free = FreeRange(0.0, np.pi, np.array([16.0, 16.0])).with_packed(np.array([0b1100, 0], np.uint32))
    points = np.array([0.9, 1.1, 1.9, 2.1, 15.9, 16.1, -1.5], complex)
    assert free.reaches(points, 0.4).tolist() == [True, False, False, True, True, False, True]
    assert free.with_packed(np.zeros(3, np.uint32)) is free
