import numpy as np
import pytest
from support.script import AT_ORIGIN, Script, fleet, room, rotation, ticks, walk

from hfusion_ros.messages.detections import LASER_SCAN

LIDAR = {"topic": "/a/detections", "noise": {"xy_std": 0.1}}
WALL = 7.0


def legs(x, y):
    return [(x, y - 0.12, 0.06), (x, y + 0.12, 0.06)]


def sweep(script, time, circles, place=0j, flipped=False, beams=600, **changes):
    """A lidar that faces a wall, with round things (x, y, radius) before it."""
    bearings = np.linspace(-1.5, 1.5, beams)
    rays = np.exp(1j * bearings * (-1 if flipped else 1))
    ranges = (WALL - place.real) / rays.real
    for x, y, radius in circles:
        centre = (complex(x, y) - place) / rays
        depth = np.sqrt(np.maximum(radius**2 - centre.imag**2, 0))
        ranges = np.where((depth > 0) & (centre.real > 0), np.minimum(ranges, centre.real - depth), ranges)
    ranges += np.random.default_rng(round(10 * time)).normal(0, 0.01, len(ranges))
    layout = {
        "angle_min": bearings[0],
        "angle_increment": bearings[1] - bearings[0],
        "range_min": 0.1,
        "range_max": 10.0,
    }
    fields = {"header": script.header(time, "a"), "ranges": np.where(ranges > 10, np.inf, ranges)} | layout | changes
    script.add(time, "/a/detections", LASER_SCAN, fields)


@pytest.mark.parametrize("flipped", [False, True])
def test_two_legs_are_one_track_and_walls_and_posts_are_none(flipped):
    script = Script()
    for time in ticks(6):
        sweep(script, time, [(5, 2, 0.2), (2, -3, 0.04), *(legs(3, time - 4) if time > 2 else [])], flipped=flipped)
    run = script.run({"sensors": {"a": LIDAR | {"pose": {"position": [0, 0], "roll_deg": 180 * flipped}}}})
    assert len(run.ids) == 1
    np.testing.assert_allclose(run.last.means, [(3, 1.9, 0, 1)], atol=0.2)


def test_a_moving_lidar_works_with_a_map_and_without():
    script = Script()
    script.grid(0, room((WALL, -10, WALL + 0.2, 10)))
    for time in ticks(4):
        script.tf(time, "map", "a", (0.5 * time, 0), rotation())
        sweep(script, time, legs(5, 0.8 * time - 2), complex(0.5 * time))
    run = script.run({"sensors": {"a": LIDAR}, "map": {"topic": "/map"}})
    assert len(run.ids) == 1
    np.testing.assert_allclose(run.last.means[:, :2], [(5, 1.1)], atol=0.2)
    np.testing.assert_allclose(script.run({"sensors": {"a": LIDAR}}).last.means[:, :2], [(5, 1.1)], atol=0.2)


@pytest.mark.parametrize(("carts", "viewers"), [([], {"a", "b"}), ([(3, 0, 0.8)], {"b"})])
def test_what_a_lidar_hits_blocks_its_view_with_no_map(carts, viewers):
    script = Script()
    for time in ticks(2):
        sweep(script, time, carts)
        script.scan(time, [(5, 0)], "b")
    (votes,) = script.run(fleet({"a": AT_ORIGIN | {"detection_probability": 0.3}, "b": AT_ORIGIN})).last.votes
    assert {vote.sensor for vote in votes} == viewers


@pytest.mark.parametrize(("wobble", "reach"), [(3, 10.0), (1, np.inf)], ids=["varying beams", "endless range"])
def test_odd_drivers(wobble, reach):
    script = Script()
    for step, time in enumerate(ticks(6)):
        sweep(script, time, legs(6, time - 4) if time > 2 else [], beams=600 + step % wobble, range_max=reach)
    run = script.run({"sensors": {"a": LIDAR | AT_ORIGIN}})
    assert len(run.ids) == 1
    np.testing.assert_allclose(run.last.means[:, :2], [(6, 1.9)], atol=0.2)


@pytest.mark.parametrize("reading", [np.nan, 0.0])
def test_a_dead_lidar_has_no_vote(reading):
    script = walk(sensors="b")
    for time in ticks(3, 40):
        sweep(script, time, [], ranges=np.full(600, reading))
    run = script.run(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN}))
    run.assert_follows()
    assert run.health().faults == {"no readings": 120}


@pytest.mark.parametrize("beyond", [0, -1], ids=["mapped", "never mapped"])
def test_a_fixed_lidar_sees_through_a_door_that_was_shut_when_the_map_was_made(beyond):
    script, grid = Script(), room((2, -10, 2.1, 10))
    grid.cells[:, 121:] = beyond
    script.grid(-0.05, grid)
    for time in ticks(5):
        sweep(script, time, legs(4, time - 3) if time > 1 else [])
    run = script.run({"sensors": {"a": LIDAR | AT_ORIGIN}, "map": {"topic": "/map"}})
    np.testing.assert_allclose(run.last.means[:, :2], [(4, 1.9)], atol=0.2)


def test_someone_who_stops_behind_a_pillar_keeps_their_id():
    script = Script()
    for time in ticks(10):
        person = legs(5, np.interp(time, (1, 4, 7, 10), (-3, 0, 0, 3))) if time > 1 else []
        sweep(script, time, [(2, 0, 0.3), *person])
    run = script.run({"sensors": {"a": LIDAR | AT_ORIGIN}})
    assert [run.at(time).ids.tolist() for time in (2.5, 6.5, 9.5)] == [[1], [], [1]]
