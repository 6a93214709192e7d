import math
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import bernoullis, intensity, mixture, view
from support.script import room

from hfusion_ros.api import Noise, PaperUncertainty, Report, confidence_is_even, fusion_weights, make_fuser
from hfusion_ros.densities.bernoulli import as_mixture
from hfusion_ros.evaluation.paper.experiment import run_once
from hfusion_ros.fusion.averaging.clustering import cluster
from hfusion_ros.fusion.averaging.rules import fuse_bernoullis, fuse_mixtures
from hfusion_ros.fusion.weights import confidences
from hfusion_ros.simulation.paper import PaperCase

PLACES = np.random.default_rng(0).uniform(-1, 6, (200, 2))


def fixed(*values):
    return lambda points: np.repeat(np.array(values, float)[:, None], len(points), 1)


def fused(method, *reports, **options):
    fuser = make_fuser(method, **options)
    for sensor, density in reports:
        fuser.add(Report(0.0, sensor, density))
    return fuser.fuse(0.0)


@pytest.mark.parametrize("seed", range(5))
def test_weights_sum_to_1_wherever_someone_sees_and_a_lone_viewer_gets_1(seed):
    random, walls = np.random.default_rng(seed), (room((-1, -5, 0, 5)),)
    views = [
        view(str(name), tuple(random.uniform(-6, 6, 2)), random.uniform(0, 7), reach=12, half_angle=2, obstacles=walls)
        for name in range(4)
    ]
    points = random.uniform(-20, 20, (2000, 2))
    weights, seen = fusion_weights(views, points), np.array([sensor.sees(points) for sensor in views])
    assert {0, 1, 2} <= set(seen.sum(0))
    assert_allclose(weights.sum(0), seen.any(0))
    assert_allclose(weights[:, seen.sum(0) == 1], seen[:, seen.sum(0) == 1])
    assert not weights[~seen].any()


def test_the_uncertainty_is_the_papers():
    sharp = view("a", noise=Noise(xy_std=(1, 2)), clutter_per_scan=1.8)
    blunt = view("b", noise=Noise(xy_std=(2, 2)), clutter_per_scan=4.5)
    inverses = np.array([1 / (3 * 4 + 10 * 2), 1 / (3 * 16 + 10 * 5)])
    assert_allclose(fusion_weights([sharp, blunt], [(1, 1)], PaperUncertainty(3, 10))[:, 0], inverses / inverses.sum())


def test_default_weights_do_not_depend_on_the_unit_of_length():
    def weights(unit):
        views = [view(str(x), (x * unit, 0), reach=20 * unit, noise=Noise(0.1 * unit, 0.02)) for x in (0, 8)]
        return fusion_weights(views, PLACES * unit)

    assert_allclose(weights(1), weights(1000), atol=1e-4)
    assert np.ptp(weights(1)) > 0.1


def test_a_user_can_plug_in_an_uncertainty():
    reports = [(view("a"), mixture([1.0], [(3, 0)])), (view("b"), mixture([0.2], [(3, 0)]))]
    result = fused(
        "h-mphd", *reports, uncertainty=lambda sensor, points: np.full(len(points), {"a": 1, "b": 3}[sensor.name])
    )
    assert_allclose(result.density.weights, [0.75 * 1.0 + 0.25 * 0.2])


def test_corollary_1_even_weights_make_h_mphd_the_arithmetic_average():
    locals_ = [mixture([0.9, 0.4], [(0, 0), (3, 3)], 0.7), mixture([0.7], [(0.5, 0)], 0.9), mixture([], [])]
    average = np.mean([intensity(local, PLACES) for local in locals_], axis=0)
    assert_allclose(intensity(fuse_mixtures(locals_, fixed(2, 2, 2)), PLACES), average)


def test_corollary_2_even_weights_give_h_mmb_the_phd_of_the_arithmetic_average():
    locals_ = [bernoullis([0.9, 0.4], [(0, 0), (5, 5)], 0.5), bernoullis([0.3, 0.7], [(5.2, 5), (0.3, 0)], 0.6)]
    result = fuse_bernoullis(locals_, fixed(2, 2))
    assert len(result) == 2
    average = np.mean([intensity(local.intensity(), PLACES) for local in locals_], axis=0)
    assert_allclose(intensity(result.intensity(), PLACES), average)


@pytest.mark.parametrize(
    ("method", "geometric"),
    [*((name, False) for name in ("h-mphd", "waa-phd", "sd-waa", "h-mmb", "waa-mb")), ("h-mmb", True)],
)
def test_fusing_a_density_with_copies_of_itself_returns_it(method, geometric):
    density = (bernoullis if "mb" in method else mixture)([0.9, 0.6], [(1, 1), (5, 4)], [0.3, 0.5])
    views = [view(str(x), (x, -2), noise=Noise(0.1 + x / 20, 0.02)) for x in (0, 3, 7)]
    result = as_mixture(fused(method, *((sensor, density) for sensor in views), geometric=geometric).density)
    for name in ("weights", "means", "covariances"):
        assert_allclose(getattr(result, name), getattr(as_mixture(density), name), atol=1e-9)


def test_the_mixture_form_of_h_mphd_is_close_to_the_exact_weighted_intensity():
    views = PaperCase(2, 0).views[:3]
    places = np.array([(-300.0, -100), (400, 100)])
    locals_ = [mixture([0.9, 0.7 + shift / 100], places + shift, std=25.0) for shift in (-20, 0, 20)]
    grid = np.stack(np.meshgrid(np.arange(-500, 600, 4.0), np.arange(-300, 300, 4.0)), -1).reshape(-1, 2)
    weights = fusion_weights(views, grid, PaperUncertainty())
    exact = sum(weight * intensity(local, grid) for weight, local in zip(weights, locals_, strict=True))

    def error(trust):
        return np.abs(intensity(fuse_mixtures(locals_, trust), grid) - exact).sum() / exact.sum()

    trust = partial(confidences, views, uncertainty=PaperUncertainty())
    assert fuse_mixtures(locals_, trust).weights.sum() == pytest.approx(16 * exact.sum(), rel=0.002)
    assert error(trust) < 0.025
    assert error(fixed(1, 1, 1)) > 0.1


@pytest.mark.parametrize(("method", "weight"), [("h-mphd", 0.9), ("sd-waa", 0.45), ("waa-phd", 0.3)])
def test_who_counts_in_each_rule(method, weight):
    """One sensor sees the object, one is behind a wall, and one looks away."""
    walled, away = view("b", (8, 0), obstacles=(room((6, -2, 7, 2)),)), view("c", heading=math.pi, half_angle=1)
    reports = [(view(), mixture([0.9], [(4, 0)])), (walled, mixture([], [])), (away, mixture([], []))]
    assert_allclose(fused(method, *reports).density.weights, [weight])


def test_h_mmb_averages_existence_and_density():
    result = fuse_bernoullis([bernoullis([0.8], [(0, 0)]), bernoullis([0.4], [(0.2, 0)])], fixed(3, 1))
    assert_allclose(result.existence, [0.7])
    assert_allclose(result.components.weights, [0.6 / 0.7, 0.1 / 0.7])


def test_the_geometric_average_agrees_with_integration():
    pair = [bernoullis([0.8], [(0, 0)], 0.5), bernoullis([0.6], [(0.6, 0)], 0.8)]
    result = fuse_bernoullis(pair, fixed(3, 1), geometric=True)
    axis = np.arange(-6, 6, 0.001)

    def product(offset):
        first, second = (
            np.exp(-0.5 * ((axis - mean) / std) ** 2) / (std * np.sqrt(2 * np.pi))
            for mean, std in ((0, 0.5), (offset, 0.8))
        )
        return first**0.75 * second**0.25 * 0.001

    present, absent = 0.8**0.75 * 0.6**0.25 * product(0.6).sum() * product(0).sum() ** 3, 0.2**0.75 * 0.4**0.25
    assert_allclose(result.existence, [present / (present + absent)], rtol=1e-6)
    assert_allclose(result.components.means[0, 0], np.average(axis, weights=product(0.6)), rtol=1e-6)


def test_clusters_chain_across_sensors_and_keep_each_sensors_best():
    # Sensor 1's second Bernoulli is linked too, but its first fits better. Sensor 2 is linked through sensor 1.
    candidates = mixture([0.9, 0.8, 0.8, 0.8, 0.8], [(0, 0), (0.9, 0), (-1.3, 0), (2.2, 0), (30, 0)], std=1.0)
    first, best, spare, chained, far = cluster(candidates, np.array([0, 1, 1, 2, 2]), threshold=1.0)
    assert first == best == chained
    assert len({first, spare, far}) == 3


def test_confidence_is_uneven_at_the_edge_of_a_view():
    gaussians = mixture([1, 1], [(10, 0), (19.9, 0)])
    assert confidence_is_even(view(), gaussians, PaperUncertainty()).tolist() == [True, False]


def test_the_papers_ranking_in_one_run_of_case_1():
    ospa = {name: outcome.ospa.mean() for name, outcome in run_once(1, seed=0).items()}
    assert ospa["H-MPHD"] < ospa["SD-WAA"] < ospa["WAA-PHD"]
    assert ospa["evidence (ours)"] < ospa["H-MMB"] < ospa["WAA-MB"]
