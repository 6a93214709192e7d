import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import view
from support.script import room

from hfusion_ros.api import FieldOfView, Grid, Noise
from hfusion_ros.sensing.field_of_view import FreeRange


def test_the_converted_covariance_is_appendix_c():
    r, bearing, sr, sb = 900.0, 0.7, 20.0, 0.2
    c, s, v = math.cos(bearing), math.sin(bearing), sb**2
    fading, cosh, sinh = math.exp(-2 * v), math.cosh, math.sinh

    def diagonal(c, s):
        return fading * (
            r**2 * (c**2 * (cosh(2 * v) - cosh(v)) + s**2 * (sinh(2 * v) - sinh(v)))
            + sr**2 * (c**2 * (2 * cosh(2 * v) - cosh(v)) + s**2 * (2 * sinh(2 * v) - sinh(v)))
        )

    cross = s * c * math.exp(-4 * v) * (sr**2 + (r**2 + sr**2) * (1 - math.exp(v)))
    (noise,) = view(noise=Noise(sr, sb)).noise_at(np.array([[r * c, r * s]]))
    assert_allclose(noise, [[diagonal(c, s), cross], [cross, diagonal(s, c)]])


def test_the_converted_covariance_agrees_with_sampling():
    """It is a conversion's covariance, averaged over the truths that the measurement allows."""
    random = np.random.default_rng(0)

    def blurred(points):
        return (np.abs(points) + random.normal(0, 20, len(points))) * np.exp(1j * random.normal(np.angle(points), 0.1))

    truths = blurred(np.full(400_000, 900 + 0j))
    errors = blurred(truths) - truths * math.exp(-(0.1**2) / 2)
    along, across = Noise(20, 0.1).eigenvalues.at(900.0)
    assert_allclose([errors.real.var(), errors.imag.var()], [along, across], rtol=0.02)
    assert errors.real.var() > 1.2 * 20**2  # which a linearisation would give


def test_xy_noise_turns_with_the_sensor():
    (noise,) = view(heading=math.pi / 2, noise=Noise(xy_std=(2, 0.1))).noise_at(np.array([[3.0, 4]]))
    assert_allclose(noise, np.diag([0.01, 4]), atol=1e-12)


def test_detection_follows_range_view_and_obstacles():
    steps = ((5, 0.95), (9, 0.8), (12, 0.6))
    sensor = view(reach=12, half_angle=1, detection_probability=steps, obstacles=(room((2, 1, 3, 3)),))
    points = np.array([(4, 0), (8, 0), (11, 0), (13, 0), (-4, 0), (6, 4.0)])
    assert_allclose(sensor.detection_probability(points), [0.95, 0.8, 0.6, 0, 0, 0])


def test_a_polygon_has_its_area_and_its_dents():
    field = FieldOfView((0, 6), polygon=((0, 0), (4, 0), (4, 2), (2, 2), (2, 4), (0, 4)))
    assert field.area == pytest.approx(12, rel=0.02)
    assert field.contains(np.array([1 + 3j, 3 + 1j, 3 + 3j, -1 + 1j])).tolist() == [True, True, False, False]


def test_a_free_range_hides_what_is_behind_it():
    sensor = replace(view(), free_range=FreeRange(-math.pi / 2, math.pi / 2, np.array([9.0, 3.0, 9.0])))
    assert sensor.sees(np.array([(3.2, 0), (5, 0), (0, 5.0)])).tolist() == [True, False, True]


def test_no_ray_slips_through_a_thin_slanted_wall():
    random, grid = np.random.default_rng(0), Grid(100 * np.eye(100, dtype=np.int8), 0.1)
    starts, ends = (random.uniform(3, 4.5, 2000) + 1j * random.uniform(5.5, 7, 2000) for _ in range(2))
    assert not grid.is_clear(starts, 1j * ends.conj()).any()
    assert grid.is_clear(starts, ends).all()


@pytest.mark.parametrize("distance", [15.0, 5e5])
def test_rays_may_start_and_end_off_the_grid(distance):
    grid, starts = room((0, -10, 1, 2)), -distance + 1j * np.array([0.0, 5, 30])
    hits = grid.first_hits(starts, starts + 2 * distance)
    assert abs(hits[0] - 0.5) * 2 * distance < 0.15
    assert np.isinf(hits[1:]).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_ray_stops_where_fine_steps_along_it_first_meet_an_obstacle(seed):
    random = np.random.default_rng(seed)
    grid = Grid(100 * (random.random((30, 40)) < 0.03).astype(np.int8), 0.2, (1.0, -2.0), 0.5)
    (starts, ends), shares = random.uniform(-3, 9, (2, 100, 2)) @ (1, 1j), np.linspace(0, 1, 20_001)
    blocked = grid.values_at(starts[:, None] + shares * (ends - starts)[:, None]) == 100
    assert 20 < blocked.any(1).sum() < 80
    assert_allclose(grid.first_hits(starts, ends), np.where(blocked, shares, np.inf).min(1), atol=1e-4)


@pytest.mark.parametrize(("wall", "threshold"), [(np.uint8(254), 253), (np.float32(0.9), 0.65), (np.True_, 1)])
def test_cells_of_any_dtype_block_from_their_threshold(wall, threshold):
    grid = Grid((room((3, -1, 4, 1)).cells > 0) * wall, 0.1, (-10.0, -10.0), threshold=threshold)
    assert view(obstacles=(grid,)).sees(np.array([[(6, 0), (6, 5)]])).tolist() == [[False, True]]
