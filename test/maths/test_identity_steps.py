"""The models of who is who, against values worked from their formulas."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, norm
from support.arrays import view
from support.script import room

from hfusion_ros.densities.looks import looks_in, packed
from hfusion_ros.fusion.evidence.identity import gallery
from hfusion_ros.fusion.evidence.identity.choice import choose
from hfusion_ros.fusion.evidence.identity.passages import Passages
from hfusion_ros.fusion.evidence.identity.paths import pace_log_ratio
from hfusion_ros.fusion.evidence.identity.resemblance import Discrimination, Metric
from hfusion_ros.fusion.evidence.identity.tags import Tags
from hfusion_ros.fusion.evidence.identity.tracklets import TRACKLET
from hfusion_ros.fusion.evidence.identity.whereabouts import Whereabouts

NONE = np.empty(0, int)


def tracklets(count=1, **fields):
    rows = np.zeros(count, TRACKLET)
    rows["number"], rows["max_speed"] = 1 + np.arange(count), 2.0
    for name, values in fields.items():
        rows[name] = values
    return rows


def plane(offset, std):
    return multivariate_normal([0, 0], std**2).pdf([offset.real, offset.imag])


def test_paces_are_compared_by_two_gaussians():
    new, old = tracklets(2, walked=(2.4, 11.0), walking=(2, 10))
    own = 0.1 * math.sqrt(1 + 0.5 / 2 + 0.5 / 10)
    ratio = norm.pdf(0.1, 0, own) / norm.pdf(0.1, 0, math.hypot(own, 0.25 * math.sqrt(2)))
    assert pace_log_ratio(new, old) == pytest.approx(0.5 * math.log(0.1 + 0.9 * ratio))
    assert pace_log_ratio(tracklets()[0], old) == 0


def test_strangers_are_expected_where_and_as_they_have_come():
    passages, (earlier, new) = (
        Passages(0.1),
        tracklets(2, start=(200, 295), entry=(0, 1j), entry_velocity=1, newness=0.8),
    )
    passages.start, anyhow = 0.0, 1 / 8
    passages.arrived(earlier)
    kernel = 0.7 * plane(1j, 1.2) * (0.8 * plane(0j, 0.5) + 0.2 * anyhow) + 0.3 * plane(1j, 4.8) * anyhow
    assert passages.strangers(295.0, new, tracklets(0), NONE) == pytest.approx(1e-4 * anyhow + 0.8 * kernel / 300)
    assert passages.rate(295.0) == pytest.approx(0.1 + 0.8 / 300)


def test_a_passage_tells_when_and_where_the_next_who_leaves_so_comes_back():
    passages, rows = Passages(0.1), tracklets(4, seen=(0, 0, 50, 50), start=(0, 20, 0, 72), entry=(0, 9, 0, 9.5))
    passages.departed(rows[0], rows[1], 0.9)
    density = passages.density(rows[3], rows[2], passages.leading_to(rows[3]), rows, np.array([2]))
    assert density == pytest.approx(0.9 * norm.pdf(22, 20, 3) * plane(0.5 + 0j, 1.2) * plane(0j, 0.5) / (2 + 1 + 1))
    assert passages.staying(60.0, rows[2], rows, NONE) == pytest.approx((2 * (5 * 0.6 + 0.9) / 6 + 0.9) / 3)


@pytest.mark.parametrize("is_watched", [False, True])
def test_particles_keep_out_of_walls_and_do_not_outlast_a_view(is_watched):
    rows, whereabouts = tracklets(place=-4, velocity=1.2, walked=12, walking=10, variance=0.01), Whereabouts()
    sensor = view(position=(-4.0, 0.0), reach=30 if is_watched else 0.4, obstacles=(room((0, -10, 0.2, 10)),))
    whereabouts.advance(0.0, rows, [sensor])
    whereabouts.add(rows, np.array([0]))
    for time in np.arange(0.5, 8, 0.5):
        whereabouts.advance(time, rows, [sensor])
    places = whereabouts.particles["place"][: rows["particles"][0]]
    if is_watched:
        assert rows["missed"][0] > 0.98 and len(places) < 20
    else:
        assert rows["missed"][0] < 0.2 and (places.real < 0).all() and np.abs(places.imag).max() > 4


def test_the_choice_has_the_marginals_over_all_pairings_and_waits_while_it_is_in_doubt():
    ratios = np.array([[30.0, 8.0], [6.0, 1e-9]])
    pairings = [(one, two) for one, two in itertools.product((-1, 0, 1), repeat=2) if one != two or one < 0]
    weights = {own: math.prod(ratios[new, old] for new, old in enumerate(own) if old >= 0) for own in pairings}
    chance = sum(weight for pairing, weight in weights.items() if pairing[1] == 0) / sum(weights.values())
    sure = np.log(ratios * [[1, 10], [10, 1]])
    rows, arguments = tracklets(4, seen=(0, 0, 20, 20)), (np.arange(2), np.arange(2, 4))
    assert choose(rows, *arguments, np.log(ratios), np.full(2, 5.0))[1] == -1 and chance < 0.6
    assert rows["newness"][1] == pytest.approx(1 - chance, abs=0.01)
    assert choose(rows, *arguments, sure - 1.5, np.full(2, 0.3)).tolist() == [-1, -1]
    assert choose(rows, *arguments, sure - 1.5, np.full(2, 2.0)).tolist() == [1, 0]


@pytest.mark.parametrize("width", [3, 256, 700, 4096])
def test_packing_keeps_the_angles(width):
    random = np.random.default_rng(width)
    rows = (random.normal(size=width) + random.normal(size=(30, width))) * 10.0 ** random.uniform(-20, 20, (30, 1))
    sent = looks_in(packed(rows))[1].astype(float)
    before, after = (one / np.linalg.norm(one, axis=1)[:, None] for one in (rows, sent))
    assert sent.shape[1] == min(width, 256)
    assert np.abs(before @ before.T - after @ after.T).mean() < (0.005 if width <= 256 else 0.06)


def test_whitening_takes_out_what_varies_within_a_track():
    random, metric = np.random.default_rng(0), Metric(8)
    spread = np.array([3.0, *[0.1] * 7], "f4")
    residuals = random.normal(size=(600, 8)).astype("f4") * spread
    metric.learn(residuals, residuals, np.ones(600))
    one, other = np.eye(8, dtype="f4")[1:3]
    posed = one + 3 * np.eye(8, dtype="f4")[0]
    (own, others), = metric.cosines(posed[None], np.ones(1), np.array([one, other]), 100)  # fmt: skip
    assert own > 0.8 and abs(others) < 0.1 and posed @ one / np.linalg.norm(posed) < 0.35


@pytest.mark.parametrize("same", [0.6, 0.1])
def test_the_log_ratio_of_a_cosine_is_that_of_the_two_learnt_gaussians(same):
    random, learnt, key = np.random.default_rng(0), Discrimination(), np.zeros(1, int)
    learnt.learn(np.zeros(8000, int), random.normal([same, 0.1], 0.15, (4000, 2)).ravel(), np.tile([True, False], 4000))
    expected = norm.logpdf(0.45, same, 0.15) - norm.logpdf(0.45, 0.1, 0.15)
    assert learnt.log_ratios(key, np.array([0.45]), np.ones(1)) == pytest.approx(
        12 * math.tanh(expected / 12), abs=0.15
    )


def test_the_gallery_keeps_means_and_drops_the_oldest(monkeypatch):
    monkeypatch.setattr(gallery, "MOST_ENTRIES", 3)
    kept = gallery.Gallery(2)
    for time, owner, look in (0, 1, (1, 0)), (1, 2, (1, 0)), (2, 2, (0, 1)), (3, 3, (0, 1)), (4, 4, (0, 1)):
        kept.add(time, np.array([owner]), 0, np.array([look], "f4"))
    kept.settle(np.array([0]))
    kept.hand_over(2, 4, settled=True)
    assert kept.entries["owner"].tolist() == [2, 3, 4] and kept.entries["settled"].tolist() == [0, 0, 2]
    assert_allclose([kept.settled(np.array([2]))[0], kept.recent(np.array([2]))[0]], [(0.5, 0.5), (0, 1)])


def test_a_name_needs_odds_of_nine_to_one():
    """A reading at one standard deviation has the ratio 0.05 + 10 exp(-1/2) = 6.1."""
    tags, tracks, found = Tags(), (np.array([5]), np.array([0j]), np.zeros(1)), []
    for place in 0.5, 0.5, 9, 9:
        tags.read(np.array(["x"], object), np.array([place + 0j]), np.array([0.25]), 1.0, tracks)
        found += tags.names_of(np.array([5]), np.array(found[-1:] or [""], object)).tolist()
    assert found == ["", "x", "x", ""]
