"""map -> odom as localisers really publish it: in steps, seldom, late, or not at all."""

import math

import numpy as np
import pytest
from support.poses import BELOW, LEFT, Post, detections, error_of, record, wanderer, watched
from support.scenes import still
from support.script import Script, fleet, rotation, ticks

from hfusion_ros.densities.planar import PlanarPose

STANDING = [still(place) for place in (5 + 1j, 6 - 1.5j, 7 + 2j)]
ROBOT = {"topic": "/r/detections", "fov": {"range": [0.3, 10], "bearing_deg": [-63, 63]}}


def true_pose(time):
    return PlanarPose(complex(0.1 * time), 0.01 * time)


def drive(script, seconds, people, odometry=true_pose, odom="odom"):
    random = np.random.default_rng(1)
    for time in ticks(seconds + 0.2, 20, start=-0.1):
        link(script, time, odom, "r", odometry(time))
    for time in ticks(seconds):
        script.scan(time, detections(time, true_pose(time), people, random), "r", delay=0.06)
    return script


def link(script, stamp, parent, child, pose, delay=0.0):
    script.tf(
        stamp, parent, child, (pose.place.real, pose.place.imag), rotation(yaw=math.degrees(pose.yaw)), delay=delay
    )


def localise(script, seconds, correction, rate=10, lead=0.0, odom="odom"):
    for time in ticks(seconds + 1, rate, start=-0.53):
        link(script, time + lead, "map", odom, correction(time + lead), delay=-lead)


def top_speed(run, since):
    return max(np.hypot(*output.tracks.means[:, 2:].T).max() for output in run.outputs[10 * since :])


@pytest.mark.parametrize("wrong", [PlanarPose(1j), PlanarPose(0.1j, 0.1), PlanarPose(20 - 5j, 2.0)])
def test_a_step_moves_the_tracks_and_neither_speeds_nor_renames_them(wrong):
    script = drive(Script(), 8, STANDING, odom="r1/odom_combined")
    localise(script, 8, lambda time: wrong if time < 5 else PlanarPose(), lead=1.0, odom="r1/odom_combined")
    run = script.run({"sensors": {"r": ROBOT}})
    assert len(run.ids) == 3 and top_speed(run, since=4) < 0.5
    assert watched(run, STANDING).score(since=5.5) == (1, 0, 0)


@pytest.mark.parametrize("method", ["h-mphd", "h-mmb"])
def test_the_papers_filters_follow_a_step_too(method):
    script = drive(Script(), 7, STANDING)
    localise(script, 7, lambda time: PlanarPose(0.5j * (time < 5)))
    run = script.run({"sensors": {"r": ROBOT}, "method": method})
    sideways = [output.tracks.means[:, 3].mean() for output in run.outputs[51:56]]
    assert abs(np.mean(sideways)) < 0.3


def test_a_wrong_step_does_not_move_what_a_fixed_sensor_sees_too():
    people = [wanderer(seed) for seed in range(3)]
    script, content = record(10, people, Post("b", LEFT))
    localise(drive(script, 10, people), 10, lambda time: PlanarPose(1j * (time > 6)))
    run = script.run({"sensors": content["sensors"] | {"r": ROBOT}})
    score = watched(run, people).score(since=5)
    assert score.tracked > 0.98 and score.false < 0.05 and not score.switches
    assert error_of(run, "r")[1] == pytest.approx(1, abs=0.25) and abs(error_of(run, "b")[1]) < 0.1


@pytest.mark.parametrize("old", [PlanarPose(7 + 3j, 1.0), PlanarPose(0j, 1.0)])
def test_a_step_that_makes_up_for_a_reset_of_the_odometry_moves_nothing(old):
    script = Script()
    drive(script, 8, STANDING, lambda time: old.then(true_pose(time)) if time < 5.03 else true_pose(time))
    localise(script, 8, lambda time: old.inverse() if time < 5.03 else PlanarPose(), rate=100)
    run = script.run({"sensors": {"r": ROBOT}})
    assert watched(run, STANDING).score(since=2) == (1, 0, 0)


def test_a_robots_own_motion_is_no_step_where_it_has_no_odometry_frame():
    script = drive(Script(), 6, STANDING, lambda _: PlanarPose(), odom="base_link")
    localise(script, 6, true_pose, rate=20, odom="base_link")
    run = script.run({"sensors": {"r": ROBOT}})
    assert run.outputs[-1].reports["r"].steps is None and watched(run, STANDING).score() == (1, 0, 0)


@pytest.mark.parametrize(("rate", "lead"), [(20, -6.0), (0.3, 0.0)], ids=["stale", "seldom"])
def test_no_scan_waits_for_a_slow_localiser(rate, lead):
    script = drive(Script(), 6, STANDING)
    localise(script, 6, lambda _: PlanarPose(), rate, lead)
    run = script.run({"sensors": {"r": ROBOT}})
    assert run.health("r").used == 60 and not run.health("r").faults
    assert watched(run, STANDING).score() == (1, 0, 0)


def test_stale_odometry_is_not_used():
    script = drive(Script(), 1, STANDING)
    localise(script, 4, lambda _: PlanarPose())
    for time in ticks(2, start=2):
        script.scan(time, [], "r")
    health = script.run({"sensors": {"r": ROBOT}}).health("r")
    assert health.faults.keys() == {"no transform"} and health.received - health.used == 20


def test_of_two_corrections_with_one_stamp_the_later_counts_and_a_stamp_that_stays_is_told():
    script = Script()
    for time in ticks(32, 1):
        link(script, time, "odom", "a", PlanarPose())
        link(script, 0, "map", "odom", PlanarPose(2 if time else 1), delay=time)
        script.scan(time, [])
    run = script.run(fleet({"a": {}}))
    assert run.outputs[-1].reports["a"].view.position == (2, 0)
    assert run.health().faults == {"not localised": 1}


@pytest.mark.parametrize("wrong", [PlanarPose(1.5j), PlanarPose(20 - 5j, 2.0), PlanarPose(5e5 + 5e6j, 1.0)])
def test_a_robot_that_finds_its_place_late_joins_the_others(wrong):
    people = [wanderer(seed) for seed in range(3)]
    script, content = record(16, people, Post("b", LEFT), Post("c", BELOW))
    localise(drive(script, 16, people), 16, lambda time: wrong if time < 3.1 else PlanarPose(), lead=0.13)
    run = script.run({"sensors": {"r": ROBOT} | content["sensors"]})
    score = watched(run, people).score(since=10)
    assert score.tracked > 0.98 and score.false < 0.05
    assert np.abs(error_of(run, "r")[:2]).max() < 0.15 and run.last.covariances[:, 0, 0].max() < 0.2**2


def test_one_large_step_leaves_a_lone_robots_ellipses_small():
    script = drive(Script(), 10, STANDING)
    localise(script, 10, lambda time: PlanarPose(0.5j * (time < 3)))
    assert script.run({"sensors": {"r": ROBOT}}).last.covariances[:, 1, 1].max() < 0.3**2


def test_detections_in_the_odometry_frame_need_no_prompt_localiser():
    script = Script()
    for time in ticks(3):
        link(script, time, "odom", "a", PlanarPose(0.1 * time))
        link(script, time - 6, "map", "odom", PlanarPose(), delay=6)
        script.scan(time, [(4, 0)], frame="odom")
    assert script.run(fleet({"a": {"frame": "a"}})).health().used == 30
