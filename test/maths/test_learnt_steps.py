"""What is learnt of scores and of classes' motion, against values worked from the formulas."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from support.steps import MOTION, history, measured, outcome, paired, prior, table

from hfusion_ros.densities.imm import STEADY_AND_TURNING
from hfusion_ros.fusion.evidence.attributes.paces import Paces
from hfusion_ros.fusion.evidence.calibration.uncertainty import Uncertainties
from hfusion_ros.fusion.evidence.clutter.levels import Scale
from hfusion_ros.fusion.evidence.clutter.track_scores import TrackScores, weigh_misses
from hfusion_ros.fusion.evidence.detectability.visibility import Visibility
from hfusion_ros.fusion.evidence.measurement.equivalent import ScoreEvidence
from hfusion_ros.fusion.evidence.tracks.estimates import keep_own_clocks, predict_all

NOBODY = np.empty(0, int)


def faded(odds, level, duration):
    return odds + (7 * level - odds) * duration / 1.4


def log_odds(records):
    return logit(1 - records["clutter"])


@pytest.mark.parametrize(("again", "life"), [(100, 4.5), (400, 4.5 * 123 / 33), (0, 0.7)])
def test_a_level_is_the_allowed_rate_of_new_detections_over_the_true_one(again, life):
    """In 10 s, 100 weak detections are new and some continue. 200 strong ones continue."""
    scores = np.repeat([0.2, 0.2, 0.9], [100, again, 200])
    new = np.arange(len(scores)) < 100
    scale = Scale.fit(scores, np.full(len(scores), 20.0), 1.0 * new, np.where(new, -1, 0), 10.0, 0.1)
    in_view = (200 + again / 2) / 100  # of equal scores, half count as higher
    assert_allclose(scale.level_of(np.array([0.2, 0.9])), [-math.log(5 / (0.3 + in_view / life) + 0.01), math.log(100)])
    assert scale.slope == 0


def test_levels_are_the_same_for_probabilities_and_logits_and_never_fall():
    random = np.random.default_rng(0)
    scores, ranges = random.uniform(0.01, 0.99, 500), random.uniform(5, 50, 500)
    new = 1.0 * (random.random(500) > scores)
    plain, logits = (Scale.fit(values, ranges, new, -new, 10.0, 0.1) for values in (scores, logit(scores)))
    assert_allclose(plain.level_of(scores), logits.level_of(logit(scores)))
    assert (np.diff(plain.levels) >= 0).all() and plain.levels[-1] > plain.levels[0] + 2


@pytest.mark.parametrize(("near", "far"), [(1 / 5, 1 / 2), (1 / 2, 1 / 5)])
def test_the_allowance_for_range_is_its_trend_in_units_of_the_level_and_is_bounded(near, far):
    """So many of the weak detections at 10 and 70 m are of a lasting track. The strong have 16 times those odds."""
    shares = expit(logit(np.array([near, far, near, far])) + np.log([1, 1, 16, 16]))
    scores, ranges = np.repeat([0.2, 0.9], 4000), np.tile(np.repeat([10.0, 70.0], 2000), 2)
    lasts = (np.arange(2000) < 2000 * shares[:, None]).ravel()
    scale = Scale.fit(scores, ranges, 0.5 * (scores < 0.5), np.where(lasts, 0, 1 + np.arange(8000)), 100.0, 0.1)
    trend, by_level = (logit(far) - logit(near)) / 60, max(math.log(16) / np.ptp(scale.levels), 0.5)
    expected = [0, 1.5 * 10 * trend / by_level, math.copysign(1.5, trend)]
    assert_allclose(scale.allowance_at(np.array([40.0, 50.0, 900.0])), expected, rtol=0.02)


def hit(records, level, *, keeper=None, companions=NOBODY):
    """The first track is found with this level, and the second is started with it."""
    scores = ScoreEvidence(np.ones(2), np.full(2, level), np.ones(2), np.full(2, -2.0))
    update = outcome(prior((5, 0, 0, 0)), measured((5, 0), (9, 0))._replace(scores=scores), paired([0], [0], [1]))
    update.prior.tracks.records["sensor"], update.prior.tracks.records["seen"] = 1, 1.95
    (keeper or TrackScores()).weigh_hits(records, update.detected(2), update, companions)
    return log_odds(records)


def two_tracks(odds, born=1.5):
    records = table((5, 0, 0, 0), (9, 0, 0, 0)).records
    records["clutter"], records["born"] = expit(-odds), born
    return records


def test_a_tracks_odds_are_a_fading_mean_of_its_levels():
    assert_allclose(hit(two_tracks(-1.0), 0.8), [faded(-1, 0.8, 0.1), 0.8])


def test_a_companions_find_adds_to_the_level():
    assert hit(two_tracks(-1.0), -0.5, companions=np.array([1]))[0] == pytest.approx(faded(-1, 1.5, 0.1))


def test_a_shown_tracks_weak_score_is_excused_until_many_need_that():
    keeper = TrackScores()
    assert hit(two_tracks(1.0, born=0), -2.0, keeper=keeper)[0] == pytest.approx(faded(1, 0.7, 0.1))
    for _ in range(199):
        hit(two_tracks(1.0, born=0), -2.0, keeper=keeper)
    rate = (200 * 0.1 / 2 - 3) / (5 + 20)
    excuse = -math.log(rate / 0.1 + math.exp(-0.7))
    assert hit(two_tracks(1.0, born=0), -2.0, keeper=keeper)[0] == pytest.approx(faded(1, excuse, 0.1))


@pytest.mark.parametrize(
    ("finder", "miss", "odds"),
    [
        (0, -1, faded(1, -1, 1.5 * 0.04)),
        (1, -1, faded(1, -2, 0.04)),
        (1, -2, faded(1, -2.5, 0.04)),
        (2, -1, 1),
        (0, 1, 1),
    ],
    ids=["its own", "a companion's", "no more than the best score", "another's", "no clutter"],
)
def test_a_miss_counts_by_the_chance_of_a_detection(finder, miss, odds):
    records = two_tracks(1.0)
    records["sensor"], records["miss"] = finder, miss
    visibility = Visibility(*[None] * len(Visibility._fields))._replace(configured=np.array([0.8]))
    update = outcome(prior((5, 0, 0, 0)), measured((9, 0)), paired([], []), visibility, history([0], expected=0.5))
    weigh_misses(records, update, 0, np.array([1]))
    assert_allclose(log_odds(records), [odds, 1])


def test_a_pace_is_a_root_mean_square_in_which_those_who_stand_have_no_say_on_speed():
    paces, prior_weight = Paces(), 5 * (299 / 300) ** 2
    paces.take_in(1, np.array([1.0, 2.0]))
    paces.take_in(1, np.zeros(2))
    first = 299 / 300
    squares = [
        (prior_weight + first * 1.5**2) / (prior_weight + first + 1),
        (prior_weight + first * 3**4) / (prior_weight + first * 3**2),
    ]
    assert_allclose(paces.factors(np.array([1, 2])), [np.sqrt(squares), (1, 1)])


def test_a_pace_is_never_below_its_setting_and_one_wild_sample_counts_little():
    paces = Paces()
    for _ in range(100):
        paces.take_in(1, np.full(2, 0.5))
    paces.take_in(1, np.full(2, 1000.0))
    acceleration, speed = paces.factors(np.array([1]))[0]
    assert acceleration == 1 and speed < 1.5


@pytest.mark.parametrize(("doubt", "delay", "kept"), [(0.03, 0.02, 0.02), (0.01, -0.02, -0.01), (0.5, 0.5, 0.04)])
def test_a_track_keeps_as_much_of_its_sensors_delay_as_is_in_doubt(doubt, delay, kept):
    records, poses = table((5, 0, 10, 0)).records, Uncertainties(0j)
    poses.start(0, 0j, np.array([0, 0, 0, doubt**2]))
    estimates = predict_all(records, 0.0, MOTION, STEADY_AND_TURNING)
    keep_own_clocks(estimates, records, poses, np.array([[0, 0, 0, delay]]))
    assert_allclose(estimates.means, [(5 + 10 * kept, 0, 10, 0)])
