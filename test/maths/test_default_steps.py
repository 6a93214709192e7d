"""Each step of the default rule alone, against values worked from its formula."""

import copy
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import all_pairs, as_gaussian, moments, random_covariances, view
from support.script import room
from support.steps import MOTION, SENSOR, history, means, measured, outcome, paired, prior, table

from hfusion_ros.api import Report, make_filter, make_fuser
from hfusion_ros.densities.imm import STEADY_AND_TURNING, Modes
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.evidence.clutter.intensity import ClutterIntensity
from hfusion_ros.fusion.evidence.detectability.history import NO_LABEL, after_scan, before_scan, in_view
from hfusion_ros.fusion.evidence.detectability.visibility import Visibility, line_of_sight
from hfusion_ros.fusion.evidence.fuser import EvidenceFuser, Parts
from hfusion_ros.fusion.evidence.measurement.correction import correct_tracks
from hfusion_ros.fusion.evidence.measurement.equivalent import ScoreEvidence, equivalent_measurements
from hfusion_ros.fusion.evidence.measurement.likelihood import (
    likelihood_ratios,
    position_likelihoods,
    unexplained_intensities,
)
from hfusion_ros.fusion.evidence.measurement.noise import NoiseScale
from hfusion_ros.fusion.evidence.tracks.life_cycle import CONFIRMED, TENTATIVE
from hfusion_ros.fusion.evidence.tracks.motion import predict
from hfusion_ros.fusion.weights import Weighting


def test_the_quotient_of_two_densities_is_the_detection_between_them():
    local, point = make_filter(), np.array([[5.1, 0.2]])
    local.step(0.0, SENSOR, [(5, 0), (-4, 0)])
    before = Report(0.1, SENSOR, local.step(0.1, SENSOR, [(5, 0.1), (-4, 0)]), sequence=1)
    after = Report(0.3, SENSOR, local.step(0.3, SENSOR, point), sequence=2)
    measurements = equivalent_measurements(after, before, MOTION)
    assert_allclose(measurements.points, point)
    assert_allclose(measurements.noise, SENSOR.noise_at(point), atol=1e-9)
    assert measurements.unreported.tolist() == [0]


def test_after_a_restart_the_whole_density_is_new():
    density = make_filter().step(0.0, SENSOR, [(5, 0)])
    restarted = equivalent_measurements(Report(1, SENSOR, density), Report(0, SENSOR, density, sequence=7), MOTION)
    assert_allclose(restarted.noise, density.components.covariances[:, :2, :2])
    assert_allclose(restarted.unreported, density.existence)


def test_only_tracks_near_the_sensor_are_predicted():
    tracks = table((90, 0, 0, 0), (4, 0, 1, 0))
    predicted = predict(tracks, 2.0, SENSOR, MOTION, (1.0, 1.0))
    assert predicted.rows.tolist() == [1]
    assert_allclose(predicted.means, [(6, 0, 1, 0)])
    assert predicted.covariances[0, 0, 0] == pytest.approx(0.04 + 0.04 * 2**2 + 0.7**2 * 2**3 / 3)
    assert_allclose(predicted.existence, [0.95 * 0.8**2])
    assert tracks.records["time"].tolist() == [0, 0]


def test_a_late_scan_meets_the_tracks_where_they_were_and_leaves_them_where_they_are():
    late = prior((4, 0, 1, 0), time=0.5)
    assert_allclose(late.means, [(3.5, 0, 1, 0)])
    assert late.covariances[0, 0, 0] == pytest.approx(0.04 + 0.04 * 0.5**2 + 0.7**2 * 0.5**3 / 3)
    correct_tracks(after := table((0, 0, 0, 0)), late, measured((3.5, 0)), paired([0], [0]), 0)
    assert after.records["time"].tolist() == [0.5]
    assert_allclose(means(after, 0.5), [(4, 0, 1, 0)])


def test_imm_mixing_agrees_with_the_textbook_form():
    random, elapsed = np.random.default_rng(0), 0.7
    centres, covariances = random.normal(size=(2, 4)), random_covariances(random, 2)
    switch = 0.5 - 0.5 * math.exp(-2 * 0.9 * 0.7 / 2.0 * elapsed)
    joint = np.array([[0.8], [0.2]]) * np.array([[1 - switch, switch], [switch, 1 - switch]])
    transition = np.kron([[1, elapsed], [0, 1]], np.eye(2))
    noise = np.kron([[elapsed**3 / 3, elapsed**2 / 2], [elapsed**2 / 2, elapsed]], np.eye(2))
    predicted = Modes(*map(as_gaussian, centres, covariances), 0.2).predicted(elapsed, 0.7, 2.0, STEADY_AND_TURNING)
    assert_allclose(predicted.share, joint.sum(0)[1])
    for mode, weights in enumerate((joint / joint.sum(0)).T):
        offsets = centres - weights @ centres
        mixed = np.einsum("i,ijk->jk", weights, covariances + offsets[:, :, None] * offsets[:, None])
        expected = transition @ mixed @ transition.T + (0.7 * STEADY_AND_TURNING[mode]) ** 2 * noise
        assert_allclose(moments(predicted[mode])[0], transition @ (weights @ centres))
        assert_allclose(moments(predicted[mode])[1], expected)


def test_a_wall_hides_tracks_and_discredits_measurements():
    walled = view(obstacles=(room((3, -1, 3.2, 1)),))
    tracks, measurements = prior((5, 0, 0, 0), (0, 5, 0, 0)), measured((2, 0), (6, 0), (30, 0))
    visibility, credibility = line_of_sight(walled, tracks, measurements)
    assert (visibility.unobstructed.tolist(), visibility.expected.tolist()) == ([0, 1], [0.02, 1])
    assert credibility.tolist() == [1, 0.02, 0]


def test_a_likelihood_ratio_is_the_density_of_a_detection_over_that_of_unexplained_ones():
    tracks = prior((5, 0, 0, 0), (5, 0, 0, 0)).widened(np.tile(0.02 * np.eye(2), (2, 1, 1)))
    detection, visibility = np.full(2, 0.9), np.array([1.0, 0.0])
    pairs, found = all_pairs(2, 1), measured((5.3, 0.1))
    likelihoods = position_likelihoods(pairs, tracks, found)
    ratios = likelihood_ratios(pairs, likelihoods, found, detection, visibility, np.array([0.004]))
    usual, outlying = (math.exp(-0.1 / (2 * variance)) / (2 * math.pi * variance) for variance in (0.07, 0.47))
    in_view = 0.9 * (0.97 * usual + 0.03 * outlying) / 0.004
    assert_allclose(ratios, [in_view, 0.15 * in_view])


def test_a_strong_score_makes_clutter_less_likely_and_a_birth_more():
    scores = ScoreEvidence(np.array([1.0, 10.0]), np.zeros(2), np.ones(2), np.zeros(2))
    found = measured((5, 0), (6, 0))._replace(scores=scores)
    totals, newness = unexplained_intensities(found, np.full(2, 0.01), np.full(2, 0.01), 0.1)
    assert_allclose([totals, newness], [[0.011, 0.002], [1 / 11, 1 / 2]])


@pytest.mark.parametrize(
    ("stage", "certainty", "margin", "offset"),
    [
        (CONFIRMED, 1, 0, 0.1),
        (CONFIRMED, 0.25, 0, 0.1),
        (TENTATIVE, 0.25, 0, 0.1),
        (CONFIRMED, 1, 0.05, 0.1),
        (CONFIRMED, 1, 0, 2),
    ],
    ids=["sure", "doubtful", "tentative", "unsure pose", "outlier"],
)
def test_a_paired_track_moves_by_the_kalman_gain_times_the_pairs_probability(stage, certainty, margin, offset):
    before = prior((9, 9, 0, 0), (5, 0, 0, 0)).widened(np.tile(margin * np.eye(2), (2, 1, 1)))
    before.tracks.records["stage"], after = stage, table(*np.zeros((2, 4)))
    correct_tracks(after, before, measured((5 + offset, 0)), paired([1], [0], [], [0.6, 0.99], certainty), 3)

    usual, wide = (math.exp(-(offset**2) / (2 * size)) / size for size in (0.05 + margin, 0.45 + margin))
    noise = 0.01 * (0.97 * usual + 0.03 * wide) / (0.97 * usual + 0.03 * wide / 9) + margin
    gain, chance = 0.04 / (0.04 + noise), 1 if stage == TENTATIVE else certainty
    assert_allclose(means(after)[:, 0], [9, 5 + chance * gain * offset])
    variance = 0.04 * (1 - chance * gain) + chance * (1 - chance) * (gain * offset) ** 2
    assert after.records["state"]["steady"]["pp"][1, 0, 0] == pytest.approx(variance)
    assert (after.records["existence"].tolist(), after.records["sensor"].tolist()) == ([0.6, 0.99], [0, 3])
    assert_allclose(means(before.tracks), before.means)


def test_the_true_noise_is_learnt_along_and_across_the_line_of_sight():
    scale, random, tracks = NoiseScale(), np.random.default_rng(0), prior((5, 0, 0, 0), variance=1e-8)
    for _ in range(3000):
        corrected = scale.correct(measured(random.normal((5, 0), (0.01, 0.03)), variance=0.015**2))
        scale.learn(outcome(tracks, corrected, paired([0], [0])), 0.0)
    assert_allclose(corrected.noise[0].diagonal() ** 0.5, (0.01, 0.03), rtol=0.12)


def test_clutter_is_learnt_where_it_falls_and_never_taken_for_less_than_the_setting():
    clutter, area, places = ClutterIntensity(), math.pi * 20**2, np.array([(7.0, 1.0), (-7.0, 1.0)])
    assert_allclose(clutter.at(places, SENSOR), 1 / area)
    for _ in range(100):
        clutter.learn(outcome(None, measured(places[0]), paired([], [], [0])))  # unexplained with a chance of 0.5
    scans, zone = 1000 * (1 - 0.999**100), math.pi * (10**2 - 5**2) / 24
    per_scan = (200 + scans / 2) / (200 + scans)
    assert clutter.per_scan(SENSOR) == pytest.approx(per_scan)
    assert_allclose(clutter.at(places, SENSOR), [(10 + scans / 2) / (10 * area / per_scan + scans * zone), 1 / area])


def test_history_counts_misses_by_visibility_and_forgets_them_at_a_detection():
    before = history([4, 5, 6], visibility=[0.5, 0, 1], misses=[2, 0, 3], label=[40, NO_LABEL, 60])
    after = after_scan(before, 0.1, np.full(3, 0.8), paired([2], [1], [0]), np.array([70, 80]), np.array([9]))
    assert after["misses"].tolist() == [2.5, 0, 0, 0]
    assert after["label"].tolist() == [40, NO_LABEL, 80, 70]
    assert_allclose(after["visibility"], [0.5 * 0.2 / (0.5 * 0.2 + 0.5), 0, 1, 1])
    assert [entry["key"] for entry in after if in_view(entry)] == [6, 9]


@pytest.mark.parametrize(("elapsed", "kept"), [(0.0, 1.0), (0.3, 1 / math.e)])
def test_what_misses_have_shown_of_visibility_follows_the_geometry_and_fades(elapsed, kept):
    before, expected = history([1, 2, 3], expected=0.5, visibility=0.1), np.array([0.5, 0.25, 0.75, 0.6])
    after = before_scan(before, np.arange(1, 5), Visibility(*[expected] * 5), elapsed)
    assert_allclose(after["visibility"], expected + kept * (np.array([0.1, 0.05, 0.55, 0.6]) - expected))


def test_another_step_can_be_handed_in():
    def doubted(parts):
        fuser, walled = EvidenceFuser(MOTION, Weighting(), None, 1, parts), view(obstacles=(room((3, -1, 3.2, 1)),))
        return fuser.add(Report(0.0, walled, make_filter().step(0.0, walled, [(5, 0)])))

    assert doubted(Parts()) == 1
    assert doubted(Parts(line_of_sight=lambda _, *rest: line_of_sight(SENSOR, *rest))) == 0


def test_a_copied_fuser_goes_on_as_the_original_does():
    fuser, local = make_fuser(), make_filter()
    reports = [Report(time, SENSOR, local.step(time, SENSOR, [(3 + time, 0)])) for time in np.arange(8) / 10]
    for report in reports[:-1]:
        fuser.add(report)
        fuser.fuse(report.time)
    twin = copy.deepcopy(fuser)
    assert [one.add(reports[-1]) for one in (fuser, twin)] == [0, 0]
    assert_allclose(*(one.fuse(0.7).tracks.means for one in (fuser, twin)))


def test_a_sensor_that_is_relocalised_far_away_still_finds_its_tracks():
    fuser, own, other, still = make_fuser(), make_filter(), make_filter(), view("b", (-90.0, 0.0))
    for tick in range(12):
        time, steps = tick / 10, PlanarPose(70 * (tick >= 10) + 0j)
        robot = view("a", (steps.place.real, 0.0))
        own.move(steps if tick == 10 else PlanarPose())
        fuser.add(Report(time, still, other.step(time, still, [])))
        fuser.add(Report(time, robot, own.step(time, robot, [(steps.place.real + 4, 0)]), sequence=tick, steps=steps))
        assert len(fuser.fuse(time).density) == 1
