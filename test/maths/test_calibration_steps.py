"""The steps of self-calibration, against values worked from their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import random_covariances
from support.steps import MOTION, SENSOR, means, table

from hfusion_ros.api import Report, make_filter
from hfusion_ros.densities.matrix import diagonal
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.evidence.calibration.sightings import move_tracks, sighted
from hfusion_ros.fusion.evidence.measurement.equivalent import equivalent_measurements
from hfusion_ros.fusion.pose_graph import (
    MATCH,
    PoseGraph,
    about_origin,
    about_sensors,
    information_about_origin,
    inverses,
    jacobian,
    variances_about_sensors,
)


def random_matches(random, first, second):
    matches = np.empty(len(first), MATCH)
    matches["first"], matches["second"], matches["weight"] = first, second, random_covariances(random, len(first), 2)
    matches["place"], matches["velocity"], matches["residual"] = random.normal(size=(3, len(first), 2)) @ (1, 1j)
    return matches


def jacobians(places, velocities):
    return np.array([np.hstack([np.eye(2), np.reshape(one, (2, 2))]) for one in map(jacobian, places, velocities)])


def test_covariances_about_the_origin_are_those_about_each_sensor():
    random = np.random.default_rng(0)
    places, variances = random.normal(0, 9, (5, 2)) @ (1, 1j), random.uniform(0.1, 2, (5, 4))
    covariances, information = about_origin(places, variances), information_about_origin(places, variances)
    assert_allclose(variances_about_sensors(places, covariances), variances)
    assert_allclose(np.linalg.inv(covariances), information, atol=1e-9)
    others = random_covariances(random, 5)
    assert_allclose(inverses(information, others), np.linalg.inv(information + others), atol=1e-9)
    assert_allclose(about_sensors(np.array([3 + 4j]), np.array([[1, 2, 0.1, 5]])), [[0.6, 2.3, 0.1, 5]])


def test_a_jacobian_gives_the_move_of_a_small_change():
    place, velocity, change = np.array([3 + 4j]), np.array([1 - 2j]), 1e-6 * np.array([1, 2, 3, 4])
    moved = PlanarPose(complex(*change[:2]), change[2]).carry(place) - change[3] * velocity
    assert_allclose((jacobians(place, velocity) @ change) @ (1, 1j), moved - place, rtol=1e-4)


@pytest.mark.parametrize("count", [4, 61])
def test_the_graph_gives_the_least_squares_solution_and_its_covariances(count):
    random, graph = np.random.default_rng(0), PoseGraph()
    first = random.integers(count, size=8 * count)
    matches = random_matches(random, first, (first + random.integers(1, 3, len(first))) % count)
    priors, pulls = random_covariances(random, count), random.normal(size=(count, 4))
    for half in (slice(0, None, 2), slice(1, None, 2)):
        graph.add(matches[half], 0j, count)

    design, rows = np.zeros((len(first), 2, count, 4)), np.arange(len(first))
    design[rows, :, matches["first"]] = slopes = jacobians(matches["place"], matches["velocity"])
    design[rows, :, matches["second"]] = -slopes
    design, residuals = design.reshape(len(first), 2, -1), matches["residual"].copy().view(float).reshape(-1, 2)
    information = np.einsum("kia,kij,kjb->ab", design, matches["weight"], design, optimize=True)
    information += np.einsum("ab,aij->aibj", np.eye(count), priors).reshape(information.shape)
    covariance = np.linalg.inv(information)
    expected = covariance @ (np.einsum("kia,kij,kj->a", design, matches["weight"], residuals) + pulls.ravel())

    changes, marginals = graph.solve(priors, pulls, np.array([2]))
    assert_allclose(changes.ravel(), expected, atol=1e-9)
    assert_allclose(marginals[0], covariance[8:12, 8:12], atol=1e-9)
    graph.follow(changes)
    assert_allclose(graph.solve(priors, pulls - (priors @ changes[..., None])[..., 0], first[:0])[0], 0, atol=1e-9)


def test_a_lattice_of_sensors_is_solved_as_well_far_from_the_origin():
    """Its elimination fills in, and its priors are weak beside its edges."""
    random, numbers = np.random.default_rng(0), np.arange(36).reshape(6, 6)
    first = np.repeat(np.append(numbers[:-1], numbers[:, :-1]), 20)
    matches = random_matches(random, first, np.repeat(np.append(numbers[1:], numbers[:, 1:]), 20))
    matches["weight"] *= 100

    def solved(origin):
        graph, places = PoseGraph(), np.full(36, -origin)
        graph.add(matches, origin, 36)
        priors = information_about_origin(places, np.full((36, 4), 0.01))
        changes, covariances = graph.solve(priors, np.zeros((36, 4)), np.arange(36))
        return about_sensors(places, changes), variances_about_sensors(places, covariances)

    for near, far in zip(solved(1j), solved(4000 + 2000j), strict=True):
        assert_allclose(far, near, rtol=1e-2, atol=1e-4)


def test_loosening_an_edge_adds_both_sensors_noise_to_its_covariance_and_keeps_its_mean():
    random, graph = np.random.default_rng(1), PoseGraph()
    graph.add(random_matches(random, np.zeros(9, int), np.ones(9, int)), 0j, 2)
    anchored = np.array([np.zeros((4, 4)), 1e12 * np.eye(4)]), np.zeros((2, 4)), np.array([0])
    (mean, _), (covariance,) = graph.solve(*anchored)
    graph.loosen(noise := random_covariances(random, 2))
    (new_mean, _), (new_covariance,) = graph.solve(*anchored)
    assert_allclose(new_mean, mean, atol=1e-8)
    assert_allclose(new_covariance, covariance + noise.sum(0), atol=1e-8)


def test_old_edges_of_robots_go_but_for_each_sensors_newest():
    random, graph = np.random.default_rng(2), PoseGraph()
    for time, (first, second) in enumerate([(0, 1), (0, 2), (3, 0), (1, 2)]):
        graph.add(random_matches(random, np.array([first]), np.array([second])), 0j, 4, time)
    graph.prune(np.array([False, False, True, True]), before=10)
    assert [sorted(others) for others in graph.neighbours(4, 0)] == [[1, 3], [0, 2], [1], [0]]


def test_a_track_follows_a_sensor_by_that_sensors_share_in_it():
    tracks = table((5, 0, 1, 0))
    sighted(tracks.records[0], 1, 5 + 0j, diagonal(1, 1), 0j, 0.25)
    sightings = tracks.records["sightings"]
    assert sightings["share"].tolist() == [[0.75, 0.25, 0, 0]]
    move_tracks(tracks.records, shifts=np.array([0, 2j]), turns=np.ones(2, complex), delays=np.array([0.2, 0]))
    assert_allclose(means(tracks), [[5 - 0.75 * 0.2, 0.25 * 2, 1, 0]])
    assert sightings["place"][0, 1] == 5 + 2j


def test_a_measurement_is_recovered_across_a_step():
    local, before, step, point = make_filter(), PlanarPose(1 + 1j, 0.2), PlanarPose(0.5j, 0.1), np.array([[4.9, 1.1]])
    last = Report(0.0, SENSOR, local.step(0.0, SENSOR, [(5, 0), (-4, 0)]), steps=before)
    local.move(step)
    report = Report(0.1, SENSOR, local.step(0.1, SENSOR, point), sequence=1, steps=step.then(before))
    recovered = equivalent_measurements(report, last, MOTION)
    assert_allclose(recovered.points, point)
    assert_allclose(recovered.noise, SENSOR.noise_at(point), atol=1e-12)
