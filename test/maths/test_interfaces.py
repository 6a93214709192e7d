"""Measurement models and the predictor, against values worked from their formulas."""

import numpy as np
from numpy.testing import assert_allclose
from support.arrays import random_covariances, view

from hfusion_ros.api import Motion, Tracks, View
from hfusion_ros.densities.kalman import predict
from hfusion_ros.prediction.predictor import StraightLine
from hfusion_ros.sensing.measurement import Doppler, Position, locate


def test_a_measured_position_is_located_where_it_is_with_the_sensors_noise():
    points = np.array([(5.0, 1.0), (-3.0, 8.0)])
    places, noise = locate(Position(), view(), points, np.ones((2, 2)))
    assert_allclose(places, points)
    assert_allclose(noise, view().noise_at(points))


def test_a_doppler_speed_is_the_rate_of_the_slant_range():
    high, state = View("a", view().model, (1, 1), height=12), np.array([[4.0, 5.0, 2.0, -1.0]])
    assert_allclose(Doppler(np.zeros(1)).expect(high, state).values, [[(3 * 2 - 4 * 1) / 13]])


def test_a_straight_line_is_the_kalman_filters_prediction():
    random = np.random.default_rng(0)
    means, covariances = random.normal(size=(3, 4)), random_covariances(random, 3)
    tracks = Tracks(np.arange(3), means, covariances, np.ones(3), np.ones(3), [[]] * 3)
    forecast = StraightLine(Motion(), 4.0).forecast(0.0, tracks, None)
    assert forecast.ahead.tolist() == [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4]
    for step, ahead in enumerate(forecast.ahead):
        expected_means, expected_covariances = predict(means, covariances, ahead, 0.7)
        assert_allclose(forecast.means[:, 0, step], expected_means[:, :2])
        assert_allclose(forecast.covariances[:, 0, step], expected_covariances[:, :2, :2])
    assert StraightLine(Motion(), 1.0).forecast(0.0, Tracks.none(), None).means.shape == (0, 1, 2, 2)
