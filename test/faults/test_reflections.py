"""Mirrors, echoes and wrong depths, and people who only happen to move as those would."""

import numpy as np
import pytest
from support.boxes import Box, boxed
from support.lidar import Scene, circle, route, torso
from support.script import AT_ORIGIN, Script, fleet, room, ticks

from hfusion_ros.filters.reflections.depths import Frequency
from hfusion_ros.filters.reflections.twins import Line

WALKERS = [circle(3.5 + 1.2j, 1.0, 0.8), route((0, 2.5 - 1j), (6, 4.5 - 3j), (12, 2 - 2j), (20, 4.5 - 0.8j))]
MIRROR, WALL = Line(5.5 + 0j, 1 + 0j), (5.5, -9, 5.7, 9)


def watched(reported, seconds=20, grid=None):
    """`reported(time, random)` gives the places that a detector reports."""
    script, random = Script(), np.random.default_rng(5)
    if grid:
        script.grid(-0.2, grid)
    for time in ticks(seconds):
        places = np.array([place for place in reported(time, random) if random.random() < 0.95], complex)
        script.scan(time, random.normal(places.view(float), 0.04).reshape(-1, 2))
    return script.run(fleet({"a": AT_ORIGIN}, **({"map": {"topic": "/map"}} if grid else {})))


def counts(run, since=10):
    return np.array([len(output.tracks) for output in run.outputs[10 * since : -1]])


def walkers(time):
    return [path(time) for path in WALKERS]


def mirrored(time, _):
    return walkers(time) + [MIRROR.image_of(place) for place in walkers(time)]


def test_a_line_mirrors_and_is_crossed_as_the_formula_says():
    line = Line(2 + 0j, (1 + 1j) / np.sqrt(2))  # x + y = 2
    assert line.image_of(0j) == pytest.approx(2 + 2j)
    assert line.crossing(0j, 3 + 1j) == pytest.approx(1.5 + 0.5j)


def test_a_frequency_forgets():
    frequency = Frequency()
    for is_hit in [True] * 500 + [False] * 500:
        frequency.note(is_hit)
    kept = (1 - 1 / 500) ** 500
    assert frequency.share() == pytest.approx(kept / (1 + kept))


def test_a_camera_gets_no_tracks_in_a_mirror_on_the_maps_wall():
    run = watched(mirrored, grid=room(WALL))
    assert (counts(run) == 2).mean() > 0.95
    assert "mirror or a pane at (5." in run.health().advice["reflections"]


def test_with_no_map_it_is_warned_of():
    assert "reflection" in watched(mirrored).health().advice["twin tracks"]


def test_a_lidar_needs_no_map_for_that():
    walker, walls = (
        circle(3 + 0.3j, 1.0),
        [(-3.2, -5, -3, 5), (5.5, -5, 5.7, -1.5), (5.5, 1.5, 5.7, 5), (11, -5, 11.2, 5)],
    )
    scene = Scene([walker, lambda time: MIRROR.image_of(walker(time))], 16, walls, torso)
    run = scene.scans().fixed().replay()
    assert "reflections" in run.health().faults
    assert max((output.tracks.means[:, 0] > 5.5).sum() for output in run.outputs[100:]) == 0
    assert counts(run).min() == 1


def test_someone_behind_a_pane_is_tracked_beside_the_images():
    behind = route((12, 7.5 + 5j), (20, 7.5 - 3j))
    run = watched(lambda time, _: mirrored(time, _) + [behind(time)] * (time > 12), grid=room(WALL))
    assert np.abs(run.at(15).means[:, :2] @ (1, 1j) - behind(15)).min() < 0.3
    assert len(run.at(15)) == 3


def test_a_radars_echoes_get_no_tracks():
    run = watched(lambda time, random: walkers(time) + [2 * place for place in walkers(time) if random.random() < 0.6])
    assert (counts(run, 13) == 2).mean() > 0.95
    assert "twice the range" in run.health().advice["reflections"]


def test_the_wall_behind_someone_gets_no_track():
    def reported(time, random):
        return [
            place * 7 / place.real if (time + index) % 2.5 > 2 else place for index, place in enumerate(walkers(time))
        ]

    run = watched(reported)
    assert max((output.tracks.means[:, 0] > 6).sum() for output in run.outputs[60:]) == 0


@pytest.mark.parametrize(
    "paths",
    [
        [route((0, 2 + 0.4j), (20, 9 + 0.4j)), route((0, 2 - 0.4j), (20, 9 - 0.4j))],
        [route((0, 5 - 4j), (20, 5.5 + 4j)), route((0, 6 + 4j), (20, 6.5 - 4j))],
        [route((0, 3 - 2j), (20, 3 + 2j)), route((0, 6 + 4j), (9, 6 - 0.4j), (11, 6 + 0.4j), (20, 8 - 4j))],
    ],
    ids=["abreast", "meeting", "at twice the range for a while"],
)
def test_people_are_no_images_of_each_other(paths):
    run = watched(lambda time, _: [path(time) for path in paths])
    assert (counts(run, 1) == 2).mean() > 0.97 and len(run.ids) == 2 and not run.health().faults


@pytest.mark.parametrize(
    "pair",
    [(circle(5.5 + 1.8j, 1.2), circle(5.5 - 1.8j, 1.2, -1.0)), (circle(4, 1.2), lambda t: 8 - circle(0, 1.2, -0.9)(t))],
    ids=["exactly, side by side", "nearly, one behind the other"],
)
def test_two_who_circle_in_step_are_no_twins(pair):
    assert not watched(lambda time, _: [path(time) for path in pair], 30).health().faults


def test_a_scan_of_images_alone_is_an_empty_one():
    def scene(time, _):
        places = mirrored(time, None)
        return [Box(place) for place in (places[2:] if 15 < time < 15.35 else places)]

    script = boxed(scene, 17)
    script.grid(-0.2, room(WALL))
    assert counts(script.run(fleet({"a": AT_ORIGIN}, map={"topic": "/map"})), 16).tolist() == [2] * 9
