"""The steps of the lidar detector, against values worked from the geometry."""

import cmath

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment

from hfusion_ros.arrays import NOWHERE
from hfusion_ros.assignment import best_links
from hfusion_ros.densities.planar import UNMOVED, PlanarPose
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.lidar.detector import Found, LidarDetector
from hfusion_ros.detection.lidar.free_range import free_range
from hfusion_ros.detection.lidar.keyframes import NOBODY, Keyframes, look
from hfusion_ros.detection.lidar.legs import Expected, pair_legs
from hfusion_ros.detection.lidar.localisation import ScanLocaliser, Told
from hfusion_ros.detection.lidar.matching import Reference, Surfaces
from hfusion_ros.detection.lidar.sweep import bearing_of, lay_out
from hfusion_ros.detection.objects import OBJECT
from hfusion_ros.health import Health
from hfusion_ros.neighbours import Pairs
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.sensing.pose import IDENTITY, Pose

NOBODY_EXPECTED = Expected(np.empty(0, complex), np.empty(0, complex), np.empty(0, bool))


def sweep(ranges, first=-np.pi, increment=np.pi / 360, pose=IDENTITY, motion=UNMOVED):
    return lay_out(Beams(first, increment, (0.1, 30.0), np.array(ranges, float)), pose, motion)


def wall(start, end):
    points = np.linspace(start, end, 100)
    return points, np.full(100, 1j * (end - start) / abs(end - start))


def surfaces(*walls):
    return Surfaces(*map(np.concatenate, zip(*walls, strict=True)))


@pytest.mark.parametrize(("pose", "side"), [(IDENTITY, 1), (Pose(np.diag([1.0, -1, -1]), np.zeros(3)), -1)])
def test_a_beam_leaves_from_where_the_lidar_was_at_its_time(pose, side):
    ends = sweep([2, 2, 2], 0, 0.5, pose, PlanarPose(0.2, 0.1)).ends
    assert_allclose(ends, [2, 0.1 + cmath.rect(2, side * 0.5 + 0.05), 0.2 + cmath.rect(2, side + 0.1)])


def test_a_wall_at_a_slant_is_one_segment_and_a_leg_before_it_is_another():
    ranges = 1 / np.sin(0.1 + 0.01 * np.arange(60))  # returns up to 0.9 m apart
    assert sweep(ranges, 0.1, 0.01).segments.counts.max() >= 57
    ranges[30:35] = 1.5
    assert 5 in sweep(ranges, 0.1, 0.01).segments.counts


@pytest.mark.parametrize("seed", range(5))
def test_matching_finds_a_pose_decimetres_off_despite_furniture(seed):
    random = np.random.default_rng(seed)
    room = surfaces(wall(-4 - 3j, 4 - 3j), wall(4 - 3j, 4 + 3j), wall(4 + 3j, -4 + 3j))
    truth = PlanarPose(complex(*random.uniform(-0.3, 0.3, 2)), random.uniform(-0.07, 0.07))
    scan = surfaces(room, wall(-1 - 2.5j, 1 - 2.5j)).moved(truth.inverse())
    found = Reference(room).match(scan, UNMOVED, UNMOVED, (0.2, 0.05), 0.7).pose
    assert_allclose(found, truth, atol=0.01)


def test_along_a_corridor_the_pose_is_the_priors():
    corridor = surfaces(wall(-8 - 1j, 8 - 1j), wall(8 + 1j, -8 + 1j))
    found = Reference(corridor).match(corridor, PlanarPose(0.5 + 0.1j), PlanarPose(0.2 + 0.2j), (0.2, 0.05), 0.7).pose
    assert_allclose(found, (0.2, 0), atol=0.005)


def test_a_look_tells_what_was_hit_passed_hidden_and_silent():
    ranges = np.where(np.arange(720) < 360, np.inf, 4.0)
    ranges[:90] = np.nan
    seen = [look(sweep(ranges).profile(), place) for place in (4j, 3j, 5j, -3j, -3 - 1j)]
    assert np.array(seen).T[:4].tolist() == [[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 0, 1, 1], [0, 1, 0, 1, 0]]


@pytest.mark.parametrize(
    ("present", "walker", "verdict"),
    [
        (lambda time: True, False, "fixed"),
        (lambda time: time % 0.8 < 0.4, False, "fixed"),
        (lambda time: time > 4.5, False, "entered"),
        (lambda time: True, True, "stayed"),
    ],
    ids=["a post", "a flicker", "a newcomer", "someone who has walked"],
)
def test_keyframes_judge_a_return_by_its_past(present, walker, verdict):
    keyframes, near, far = Keyframes(), sweep(np.full(720, 2.0)), sweep(np.full(720, 4.0))
    for time in np.arange(0, 5, 0.2):
        profile = (near if present(time) else far).profile()
        keyframes.add(time, 0, UNMOVED, profile, np.full(720, 7 if walker else NOBODY))
    keyframes.mark_walkers(np.array([7]))
    verdicts = keyframes.judge(5.0, 0, UNMOVED, near.segments.returns.points, profile.increment)
    assert [name for name in ("fixed", "entered", "stayed") if verdicts[name].any()] == [verdict]


def test_four_legs_are_two_people_although_the_inner_two_are_nearest():
    legs = np.array([0.4j, 0.4 + 0.17j, 0.4 - 0.17j, -0.4j])
    assert sorted(zip(*pair_legs(legs, np.full(4, 5), NOBODY_EXPECTED, 0.7), strict=True)) == [(0, 1), (2, 3)]


def test_one_leg_each_of_two_who_are_expected_side_by_side_is_no_pair():
    legs, counts = np.array([0.3j, -0.3j]), np.full(2, 5)
    expected = Expected(np.array([0.4j, -0.4j]), np.ones(2, complex), np.ones(2, bool))
    assert [len(pair_legs(legs, counts, known, 0.7)[0]) for known in (NOBODY_EXPECTED, expected)] == [1, 0]


@pytest.mark.parametrize("seed", range(5))
def test_the_best_links_gain_as_much_as_scipys_assignment(seed):
    random = np.random.default_rng(seed)
    for _ in range(40):
        shape = random.integers(0, 12, 2)
        table = random.normal(1, 1, shape).round(seed) * (random.random(shape) < random.random())  # with ties
        rows, columns = table.nonzero()
        links = best_links(Pairs(rows, columns), table[rows, columns], *shape)
        held, links = np.flatnonzero(links != NOWHERE), links[links != NOWHERE]
        assert columns[links].tolist() == held.tolist()
        assert len(set(rows[links])) == len(links)
        assert (table[rows[links], held] > 0).all()
        best = table.clip(0)[linear_sum_assignment(table.clip(0), maximize=True)]
        assert table[rows[links], held].sum() == pytest.approx(best.sum())


@pytest.mark.parametrize("count", [0, 1, 400])
def test_a_samples_partner_is_the_nearest_in_place_and_facing(count):
    random = np.random.default_rng(count)
    known, samples = (
        Surfaces(random.uniform(-side, side, (size, 2)) @ (1, 1j), np.exp(1j * random.uniform(0, 7, size)))
        for size, side in ((count, 4), (300, 5))
    )
    apart = np.hypot(abs(samples.points[:, None] - known.points), 0.25 * abs(samples.normals[:, None] - known.normals))
    nearest = np.column_stack([np.full(300, 0.5 + 0.25), apart]).argmin(1) - 1
    assert Reference(known).nearest(samples, 0.5).tolist() == nearest.tolist()


def test_a_bearing_is_the_phase():
    places = [0j, 2 + 0j, -2 + 0j, 2j, -2j, *(3 * np.exp(1j * np.linspace(-3.14, 3.14, 999)))]
    assert_allclose([bearing_of(place) for place in places], np.angle(places), rtol=0, atol=2e-8)


def test_the_free_range_ends_before_what_is_unsure_and_reaches_what_is_reported():
    ranges = np.full(720, 5.0)
    ranges[[0, -1, 360]] = 2.0  # legs astride the seam, and one ahead
    objects = np.zeros(1, OBJECT)
    objects["centre"] = -6
    found = Found(sweep(ranges), None, objects, np.ones(1, bool), np.array([2 + 0j]))
    free = free_range(found, np.array([0]), UNMOVED, FieldOfView((0.1, 30.0)), 0.4)
    assert_allclose(
        free.at(np.exp(1j * np.array([0, 0.11, 0.14, 3.08, 3.12, -3.12]))), [1.35, 1.35, 4.6, 4.6, 6, 6], rtol=1e-6
    )


@pytest.mark.parametrize("count", [2, 90])
@pytest.mark.parametrize("reading", [np.nan, np.inf, -np.inf, 0.0, 1e30, 0.2])
def test_scans_that_never_change_hold_nobody(reading, count):
    detector, scan = (
        LidarDetector(ScanLocaliser(Health(), 0.25, True), 2.0, 0.9, 0.7),
        sweep(np.full(count, reading), increment=0.05),
    )
    for time in np.arange(0, 1, 0.2):
        found = detector.detect(time, scan, Told(UNMOVED, UNMOVED, None))
        assert not len(found.objects)
        assert (free_range(found, np.empty(0, int), UNMOVED, scan.beams.field_of_view, 0.4).ranges > 0).all()
