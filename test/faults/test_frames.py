import math
import runpy
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.script import AT_ORIGIN, Script, fleet, rotation, ticks, walk, walker

from hfusion_ros.errors import Refusal
from hfusion_ros.pipeline.inputs import Transform
from hfusion_ros.pipeline.transforms import TransformBuffer
from hfusion_ros.sensing import rotations

ON_TF = fleet({"a": {}})
OPTICAL = rotation(-90, 0, -90)


def seen_from(place, turn, point):
    return turn.inv().apply(np.array([*point, 0.0]) - [*place, 0.0][:3])


def test_a_scan_waits_for_the_transform_at_its_stamp():
    script = Script()
    for time in ticks(3.2, rate=20, start=-0.075):
        script.tf(time, "map", "a", (0.3 * time, 0), rotation(yaw=90 * time), delay=0.05)
    for time in ticks(3):
        script.scan(time, seen_from((0.3 * time, 0), rotation(yaw=90 * time), walker(time)), delay=0)
    run = script.run(ON_TF)
    run.assert_follows(within=0.02)
    assert (run.health().used, run.health().faults) == (30, {})


def test_a_missing_frame_is_named_with_the_known_ones():
    script = walk()
    script.mount("odom", "base_link")
    health = script.run(ON_TF).health()
    assert health.faults == {"no transform": 30}
    assert all(word in health.advice["no transform"] for word in ("'a'", "'map'", "base_link, odom"))


@pytest.mark.parametrize(
    ("frame", "scan_frame", "namespace"),
    [("{}/laser", "{}/laser", ""), ("laser", "laser", "/{}"), ("/{}_laser", "{}_laser", ""), ("{}", "/{}", "")],
    ids=["prefixed", "own tf topics", "slash in tf", "slash in the scan"],
)
def test_ways_of_naming_frames_give_the_same_tracks(frame, scan_frame, namespace):
    def tracks(frame, scan_frame, namespace):
        script, sensors = Script(), {}
        for name, place, turn in (("a", (0, 0), rotation()), ("b", (8, 1), rotation(yaw=150))):
            sensors[name] = {"tf_namespace": namespace.format(name) or None}
            script.mount("map", frame.format(name), place, turn, f"{namespace.format(name)}/tf_static")
            for time in ticks(2):
                script.scan(time, seen_from(place, turn, walker(time)), name, scan_frame.format(name))
        run = script.run(fleet(sensors))
        run.assert_follows()
        assert run.last.supporters(0) == ["a", "b"]
        return run.last.means

    assert_allclose(tracks(frame, scan_frame, namespace), tracks("{}", "{}", ""))


@pytest.mark.parametrize(
    ("turn", "covers_left"),
    [
        (rotation(), True),
        (rotation(roll=180), False),
        (OPTICAL, True),
        (rotation(pitch=35), True),
        (rotation(pitch=35) * OPTICAL, True),
    ],
    ids=["level", "upside down", "optical", "tilted", "tilted optical"],
)
def test_mountings_place_detections_and_the_view(turn, covers_left):
    """The sensor looks along the world's y axis, and covers 5 degrees to its own right and 60 to its own left."""
    script, place, turn = Script(), (1, 1, 2.5), rotation(yaw=90) * turn
    script.mount("map", "a", place, turn)
    for time in ticks(2):
        script.scan(time, seen_from(place, turn, (1, 5)))
    run = script.run(fleet({"a": {"fov": {"bearing_deg": [-5, 60]}}}))
    run.assert_follows(lambda _: (1, 5), within=1e-6)
    left_right_behind = np.array([(-2.0, 5), (4, 5), (1, -3)])
    assert run.outputs[-1].reports["a"].view.sees(left_right_behind).tolist() == [covers_left, not covers_left, False]


@pytest.mark.parametrize("sensor", [{"frame": "camera"}, {"pose": {"position": [7, 2], "yaw_deg": 180}}])
def test_detections_in_the_world_frame_take_the_sensors_pose_from_the_settings(sensor):
    script = Script()
    script.mount("map", "camera", (7, 2), rotation(yaw=180))
    for time in ticks(2):
        script.scan(time, walker(time), frame="map")
    run = script.run(fleet({"a": sensor}))
    run.assert_follows()
    view = run.outputs[-1].reports["a"].view
    assert_allclose([*view.position, abs(view.heading)], [7, 2, math.pi])


@pytest.mark.parametrize("method", ["evidence", "h-mmb", "h-mphd"])
def test_utm_coordinates_give_the_same_tracks(method):
    def last(place):
        script, random = Script(), np.random.default_rng(0)
        for name in "ab":
            script.mount("map", name, place)
            for time in ticks(2):
                script.scan(time, walker(time) + random.normal(0, 0.05, 2), name)
        return script.run(fleet({"a": {}, "b": {}}, method=method)).last

    near, far = last((0, 0)), last((5e5, 9e6))
    assert len(near) == len(far) == 1
    assert_allclose(far.means - (5e5, 9e6, 0, 0), near.means, atol=1e-5)
    assert_allclose(far.covariances, near.covariances, atol=1e-6)


@pytest.mark.parametrize("method", ["evidence", "h-mphd"])
@pytest.mark.parametrize("bearings", [[-180, 180], [150, -150], [150, 210]])
def test_crossing_180_degrees_keeps_one_track(bearings, method):
    script = Script()
    for time in ticks(4):
        script.scan(time, walker(time) * (-1, 1))
    run = script.run(fleet({"a": AT_ORIGIN | {"fov": {"bearing_deg": bearings}}}, method=method))
    run.assert_follows(lambda time: walker(time) * (-1, 1))
    assert not run.last.hidden[0]


@pytest.mark.parametrize(("radius", "count"), [(0, 2), (0.5, 1)])
def test_fleet_members_can_be_left_out(radius, count):
    script = Script()
    for time in ticks(2):
        script.scan(time, [walker(time), (8.1, 3)])
        script.scan(time, [], "b")
    other = {"pose": {"position": [8, 3], "yaw_deg": 90}, "fov": {"bearing_deg": [-30, 30]}}
    run = script.run(fleet({"a": AT_ORIGIN, "b": other}, tracks={"exclude_fleet_radius": radius}))
    assert len(run.last) == count
    assert_allclose(run.last.means[0, :2], walker(1.9), atol=0.05)


def test_a_fast_robot_with_a_slow_sensor_is_left_out_too():
    script = Script()
    for time in ticks(6):
        script.scan(time, [(4, 1.5 * time - 5)])
        script.tf(time, "map", "b", (4, 1.5 * time - 5))
    for time in ticks(6, 2):
        script.scan(time, [], "b")
    content = fleet({"a": AT_ORIGIN, "b": {"fov": {"range": [1, 5]}}})
    assert script.run(content).ids
    assert not script.run(content | {"tracks": {"exclude_fleet_radius": 0.5}}).ids


def test_a_view_that_is_learnt_from_one_walker_leaves_room_to_track_them():
    script = Script()
    for time in ticks(3):
        script.scan(time, [(2 + time, 0)])
    script.run({"sensors": {"a": {"topic": "/a/detections"} | AT_ORIGIN}}).assert_follows(lambda time: (2 + time, 0))


def publish(buffer, times, parent="map", child="a", x=lambda time: time):
    for time in map(float, times):
        buffer.add(Transform(time, parent, child, (x(time), 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)), static=False)
    return buffer


def x_at(buffer, time, nearest=False):
    return buffer.lookup("map", "a", time, nearest).translation[0]


def kept(buffer):
    return len(buffer._links["a"].samples)


@pytest.mark.parametrize(("rate", "span", "history"), [(1, 3000, 999), (100, 60, 10), (1000, 30, 10), (8000, 14, 10)])
def test_history_lasts_ten_seconds_at_any_rate_in_bounded_memory(rate, span, history):
    buffer = TransformBuffer()
    for second in range(span):
        publish(buffer, second + np.arange(1, rate + 1) / rate)
        assert kept(buffer) <= min(16_000, 1260 + 10 * rate)
        if second > history:
            assert x_at(buffer, second + 1 - history) == pytest.approx(second + 1 - history, abs=1e-6)
    with pytest.raises(Refusal):
        x_at(buffer, 1.0)


def test_thinned_history_still_follows_the_motion():
    buffer = publish(TransformBuffer(), np.arange(0, 10, 2e-4), x=lambda time: math.sin(5 * time))
    times = np.linspace(0, 9.9, 77)
    assert_allclose([x_at(buffer, time) for time in times], np.sin(5 * times), atol=2e-5)


@pytest.mark.parametrize("wild", [0, 1e9])
def test_a_wild_stamp_does_not_wipe_the_history(wild):
    buffer = publish(TransformBuffer(), [*np.arange(100, 112, 1e-3), wild, *np.arange(112, 113, 1e-3)], x=math.sin)
    assert x_at(buffer, 103.0) == pytest.approx(math.sin(103))


def test_two_publishers_that_fight_over_a_frame_take_bounded_memory():
    buffer = TransformBuffer()
    for number in range(40_000):
        publish(buffer, [number * 1e-4], parent=("map", "odom")[number % 2])
    assert kept(buffer) <= 16_000


@pytest.fixture(params=["in order", "old parent late"])
def carried(request):
    """A frame that moves in the map up to 2 s, and from 3 s rides 1 m ahead of a cart at 100 m."""
    buffer = publish(TransformBuffer(), range(6), child="cart", x=lambda _: 100.0)
    parts = [([1, 2], "map"), ([3, 4], "cart", "a", lambda _: 1.0)]
    for part in parts if request.param == "in order" else parts[::-1]:
        publish(buffer, *part)
    return buffer


def test_a_lookup_goes_through_the_parent_of_its_time(carried):
    assert [x_at(carried, time) for time in (1.5, 2, 2.9, 3 - 1e-7, 3.5)] == pytest.approx([1.5, 2, 2, 101, 101])
    assert [x_at(carried, time, nearest=True) for time in (0, 2.9, 9)] == pytest.approx([1, 2, 101])
    assert carried.lookup("a", "cart", 1.5).translation[0] == pytest.approx(98.5)
    assert carried.ancestry("a") == ["a", "cart", "map"]


def test_a_rewind_gives_the_old_parent_back(carried):
    carried.forget_after(2.5)
    assert carried.ancestry("a") == ["a", "map"]
    assert x_at(carried, 1.5) == pytest.approx(1.5)


def test_the_old_parents_pose_is_not_held_through_a_long_gap(carried):
    publish(carried, [50])
    assert x_at(carried, 49, nearest=True) == pytest.approx(101)
    with pytest.raises(Refusal, match="from 'cart' to 'a'"):
        x_at(carried, 49)


def test_a_change_of_parent_is_no_movement_and_is_forgotten_in_time():
    buffer = publish(TransformBuffer(), [0, 1], "dock", x=lambda _: 0.0)
    assert "dock" in publish(buffer, [2, 3], x=lambda _: 5.0).frames
    assert not buffer.has_moved("a")
    assert "dock" not in publish(buffer, range(4, 2000)).frames


def test_late_scans_are_placed_across_a_change_of_parent():
    script = Script()
    script.mount("map", "cart", (5, 0))
    for time in ticks(3.5, rate=20, start=-0.075):
        script.tf(time, *(("map", "a", (1, 0)) if time < 1.5 else ("cart", "a", (-4, 0))))
    for time in ticks(3):
        script.scan(time, seen_from((1, 0), rotation(), walker(time)), delay=0.25)
    health = script.run(ON_TF).health()
    assert (health.used, health.faults) == (30, {})


@pytest.mark.parametrize("error", ["ImportError", "AttributeError", "ValueError"])
def test_rotations_work_when_their_libraries_cannot_be_imported(error, tmp_path, monkeypatch):
    (tmp_path / "transforms3d.py").write_text(f"raise {error}")
    (tmp_path / "tf_transformations.py").write_text("import transforms3d")
    monkeypatch.syspath_prepend(tmp_path)
    for name in [name for name in sys.modules if name.startswith(("transforms3d", "tf_transformations"))]:
        monkeypatch.delitem(sys.modules, name)
    names, turn = runpy.run_path(rotations.__file__), rotation(20, -50, 130)
    assert_allclose(names["from_euler"](*np.radians([20, -50, 130])), turn.as_matrix(), atol=1e-12)
    assert_allclose(names["from_quaternion"](1.5 * turn.as_quat()), turn.as_matrix(), atol=1e-12)
    assert_allclose(names["from_quaternion"]((0, 0, 0, 0)), np.eye(3))
