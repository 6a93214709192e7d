"""The learnt predictor and its parts, on exact tracks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from support.forecasts import CORNER, JUNCTION, tracks_at, turning
from support.scenes import route, still
from support.script import room, ticks

from hfusion_ros.api import Forecast, Grid, Tracks
from hfusion_ros.prediction.learnt.predictor import LearntPredictor
from hfusion_ros.prediction.learnt.walkers import walkers_of
from hfusion_ros.prediction.mixtures import density, is_within_90
from hfusion_ros.prediction.predictor import NORMAL
from hfusion_ros.report.verdict.accuracy import AccuracyRecord
from hfusion_ros.sensing.grid import OCCUPIED


def last_ends(paths, until, site=None, rate=2, **keys):
    """The weights and the means 4 s ahead of the last track, at that time."""
    predictor = LearntPredictor(4.0)
    for time in [*ticks(until, rate), until]:
        forecast = predictor.forecast(time, tracks_at(time, paths, **keys), site)
    return forecast.weights[-1], forecast.normals["mean"][-1, :, -1]


def two_gaussians():
    normals = np.zeros((1, 2, 1), NORMAL)
    normals["mean"].flat, normals["covariance"][0, :, 0] = [1 + 2j, 3], [[[1, 0.5], [0.5, 2]], [[0.2, 0], [0, 0.1]]]
    parts = [
        multivariate_normal(mean, spread)
        for mean, spread in zip([(1, 2), (3, 0)], normals["covariance"][0, :, 0], strict=True)
    ]
    return np.array([[0.7, 0.3]]), normals, parts


def test_the_density_is_that_of_the_mixture():
    weights, normals, parts = two_gaussians()
    assert_allclose(density(weights, normals, 0, 0, 2.5 + 0.3j), weights[0] @ [part.pdf((2.5, 0.3)) for part in parts])


def test_nine_in_ten_of_a_mixtures_own_samples_are_within_its_90():
    (weights, normals, parts), random = two_gaussians(), np.random.default_rng(0)
    points = np.vstack([part.rvs(count, random) for part, count in zip(parts, (700, 300), strict=True)])
    levels = weights[0] @ [part.pdf(points) for part in parts]
    inside = [is_within_90(weights, normals, 0, 0, level, seed) for seed, level in enumerate(levels)]
    assert np.mean(inside) == pytest.approx(0.9, abs=0.025)


def test_branches_that_differ_only_in_spread_are_one_path():
    normals = np.zeros((1, 3, 2), NORMAL)
    normals["mean"][0] = [[1, 2], [1, 2j], [1, 2]]
    assert_allclose(Forecast(np.array([1]), np.array([[0.5, 0.3, 0.2]]), normals).path_weights(), [[0.7, 0.3, 0]])


def test_an_intent_mixes_the_filter_the_last_second_and_companions():
    means = np.array([[0, 0, 1.0, 0], [0, 1, 1.28, 0], [50, 0, 1, 0]])
    intents = walkers_of(means, np.tile(np.eye(4), (3, 1, 1)), np.array([1, 1.28, 1j]))["intent"]
    pull = 0.28 * np.exp(-1) / (0.6 + np.exp(-1))  # a standard deviation apart, in place and in velocity
    assert_allclose(intents, [1 + pull, 1.28 - pull, 0.5 + 0.5j])


@pytest.mark.parametrize("velocity", [0.6, 1.3j, -3 - 4j, 25])
def test_with_no_map_and_no_history_it_is_a_straight_line(velocity):
    weights, ends = last_ends({1: lambda time: velocity * time}, 0)
    assert abs(ends[weights.argmax()] - 4 * velocity) < 0.04 * abs(4 * velocity)


def test_one_who_sways_on_the_spot_is_forecast_to_stay():
    weights, ends = last_ends({1: lambda time: 0.03 * np.exp(4j * time)}, 5)
    assert abs(ends[weights.argmax()]) < 0.06


def test_a_walker_may_stop():
    weights, ends = last_ends({1: lambda time: 1.4 * time}, 0)
    assert 0.02 < weights[np.abs(ends) < 2].sum() < 0.15


@pytest.mark.parametrize("rate", [1, 2, 7])
def test_a_forecast_goes_round_a_corner(rate):
    weights, ends = last_ends({1: turning(0)}, 7, CORNER, rate)
    assert abs(ends[weights.argmax()] - 2j) < 0.8


def test_a_car_follows_a_bend_and_a_walker_goes_on_into_a_dead_end():
    x, y = np.meshgrid(*[np.arange(-70, 70, 0.2)] * 2)
    road = Grid(OCCUPIED * (np.abs(np.hypot(x, y) - 60) > 3).astype(np.int8), 0.2, (-70.0, -70.0))
    weights, ends = last_ends({1: lambda time: 60 * np.exp(1j * time / 6)}, 0, road)
    assert abs(ends[weights.argmax()] - 60 * np.exp(4j / 6)) < 4
    weights, ends = last_ends({1: lambda time: 1.2 * time}, 0, room((-9, 0.4, 9, 9), (-9, -9, 9, -0.4), (3, -1, 9, 1)))
    assert 2 < ends[weights.argmax()].real < 3


@pytest.mark.parametrize("lane", [-0.5, 0, 0.3])
def test_a_new_junction_has_two_branches(lane):
    weights, ends = last_ends({1: turning(0, lane)}, 7, JUNCTION)
    assert min(weights[ends.imag > 1].sum(), weights[ends.imag < -1].sum()) > 0.3


@pytest.mark.parametrize("rate", [1, 2, 7])
@pytest.mark.parametrize("side", [1, -1])
def test_a_habit_is_learnt_and_gives_way_to_the_next(side, rate):
    sides = [-side] * 8 + [side] * 13
    weights, ends = last_ends(
        {key: turning(5 * key, 0, own) for key, own in enumerate(sides)} | {99: turning(110)}, 117, JUNCTION, rate
    )
    assert weights[side * ends.imag > 1].sum() > 0.75


def test_a_habit_needs_no_map_and_hidden_tracks_teach_none():
    paths = {key: turning(20 * key) for key in range(9)}
    for hidden, end in (False, 2j), (True, 2):
        weights, ends = last_ends(paths, 167, hidden=hidden)
        assert abs(ends[weights.argmax()] - end) < 0.5


def test_those_who_leave_the_view_are_not_taken_to_have_stopped():
    weights, ends = last_ends({key: route((6 * key, 0), (6 * key + 5, 6)) for key in range(12)}, 68.5)
    assert abs(ends[weights.argmax()] - 7.8) < 0.3


def test_a_door_that_the_map_has_shut_is_learnt_from_those_who_go_through():
    paths, wall = {key: route((12 * key, -6), (12 * key + 12, 6)) for key in range(9)}, room((0, -10, 0.2, 10))
    (weights, ends), (later_weights, later_ends) = (last_ends(paths, until, wall) for until in (4, 100))
    assert not weights[ends.real > 0].any()
    assert abs(later_ends[later_weights.argmax()] - 2) < 0.3


def test_two_who_exchange_ids_teach_no_leap():
    paths = {key: lambda time, key=key: 8j * ((time // 3 + key) % 2) for key in (0, 1)} | {2: still(0)}
    weights, ends = last_ends(paths, 61)
    assert np.abs(ends[weights > 0]).max() < 0.5


@pytest.mark.parametrize("seed", range(4))
def test_any_forecast_is_a_mixture_whose_paths_keep_out_of_walls(seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(-9, 7, (25, 2))
    site = room(*np.hstack([corners, corners + random.uniform(0.2, 2, (25, 2))]))
    places, velocities = random.uniform(-8, 8, (60, 2)) @ (1, 1j), random.normal(size=(60, 2)) @ (1, 1j)
    free = np.flatnonzero(site.values_at(places) != OCCUPIED)
    tracks = tracks_at(0, {key: lambda time, key=key: places[key] + time * velocities[key] for key in free})
    forecast = LearntPredictor(4.0).forecast(0.0, tracks, site)
    rows, branches = np.nonzero(forecast.weights)
    paths = np.column_stack([places[free][rows], forecast.normals["mean"][rows, branches]])
    assert site.is_clear(paths[:, :-1].ravel(), paths[:, 1:].ravel()).all()
    assert_allclose(forecast.weights.sum(1), 1)
    assert np.linalg.eigvalsh(forecast.covariances[rows, branches] - tracks.covariances[rows, None, :2, :2]).min() > 0


@pytest.mark.parametrize("wander", [0.1, 1.0])
def test_the_spread_comes_to_fit_calm_walkers_and_wild_ones(wander):
    random, predictor, record = np.random.default_rng(1), LearntPredictor(4.0), AccuracyRecord(4.0)
    velocities = 1.2 + np.cumsum(random.normal(0, wander * np.sqrt(0.1), (1500, 12, 2)) @ (1, 1j), 0)
    places = 1000j * np.arange(12) + 0.1 * np.cumsum(velocities, 0)
    paths = {key: route(*zip(ticks(150), places[:, key], strict=True)) for key in range(12)}
    for time in ticks(149, 2, 0.5):
        forecast = predictor.forecast(time, tracks := tracks_at(time, paths), None)
        if time > 60:
            record.add(time, tracks, forecast)
    assert [row.within_90 for row in record.by_second()] == pytest.approx([0.9] * 4, abs=0.04)


def test_the_record_has_the_error_of_a_straight_line_and_takes_no_hidden_track():
    predictor, record, paths = LearntPredictor(2.0), AccuracyRecord(2.0), {7: lambda time: time**2 / 2}
    for time in ticks(6, 2):
        tracks = tracks_at(time, paths, hidden=time > 4)
        record.add(time, tracks, predictor.forecast(time, tracks, None))
    assert [(row.ahead, row.outcomes) for row in record.by_second()] == [(1, 7), (2, 5)]
    assert_allclose([row.straight_error for row in record.by_second()], [0.5, 2], atol=0.02)


def test_pauses_a_clock_that_goes_back_and_far_places_do_no_harm():
    predictor, far = LearntPredictor(4.0), 500_000 + 5_000_000j
    for time in [0, 0.5, 0.7, 1, 60, 60.5, 3, 3.5, 4, 4]:
        assert predictor.forecast(time - 0.1, Tracks.none(), None).means.shape[0] == 0
        forecast = predictor.forecast(time, tracks_at(time, {1: lambda time: far + time}), None)
        assert abs(forecast.normals["mean"][0, forecast.weights.argmax(), -1] - far - time - 4) < 0.3
