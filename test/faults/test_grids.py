"""What grids hide from a sensor at the origin."""

import math

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt
from support.script import AT_ORIGIN, T0, Script, fleet, room, rotation, save, ticks, walk

from hfusion_ros.messages.surroundings import GRID, GRID_UPDATE, grid_fields
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.sensing.obstacle_level import obstacle_level
from hfusion_ros.settings.loading import parse_settings

WALL = (2, -1, 2.3, 1)
MAPPED = fleet(map={"topic": "/map"})


def scanning(points=()):
    script = Script()
    for time in ticks(3):
        script.scan(time, points)
    return script


def sight(run, step=-1, sensor="a", point=(4.0, 0.0)):
    return bool(run.outputs[step].reports[sensor].view.sees(np.array([point]))[0])


def update(script, time, value, x=120, delay=0.0):
    patch = {"x": x, "y": 90, "width": 3, "height": 20, "data": np.full(60, value)}
    script.add(time, "/map_updates", GRID_UPDATE, {"header": script.header(time, "map")} | patch, delay)


def test_a_turned_and_shifted_origin():
    script = scanning()
    # The grid's x runs along the world's y, and its middle is at (1, 0).
    script.grid(0, room((-1, -1.3, 1, -1), origin=(11.0, -10.0), yaw=math.pi / 2))
    run = script.run(MAPPED)
    assert [sight(run, point=point) for point in ((4, 0), (2, 0), (0, -4), (-4, 0))] == [False, True, True, True]


def test_a_rolling_costmap_follows_its_frame():
    script = scanning()
    script.grid(0, room((-1, -1.3, 1, -1)), "/costmap", "odom")
    for time in ticks(3):
        script.tf(time, "map", "odom", (1, 0 if time < 1.5 else 5), rotation(yaw=90))
    run = script.run(fleet({"a": AT_ORIGIN | {"obstacle_topic": "/costmap"}}))
    assert (sight(run, 10), sight(run, -1)) == (False, True)


def test_a_robots_own_grid_blocks_only_that_robot():
    script = scanning()
    script.grid(0, room(WALL), "/costmap")
    for time in ticks(3):
        script.scan(time, [], "b")
    run = script.run(fleet({"a": AT_ORIGIN | {"obstacle_topic": "/costmap"}, "b": AT_ORIGIN}))
    assert (sight(run), sight(run, sensor="b")) == (False, True)


@pytest.mark.parametrize(
    ("value", "threshold", "clear"),
    [(-1, None, True), (0, None, True), (1, None, True), (99, None, True), (100, None, False), (65, 65, False)],
)
def test_only_real_obstacles_block(value, threshold, clear):
    script = scanning()
    script.grid(0, room(WALL, value=value))
    assert sight(script.run(fleet(map={"topic": "/map", "occupied_threshold": threshold}))) == clear


def test_updates_are_followed():
    script = Script()
    for time in ticks(3):
        script.scan(time, [] if 0.95 < time < 1.95 else (4, 0))
    script.grid(0, room())
    update(script, 0.95, 100)
    update(script, 1.95, 0)
    run = script.run(MAPPED)
    assert [run.at(time).hidden[0] for time in (0.5, 1.5, 2.5)] == [False, True, False]


@pytest.mark.parametrize(
    ("stamp", "arrival", "clear"),
    [(0.9, 1.2, True), (1.05, 1.06, False), (-T0, 1.2, False), (100 - T0, 1.2, False)],
    ids=["stale", "before its grid", "no stamp", "another clock"],
)
def test_an_update_belongs_to_the_grid_that_is_stamped_before_it(stamp, arrival, clear):
    script = scanning()
    script.grid(0, room())
    script.add(1, "/map", GRID, grid_fields(T0 + 1, "map", room()), delay=0.1)
    update(script, stamp, 100, delay=arrival - stamp)
    assert sight(script.run(MAPPED)) == clear


@pytest.mark.parametrize(("threshold", "clear", "faults"), [(None, False, set()), (100, True, {"no obstacles"})])
def test_graded_walls_block_or_a_warning_says_why_not(threshold, clear, faults):
    script, grid = scanning(), room(WALL)
    grid.cells[:] = np.random.default_rng(0).integers(0, 15, grid.cells.shape) + 0.8 * grid.cells
    script.grid(0, grid)
    run = script.run(fleet(map={"topic": "/map", "occupied_threshold": threshold}))
    assert (sight(run), set(run.fleet.surroundings.health.faults)) == (clear, faults)


@pytest.mark.parametrize(("scaling", "radius"), [(3, 0.55), (1, 0.3), (0.5, 2)])
def test_a_costmaps_inflation_is_not_taken_for_graded_walls(scaling, radius):
    distances = 0.1 * distance_transform_edt(room(WALL, (-5, -5, -4.9, -4.9), (9.9, 0, 10, 1)).cells == 0)
    costs = np.select(
        [distances == 0, distances < 0.15, distances < radius], [100, 99, 98 * np.exp(-scaling * (distances - 0.15))]
    )
    assert obstacle_level(costs[:, :-1].astype(np.int8)) == 100  # one obstacle has left the window


def test_updates_that_fit_no_grid_are_counted():
    script = scanning()
    update(script, 0, 100)
    script.grid(0.5, room())
    update(script, 1, 100, x=199)
    assert script.run(MAPPED).fleet.surroundings.health.faults == {"update without a grid": 1, "bad grid": 1}


def test_nothing_hides_behind_its_own_cells():
    script = scanning((4, 0))
    script.grid(0, room((3.7, -0.3, 4.3, 0.3), (-0.3, -0.3, 0.3, 0.3)))
    run = script.run(MAPPED)
    run.assert_follows(lambda _: (4, 0))
    assert run.last.supporters(0) == ["a"]
    assert not sight(run, point=(6, 0))


def test_detections_behind_a_wall_are_counted_until_they_overrule_it():
    script = walk()
    script.grid(-0.05, room((2, -3, 2.3, 3)))
    run = script.run(fleet(map={"topic": "/map"}))
    run.assert_follows()
    assert 2 < {one.name: one.figures for one in run.fleet.findings()}["sensor a"]["detections out of sight"] < 20


def test_a_detection_that_is_only_older_than_a_new_obstacle_does_not_overrule_it():
    script = Script()
    script.grid(0, room())
    script.grid(0.85, room(WALL))
    for time in ticks(3):
        script.scan(time, (4, 0) if time < 1.05 else [])
    assert not sight(script.run(MAPPED))


@pytest.mark.parametrize(
    ("info", "cause"), [({"width": 20_000, "height": 20_000}, "over the limit"), ({"resolution": 0.0}, "resolution")]
)
def test_a_map_that_is_refused_is_not_called_absent(hfusion, tmp_path, info, cause):
    script = walk(30)
    script.grid(0, room())
    script.sent[-1].fields["info"] |= info
    script.add(1, "/map_updates", GRID_UPDATE, {"width": 1, "height": 1, "data": [100]})
    config = save(MAPPED, tmp_path)
    said = hfusion("replay", script.write(tmp_path / "bag"), "--config", config, "--out", tmp_path / "o", "--no-report")
    (warning,) = (line for line in said.splitlines() if line.startswith("Warning"))
    assert "/map came" in warning and cause in warning and "look sound" not in said


def test_a_good_map_ends_the_warning_and_outlasts_a_bad_one():
    script, pipeline = walk(4), Fleet(parse_settings(MAPPED))
    for time in range(3):
        script.grid(time, room())
    messages = [one._replace(content=None) if one.time in (T0, T0 + 2) else one for one in script.messages()]
    told = {}
    for result in pipeline.run(messages):
        if isinstance(result, Output):
            told[round(result.time - T0, 1)] = {one.name: one.advice for one in pipeline.review()}["maps and tf"]
    assert [list(told[time]) for time in (0.5, 1.5, 3.5)] == [["unreadable"], [], []]
    assert "keeps its earlier grid" in pipeline.surroundings.health.advice["unreadable"]
    assert pipeline.surroundings.shared_map(T0 + 3)
