"""The risk and its parts, on exact tracks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from support.forecasts import CORNER, tracks_at, turning
from support.scenes import route, still
from support.script import room, ticks

from hfusion_ros.api import FieldOfView, Grid, Motion, Report, SensorModel, Tracks, View
from hfusion_ros.copies import changed
from hfusion_ros.prediction.learnt.predictor import LearntPredictor
from hfusion_ros.prediction.predictor import StraightLine
from hfusion_ros.prediction.risk.lattice import MOST_CELLS, Box, Lattice, covering, open_edges_of
from hfusion_ros.prediction.risk.risk_map import RiskMap
from hfusion_ros.prediction.risk.tracked import unvisited
from hfusion_ros.prediction.risk.traffic import Traffic, Usual
from hfusion_ros.prediction.risk.undetected import Undetected

SQUARE = Lattice(-20, -20, 40, 40, 0.5)


def sensor(place, site, reach=9.0, name="a"):
    return View(
        name, SensorModel(FieldOfView((0.0, reach))), (place.real, place.imag), obstacles=(site,) if site else ()
    )


def last_risk(paths, views_at, until, site, side=0.5, least=0.5):
    """A function from places to percents. Only those whom some view sees are tracked."""
    predictor, risk_map = LearntPredictor(4.0), RiskMap(side, least)
    for time in ticks(until, 2):
        tracks, views = tracks_at(time, paths), views_at(time)
        tracks = tracks.take(np.flatnonzero(np.any([view.sees(tracks.means) for view in views], 0)))
        reports = [Report(time, view, None) for view in views]
        risk = risk_map.risk(time, tracks, predictor.forecast(time, tracks, site), reports, site)
    return lambda *places: risk.values_at(np.array(places, complex)).max()


def visited(tracks, spread=None, site=None):
    forecast = StraightLine(Motion(acceleration_std=1e-6), 4.0).forecast(0.0, tracks, None)
    forecast.normals["covariance"] = tracks.covariances[0, :2, :2] if spread is None else spread
    return 1 - unvisited(SQUARE, tracks, forecast, site, np.ones(1600, bool)).reshape(40, 40)


def test_a_walker_visits_each_row_of_cells_as_its_gaussian_says():
    tracks = tracks_at(0, {1: lambda time: time + 0.1j})
    chances = visited(changed(tracks, covariances=np.diag([1e-6, 0.25, 0, 0])[None], existence=np.array([0.8])))
    expected = 0.8 * np.diff(norm(0.1, 0.5).cdf(np.linspace(-10, 10, 41)))
    assert_allclose(chances[:, 21:28], np.tile(expected[:, None], 7), atol=0.02)
    assert not chances[:, :19].any() and not chances[:, 29:].any()


def test_two_tracks_are_independent_and_a_slanted_path_touches_every_cell_under_it():
    tracks = tracks_at(0, dict.fromkeys((1, 2), lambda time: 0.25 + 0.25j + time * (-1 + 0.35j)))
    chances = visited(changed(tracks, covariances=np.zeros((2, 4, 4)), existence=np.array([0.5, 0.6])))
    under = np.unique(SQUARE.cells_of(0.25 + 0.25j + np.linspace(0, 4, 4000) * (-1 + 0.35j)))
    assert np.flatnonzero(chances).tolist() == under.tolist()
    assert_allclose(chances.flat[under], 1 - 0.5 * 0.4)


def test_a_wide_forecast_does_not_reach_through_a_wall():
    chances = visited(tracks_at(0, {1: lambda time: time + 0j}), 4 * np.eye(2), room((-10, 0.9, 10, 1.0)))
    assert chances[:20].any() and not chances[22:].any()


def test_where_nothing_is_known_the_visits_are_those_of_the_usual_traffic():
    flux, ones = np.full((4, 40, 40), 0.01, np.float32), np.ones((40, 40), np.float32)
    undetected = Undetected(SQUARE)
    undetected.follow(Usual(flux, 0.02 * ones, 0 * ones, 2.0), open_edges_of(SQUARE.centres, None))
    undetected.advance(1.0, 0 * ones)
    assert_allclose(undetected.visits(4.0), 0.02 + 4 * 0.01 * 4.0, rtol=1e-5)
    undetected.advance(1.0, 0.5 * ones)
    assert_allclose(undetected.shares[:, 10:30, 10:30], np.exp(-3.0 * 0.5), rtol=1e-5)


def test_traffic_is_passes_over_the_time_watched_and_follows_the_lattice():
    traffic, watched = Traffic(SQUARE, 0.0), np.ones((4, 40, 40), np.float32)
    lanes = (SQUARE.centres + 0.01).ravel()  # somebody in every cell, going north at 1 m/s, a tenth of the time
    for step in range(400):
        places = lanes[: len(lanes) * (step % 10 == 0)]
        traffic.count(0.5, watched, places, np.full(len(places), 1j), np.zeros(len(places)))
    usual = traffic.usual(np.ones((40, 40), bool))
    assert_allclose(usual.flux[:, 20, 20], [0, 0.2, 0, 0], atol=0.002)
    assert_allclose([usual.presence[20, 20], usual.pace], [0.1, 2.0], rtol=0.01)
    traffic.move_to(Lattice(-24, -24, 48, 48, 1.0))
    assert_allclose(traffic.usual(np.ones((48, 48), bool)).flux[1, 24, 24], 0.4, rtol=0.02)


def test_a_lattice_takes_in_the_site_follows_a_car_and_is_bounded():
    here, site = Box(-8 - 8j, 8 + 8j), Box(0j, 100 + 100j)
    assert covering(None, here, site, 0.5) == Lattice(-16, -16, 216, 216, 0.5)
    assert covering(None, here, Box(0j, 200 + 200j), 0.5).side == 1
    assert covering(None, here, Box(0j, 900 + 900j), 0.5) == Lattice(-16, -16, 32, 32, 0.5)
    lattice = covering(None, Box(0j, 5000 + 5000j), None, 0.5)
    for way in range(0, 3000, 50):
        lattice = covering(lattice, Box(here.low + way * (1 + 1j), here.high + way * (1 + 1j)), None, 0.5)
        assert lattice.side == 0.5 and lattice.rows * lattice.columns <= MOST_CELLS
        assert lattice.cells_of(np.array([way * (1 + 1j)]))[0] >= 0


def from_the_north(every, until):
    return {
        key: route((start, 9.5j), (start + 8, 0j), (start + 16, -9.5))
        for key, start in enumerate(range(0, until, every))
    }


def test_a_covered_corner_is_safe_and_the_same_with_its_camera_off_is_not():
    robot, camera = sensor(-5 + 0j, CORNER, name="robot"), sensor(0j, CORNER)
    paths, mouth = from_the_north(10, 200), [-0.25 + 0.25j, 0.25 + 0.25j, -0.75 + 0.25j]
    covered = last_risk(paths, lambda time: [robot, camera], 225, CORNER)
    blind = last_risk(paths, lambda time: [robot, camera][: 1 + (time < 210)], 225, CORNER)
    assert covered(*mouth) <= 1
    assert blind(*mouth) >= 10
    assert blind(3 + 3j) == 0  # in a wall


@pytest.mark.parametrize(("least", "until"), [(0.5, 20), (3.0, 300)], ids=["at first", "for good, if that is set"])
def test_a_blind_corner_is_a_risk_in_a_building_that_has_been_empty(least, until):
    robot, camera = sensor(-2.5 + 0j, CORNER, name="robot"), sensor(0j, CORNER)
    covered = last_risk({}, lambda time: [robot, camera], until, CORNER, least=least)
    blind = last_risk({}, lambda time: [robot, camera][: 1 + (time < until - 10)], until, CORNER, least=least)
    assert covered(0.25 + 0.25j) <= 1 < blind(0.25 + 0.25j)


@pytest.mark.parametrize("left", [2.0, 2.3, 2.6])
def test_a_passage_that_is_narrower_than_a_cell_has_a_risk(left):
    site = room((-10, 1, left, 10), (left + 0.8, 1, 10, 10))
    assert last_risk({}, lambda time: [sensor(-5 + 0j, site)], 10, site, 1.0)(left + 0.4 + 5j) >= 2


def test_a_busy_blind_corner_is_told_from_a_cupboard():
    site = room((-10, 1, -6, 10), (-4, 1, 4, 10), (6, 1, 10, 10), (-10, -10, 10, -1))
    paths = {key: route((8 * key, -5 + 9j), (8 * key + 8, -5), (8 * key + 12, -9.5)) for key in range(25)}
    risk = last_risk(paths, lambda time: [sensor(0j, site, 12.0)], 215, site)
    assert risk(-5.25 + 0.25j) >= 8
    assert risk(*(5 + np.array([-0.25, 0.25]) + 0.25j)) <= 1


def test_a_door_in_plain_view_is_a_risk_once_people_have_come_out_of_it():
    paths = {key: route((7 * key, 0.25 + 0.25j), (7 * key + 6, 6 + 0.25j)) for key in range(30)}
    risk = last_risk(paths, lambda time: [sensor(0j, None, 15.0)], 215, None)
    assert risk(1.25 + 0.25j) >= 8
    assert risk(-2 + 0j, 3j) <= 1


def test_a_tracked_walker_is_a_risk_round_the_corner_before_it_is_there():
    risk = last_risk({1: turning(0), 2: still(-8.75 + 0.25j)}, lambda time: [sensor(0j, CORNER, 12.0)], 7.5, CORNER)
    assert risk(0.25 + 1.25j, -0.25 + 1.25j) > 20
    assert risk(-8.75 + 0.25j) > 90
    assert risk(-6 + 0j) < 5


@pytest.mark.parametrize("times", [[0], [0, 0.5, 100], [50, 50.5, 2]], ids=["first", "after a pause", "back in time"])
def test_unmapped_ground_is_unknown_and_what_was_seen_long_ago_is_no_longer_safe(times):
    site, risk_map = Grid(np.zeros((100, 100), np.int8), 0.1, (-5.0, -5.0)), RiskMap(0.5, 0.5)
    forecast = LearntPredictor(4.0).forecast(0.0, Tracks.none(), site)
    for time in times:
        views = [sensor(0j, site, 2.0 if time == times[-1] else 20.0)]
        risk = risk_map.risk(time, Tracks.none(), forecast, [Report(time, view, None) for view in views], site)
    assert risk.values_at(np.array([4 + 0j]))[0] >= 2
    assert risk.values_at(np.array([7 + 0j]))[0] == -1
