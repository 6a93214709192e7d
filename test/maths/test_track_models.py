"""The life cycle, births, duplicates and exclusion, against values worked from their formulas."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import random_covariances
from support.script import ticks
from support.steps import MOTION, SENSOR, means, measured, outcome, paired, table

from hfusion_ros.api import GaussianMixture, Report, make_filter
from hfusion_ros.densities.imm import STEADY_AND_TURNING
from hfusion_ros.densities.matrix import Matrix
from hfusion_ros.fusion.evidence.association_log import ListedAssociations
from hfusion_ros.fusion.evidence.fuser import EvidenceFuser
from hfusion_ros.fusion.evidence.tracks import life_cycle
from hfusion_ros.fusion.evidence.tracks.births import BirthIntensity, start_tracks
from hfusion_ros.fusion.evidence.tracks.duplicates import end_duplicates
from hfusion_ros.fusion.evidence.tracks.exclusion import keep_apart
from hfusion_ros.fusion.evidence.tracks.life_cycle import CONFIRMED, DELETED, LOST, TENTATIVE
from hfusion_ros.fusion.evidence.tracks.motion import predict
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, TrackTable
from hfusion_ros.fusion.weights import Weighting

WATCHED, UNSEEN = True, False


def reviewed(stage, existence, stds, where, noise=(0.1, 0.1), refuted=False):
    tracks = table((0, 0, 0, 0))
    tracks.records["stage"], tracks.records["sightings"]["noise"][:, 0] = stage, np.diag(np.square(noise))
    covariance = np.diag(np.square([*np.broadcast_to(stds, 2), 1, 1]))
    estimates = GaussianMixture(np.array([existence]), np.zeros((1, 4)), covariance[None])
    life_cycle.review(tracks.records, estimates, np.array([where]), np.array([refuted]), 0.0)
    return tracks.records["stage"][0]


@pytest.mark.parametrize(
    ("before", "existence", "std", "where", "after"),
    [
        (TENTATIVE, 0.4, 0.1, WATCHED, TENTATIVE),
        (TENTATIVE, 0.6, 0.1, WATCHED, CONFIRMED),
        (TENTATIVE, 1e-4, 0.1, WATCHED, DELETED),
        (CONFIRMED, 0.9, 2.5, WATCHED, CONFIRMED),
        (CONFIRMED, 0.4, 0.1, WATCHED, LOST),
        (CONFIRMED, 0.9, 0.5, UNSEEN, CONFIRMED),
        (CONFIRMED, 0.9, 0.7, UNSEEN, LOST),
        (CONFIRMED, 0.7, 0.5, UNSEEN, LOST),
        (LOST, 1.0, 0.01, WATCHED, LOST),
        (LOST, 0.9, 2.5, UNSEEN, DELETED),
        (DELETED, 0.9, 0.1, WATCHED, DELETED),
    ],
)
def test_a_track_goes_from_stage_to_stage(before, existence, std, where, after):
    assert reviewed(before, existence, std, where) == after


def test_a_track_is_not_confirmed_while_it_is_outvoted():
    assert reviewed(TENTATIVE, 0.99, 0.1, WATCHED, refuted=True) == TENTATIVE


def test_a_track_may_be_vague_only_the_way_that_its_sensor_is():
    assert reviewed(CONFIRMED, 0.9, (2.0, 0.2), UNSEEN, noise=(1.0, 0.05)) == CONFIRMED
    assert reviewed(CONFIRMED, 0.9, (0.2, 2.0), UNSEEN, noise=(1.0, 0.05)) == LOST


@pytest.mark.parametrize(
    ("before", "certainty", "gap", "after"),
    [
        (CONFIRMED, 0.6, 1, CONFIRMED),
        (LOST, 0.6, 1, LOST),
        (LOST, 0.6, 0.1, CONFIRMED),
        (LOST, 0.99, 1, CONFIRMED),
        (TENTATIVE, 1, 0.1, TENTATIVE),
    ],
)
def test_a_lost_track_comes_back_at_a_sure_detection_or_a_second(before, certainty, gap, after):
    (track,) = table((0, 0, 0, 0), time=gap).records
    track["stage"] = before
    life_cycle.on_detection(track, certainty)
    assert track["stage"] == after


@pytest.mark.parametrize(("unreported", "existence"), [(0.3, 0.1 * 0.5), (0.9, 0.9 * 0.5)])
def test_a_spare_measurement_starts_a_tentative_track(unreported, existence):
    tracks, measurements = TrackTable.empty(), measured((1, 1), (5, 0), unreported=unreported)
    keys = start_tracks(tracks, outcome(None, measurements, paired([], [], [1])), 3, np.full(2, 0.1), MOTION)
    assert keys.tolist() == tracks.keys.tolist() == [0]
    assert_allclose(means(tracks, 2.0), [(5, 0, 0, 0)])
    assert_allclose(tracks.records["existence"], [existence])
    assert tracks.records[["id", "stage"]].tolist() == [(NO_ID, TENTATIVE)]


@pytest.mark.parametrize("door", [0.5 + 0.5j, -0.5 - 0.5j, 5e6 + 0.5 - 0.5j])
def test_births_are_learnt_where_lasting_tracks_appear(door):
    births, tracks, none = BirthIntensity(MOTION), table(*np.zeros((2, 4))), np.empty(0, int)
    tracks.records["place"], tracks.records["stage"] = (door, door + 9), (CONFIRMED, LOST)
    for time, rows in (0.0, np.arange(2)), (10.0, np.arange(2)), (13.0, none):  # the first were there all along
        births.learn(time, tracks, rows)
    prior, exposure = 0.25 * 0.1 / (math.pi * 20**2), 300 * (1 - math.exp(-11 / 300))
    counts = np.array([4, 2, 2, 1, 0]) / 16
    found = births.at(door + np.array([0, 1, -1j, -1 + 1j, 9]), SENSOR)
    assert_allclose(found, (0.1 + counts) / (0.1 / prior + exposure))


@pytest.mark.parametrize(("told_apart", "stage"), [(False, DELETED), (True, CONFIRMED)])
def test_of_two_tracks_in_one_place_the_younger_ends_unless_scans_have_found_both(told_apart, stage):
    tracks = table((5, 0, 0, 0), (5, 0.2, 0, 0))
    tracks.records["id"], tracks.records["stage"] = (1, 2), CONFIRMED
    prior = predict(tracks, 0.0, SENSOR, MOTION, STEADY_AND_TURNING)
    for scan in range(25):
        rows = [0, 1] if told_apart and scan < 5 else [scan % 2]
        tracks.records["seen"] = time = scan / 10
        end_duplicates(tracks, outcome(prior, measured((5, 0)), paired(rows, rows))._replace(time=time))
    assert tracks.records["stage"].tolist() == [CONFIRMED, stage]


def test_of_two_tracks_that_overlap_the_vaguer_gives_way_more():
    tracks = table((0, 0, 0, 0), (0.2, 0, 0, 0), (0, 0.1, 0, 0), (5, 0, 0, 0))
    tracks.records["stage"] = CONFIRMED, CONFIRMED, TENTATIVE, CONFIRMED
    for mode in ("steady", "turning"):
        tracks.records["state"][mode]["pp"][1] = 0.12 * np.eye(2)
    keep_apart(tracks.records, 0.0, 1.0)
    push = (0.5 - 0.2) / (0.04 + 0.12 + 0.3**2)
    assert_allclose(means(tracks)[:, :2], [(-0.04 * push, 0), (0.2 + 0.12 * push, 0), (0, 0.1), (5, 0)])


@pytest.mark.parametrize("seed", range(5))
def test_a_covariance_keeps_its_shape(seed):
    one, other = random_covariances(np.random.default_rng(seed), 2, 2)
    matrix, (values, axes) = Matrix(*one.ravel()), np.linalg.eigh(one)
    assert matrix.largest() == pytest.approx(values[1])
    assert matrix.over(Matrix(*other.ravel())) == pytest.approx(np.trace(np.linalg.solve(other, one)) / 2)
    assert_allclose(matrix.cholesky(), np.linalg.cholesky(one).ravel())
    for least in values[0] / 2, values.mean(), 2 * values[1]:
        assert_allclose(matrix.at_least(least), (axes * values.clip(least) @ axes.T).ravel(), atol=1e-12)


def test_the_log_tells_each_detections_track_from_before_it_has_an_id():
    log, local = ListedAssociations(), make_filter()
    fuser = EvidenceFuser(MOTION, Weighting(), None, 1, log=log)
    for time in ticks(1):
        fuser.add(Report(time, SENSOR, local.step(time, SENSOR, [(5, time), (-5, time), (0, 9)][: 2 + (time == 0.5)])))
        tracks = fuser.fuse(time).tracks
    found = [
        (round(x), log.ids.get(key))
        for one in log.assignments
        for (x, _), key in zip(one.points, one.keys, strict=True)
    ]
    walkers = [(round(track.position[0]), track.id) for track in tracks]
    assert (len(walkers), sorted(found, key=str)) == (2, sorted([*walkers * 10, (0, None)], key=str))
    assert log.assignments[-1].certainty.min() > 0.99
