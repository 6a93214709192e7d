import itertools

import numpy as np
import pytest
from support.script import AT_ORIGIN, T0, Script, fleet, room

from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.densities import MULTI_BERNOULLI
from hfusion_ros.messages.detections import DETECTION_ARRAY, POSE_ARRAY
from hfusion_ros.messages.surroundings import GRID, TF_MESSAGE, grid_fields, transform_fields

PERSON = [(4, 0)]
BOTH = fleet({"a": AT_ORIGIN, "b": AT_ORIGIN})


def stamps(messages):
    return np.array([seconds(message.header.stamp) - T0 for message in messages])


def test_a_sensor_that_never_starts_dies_and_comes_back(lab):
    lab.start(BOTH, ["a"])
    lab.play_until(lambda: lab.seen_by("a")() and lab.figure("fusion", "silent sensors") == 1, {"a": PERSON})
    lab.play(2, {"a": PERSON})
    assert "silent" in lab.finding("sensor b").advice
    identity = lab.tracks[0].id
    del lab.outputs[:-1]

    for _ in range(2):
        (second,) = lab.start(BOTH, ["b"], fusion=False)
        lab.play_until(lab.seen_by("a", "b"), {"a": PERSON, "b": PERSON})
        lab.play(0.5, {"a": PERSON, "b": PERSON})  # or its only period would be the outage
        second.kill()
        for _ in range(15):  # an output that waits for b needs the clock to go on, so no tick waits for ever
            lab.tick({"a": PERSON}, patience=2)
        lab.play(0.5, {"a": PERSON})
        assert lab.tracks[0].viewers == ["a"]
    assert all([track.id for track in output.tracks] == [identity] for output in lab.outputs)
    np.testing.assert_allclose(np.diff(stamps(lab.outputs)), 0.1, atol=1e-4)


def test_a_restarted_fusion_node_has_tracks_within_a_second_under_new_ids(lab):
    fusion, _ = lab.start(fleet())
    lab.play_until(lab.seen_by("a"), {"a": PERSON})
    lab.play(1, {"a": PERSON})
    old = lab.tracks[0].id
    fusion.kill()
    fusion.wait()
    lab.wait(lambda: False, 0.2)
    lab.outputs.clear()
    lab.start(fleet(), [])
    lab.until(lambda: lab.finding("fusion") and lab.outputs, lambda: lab.tick({}, patience=0.1))
    lab.wait(lambda: False, 4.0)  # DDS finds the filter; /clock stands still meanwhile
    lab.play(1, {"a": PERSON})
    assert [track.id > old for track in lab.tracks] == [True]


def test_late_repeated_and_wild_scans_are_counted_and_cost_no_track(lab):
    lab.start(fleet())
    lab.play_until(lab.seen_by("a"), {"a": PERSON})
    lab.play(1, {"a": PERSON})
    identity = lab.tracks[0].id
    lab.scan("a", PERSON, lab.time)
    for stamp in (lab.time - 0.13, lab.time + 3600, -T0):
        lab.scan("a", [(8, 8)], stamp)
    lab.play(1, {"a": PERSON})
    reasons = ("repeated", "out of order", "clock offset", "no stamp")
    lab.until(lambda: [lab.figure("filter a", reason) for reason in reasons] == [1, 1, 1, 1])
    assert {track.id for output in lab.outputs for track in output.tracks} == {identity}


def test_a_robot_whose_clock_is_off_is_named(lab):
    lab.start(BOTH)
    lab.play_until(lab.seen_by("a"), {"a": PERSON})

    def step():
        lab.tick({"a": PERSON})
        lab.scan("b", PERSON, lab.time + 5)

    lab.until(lambda: lab.figure("sensor b", "clock offset"), step)
    # Nothing waits for b, so its first densities may come late, and seem less far ahead.
    lab.until(lambda: lab.figure("sensor b", "clock offset (s)") == pytest.approx(5, abs=0.35), step)
    assert lab.seen_by("a")()


def test_each_lap_of_a_bag_is_tracked_with_the_static_frames_and_map_of_the_first(lab):
    script = Script()
    script.mount("map", "a", (1, 0))
    script.grid(0, room((4.9, 5, 5.1, 7)))
    lab.latch(script)
    lab.start(fleet({"a": {}}, map={"topic": "/map"}))
    scans = {"a": [(4, 0), (4, 6)]}  # the second is a fixed return on the wall
    lab.time = 100.0
    lab.play_until(lab.seen_by("a"), scans)
    ids = []
    for _ in range(2):
        lab.time = 0.0
        for _ in range(9):  # in step with the nodes, or the clock would leave this second before they answer
            lab.tick(scans, patience=2)
        assert stamps(lab.outputs[-1:]) < 1
        lab.play(2, scans)
        (track,) = lab.tracks
        assert (track.position.x, track.position.y) == pytest.approx((5, 0), abs=0.05)
        ids.append(track.id)
    assert ids[0] != ids[1]

    lab.wait(lambda: False, 0.5)
    count = len(lab.outputs)
    lab.wait(lambda: False, 1.5, lab.set_clock)  # paused
    assert len(lab.outputs) == count
    lab.play(0.5, scans)
    assert [track.id for track in lab.tracks] == ids[-1:]
    lab.time += 30  # a seek
    lab.play(2, scans)
    assert lab.seen_by("a")()


@pytest.mark.parametrize(("reliable", "latched"), [(False, False), (True, False), (True, True)])
def test_every_quality_of_service_is_received(lab, reliable, latched):
    lab.publisher("/a/detections", POSE_ARRAY, reliable=reliable)
    wall = grid_fields(T0, "map", room((2, -1, 2.3, 1)))
    lab.publish("/map", GRID, wall, reliable=reliable, latched=latched)
    lab.start(fleet(map={"topic": "/map"}))
    lab.play_until(lambda: lab.outputs and lab.tracks, {"a": [(0, 4)]})
    lab.until(
        lambda: lab.figure("maps and tf", "received"), None if latched else lambda: lab.publish("/map", GRID, wall)
    )


def test_densities_of_another_type_than_expected_are_read(lab):
    lab.start(fleet(), [])
    lab.until(lambda: lab.finding("fusion"))
    lab.start(fleet(method="h-mphd"), fusion=False)

    def step():
        lab.tick({}, patience=0.1)
        lab.scan("a", PERSON, lab.time)

    lab.until(lambda: lab.figure("sensor a", "wrong filter"), step)


def test_a_flood_is_shed_and_counted(lab):
    lab.start(fleet({"a": AT_ORIGIN | {"frame": "a"}}))
    lab.play_until(lab.seen_by("a"), {"a": PERSON})
    sent = itertools.count(1)

    def flood():
        for _ in range(100):
            lab.scan("a", PERSON, lab.time + 1e-6 * next(sent), frame="unlinked")

    # They wait for tf while the clock stands still, so the filter cannot keep up, however fast the machine is.
    lab.until(lambda: lab.figure("filter a", "shed"), flood)
    lab.until(lambda: " a: shed" in lab.log)
    lab.play_until(lab.seen_by("a"), {"a": PERSON})


def test_bad_messages_are_named_and_a_missing_covariance_is_told_once(lab):
    lab.start(BOTH, ["a"])
    density = {"header": Script().header(0, "map"), "sensor": {"name": "b"}, "labels": [1, 2], "existence": [0.5]}

    def step():
        lab.tick({}, patience=0.1)
        detection = {"bbox": {"center": {"position": {"x": 4.0}}}, "results": [{}]}
        lab.publish(
            "/a/detections", DETECTION_ARRAY, {"header": Script().header(lab.time, "a"), "detections": [detection]}
        )
        lab.publish("/hfusion/sensors/b/density", MULTI_BERNOULLI, density)

    lab.until(lambda: lab.seen_by("a")() and "sensor b: bad density" in lab.log and "no covariance" in lab.log, step)
    lab.wait(lambda: False, 2.5, step)
    assert lab.log.count("no covariance") == 1


def test_a_step_of_the_localiser_reaches_the_fusion_node(lab):
    def localised(shift):
        links = [("map", "odom", 0.0, shift), ("odom", "a", 0.0, 0.0)]
        transforms = [transform_fields(T0 + lab.time + 0.1, *link, 0.0) for link in links]
        lab.publish("/tf", TF_MESSAGE, {"transforms": transforms})

    lab.start(fleet({"a": {}}))
    lab.until(lab.seen_by("a"), lambda: (localised(0.0), lab.tick({"a": PERSON}, patience=0.1)))
    lab.until(lambda: lab.node.count_subscribers("/hfusion/sensors/a/supplement"))
    lab.wait(lambda: False, 1.0)  # for DDS to connect that subscription
    del lab.outputs[:-1]
    for shift in [0.0] * 10 + [3.0] * 10:
        localised(shift)
        lab.tick({"a": PERSON})
    assert len({track.id for output in lab.outputs for track in output.tracks}) == 1
    assert lab.tracks[0].position.y == pytest.approx(3, abs=0.01)
    lab.until(lambda: "checked by" in lab.finding("sensor a").figures)
