import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from support.arrays import bernoullis, mixture, random_covariances

from hfusion_ros.densities.association import associate, marginals
from hfusion_ros.densities.gaussians import correct, kl_divergences, pair_likelihoods
from hfusion_ros.densities.motion import Motion, predict


def test_prediction_is_the_textbook_one_for_any_steps():
    random = np.random.default_rng(0)
    means, covariances, steps = random.normal(size=(5, 4)), random_covariances(random, 5), random.uniform(0, 3, (5, 1))
    moved = zip(*predict(means, covariances, steps, 0.7), strict=True)
    for mean, covariance, (dt,), (new_mean, new_covariance) in zip(means, covariances, steps, moved, strict=True):
        transition = np.kron([[1, dt], [0, 1]], np.eye(2))
        noise = 0.49 * np.kron([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]], np.eye(2))
        assert_allclose(new_mean, transition @ mean)
        assert_allclose(new_covariance, transition @ covariance @ transition.T + noise)


def test_two_short_steps_equal_one_long_step():
    start, motion = mixture([1.0], [(1, 2)]), Motion(survival_probability=0.8)
    short, long = start.predicted(motion, 0.5).predicted(motion, 1.5), start.predicted(motion, 2.0)
    assert_allclose(short.covariances, long.covariances)
    assert_allclose([*short.weights, *long.weights], 0.64)


def test_correction_adds_information():
    random = np.random.default_rng(1)
    prior, noise, innovation = random_covariances(random, 1), random_covariances(random, 1, 2), np.array([[0.3, -1]])
    (mean,), (covariance,) = correct(np.zeros((1, 4)), prior, innovation, noise)
    information = np.eye(2, 4).T @ np.linalg.inv(noise[0])
    assert_allclose(covariance, np.linalg.inv(np.linalg.inv(prior[0]) + information @ np.eye(2, 4)))
    assert_allclose(mean, covariance @ information @ innovation[0])


def test_likelihoods_are_gaussian_densities():
    random = np.random.default_rng(2)
    means, points = random.normal(size=(3, 4)), random.normal(size=(2, 2))
    covariances, noise = random_covariances(random, 3), random_covariances(random, 2, 2)
    expected = [
        [multivariate_normal.pdf(points[j], means[i, :2], covariances[i, :2, :2] + noise[j]) for j in range(2)]
        for i in range(3)
    ]
    assert_allclose(pair_likelihoods(means, covariances, points, noise), expected)


def test_kl_divergence():
    pair = mixture([1, 1], [(0, 0), (3, 0)], std=[1, 2])
    divergences = kl_divergences(pair.means, pair.covariances, np.array([0, 1]), np.array([1, 0]))
    assert_allclose(divergences, [(2 / 4 + 9 / 4 - 2 + np.log(16)) / 2, (8 + 9 - 2 - np.log(16)) / 2])


def test_reduction_prunes_and_merges_by_moments():
    reduced = mixture([0.6, 0.2, 0.5, 1e-6], [(0, 0), (1, 0), (9, 0), (20, 0)], std=1.0).reduced()
    assert_allclose(reduced.weights, [0.8, 0.5])
    assert_allclose(reduced.means[:, 0], [0.25, 9])
    assert_allclose(reduced.covariances[0, 0, 0], 1 + 0.75 * 0.25**2 + 0.25 * 0.75**2)


def test_the_count_is_rounded_not_floored():
    assert len(mixture([0.98], [(0, 0)]).estimates()) == 1


def test_a_multi_bernoulli_gives_its_most_probable_count():
    # P(0, 1, 2, 3 objects) = 0.036, 0.372, 0.448, 0.144
    assert_allclose(bernoullis([0.4, 0.9, 0.4], [(0, 0), (5, 0), (9, 0)]).estimates().weights, [0.9, 0.4])


@pytest.mark.parametrize(
    ("ratios", "tolerance"), [([[2.0, 3.0, 0.5]], 1e-9), ([[4, 0], [1, 2]], 0.01), ([[9, 1], [2, 7], [0.5, 3]], 0.05)]
)
def test_marginals_agree_with_counting_every_association(ratios, tolerance):
    ratios = np.array(ratios, float)
    rows, columns = ratios.shape
    expected, total = np.zeros_like(ratios), 0.0
    for choice in itertools.product(range(-1, columns), repeat=rows):
        pairs = [(row, column) for row, column in enumerate(choice) if column >= 0]
        if len({column for _, column in pairs}) == len(pairs):
            weight = np.prod([ratios[pair] for pair in pairs])
            total += weight
            for pair in pairs:
                expected[pair] += weight
    assert_allclose(marginals(ratios)[0], expected / total, atol=tolerance)


def test_existence_follows_the_bernoulli_filter():
    existence, detection = np.array([0.5]), np.array([0.9])
    assert_allclose(associate(existence, detection, np.empty((1, 0)), 0.1).existence, 0.05 / 0.55)
    assert_allclose(associate(existence, detection, np.array([[4.0]]), 0.1).existence, (0.05 + 2) / (0.55 + 2))
