"""Detectors as they really behave: several returns, silence, split scans, no stamps, Doppler, and trackers."""

import numpy as np
import pytest
from support.boxes import share_tracked
from support.script import AT_ORIGIN, T0, Script, fleet, rotation, save, ticks, walk, walker

from hfusion_ros.messages.common import point_fields
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import load_settings, parse_settings

RADAR = "radar_msgs/msg/RadarScan"


def points(places):
    return [(place.real, place.imag) for place in places]


def returns(places, dopplers):
    rows = zip(np.abs(places).tolist(), np.angle(places).tolist(), dopplers, strict=True)
    return [{"range": distance, "azimuth": angle, "doppler_velocity": speed} for distance, angle, speed in rows]


def noise(random, std, count=1):
    return random.normal(0, std, (count, 2)) @ (1, 1j)


def couple(time):
    return np.array([4.0, 4.8]) + 1j * (0.8 * time - 3)


@pytest.mark.parametrize("kind", ["radar", "cloud of poses", "doubled at times"])
def test_several_detections_of_each_of_two_who_walk_together_give_two_tracks(kind):
    script, random = Script(), np.random.default_rng(1)
    for time in ticks(8):
        counts = 1 + (random.random(2) < 0.5 if kind == "doubled at times" else random.poisson(3, 2))
        places = couple(time).repeat(counts) + noise(random, 0.04 if kind == "doubled at times" else 0.08, counts.sum())
        if kind == "radar":
            fields = {"header": script.header(time, "a"), "returns": returns(places, [0.0] * len(places))}
            script.add(time, "/a/detections", RADAR, fields)
        else:
            script.scan(time, points(places))
    content = fleet(motion={"body_width": 0.5})
    assert {len(output.tracks) for output in script.run(content).outputs[40:]} == {2}
    assert share_tracked(script.run(content), lambda time: couple(time)[0], 4, within=0.2) == 1
    if kind != "doubled at times":
        assert len(script.run(fleet({"a": AT_ORIGIN | {"group_distance": 0}})).last) > 2


def test_returns_that_are_spread_more_widely_are_still_one():
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(10):
        script.scan(time, points(complex(*walker(time)) + noise(random, 0.2, 1 + random.poisson(3))))
    run = script.run(fleet({"a": AT_ORIGIN | {"noise": {"xy_std": 0.12}}}))
    assert np.mean([len(output.tracks) == 1 for output in run.outputs[30:]]) > 0.95


def test_small_objects_that_a_sharp_sensor_tells_apart_stay_apart():
    script = Script()
    for time in ticks(4):
        script.scan(time, [(1.0, 0.1 * time + 0.15 * row) for row in range(3)])
    assert len(script.run(fleet({"a": AT_ORIGIN | {"noise": {"xy_std": 0.01}}})).last) == 3


@pytest.mark.parametrize("radar", [False, True])
def test_two_who_are_closer_than_a_bodys_width_and_give_one_detection_each_stay_two(radar):
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(10):
        places = np.array([4.0, 4.4]) + 0.5j * time + noise(random, 0.08, 2)
        fields = {"header": script.header(time, "a"), "returns": returns(places, [0.0, 0.0])}
        script.add(time, "/a/detections", RADAR, fields) if radar else script.scan(time, points(places))
    assert {len(output.tracks) for output in script.run().outputs[40:]} == {2}


def test_a_cars_returns_are_one_by_their_doppler_and_the_people_beside_it_two():
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(3):
        car = 40 - 9 * time + 3j + random.uniform(-1.5, 1.5, 5) + 1j * random.uniform(-0.7, 0.7, 5)
        fields = {"returns": returns(np.append(car, [6 - 3j, 6 - 4.5j]), [-9.0] * 5 + [0.0] * 2)}
        script.add(time, "/a/detections", RADAR, {"header": script.header(time, "a")} | fields)
    own = {"fov": {"range": [1, 50]}, "noise": {"xy_std": 0.3}}
    run = script.run(fleet({"a": AT_ORIGIN | own}, motion={"max_speed": 15}))
    assert (len(run.ids), len(run.last)) == (3, 3)


def visits(dies=np.inf):
    """Someone comes for 3 s of every 8, and vanishes in mid-view. Between, there is a stray detection."""
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(40):
        script.scan(time, [], "b")
        if time < dies and time % 8 < 3 and random.random() < 0.9:
            script.scan(time, walker(time % 8))
        elif time < dies and time > 16 and round(time % 8, 1) == 6:
            script.scan(time, (-3, 5))
    return script


def behind(**own):
    return fleet({"a": AT_ORIGIN | own, "b": {"pose": {"position": [100, 0]}}})


def test_silence_is_taken_for_empty_scans():
    run = visits().run(behind())
    assert [len(run.at(start + delay)) for start in range(0, 40, 8) for delay in (2, 3.8, 6.2)] == [1, 0, 0] * 5
    assert not run.health().faults
    assert not run.fleet.centre.members["a"].health.faults
    assert all("a" in output.reports for output in run.outputs[170:])
    assert len(visits().run(behind(silent_when_empty=False)).at(3.8)) == 1


def test_a_sensor_that_sends_empty_scans_is_dead_when_it_is_silent():
    script = visits(dies=26)
    script.scan(3.5, [])
    run = script.run(behind())
    assert (run.fleet.centre.silent, len(run.at(26.6))) == ({"a"}, 1)


def test_a_sensor_that_pauses_is_still_missed_when_it_dies():
    assert visits(dies=18).run(behind()).fleet.centre.silent == {"a"}


@pytest.mark.parametrize("quick", [0.2, 3.0])
def test_a_sensor_that_slows_down_is_not_taken_to_find_nothing(quick):
    script = Script()
    for time in [*ticks(quick), *ticks(12, 2, quick)]:
        script.scan(time, walker(time))
    assert share_tracked(script.run(), lambda time: complex(*walker(time)), quick + 3) == 1


def test_stand_ins_do_not_hide_that_stamps_have_jumped_back():
    script = Script()
    for time in ticks(16):
        if round(10 * time) % 7:
            script.scan(time, walker(time % 8), stamp=T0 + time % 8)
    run = script.run(fleet({"a": AT_ORIGIN | {"silent_when_empty": True}}))
    assert (len(run.ids), len(run.last)) == (2, 1)


def test_init_drafts_the_silence(hfusion, tmp_path):
    script = visits()
    script.mount("map", "a")
    hfusion("init", script.write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml")
    settings = load_settings(tmp_path / "fleet.yaml")
    assert (settings.sensors["a"].silent_when_empty, settings.sensors["b"].silent_when_empty) == (True, None)


@pytest.mark.parametrize(("spacing", "pause"), [(0.0, 0.0002), (0.0, 0.012), (0.001, 0.001)])
def test_one_message_for_each_object_is_one_scan(spacing, pause):
    whole, split = Script(), Script()
    for time in ticks(4):
        places = [walker(time), -walker(time), (0, 6)]
        whole.scan(time, places)
        for number, place in enumerate(places):
            split.scan(time, place, delay=0.01 + number * pause, stamp=T0 + time + number * spacing)
    run = split.run()
    assert (len(run.ids), run.health().used, run.health().faults) == (3, 120, {})
    np.testing.assert_allclose(run.at(3.9).means, whole.run().at(3.9).means, atol=1e-3)


@pytest.mark.parametrize(("parts", "waits"), [([1.0], False), ([1.0, 1.1], False), ([6.0, 6.1], True)])
def test_scans_wait_for_more_parts_only_while_those_keep_coming(parts, waits):
    script = walk(8)
    for time in parts:
        script.scan(time, (8, 8), delay=0.011)
    pipeline = Fleet(parse_settings(fleet()))
    handed = [pipeline.now for result in pipeline.run(script.messages()) if not isinstance(result, Output)]
    assert handed[-2] - T0 == pytest.approx(7.83 if waits else 7.81, abs=1e-3)
    assert len(parts) > 1 or np.allclose((np.array(handed[15:]) - T0) % 0.1, 0.01, atol=1e-3)


def test_stamps_that_are_all_zero_give_way_to_times_of_arrival():
    script = Script()
    for time in ticks(3):
        script.scan(time, walker(time), stamp=0, delay=0.02)
    run = script.run()
    run.assert_follows()
    assert "times of arrival" in run.health().advice["no stamp"]


@pytest.mark.parametrize("rate", [10, 20])
def test_the_advice_on_objects_that_are_too_fast_works(rate, hfusion, tmp_path):
    def car(time):
        return 6 + 1j * (16 * (time % 3) - 12)

    script, random = Script(), np.random.default_rng(0)
    for time in ticks(9, rate):
        places = [car(time), 3 + np.exp(1j * time), *(10 * random.random(1) * np.exp(6j * random.random(1)))]
        script.scan(time, points(place + noise(random, 0.05)[0] for place in places if abs(place) < 14))
    advice = script.run().health().advice["too fast"]
    assert "motion.max_speed" in advice
    hfusion("init", script.write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml")
    for speed in (float(advice.split()[-1]), load_settings(tmp_path / "fleet.yaml").motion.max_speed):
        run = script.run(fleet(motion={"max_speed": speed}))
        assert 16 < speed < 30
        assert share_tracked(run, car, 3.5, 4.5) == 1
        assert not run.health().faults


def test_heavy_clutter_is_not_too_fast():
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(30):
        script.scan(time, random.uniform(-4, 4, (random.poisson(12), 2)))
    assert "too fast" not in script.run(fleet({"a": AT_ORIGIN | {"clutter_per_scan": 12}})).health().faults


def radial_speed_error(told, driven):
    """Of someone who paces to and fro ahead of a radar. `told(speed, own)` is the Doppler speed that it gives."""
    script, random = Script(), np.random.default_rng(2)
    for time in ticks(20):
        script.tf(time, "map", "a", (driven * time, 0), rotation())
        place = 12 + 1.2 * np.sin(time) - driven * time + noise(random, 0.15)
        doppler = told(1.2 * np.cos(time), driven) + (random.normal(0, 0.05) if told(1, 0) else 0)
        script.add(
            time, "/a/detections", RADAR, {"header": script.header(time, "a"), "returns": returns(place, [doppler])}
        )
    run = script.run(fleet({"a": {"noise": {"xy_std": 0.15}}}))
    errors = [output.tracks.means[0, 2] - 1.2 * np.cos(output.time - T0) for output in run.outputs[80:]]
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize("driven", [0.0, 0.5])
@pytest.mark.parametrize(
    "told",
    [lambda speed, own: speed - own, lambda speed, own: own - speed, lambda speed, _: speed],
    ids=["receding", "approaching", "ground"],
)
def test_doppler_of_either_sign_and_with_or_without_the_robots_motion_sharpens_the_velocity(told, driven):
    assert radial_speed_error(told, driven) < 0.7 * radial_speed_error(lambda *_: 0.0, driven)


def test_what_is_learnt_of_velocities_while_parked_does_not_carry_off_those_who_stand():
    script = Script()
    for time in ticks(14):
        driven = max(time - 6, 0)
        script.tf(time, "map", "a", (driven, 0), rotation())
        people = [(12 + 2j, 0j)] + [(8 - time - 2j, -1 + 0j)] * (time < 5)
        rows = [
            {"position": point_fields(p.real - driven, p.imag), "velocity": point_fields(v.real, 0)} for p, v in people
        ]
        script.add(
            time, "/a/detections", "people_msgs/msg/People", {"header": script.header(time, "a"), "people": rows}
        )
    run = script.run(fleet({"a": {"tracked": False}}))
    assert share_tracked(run, lambda _: 12 + 2j, within=0.05) == 1


def test_doppler_in_another_unit_does_no_harm():
    assert radial_speed_error(lambda speed, _: 3.6 * speed, 0) < 1.01 * radial_speed_error(lambda *_: 0.0, 0)


@pytest.mark.parametrize("kind", ["by its type", "by its setting", "unknown"])
def test_a_trackers_errors_do_not_average_out(kind):
    script, random, errors = Script(), np.random.default_rng(0), np.zeros(4, complex)
    paths = [lambda time, k=k: 8 * 1j**k + 2 * np.exp(0.3j * time) for k in range(4)]
    for time in ticks(40):
        errors = 0.95 * errors + noise(random, 0.2 * np.sqrt(1 - 0.95**2), 4)
        places = points(np.array([path(time) for path in paths]) + errors)
        if kind == "by its type":
            people = [{"position": point_fields(*place)} for place in places]
            script.add(
                time, "/a/detections", "people_msgs/msg/People", {"header": script.header(time, "a"), "people": people}
            )
        else:
            script.scan(time, places)
    own = {"noise": {"xy_std": 0.2}, "tracked": kind == "by its setting" or None}
    squares = []
    for output in script.run(fleet({"a": AT_ORIGIN | own})).outputs[50:]:
        for mean, covariance in zip(output.tracks.means, output.tracks.covariances, strict=True):
            error = min((complex(*mean[:2]) - path(output.time - T0) for path in paths), key=abs)
            squares.append(np.linalg.solve(covariance[:2, :2], (error.real, error.imag)) @ (error.real, error.imag))
    assert 0.9 < np.mean(np.less(squares, 5.991)) < 0.999


def test_a_sensor_that_is_absent_from_the_bag_gets_a_warning(hfusion, tmp_path):
    config = save(fleet({"a": AT_ORIGIN, "off": AT_ORIGIN | {"obstacle_topic": "/off/costmap"}}), tmp_path)
    said = hfusion(
        "replay", walk().write(tmp_path / "bag"), "--config", config, "--out", tmp_path / "out", "--no-report"
    )
    assert "off is left out: /off/detections is not in the bag" in said
    assert "1 track" in said
