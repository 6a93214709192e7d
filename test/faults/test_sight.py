"""People who hide each other, maps that are wrong, and sensors that are blind or see ghosts."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenes import Camera, behind, circle, route, still, watch
from support.script import AT_ORIGIN, Script, fleet, room, rotation, ticks

from hfusion_ros.api import Grid
from hfusion_ros.messages.display.weight_grids import WeightGrids

WALKERS = [circle(4 + 1.5j, 1.2), circle(7 - 2j, 1.2)]
TO_AND_FRO = route(*((7 * lap, 5 + 3j * (-1) ** lap) for lap in range(5)))
seeds = pytest.mark.parametrize("seed", [21, 22])


def three_others(**keys):
    return [Camera("b", 1j, **keys), Camera("c", -1j, **keys), Camera("d", 5 - 6j, np.pi / 2, **keys)]


def behind_a_pillar(radius=0.3):
    return Camera(grid=room((1.9, -radius, 2.1, radius)), finds=lambda _, place: not behind(2, place, radius=radius))


def assert_all_tracked(watched, since=2.0, false=0.05):
    score = watched.score(since)
    assert score.tracked > 0.95
    assert score.false < false


@seeds
def test_someone_who_passes_behind_another_keeps_their_id(seed):
    score = watch(
        28, [TO_AND_FRO, still(1.5)], Camera(finds=lambda _, place: not behind(1.5, place)), seed=seed
    ).score()
    assert (score.switches, score.tracked > 0.85, score.false < 0.05) == (0, True, True)


@pytest.mark.parametrize(("start", "hidden"), [(1.5, [True]), (2, [])], ids=["robot", "fixed"])
def test_a_robot_hides_someone_as_a_person_does_and_a_fixed_sensor_does_not(start, hidden):
    script = Script()
    for time in ticks(4):
        script.tf(time, "map", "b", (min(start + time, 2), 0), rotation(yaw=90))
        script.scan(time, [] if behind(2, place := TO_AND_FRO(time)) else (place.real, place.imag))
        script.scan(time, [], "b")
    run = script.run(fleet({"a": AT_ORIGIN, "b": {"fov": {"bearing_deg": [0, 90]}}}))
    assert run.at(3.6).hidden.tolist() == hidden


@seeds
@pytest.mark.parametrize(("pause", "onwards"), [(2.5, 1), (1, -1)], ids=["stops", "turns back"])
def test_someone_who_stops_behind_a_pillar_keeps_their_id(seed, pause, onwards):
    path = route((0, 5 - 4j), (4, 5), (4 + pause, 5), (8 + pause, 5 + 4j * onwards))
    watched = watch(8 + pause, [path], behind_a_pillar(), seed=seed)
    assert watched.tracks[2.0].ids.tolist() == watched.tracks[7 + pause].ids.tolist() == [1]


def test_someone_who_comes_from_elsewhere_does_not_get_a_hidden_tracks_id():
    hides, comes = route((0, 5 - 4j), (4, 5), (9, 5)), route((7, 4 + 5j), (9, 6 + 5j))
    assert watch(9, [hides, comes], behind_a_pillar()).tracks[8.5].ids.tolist() == [2]


def test_one_false_detection_neither_shows_a_hidden_track_nor_carries_it_off():
    camera = behind_a_pillar(0.6)
    camera.ghosts = [lambda time: 6 + 2j if abs(time - 5.8) < 0.01 else None]
    watched = watch(8, [route((0, 5 - 5j), (10, 5 + 5j))], camera)
    assert [watched.tracks[time].ids.tolist() for time in (3.0, 5.7, 5.8, 5.9, 7.5)] == [[1], [], [], [], [1]]


def test_a_high_camera_learns_that_it_sees_over_heads():
    watched = watch(40, [route(*((4 * lap, 5 + 1.5j * (-1) ** lap) for lap in range(11))), still(1.5)], Camera())
    assert watched.views[1.0]["a"].shadows.opacity > 0.8
    assert watched.views[39.0]["a"].shadows.opacity < 0.4


def test_a_hidden_track_stops_at_a_wall():
    grid = room((1.9, -0.4, 2.1, 3), (3, -0.2, 9, 0))
    tracks = watch(6, [route((0, 7 - 6j), (3, 7 - 1.5j))], Camera(grid=grid)).tracks
    assert all((shown.means[:, 1] < -0.2).all() for shown in tracks.values())
    tracks = watch(6, [route((0, 7 - 6j), (3, 7 - 1.5j))], Camera(grid=room((1.9, -0.4, 2.1, 3)))).tracks
    assert any((shown.means[:, 1] > 0).any() for shown in tracks.values())


def test_an_id_does_not_pass_through_a_wall():
    grid, people = (
        room((1.9, -0.4, 2.1, 0), (3, -0.2, 9, 0)),
        [route((0, 7 - 6j), (3, 7 - 1.5j)), route((6.5, 7 + 3j), (9, 7 + 4j))],
    )
    assert watch(8, people, Camera(grid=grid), Camera("b", 2j, grid=grid)).tracks[7.9].ids.tolist() == [2]


def test_a_track_that_coasts_is_not_shown_as_seen():
    """The camera loses people sooner than the map says."""
    camera = Camera(grid=room((1.9, -0.3, 2.1, 0.3)), finds=lambda _, place: not behind(2, place, radius=0.38))
    tracks = watch(28, [TO_AND_FRO], camera).tracks
    coasting = [shown for time, shown in tracks.items() if 2.75 < time % 7 < 4.55 and len(shown)]
    assert len(coasting) > 20
    assert not any(shown.supporters(0) for shown in coasting)
    assert tracks[1.0].supporters(0) == ["a"]


@seeds
@pytest.mark.parametrize("person", [TO_AND_FRO, still(5)], ids=["walks", "stands"])
def test_what_a_sensor_keeps_detecting_overrules_the_map_for_that_sensor(seed, person):
    grid = room((3, -4, 3.1, 4))
    watched = watch(10, [person], Camera(grid=grid), Camera("b", 0.5j, grid=grid, finds=lambda *_: False), seed=seed)
    assert_all_tracked(watched)
    assert {vote.sensor for tracks in watched.tracks.values() for votes in tracks.votes for vote in votes} == {"a"}
    assert not watched.warned()


@pytest.mark.parametrize(("resolution", "clearance"), [(0.1, 0.4), (0.01, 0.4), (0.05, 0.0)])
def test_fixed_returns_on_walls_are_not_tracked_but_someone_who_stands_by_one_is(resolution, clearance):
    wall = Grid(np.full((round(10 / resolution), 1), 100, np.int8), resolution, (8.0, -5.0))
    camera = Camera(grid=wall, ghosts=[still(8 + 1j * y) for y in (-2, 0, 2)])
    camera.view = replace(camera.view, clearance=clearance)
    assert_all_tracked(watch(15, [circle(4, 1.5), still(7.7 + 4j)], camera), false=0.1)


@seeds
@pytest.mark.parametrize("since", [0, 5])
def test_covered_cameras_lose_their_say_and_regain_it(seed, since):
    watched = watch(20, WALKERS, Camera(), *three_others(finds=lambda time, _: not since <= time < 15), seed=seed)
    assert_all_tracked(watched)
    assert watched.warned() == {"b", "c", "d"}
    assert [{vote.sensor for vote in watched.tracks[time].votes[0]} for time in (14.0, 19.0)] == [{"a"}, set("abcd")]
    assert not any(view.blind_zones for view in watched.views[19.0].values())


def test_someone_who_stands_is_enough_to_regain_a_say_and_to_keep_it():
    people = [still(5 + 2j), route((0, 4 - 3j), (8, 8 - 2j))]
    watched = watch(14, people, Camera(), Camera("b", 1j, finds=lambda time, _: time > 10))
    assert [bool(watched.views[time]["b"].blind_zones) for time in (9.0, 13.0)] == [True, False]
    assert not watch(10, people[:1], Camera(ghosts=people[1:]), *three_others()).warned()


def test_a_half_covered_camera_keeps_its_say_in_the_other_half():
    watched = watch(30, WALKERS, Camera(finds=lambda _, place: place.imag < 0), *three_others())
    assert watched.warned() == {"a"}
    assert watched.views[29.0]["a"].sees(np.array([(3.5, 2.5), (7, -3)])).tolist() == [False, True]


def test_covered_cameras_do_not_outvote_those_who_stand():
    assert_all_tracked(
        watch(12, [still(4 + 1j), still(6 - 2j)], Camera(), *three_others(finds=lambda time, _: time < 5))
    )


@seeds
@pytest.mark.parametrize("place", [6 + 0.5j, 8 + 2j], ids=["in the open", "in passing shadows"])
def test_one_sensors_fixed_ghost_is_outvoted_and_blinds_nobody(seed, place):
    watched = watch(20, WALKERS, Camera(ghosts=[still(place)]), *three_others(), seed=seed)
    assert_all_tracked(watched, false=3 / 18)  # it may be shown for 3 s, until the others have denied it
    assert not watched.warned()


def run_four_sensors(scans, seconds=12):
    script = Script()
    for time in ticks(seconds):
        for name in "abcd":
            script.scan(time, scans(name, (4 + np.cos(time), np.sin(time))), name)
    return script.run(fleet(dict.fromkeys("abcd", AT_ORIGIN)))


def advice(run):
    return {(name, reason): text for name, _, texts in run.fleet.findings() for reason, text in texts.items()}


def test_a_blind_sensor_is_named_and_has_no_weight():
    run = run_four_sensors(lambda name, walker: [] if name == "c" else [walker])
    assert list(advice(run)) == [("sensor c", "blind")]
    assert advice(run)["sensor c", "blind"].startswith("c does not find what other sensors see anywhere")
    grids = WeightGrids(run.outputs[-1].reports.values(), run.fleet.centre.weighting)
    assert [grids.weight(name).values_at(np.array([-5j]))[0] for name in "abcd"] == [33, 33, 0, 33]


def test_no_sensor_is_blind_for_not_finding_a_robot_of_the_fleet():
    script = Script()
    for time in ticks(12):
        script.tf(time, "map", "d", place := (4 + np.cos(time), np.sin(time)))
        for name in "abcd":
            script.scan(time, [place] if name in "ab" else [], name)
    run = script.run(fleet(dict.fromkeys("abc", AT_ORIGIN) | {"d": {}}))
    assert len(run.ids) >= 1
    assert not advice(run)


def test_a_sensor_that_is_outvoted_is_named():
    run = run_four_sensors(lambda name, walker: [walker, (-3, 2)] if name == "b" else [walker])
    assert list(advice(run)) == [("sensor b", "outvoted")]
    assert "something fixed at (-3.0, 2.0)" in advice(run)["sensor b", "outvoted"]


@pytest.mark.parametrize(("method", "blind"), [("evidence", 100), ("h-mmb", 0)])
def test_the_blind_spot_map_has_the_shadow_of_a_person_unless_the_method_is_the_papers(method, blind):
    script = Script()
    for time in ticks(2):
        script.scan(time, (1.5, 0))
    run = script.run(fleet(method=method))
    grid = WeightGrids([run.outputs[-1].reports["a"]], run.fleet.centre.weighting).blind_spots()
    assert grid.values_at(np.array([8, 8 + 4j, -8])).tolist() == [blind, 0, 0]
