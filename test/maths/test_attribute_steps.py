"""The steps that use classes, boxes, scores and velocities, against values worked from their formulas."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from scipy.special import expit
from scipy.stats import norm
from support.arrays import all_pairs, as_gaussian, moments, random_covariances

from hfusion_ros.api import Attributes, InputError, Motion
from hfusion_ros.densities.imm import Modes
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.densities.vocabulary import Vocabulary
from hfusion_ros.fusion.evidence.attributes import boxes
from hfusion_ros.fusion.evidence.attributes.classes import CLASS, class_likelihoods, likeliest, vote
from hfusion_ros.fusion.evidence.attributes.velocities import velocity_likelihoods, with_velocity
from hfusion_ros.fusion.evidence.clutter.levels import regress
from hfusion_ros.sensing.rotations import from_quaternions

RAY = np.array([0.6, 0.8])


def doppler(speed, std):
    return Attributes.blank(1)._replace(
        velocities=speed * RAY[None], velocity_information=np.outer(RAY, RAY)[None] / std**2
    )


def test_a_doppler_speed_is_a_scalar_kalman_update():
    mean, covariance = np.array([1, 2, 0.5, 0.5]), random_covariances(np.random.default_rng(0), 1)[0]
    states = with_velocity(Modes(*[as_gaussian(mean, covariance)] * 2, 0.5), doppler(0.9, 0.2), 0)
    row = np.append([0, 0], RAY)
    gain = covariance @ row / (row @ covariance @ row + 0.04)
    assert_allclose(moments(states.steady)[0], mean + gain * 0.2)
    assert_allclose(moments(states.turning)[1], covariance - np.outer(gain, row @ covariance), atol=1e-12)


def test_a_doppler_speeds_likelihood_is_over_that_of_any_object():
    ratio = norm.pdf(0.9, 0.7, math.hypot(0.3, 0.2)) / norm.pdf(0.9, 0, math.hypot(1, 0.2))
    found = velocity_likelihoods(
        all_pairs(1, 1), np.array([[1, 2, 0.5, 0.5]]), 0.09 * np.eye(4)[None], doppler(0.9, 0.2), 2.0
    )
    assert_allclose(found, [0.1 + 0.9 * ratio])


def test_a_class_is_a_dirichlet_posterior_in_which_synonyms_count_together():
    vocabulary, descriptions = Vocabulary(Motion()), np.zeros(1, CLASS)
    for word in ["car"] * 4 + ["Pedestrian"] * 3 + ["", "person", "person"]:
        vote(descriptions, vocabulary.numbers(np.array([word], object)), np.ones(1))
    words, probabilities = likeliest(descriptions, vocabulary)
    assert (vocabulary.words[words].tolist(), probabilities.tolist()) == (["Pedestrian"], [5.5 / 10])
    likelihoods = class_likelihoods(
        descriptions.repeat(3), vocabulary.numbers(np.array(["human", "dog", ""], object)), vocabulary
    )
    assert_allclose(likelihoods, [0.05 + 0.95 * 5.5 / 9.5, 0.05 + 0.95 * 0.5 / 9.5, 1])


@pytest.mark.parametrize("seed", range(5))
def test_half_turns_change_no_box(seed):
    random = np.random.default_rng(seed)
    sizes, yaws = random.uniform(0.9, 1.1, (9, 3)) * (4, 2, 1.5), random.uniform(-4, 4) + random.normal(0, 0.1, 9)

    def fused(yaws):
        descriptions = np.zeros(1, boxes.BOX)
        for size, yaw in zip(sizes, yaws, strict=True):
            boxes.measure(descriptions, Attributes.of(sizes=[size], yaws=[yaw]), np.ones(1), np.zeros(1), np.zeros(1))
        return boxes.sizes(descriptions)[0, :3], np.exp(1j * boxes.yaws(descriptions)[0])

    (size, way), (same_size, same_way) = fused(yaws), fused(yaws + np.pi * (np.arange(9) % 3 == 0))
    assert_allclose([*size, way], [*same_size, same_way])
    assert_allclose(size, sizes.mean(0), rtol=0.01)
    assert abs(way - np.exp(1j * yaws.mean())) < 0.01


def test_the_regression_finds_the_line_that_made_its_labels():
    terms = np.array([np.ones(5000), np.linspace(-4, 4, 5000)])
    assert_allclose(regress(terms, expit(np.array([-0.7, 1.3]) @ terms)), [-0.7, 1.3], atol=1e-3)


def test_many_quaternions_at_once():
    rotations = Rotation.random(20, 0)
    assert_allclose(from_quaternions(1.1 * rotations.as_quat()), rotations.as_matrix(), atol=1e-12)


def test_attributes_turn_with_their_sensor():
    moved = doppler(1, 1)._replace(yaws=np.array([0.2])).moved(PlanarPose(5 + 1j, math.pi / 2))
    assert_allclose([moved.yaws[0], *moved.velocities[0]], [0.2 + math.pi / 2, -0.8, 0.6])
    assert_allclose(moved.velocity_information[0], np.outer((-0.8, 0.6), (-0.8, 0.6)))


def test_attributes_of_different_lengths_are_refused_and_impossible_ones_are_unknown():
    with pytest.raises(InputError, match=r"scores must have the shape \(2,\)"):
        Attributes.of(classes=["a", "b"], scores=[1])
    assert np.isnan([*Attributes.of(sizes=[[0, -1, np.inf]]).sizes[0], *Attributes.of(z=[1e9]).z]).all()


def test_a_class_moves_as_is_set_for_it_or_else_for_all_or_else_as_is_usual():
    motion = Motion(max_speed=9, classes={"Lorry": {"acceleration_std": 0.1}})
    assert [motion.of_class(word) for word in ("truck", "CAR", "")] == [(0.1, 9, 2.5), (3, 9, 1.8), (0.7, 9, 0.5)]
