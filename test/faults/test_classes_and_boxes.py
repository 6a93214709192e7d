"""Classes, boxes and scores, as real detectors give them."""

import math

import numpy as np
import pytest
from support.boxes import CAR, PERSON, TRUCK, Box, boxed, clutter, share_tracked
from support.script import AT_ORIGIN, T0, fleet, ticks

WIDE = {"fov": {"range": [0.2, 80], "bearing_deg": [-180, 180]}}
OPPOSITE = {"pose": {"position": [10, 0], "yaw_deg": 130}}
OPPOSITE_POSE = (10 + 0j, math.radians(130))


def circling(time):
    return 6 + 2 * np.exp(0.5j * time)


def test_two_sensors_agree_on_one_box_whichever_way_round_they_give_it():
    def car(time, random):
        length, width, height = CAR + random.normal(0, 0.15, 3)
        quarters = random.choice([0, 0, 0, 1, 2])
        size = (width, length, height) if quarters == 1 and time > 0.5 else (length, width, height)
        yaw = 0.6 + random.normal(0, 0.04) + (quarters * math.pi / 2 if time > 0.5 else 0)
        return [Box(2 + 4j + time * np.exp(0.6j), "car", size, yaw)]

    script = boxed(car, sensor="b", pose=OPPOSITE_POSE, script=boxed(car), seed=1)
    run = script.run(fleet({"a": AT_ORIGIN, "b": OPPOSITE}))
    assert len(run.ids) == 1
    (word,), (probability,), (size,), (z,), (yaw,) = run.last.descriptions
    assert (word, probability > 0.99) == ("car", True)
    np.testing.assert_allclose([*size, z, yaw], [*CAR, 0.75, 0.6], atol=0.08)


def test_a_heading_follows_a_turn_past_180_degrees():
    run = boxed(lambda time, _: [Box(circling(time), "forklift", (2.5, 1.2, 2), 0.5 * time + math.pi / 2)], 10).run()
    for output in run.outputs[10:]:
        error = output.tracks.descriptions.yaws[0] - 0.5 * (output.time - T0) - math.pi / 2
        assert abs(math.remainder(error, math.tau)) < 0.06


def test_a_wrong_class_and_a_wild_box_in_a_few_scans_change_nothing():
    def person(time, _):
        return [Box(circling(time), *(("truck", TRUCK) if 2 <= time < 2.35 else ("person", PERSON)))]

    run = boxed(person).run()
    assert len(run.ids) == 1
    for output in run.outputs[5:]:
        assert output.tracks.descriptions.classes.tolist() == ["person"]
        np.testing.assert_allclose(output.tracks.descriptions.sizes, [PERSON], rtol=0.06)


def test_two_words_for_one_class_are_no_disagreement():
    script = boxed(lambda time, _: [Box(circling(time), "Pedestrian")], sensor="b", seed=1)
    run = boxed(lambda time, _: [Box(circling(time))], script=script).run(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN}))
    (word,), (probability,), *_ = run.last.descriptions
    assert (word in ("person", "Pedestrian"), probability > 0.99) == (True, True)


def test_classes_keep_apart_two_that_meet_and_turn_back():
    def swaps(second, seed):
        def pair(time, _):
            gap = 0.2 + 0.8 * abs(time - 3)
            return [Box(5 + 1j * gap, size=(0, 0, 0)), Box(5 - 1j * gap, second, (0, 0, 0))]

        run = boxed(pair, std=0.25, seed=seed).run(fleet(motion={"body_width": 0}))
        first, last = (tracks.ids[tracks.means[:, 1].argmax()] for tracks in (run.at(1), run.last))
        return first != last

    assert sum(swaps("person", seed) for seed in range(10)) >= 4
    assert sum(swaps("dog", seed) for seed in range(10)) == 0


@pytest.mark.parametrize(
    ("word", "motion", "tracked"),
    [
        ("car", {}, True),
        ("Truck", {}, True),
        ("17", {}, False),
        ("17", {"classes": {17: {"max_speed": 30}}}, True),
        ("car", {"max_speed": 1.5}, False),
    ],
)
def test_motion_goes_by_class(word, motion, tracked):
    def path(time):
        return 8 + 1j * (24 * time - 30)

    script = boxed(lambda time, _: [Box(path(time), word, (0, 0, 0))], 3)
    run = script.run(fleet({"a": AT_ORIGIN | WIDE}, motion=motion))
    assert share_tracked(run, path, 0.5) == tracked
    assert ("too fast" in run.health().faults) != tracked


@pytest.mark.parametrize(("size", "hidden"), [(TRUCK, True), (PERSON, False), ((9.0, 2.5, 0.2), False)])
def test_a_box_casts_its_own_shadow(size, hidden):
    def scene(time, _):
        return [Box(6 + 0j, "thing", size, math.pi / 2), *[Box(12 + 4j)] * (time < 3)]

    tracks = boxed(scene, 4.5).run(fleet({"a": {"pose": {"position": [0, 0, 1.5]}}})).at(3.5)
    assert tracks.hidden.tolist() == ([False, True] if hidden else [False])


def test_a_radars_returns_from_the_ends_of_a_truck_start_no_tracks_and_do_not_move_it():
    script, random = boxed(lambda time, _: [Box(5j + time, "truck", TRUCK)]), np.random.default_rng(0)
    for time in ticks(5, start=1.05):
        script.scan(time, [(time + end, 4.0 + random.normal(0, 0.05)) for end in (-4, 4)], "b")
    run = script.run(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN}))
    assert len(run.ids) == 1
    assert share_tracked(run, lambda time: 5j + time, within=0.2) == 1


def test_a_sensor_of_points_takes_a_track_on_with_its_class():
    script = boxed(lambda time, _: [Box(circling(time))] * (time < 2))
    for time in ticks(6):
        script.scan(time, [(circling(time).real, circling(time).imag), (-5, 0)], "b")
    near = {"fov": {"range": [0.2, 9], "bearing_deg": [-90, 90]}, "detection_probability": 0.3}
    described = script.run(fleet({"a": AT_ORIGIN | near, "b": AT_ORIGIN})).last.descriptions
    assert sorted(described.classes) == ["", "person"]
    assert np.isnan(described.sizes[described.classes == ""]).all()


@pytest.mark.parametrize("scale", [lambda s: s, lambda s: 100 * s, lambda s: math.log(s / (1 - s)), lambda s: s / 3])
def test_strong_scores_start_a_track_and_weak_ones_only_keep_it_on_any_scale(scale):
    def scene(time, random):
        person = Box(circling(time), score=random.uniform(0.7, 0.95) if time < 7 else random.uniform(0.1, 0.4))
        pole = [Box(-5 + 3j, score=random.uniform(0.1, 0.4))] * (time > 3)
        return [box._replace(score=scale(box.score)) for box in (person, *pole, *clutter(random, 3, (0.1, 0.5)))]

    run = boxed(scene, 14).run(fleet({"a": AT_ORIGIN | {"clutter_per_scan": 3}}))
    assert share_tracked(run, circling, 3) == 1
    assert share_tracked(run, lambda _: -5 + 3j) == 0
    assert "at (-5.0, " in run.fleet.centre.members["a"].health.advice["weak scores"]


@pytest.mark.parametrize("scores", [(0.3, 0.3), (0.1, 0.9), (0.0, 0.0)], ids=["constant", "random", "unset"])
def test_scores_that_say_nothing_hide_nobody(scores):
    def scene(time, random):
        return [
            Box(circling(time), score=random.uniform(*scores)),
            Box(-5j, score=scores[0]),
            *clutter(random, 3, scores),
        ]

    run = boxed(scene, 12).run(fleet({"a": AT_ORIGIN | {"clutter_per_scan": 3}}))
    assert share_tracked(run, circling, 3) == share_tracked(run, lambda _: -5j, 6) == 1


def test_where_there_is_no_clutter_a_middling_score_is_no_cause_for_doubt():
    run = boxed(lambda *_: [Box(4 + 0j, score=0.45), Box(4j, score=0.92)]).run()
    assert share_tracked(run, lambda _: 4, 0.5) == 1


def test_someone_on_a_chair_is_not_the_chair():
    run = boxed(lambda *_: [Box(4 + 0j, score=0.8), Box(4.05 + 0j, "chair", (0.6, 0.6, 0.9))]).run()
    assert sorted(run.last.descriptions.classes) == ["chair", "person"]


def test_a_weak_score_hides_nobody_who_moves():
    def scene(time, random):
        return [Box(circling(time), score=0.25), Box(-5j), *clutter(random, 3, (0.1, 0.5))]

    assert share_tracked(boxed(scene, 8).run(fleet({"a": AT_ORIGIN | {"clutter_per_scan": 3}})), circling, 4) == 1


@pytest.mark.parametrize("false", [0, 3])
def test_a_strong_score_can_be_set_by_range(false):
    def scene(time, random):
        return [Box(4 + 0j, score=0.5), Box(12j, score=0.5)] * (time > 2) + clutter(random, false, (0.05, 0.2))

    script = boxed(scene)
    run = script.run(fleet({"a": AT_ORIGIN | {"strong_score": [[8, 0.8], [15, 0.3]]}}))
    assert (share_tracked(run, lambda _: 4), share_tracked(run, lambda _: 12j, 3)) == (0, 1)


def test_boxes_of_two_classes_on_one_object_are_one_of_the_stronger():
    run = boxed(lambda time, _: [Box(circling(time), score=0.8), Box(circling(time), "cyclist", (1.8, 0.6, 1.7))]).run()
    assert (len(run.ids), run.last.descriptions.classes.tolist()) == (1, ["cyclist"])
