"""Data that look plausible and are wrong get their cause named. Their honest likenesses get no warning."""

import gc
import math
import re

import numpy as np
import pytest
from support.boxes import PERSON, Box, boxed
from support.lidar import Scene, circle
from support.poses import BELOW, LEFT, RIGHT, Post, detections, wanderer, warnings, watched
from support.script import T0, Script, fleet, room, ticks, walker

from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.sensing.grid import Grid

A, B, C, D = Post("a", RIGHT), Post("b", LEFT), Post("c", BELOW), Post("d", PlanarPose(7 + 6j, -1.9))
WALKERS = [wanderer(1), wanderer(2), wanderer(3)]


def filmed(seconds, *posts, people=WALKERS, spoil=lambda _, points: points):
    """The script, and its fleet file's content. The last post's detections are spoiled."""
    script, random = Script(), np.random.default_rng(0)
    for number, post in enumerate(posts):
        for time in ticks(seconds, start=0.02 * number):
            points = detections(time, post.pose(time), people, random)
            script.scan(time, spoil(time, points) if post is posts[-1] else points, post.name)
    return script, {"sensors": {post.name: post.entry for post in posts}}


def run_of(*arguments, **options):
    script, content = filmed(*arguments, **options)
    return script.run(content)


def hanging(since, until=math.inf):
    results = []

    def spoil(time, points):
        if not (since < time < until and results):
            results.append(points)
        return results[-1]

    return spoil


def test_a_detector_that_hangs_is_named_and_leaves_no_ghosts():
    run = run_of(10, A, B, C, spoil=hanging(4))
    assert "c repeats" in warnings(run)["c", "repeats"] and {name for name, _ in warnings(run)} <= {"c", "fusion"}
    score = watched(run, WALKERS).score(7)
    assert score.tracked > 0.95 and score.false < 0.1


def test_it_votes_again_when_it_recovers():
    run = run_of(10, C, spoil=hanging(3, 6))
    assert run.health("c").faults["repeats"] and watched(run, WALKERS).score(8).tracked > 0.9


def test_a_lidar_that_hangs_is_named():
    scans, scene = iter(range(10**6)), Scene([circle()], seconds=6)
    spoil = hanging(30)
    run = scene.scans(spoil=lambda ranges: spoil(next(scans), ranges)).fixed().replay()
    assert ("a", "repeats") in warnings(run)


def test_results_that_are_each_sent_four_times_are_used_once():
    script, random = Script(), np.random.default_rng(0)
    for number, time in enumerate(ticks(8, 20)):
        if number % 4 == 0:
            point = random.normal(walker(time), 0.05)
        script.scan(time, point)
    run = script.run()
    assert ("a", "mostly copies") in warnings(run) and run.health().used < 70 and len(run.ids) == 1


@pytest.mark.parametrize(
    "seen",
    [
        lambda _, random: random.normal((4, 1), 0.05),
        lambda _, random: random.normal((4, 1), 0.03).round(1),
        lambda time, _: walker(min(time, 3.3)),
        lambda time, random: random.normal(walker(time), 0.05) if time < 3 else [],
    ],
    ids=["someone stands", "a detector rounds", "a simulator has no noise", "the room empties"],
)
def test_the_same_result_may_be_no_fault(seen):
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(12):
        script.scan(time, seen(time, random))
    run = script.run()
    assert not warnings(run) and run.health().used == 120


def test_a_relayed_sensor_is_named_and_has_no_second_vote():
    script, content = filmed(5, A, B)
    script.sent += [sent._replace(topic="/copy") for sent in script.sent if sent.topic == "/a/detections"]
    content["sensors"]["copy"] = A.entry | {"topic": "/copy"}
    run = script.run(content)
    assert "copy and a send the same data" in warnings(run)["copy", "same data"]
    assert run.outputs[-1].reports.keys() == {"a", "b"}


def test_two_sensors_on_one_mount_are_two():
    run = run_of(5, A, A._replace(name="twin"))
    assert not warnings(run) and run.outputs[-1].reports.keys() == {"a", "twin"}


@pytest.mark.parametrize("factor", [100, 1000])
@pytest.mark.parametrize("posts", [[C], [A, B, C]], ids=["alone", "one of three"])
def test_centimetres_and_millimetres_are_named(posts, factor):
    run = run_of(5, *posts, spoil=lambda _, points: factor * points)
    assert "the units of c are not metres" in warnings(run)["c", "wrong units"]


def test_a_lidar_in_millimetres_is_named():
    run = Scene([circle()], seconds=2).scans(spoil=lambda ranges: 1000 * ranges).fixed().replay()
    assert ("a", "wrong units") in warnings(run)


@pytest.mark.parametrize(("unit", "expected"), [(1, False), (0.3048, True)], ids=["metres", "feet"])
def test_boxes_far_larger_than_their_class_are_named(unit, expected):
    size = tuple(side / unit for side in PERSON)
    run = boxed(lambda time, _: [Box(complex(*walker(time)), size=size)]).run()
    assert (("a", "wrong sizes") in warnings(run)) == expected


def test_what_is_really_far_away_is_tracked():
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(6):
        script.scan(time, random.normal((400, time), 0.1))
    run = script.run({"sensors": {"a": fleet()["sensors"]["a"] | {"noise": {"xy_std": 0.1}}}})
    assert ("a", "wrong units") not in warnings(run) and len(run.last) == 1


def test_optical_axes_in_a_body_frame_are_named_and_blind_nobody():
    run = run_of(8, A, C, spoil=lambda _, points: np.array([(-y, 0.4, x) for x, y in points]))
    assert "optical" in warnings(run)["c", "wrong frame"] and {name for name, _ in warnings(run)} <= {"c", "fusion"}


@pytest.mark.parametrize(
    ("spoil", "reason", "words"),
    [
        (lambda _, points: points * (1, -1), "wrong frame", "left and right were exchanged"),
        (lambda _, points: points / 0.3048, "wrong units", "feet"),
    ],
    ids=["mirrored", "feet"],
)
def test_a_mistake_whose_undoing_brings_agreement_is_named(spoil, reason, words):
    script, content = filmed(20, A, B, C, spoil=spoil)
    content["sensors"]["c"]["fov"]["range"] = [0.3, 40]  # as a draft would have it
    assert words in warnings(script.run(content))["c", reason]


def test_swapped_poses_are_named():
    script, content = filmed(20, A, B, C, D)
    a, c = content["sensors"]["a"], content["sensors"]["c"]
    a["pose"], c["pose"] = c["pose"], a["pose"]
    found = warnings(script.run(content))
    assert [name for name, reason in found if reason == "swapped"] == ["a", "c"]
    assert found["a", "swapped"].startswith("a and c are swapped")


def test_a_sensor_that_watches_another_room_disagrees_and_gets_no_good_one_called_blind():
    elsewhere, random = [wanderer(seed) for seed in (4, 5, 6)], np.random.default_rng(1)
    found = warnings(run_of(25, A, B, C, spoil=lambda time, _: detections(time, BELOW, elsewhere, random)))
    assert ("c", "disagrees") in found and not {name for name, _ in found} & {"a", "b"}


@pytest.mark.parametrize("on_arrival", [True, False], ids=["times of arrival", "true but uneven"])
def test_uneven_stamps_are_wrong_only_if_the_objects_do_not_keep_to_them(on_arrival):
    script, random, arrival = Script(), np.random.default_rng(0), 0.0
    for time in ticks(15):
        arrival = max(time + random.uniform(0, 0.3), arrival + 0.005)
        script.scan(arrival, detections(time if on_arrival else arrival, BELOW, WALKERS, random), "c")
    assert (("c", "wrong stamps") in warnings(script.run({"sensors": {"c": C.entry}}))) == on_arrival


def test_the_warning_gives_the_scatter_of_the_stamps():
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(30, 5):
        script.scan(time + random.uniform(0, 0.19), detections(time, BELOW, WALKERS, random), "c")
    text = warnings(script.run({"sensors": {"c": C.entry}}))["c", "wrong stamps"]
    assert float(re.findall(r"by ([\d.]+) s", text)[0]) == pytest.approx(0.19 / math.sqrt(12), abs=0.015)


def test_detections_that_scatter_far_more_than_their_noise_are_named():
    random = np.random.default_rng(1)
    found = warnings(run_of(20, A, B, C, spoil=lambda _, points: random.normal(points, 1.0)))
    assert found.keys() & {("c", "noisy"), ("c", "untracked detections")}


def test_an_uneven_rate_is_no_flicker():
    script, random = Script(), np.random.default_rng(0)
    for time in np.cumsum(0.1 + random.exponential(0.5, 120)).tolist():
        script.scan(time, detections(time, BELOW, WALKERS, random), "c", stamp=T0 + time)
    run = script.run({"sensors": {"c": C.entry}})
    assert run.ids and ("fusion", "tracks flicker") not in warnings(run)


def test_the_checks_keep_no_maps_that_have_been_replaced():
    def grids():
        gc.collect()
        return sum(isinstance(one, Grid) for one in gc.get_objects())

    before, (script, content) = grids(), filmed(12, A, B)
    for time in range(12):
        script.grid(time - 0.2, room())
    pipeline = script.run(content | {"map": {"topic": "/map"}}).fleet
    assert pipeline and grids() - before <= 2
