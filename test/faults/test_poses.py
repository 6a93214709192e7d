"""Sensors that are knocked, badly surveyed or on a wrong clock; and scenes in which little of that can be known."""

import math

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from support.poses import BELOW, LEFT, RIGHT, Post, error_of, play, record, wanderer, warnings, watched
from support.scenes import circle, still
from support.script import AT_ORIGIN, T0, Script, fleet, ticks

from hfusion_ros.densities.planar import PlanarPose

A, B, C = Post("a", RIGHT), Post("b", LEFT), Post("c", BELOW)
WALKERS = [wanderer(seed) for seed in range(3)]
STANDING = [still(place) for place in (4 + 1j, 6 - 1.5j, 5 + 2.2j, 3.5 - 1j)]
SMALL = (0.06, 0.06, 0.7, 0.03)  # m, m, degrees and s


def straight(time):
    return complex(5, abs(time % 12 - 6) - 3)


def assert_found(run, *posts):
    for post in posts:
        left = np.abs(np.add(error_of(run, post.name), (*post.off, -post.ahead)))
        assert (left < SMALL).all(), (post.name, left)


def assert_tracked(run, people, since):
    score = watched(run, people).score(since)
    assert score.tracked > 0.95 and score.false < 0.1, score


@pytest.mark.parametrize(
    "fault",
    [
        {"off": (0.3, -0.25, 4)},
        {"off": (0.3, -0.25, 4), "since": 6},
        {"off": (0, 2, 0)},
        {"off": (0.5, 0, 30), "since": 4},
    ],
    ids=["badly surveyed", "knocked", "far off", "turned far"],
)
def test_the_sensor_that_is_off_is_found_corrected_and_alone_blamed(fault):
    wrong = C._replace(**fault)
    run = play(20, WALKERS, A, B, wrong)
    assert_found(run, A, B, wrong)
    assert_tracked(run, WALKERS, since=14)
    assert [key for key, text in warnings(run).items() if "disagree" in text] == [("c", "wrong pose")]
    view = run.outputs[-1].reports["c"].view
    assert abs(view.pose.place - wrong.pose().place) < 0.08 and abs(view.heading - wrong.pose().yaw) < 0.02


def test_the_pose_in_the_warning_mends_the_fleet_file():
    script, content = record(12, WALKERS, A, B, C._replace(off=(0.3, -0.25, 4)))
    content["sensors"]["c"] |= yaml.safe_load(warnings(script.run(content))["c", "wrong pose"].split("`")[1])
    assert warnings(script.run(content)) == {}


def test_two_sensors_that_disagree_share_the_blame_and_say_that_either_may_be_right():
    script, content = record(15, WALKERS, A, B._replace(off=(1, 0, 0)))
    run = script.run(content)
    assert_allclose([error_of(run, "a")[0], error_of(run, "b")[0]], [0.5, -0.5], atol=0.06)
    assert len(run.last) == 3 and (run.last.covariances[:, 0, 0] > 0.4**2).all()
    assert all("no majority" in warnings(run)[name, "poses disagree"] for name in "ab")
    advised = yaml.safe_load(warnings(run)["b", "poses disagree"].split("`")[1])["pose"]
    assert_allclose(advised["position"], (11, 0), atol=0.1)


@pytest.mark.parametrize(("ahead", "is_told"), [(0.13, False), (0.25, True)])
def test_a_slow_sensors_clock_is_corrected_but_told_of_only_beyond_half_its_period(ahead, is_told):
    script, content = record(30, WALKERS, A, B, C._replace(ahead=ahead))
    own = [sent for sent in script.sent if sent.topic == "/c/detections"]
    script.sent = [sent for sent in script.sent if sent.topic != "/c/detections"] + own[::4]
    run = script.run(content)
    assert error_of(run, "c")[3] == pytest.approx(ahead, abs=0.025)
    assert (("c", "wrong clock") in warnings(run)) == is_told


@pytest.mark.parametrize("ahead", [0.15, -0.3, 1.0, -1.0])
def test_a_wrong_clock_is_found_and_no_other_is_blamed(ahead):
    wrong = C._replace(ahead=ahead)
    run = play(15, WALKERS, A, B, wrong)
    assert_found(run, A, B, wrong)
    assert_tracked(run, WALKERS, since=10)
    assert ("c", "wrong clock") in warnings(run) and {name for name, _ in warnings(run)} == {"c"}
    offsets = [run.health(name).clock_offset for name in "abc"]
    assert_allclose(offsets, [0, 0, ahead], atol=1e-3)


def test_someone_whom_only_the_wrong_clock_sees_is_put_in_the_right_place():
    alone = circle(5 - 4j, 1.0)
    people, not_there = [*WALKERS[:2], alone], {"finds": lambda time, place: place != alone(time)}
    run = play(15, people, A._replace(**not_there), B._replace(**not_there), C._replace(ahead=0.4))
    later = [(time, tracks) for time, tracks in watched(run, people).tracks.items() if 10 < time < 14.5]
    assert np.mean([np.abs(tracks.means[:, :2] @ (1, 1j) - alone(time)).min() for time, tracks in later]) < 0.12


def test_it_can_be_turned_off():
    run = play(8, WALKERS, A, B, C._replace(off=(0.3, 0, 0), ahead=0.2), fusion={"calibrate": False})
    assert not error_of(run, "c").any()


def marching(way):
    """In step, 1 m apart."""
    return [lambda time, at=complex(x, y): at + way(time) for x in (3.5, 4.5, 5.5, 6.5) for y in (-1, 0, 1)]


def far_walker(time):
    return WALKERS[0](time) + 40


SIDES = A._replace(finds=lambda _, place: place.real < 5), B._replace(finds=lambda _, place: place.real > 5)
LITTLE_KNOWN = {
    "alone": (WALKERS, A),
    "no overlap": ([WALKERS[0], far_walker], A, Post("b", PlanarPose(40))),
    "one walker on a line": ([straight], A, B, C),
    "everyone stands": (STANDING, A, B, C),
    "a crowd in step": (marching(lambda time: np.exp(1j * time)), A, B, C),
    "a crowd on both sides of a wall that no map has": ([wanderer(seed) for seed in range(20)], *SIDES),
}


@pytest.mark.parametrize("scene", LITTLE_KNOWN)
def test_where_little_can_be_known_nothing_is_made_up(scene):
    people, *posts = LITTLE_KNOWN[scene]
    run = play(15, people, *posts)
    for post in posts:
        assert (np.abs(error_of(run, post.name)) < (0.12, 0.12, 0.7, 0.03)).all()
    assert not any("disagree" in text for text in warnings(run).values())


def test_a_sensor_that_nobody_has_checked_claims_no_error():
    figures = {finding.name: finding.figures for finding in play(3, WALKERS, A).fleet.findings()}
    assert figures["sensor a"] == {"checked by": 0}


@pytest.mark.parametrize("people", [[straight], STANDING], ids=["one walker on a line", "everyone stands"])
def test_with_little_to_go_on_a_small_error_is_still_taken_out(people):
    run = play(15, people, A, B, C._replace(off=(0.3, 0, 0)))
    assert_tracked(run, people, since=8)
    assert abs(error_of(run, "c")[3]) < 0.03
    assert_found(run, A, B)


def test_what_may_be_two_people_side_by_side_is_told_and_not_corrected():
    run = play(20, [straight], A, B, C._replace(off=(1.2, 0, 0)))
    assert_found(run, A, B, C)
    assert "may disagree" in warnings(run)["c", "doubtful pose"]


def test_a_fleet_does_not_drift_off_the_map():
    posts = A._replace(off=(0.1, 0, 1)), B._replace(off=(-0.1, 0.1, 0)), C._replace(off=(0, -0.1, -1))
    run = play(90, WALKERS[:2], *posts)
    for output in run.outputs[50::50]:
        for post in posts:
            view = output.reports[post.name].view
            assert abs(view.pose.place - post.pose().place) < 0.2
            assert abs(math.remainder(view.heading - post.pose().yaw, math.tau)) < math.radians(1.5)


def test_coordinates_of_utm_size_give_the_same_errors():
    def errors(origin):
        people = [lambda time, path=path: path(time) + origin for path in WALKERS]
        posts = [post._replace(stated=post.stated.plus(origin.real, origin.imag, 0)) for post in (A, B, C)]
        return error_of(play(8, people, *posts[:2], posts[2]._replace(off=(1, 0, 5))), "c")

    assert_allclose(errors(5e5 + 5e6j), errors(0j), atol=1e-3)


def test_a_clock_that_is_set_right_is_no_longer_corrected():
    people = [lambda time, path=path: path(time) if time < 10 else None for path in WALKERS]
    script, content = record(16, people, A, B, C._replace(ahead=-0.6))
    late, _ = record(16, people, A, B, C)
    script.sent = [sent for sent in script.sent if sent.time < T0 + 12] + [
        sent for sent in late.sent if sent.time >= T0 + 12
    ]
    run = script.run(content)
    assert ("c", "wrong clock") in warnings(run) and abs(error_of(run, "c")[3]) < 0.03


def test_a_stamp_that_is_a_little_early_does_not_hand_the_clock_to_a_slow_sensor():
    script = Script()
    for time in ticks(3):
        script.scan(time, [], "a", delay=-0.005)
        script.scan(time, [], "b", delay=0.8)
    assert abs(script.run(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN})).fleet.centre.clock.lag) < 0.01


def test_two_who_stand_in_view_of_different_sensors_raise_no_suspicion():
    assert warnings(play(20, [still(4 + 1j), still(6 - 1j)], *SIDES)) == {}
