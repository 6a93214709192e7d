import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from support.arrays import all_pairs, bernoullis, mixture, random_covariances

from hfusion_ros.densities.association import GAUSSIAN_GATE, associate, gate, likelihoods, marginals
from hfusion_ros.densities.gaussians import kl_divergences, pair_likelihoods
from hfusion_ros.densities.kalman import correct, predict
from hfusion_ros.densities.motion import Motion
from hfusion_ros.neighbours import close_pairs


def test_prediction_is_the_textbook_one_for_any_steps():
    random = np.random.default_rng(0)
    means, covariances, steps = random.normal(size=(5, 4)), random_covariances(random, 5), random.uniform(0, 3, (5, 1))
    for mean, covariance, (dt,) in zip(means, covariances, steps, strict=True):
        (new_mean,), (new_covariance,) = predict(mean[None], covariance[None], dt, 0.7)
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
    assert_allclose(
        marginals(all_pairs(rows, columns), ratios.ravel(), rows, columns)[0], expected.ravel() / total, atol=tolerance
    )


def test_existence_follows_the_bernoulli_filter():
    existence, detection = np.array([0.5]), np.array([0.9])
    assert_allclose(associate(existence, detection, all_pairs(1, 0), np.empty(0), np.empty(0)).existence, 0.05 / 0.55)
    assert_allclose(
        associate(existence, detection, all_pairs(1, 1), np.array([4.0]), np.array([0.1])).existence,
        (0.05 + 2) / (0.55 + 2),
    )


@pytest.mark.parametrize("seed", range(6))
def test_close_pairs_are_those_of_the_whole_table(seed):
    random = np.random.default_rng(seed)
    stretch = (10, 10j) if seed % 2 else (1e3, 0)  # the latter all on one line
    places, others = (random.normal(size=(count, 2)) @ stretch for count in (60, 10 * seed))
    reaches, other_reaches = random.exponential(5, len(places)), random.exponential(2, len(others))
    reaches[0], places[1] = np.inf, np.nan
    rows, columns = close_pairs(places, reaches, others, other_reaches)
    expected = np.abs(places[:, None] - others) < np.hypot(reaches[:, None], other_reaches)
    assert sorted(zip(rows.tolist(), columns.tolist(), strict=True)) == list(zip(*expected.nonzero(), strict=True))
    assert (np.diff(rows) >= 0).all()


def test_the_gate_drops_most_pairs_and_only_those_of_no_likelihood():
    random = np.random.default_rng(0)
    tracks = random.uniform(0, 200, (80, 4)), random_covariances(random, 80) / 10
    measured = random.uniform(0, 200, (90, 2)), random_covariances(random, 90, 2) / 10
    table = likelihoods(all_pairs(80, 90), *tracks, *measured).reshape(80, 90)
    pairs = gate(*tracks, *measured, GAUSSIAN_GATE)
    assert len(pairs.rows) < table.size / 10
    assert table.max() > 1e-3
    table[pairs] = 0
    assert table.max() < 1e-10
