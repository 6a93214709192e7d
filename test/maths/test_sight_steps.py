"""Shadows, and each thing that is learnt of a sensor's sight, against values worked from the formula."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import mixture
from support.script import room, ticks
from support.steps import MOTION, SENSOR, history, measured, outcome, paired, prior

from hfusion_ros.api import Motion, make_filter
from hfusion_ros.fusion.evidence.clutter.stationarity import Stationarity
from hfusion_ros.fusion.evidence.detectability.blindness import Blindness
from hfusion_ros.fusion.evidence.detectability.bursts import Bursts
from hfusion_ros.fusion.evidence.detectability.opacity import Opacity
from hfusion_ros.fusion.evidence.detectability.openings import Openings
from hfusion_ros.fusion.evidence.detectability.visibility import Visibility
from hfusion_ros.fusion.evidence.measurement.correlation import ErrorCorrelation
from hfusion_ros.sensing.shadows import cast_shadows, round_bodies


def shadows(weights, places, std=0.01):
    return cast_shadows(0j, round_bodies(mixture(weights, places, std), 0.5), 1.0, 0.0)


def cover(shadows, places, std=0.0):
    return shadows.cover(
        np.array(places, complex), np.tile(std**2 * np.eye(2), (len(places), 1, 1)), np.ones(len(places))
    )


def test_a_body_covers_what_is_behind_it_and_neither_itself_nor_what_is_before_or_beside_it():
    places = np.array([6, 6 + 0.75j, 6 + 2j, 2, 1, -6])
    assert_allclose(cover(shadows([0.8], [(2, 0)]), places), [0.8, 0.4, 0, 0, 0, 0], atol=0.04)


def test_shadows_of_several_bodies_combine_as_independent_chances():
    assert_allclose(cover(shadows([0.6, 0.7], [(2, 0), (3, 0)]), [8]), [1 - 0.4 * 0.3], atol=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_a_soft_shadow_is_the_share_of_hard_ones_over_uncertain_places(seed):
    random = np.random.default_rng(seed)
    place, std = complex(random.uniform(5, 8), random.uniform(-1, 1)), random.uniform(0.1, 0.3)
    bodies, places = (centre + std * random.normal(size=(20_000, 2)) @ (1, 1j) for centre in (3, place))
    blocked = np.abs((bodies * np.exp(-1j * np.angle(places))).imag) < 0.25
    assert cover(shadows([1], [(3, 0)], std), [place], std)[0] == pytest.approx(blocked.mean(), abs=0.04)


@pytest.mark.parametrize("seed", range(3))
def test_a_crowd_listed_by_sector_covers_as_its_bodies_do_one_by_one(seed):
    random = np.random.default_rng(seed)
    bodies, places = random.uniform(-25, 25, (80, 2)), random.uniform(-30, 30, (60, 2)) @ (1, 1j)
    clear = np.prod([1 - cover(shadows([0.9], [body], 0.2), places, 0.3) for body in bodies], 0)
    assert 0.2 < clear.mean() < 0.9
    assert_allclose(cover(shadows([0.9] * 80, bodies, 0.2), places, 0.3), 1 - clear, atol=1e-4)


def test_unlikely_objects_and_the_sensors_own_robot_cast_no_shadow():
    assert shadows([0.3, 1], [(2, 0), (0.1, 0)]) is None


@pytest.mark.parametrize(("width", "kept"), [(0.5, True), (0.0, False)])
def test_the_local_filter_keeps_what_its_own_tracks_hide(width, kept):
    local = make_filter(motion=Motion(body_width=width))
    for time in ticks(2.6):
        density = local.step(time, SENSOR, [(1.5, 0), (6, time - 3)] if time < 2.05 else [(1.5, 0)])
    assert len(density.estimates()) == 1 + kept


@pytest.mark.parametrize(("height", "opacity"), [(1.2, 0.1), (4.0, 0.9)])
def test_opacity_is_learnt_whatever_the_height_and_the_configured_detection_probability(height, opacity):
    learner, random = Opacity(height), np.random.default_rng(0)
    assert abs(learner.value - opacity) > 0.5
    for cover in random.random((500, 20)):
        learner.learn(cover, (random.random(20) < 0.6 * (1 - opacity * cover)) / 0.9, np.ones(20))
    assert learner.value == pytest.approx(opacity, abs=0.07)


def test_an_opening_takes_several_detections_is_for_one_place_and_closes_again():
    walled, openings = replace(SENSOR, obstacles=(room((3, -5, 3.2, 5)),)), Openings()
    points = np.array([(6.0, 0), (6, 4)])
    for time in ticks(0.5):
        assert openings.applied(walled.obstacles, time) is walled.obstacles
        openings.learn(time, walled, np.array([7]), points[:1])
    seen = [replace(walled, obstacles=openings.applied(walled.obstacles, time)).sees(points) for time in (1, 31)]
    assert np.array(seen).tolist() == [[True, False], [False, False]]


def test_misses_in_a_row_lower_the_chance_of_a_detection():
    chances = Bursts().detection_probability(np.full(3, 0.9), history([0, 1, 2], misses=[0, 1, 9]))
    assert_allclose(chances, [0.9, 0.81, 0.45])


@pytest.mark.parametrize(("after_a_miss", "weight"), [(0.9 * 2.7 / 3.7, 3), (0.9, 10)])
def test_the_length_of_bursts_is_learnt_and_not_granted_to_a_track_that_was_never_found(after_a_miss, weight):
    bursts, random, configured = Bursts(), np.random.default_rng(0), np.full(20, 0.9)
    tracks, missed = prior(*[(5, 0, 0, 0)] * 20, existence=1), history(range(20), misses=1)
    for _ in range(300):
        found = np.flatnonzero(random.random(20) < after_a_miss)
        detection = bursts.detection_probability(configured, missed)
        bursts.learn(outcome(tracks, None, paired(found, found), Visibility(*[configured] * 5), missed, detection))
    assert bursts.weight == pytest.approx(weight, rel=0.15)
    assert_allclose(bursts.detection_probability(configured[:1], history([0], misses=1, scans=np.inf)), [0.81])


@pytest.mark.parametrize("rho", [0.0, 0.5])
def test_errors_that_linger_count_for_their_spectrum_at_the_filters_bandwidth(rho):
    correlation, random, error = ErrorCorrelation(), np.random.default_rng(0), np.zeros(2)
    for _ in range(3000):
        error = rho * error + math.sqrt(1 - rho**2) * random.normal(0, 0.1, 2)
        scan = outcome(prior((5, 0, 0, 0), variance=1e-6), measured(error + np.array([5, 0])), paired([0], [0]))
        correlation.learn(scan)
    spectrum = (1 - rho**2) / (1 + rho**2 - 2 * rho * math.cos(1.5 * 0.1))
    assert_allclose(correlation.discounted(scan).noise[0].diagonal(), 0.01 * spectrum, rtol=0.1)


def test_misses_blind_one_zone_only_of_what_sensors_have_agreed_on():
    def learnt(corroborated):
        blindness, places = Blindness(), np.array([(6, 1), (6, 3), (6, -3)])
        for _ in range(30):
            blindness.learn(SENSOR, places, np.ones(3), np.array([False, False, True]), np.full(3, corroborated))
        return blindness.zones(SENSOR)

    assert learnt(False) is None
    assert_allclose(learnt(True).sighted(np.array([7 + 1j, 6 - 3j, 12 + 1j])), [0, 1, 1], atol=0.01)
    assert learnt(True).in_words() == "at bearings from 0 to 30 degrees and ranges from 5 to 10 m"


def test_neither_noise_nor_an_outlier_passes_for_a_move():
    dwell, random, moving = Stationarity(MOTION), np.random.default_rng(0), []
    for time in ticks(20):
        place = random.normal((5 + np.clip(time - 10, 0, 2), 3.0 * (time == 5)), 0.1)
        moving.append(dwell.follow(time, measured(place)).moving[0])
    assert (any(moving[:100]), all(moving[112:125]), moving[-1]) == (False, True, False)
