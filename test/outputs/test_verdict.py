"""A good run prints no warning, and a bad one is never silent."""

import numpy as np
import pytest
from support.lidar import Scene
from support.poses import BELOW, LEFT, RIGHT, Post, record, wanderer
from support.script import AT_ORIGIN, T0, Script, fleet, save, ticks, walk, walker

from hfusion_ros.pipeline.status import Finding
from hfusion_ros.report.page.polyline import encoded
from hfusion_ros.report.verdict.concerns import Level
from hfusion_ros.report.verdict.faults import concerns_about
from hfusion_ros.report.verdict.history import History
from hfusion_ros.report.verdict.record import RunRecord
from hfusion_ros.settings.loading import parse_settings

SOUND = "The tracks look sound."
ON_TF = fleet({"a": {}})
TWO = fleet({"a": AT_ORIGIN, "b": AT_ORIGIN})


@pytest.fixture
def summary(hfusion, tmp_path):
    def replay(script, content, *words):
        if not (tmp_path / "bag").exists():
            script.write(tmp_path / "bag")
        options = "--config", save(content, tmp_path), "--out", tmp_path / "out", "--force", "--no-report"
        return hfusion("replay", tmp_path / "bag", *options, *words)

    return replay


def with_tf(script, times):
    for time in times:
        script.tf(time, "map", "a")
    return script


def without(script, topic, since, until):
    script.sent = [sent for sent in script.sent if sent.topic != topic or not since < sent.time - T0 < until]
    return script


def test_a_good_run_is_told_in_sentences(summary):
    text = summary(walk(4), fleet())
    assert text.startswith(f"{SOUND}\nIn 4 s, 1 sensor gave 1 track. It lasted 3.")
    assert "All 40 scans could be used." in text and "hfusion up" in text
    assert "warning" not in text.lower() and "received" not in text


def test_tf_that_starts_late_and_ends_early_is_no_fault(summary):
    text = summary(with_tf(walk(6), ticks(4.2, 20, start=1.5)), ON_TF, "--counts")
    assert text.startswith(SOUND) and "Warning" not in text
    assert "42 of 60 scans could be used" in text and "before or after tf 18" in text


@pytest.mark.parametrize("times", [ticks(5, 20, start=7), ticks(4, 20)], ids=["late", "stops"])
def test_tf_that_is_missing_for_long_is_the_only_fault_named(summary, times):
    text = summary(with_tf(walk(12), times), ON_TF)
    assert text.startswith("Do not trust these tracks: tf could not place a.")
    assert text.count("Warning") == 1


def test_a_sensor_that_dies_is_named_once(summary):
    text = summary(without(walk(14, "ab"), "/b/detections", 5, 99), TWO)
    assert text.startswith("Use these tracks with care: b fell silent.")
    assert text.count("Warning") == 1 and "(b: silent): its scans on /b/detections have stopped" in text


def test_recorders_may_stop_apart(summary):
    assert summary(without(walk(14, "ab"), "/b/detections", 11, 99), TWO).startswith(SOUND)


def test_a_pause_of_the_whole_recording_blames_no_sensor(summary):
    script = without(without(walk(20, "ab"), "/a/detections", 6, 14), "/b/detections", 6, 14)
    text = summary(script, TWO)
    assert text.startswith(SOUND) and "no messages at all for 7 s" in text


def test_a_sensor_that_pauses_while_tf_goes_on_is_blamed(summary):
    script = with_tf(without(walk(20), "/a/detections", 6, 14), ticks(21, start=-0.5))
    assert "(a: silent)" in summary(script, ON_TF)


def test_a_corrected_fault_leaves_the_tracks_sound(summary):
    posts = Post("a", RIGHT), Post("b", LEFT), Post("c", BELOW, off=(0, -0.6, 0))
    text = summary(*record(12, [wanderer(1), wanderer(2)], *posts))
    assert text.startswith("The tracks look sound, after 1 correction.")


def test_one_that_no_majority_can_correct_does_not(summary):
    text = summary(*record(12, [wanderer(1), wanderer(2)], Post("a", RIGHT), Post("b", LEFT, off=(0, -0.6, 0))))
    assert text.startswith("Use these tracks with care: the sensors' poses do not fit together.")


@pytest.mark.parametrize(
    ("spoil", "headline"),
    [
        (lambda time: {"stamp": T0 + time % 3}, "Use these tracks with care: the clock jumped."),
        (lambda _: {"stamp": 0}, "Use these tracks with care: a sent no stamps."),
        (lambda time: {"stamp": 0} if time == 3 else {}, "The tracks look sound, despite 1 small fault."),
        (lambda time: {"points": np.ones((1001, 2))} if time == 3 else {}, "The tracks look sound, despite 1 small"),
    ],
    ids=["loops", "no stamps", "one without a stamp", "one too large"],
)
def test_the_colour_goes_by_what_a_fault_costs(summary, spoil, headline):
    script = Script()
    for time in ticks(6):
        script.scan(time, **{"points": walker(time)} | spoil(time))
    text = summary(script, fleet())
    assert text.startswith(headline) and text.count("Warning") == 1


def test_a_covered_lidar_is_not_taken_for_an_empty_room(summary):
    scene = Scene(seconds=3).scans(spoil=lambda ranges: np.full_like(ranges, 0.12)).fixed()
    text = summary(scene, scene.content)
    assert text.startswith("Nobody was tracked: a measured nothing.") and "found nobody" not in text


def cluttered(count, seconds=10):
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(seconds):
        script.scan(time, [walker(time), *random.uniform(-7, 7, (count, 2))])
    return script


@pytest.mark.parametrize(
    ("said", "words"),
    [
        (0.001, "Do not trust these tracks: most last only a moment"),
        (1000, "Use these tracks with care: many detections get no track"),
    ],
)
def test_settings_that_spoil_the_tracks_show_in_them(summary, said, words):
    script = cluttered(8)
    assert summary(script, fleet(), "--set", f"sensors.a.clutter_per_scan={said}").startswith(words)
    assert summary(script, fleet(), "--set", "sensors.a.clutter_per_scan=8").startswith(SOUND)


def test_tracks_that_cannot_be_told_apart_are_doubted(summary):
    script = Script()
    for time in ticks(10):
        script.scan(time, [walker(time) + np.array([shift, 0]) for shift in (0, 0.8, 1.6)])
    assert (
        "many cannot be told apart" in summary(script, fleet(), "--set", "sensors.a.noise={xy_std: 2}").splitlines()[0]
    )
    assert summary(script, fleet()).startswith(SOUND)


def test_an_empty_room_is_neither_sound_nor_a_fault(summary):
    script = Script()
    for time in ticks(3):
        script.scan(time, [])
    text = summary(script, fleet())
    assert text.startswith("Nobody was tracked.\n") and "found nobody" in text and "Warning" not in text


def test_the_truth_overrules_a_run_that_looks_sound(summary, tmp_path):
    (truth := tmp_path / "truth.csv").write_text("time,id,x,y\n" + "".join(f"{T0 + t},1,-4,0\n" for t in ticks(4)))
    text = summary(walk(4), fleet(), "--truth", truth)
    assert text.startswith("Do not trust these tracks: they are far from the truth.")
    assert "100% of the objects are missed" in text


def test_a_sensor_that_is_not_in_the_bag_is_part_of_the_verdict(summary):
    text = summary(walk(4), TWO)
    assert text.startswith("Use these tracks with care: b fell silent.")
    assert text.count("Warning") == 1 and "b is left out: /b/detections is not in the bag" in text


def test_polylines_are_googles():
    points = np.array([(3850000, -12020000), (4070000, -12095000), (4070000, -12095000), (4325200, -12645300)])
    assert encoded(points) == "_p~iF~ps|U_ulLnnqC_mqNvxq`@"
    assert encoded(points[:0]) == ""


def test_a_jump_of_the_stamps_changes_neither_the_length_of_a_run_nor_its_colour(summary):
    script = Script()
    for time in ticks(30):
        for sensor in "ab" if time < 15 else "a":
            script.scan(time, walker(time / 4), sensor, stamp=T0 + time - 3600 * (time > 3))
    text = summary(script, TWO)
    assert text.startswith("Use these tracks with care") and "b fell silent.\nIn 30 s" in text
    assert "This was seen from 1" in text


def test_a_long_pause_is_no_fault_either(summary):
    script = walk(3)
    for time in ticks(3, start=70):
        script.scan(time, walker(time - 70))
    text = summary(script, fleet())
    assert text.startswith(SOUND) and "no messages at all for 6" in text


def test_truth_beyond_the_bag_is_not_scored(summary, tmp_path):
    rows = "".join(f"{T0 + time},1,4,{walker(time)[1]}\n" for time in ticks(16))
    (truth := tmp_path / "truth.csv").write_text(f"time,id,x,y\n{rows}")
    text = summary(walk(4), fleet(), "--truth", truth)
    assert text.startswith(SOUND) and "Only the 25% of the truth" in text


def test_a_knock_is_one_warning_although_it_first_looks_like_blindness():
    history = History()
    for time in range(30):
        advice = {"blind": "?"} if time == 9 else {"wrong pose": "!"} if time > 14 else {}
        history.add(time, [Finding("sensor a", dict.fromkeys(advice, 1), advice)])
        history.add(time, [Finding("sensor b", {"blind": 1}, {"blind": "?"} if time == 9 else {})])
    run = RunRecord(parse_settings(TWO), history=history)
    concerns = concerns_about(history.faults((0, 30)), run)
    assert sorted(concern.title for concern in concerns) == ["a: wrong pose", "b: blind"]


def concerns_of(*held):
    """Each is a sensor, a reason, and the seconds of a run of 100 s in which it was warned of."""
    history = History()
    for time in range(100):
        for name in "ab":
            advice = {reason: f"{name}: {reason}" for own, reason, times in held if own == name and time in times}
            history.add(time, [Finding(f"sensor {name}", dict.fromkeys(advice, 1), advice)])
    run = RunRecord(parse_settings(TWO), history=history)
    run.census.span = (0, 100)
    return {(*concern.when, concern.reason): concern.level for concern in concerns_about(history.faults((0, 100)), run)}


def test_a_cause_is_told_without_its_effects_but_hides_no_earlier_fault():
    effects = [("a", "wrong pose", range(55, 100)), ("b", "blind", range(58, 100))]
    found = concerns_of(("a", "swapped", range(60, 100)), *effects, ("b", "outvoted", range(10, 20)))
    assert found.keys() == {("a", "swapped"), ("b", "outvoted")}


@pytest.mark.parametrize("reason", ["twin tracks", "no odometry", "same data"])
def test_what_is_noted_once_may_hold_for_the_whole_run(reason):
    assert concerns_of(("a", reason, [40])) == {("a", reason): Level.DOUBTFUL}


def test_reflections_that_are_left_out_leave_the_tracks_sound():
    assert concerns_of(("a", "reflections", range(100))) == {("a", "reflections"): Level.MINOR}
