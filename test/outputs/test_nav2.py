"""The points for Nav2, against geometry. Places are x + iy."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.forecasts import CORNER, JUNCTION
from support.script import AT_ORIGIN, T0, Script, fleet, ticks

from hfusion_ros.bags.types import builder
from hfusion_ros.fusion.base import Descriptions, Report, Tracks
from hfusion_ros.fusion.votes import Vote
from hfusion_ros.messages.detections import POINT_CLOUD
from hfusion_ros.messages.nav2 import clearing_fields, obstacle_fields
from hfusion_ros.messages.outputs import Publications
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.centre.outlook import Outlook
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.sensing.view import View, as_points
from hfusion_ros.settings.loading import parse_settings

ROUND = 0.02  # of a radius: how far a polygon of 16 corners lies inside its circle


def output(places, velocities=0, sensors=None, seen_by=(), word="", size=np.nan, yaw=np.nan, scanned=0.0):
    places, velocities = np.broadcast_arrays(np.array(places, complex), velocities)
    count, means = len(places), np.hstack([as_points(places), as_points(velocities)])
    described = Descriptions.blank(count)
    described.classes[:], described.sizes[:, :2], described.yaws[:] = word, size, yaw
    votes = [[Vote(name, 1.0, 1.0) for name in seen_by]] * count
    tracks = Tracks(np.arange(count), means, np.zeros((count, 4, 4)), np.ones(count), np.ones(count), votes, described)
    views = [View(name, None, (place.real, place.imag)) for name, place in (sensors or {}).items()]
    return Output(T0, 0, tracks, None, {view.name: Report(T0 + scanned, view, None) for view in views})


def obstacles(predictor="straight", site=None, **settings):
    """A function from an output to its points. The sensor `a` is fixed."""
    parsed = parse_settings(fleet(forecast={"predictor": predictor}, **settings))
    outlook = Outlook(centre := Fleet(parsed).centre)
    centre.surroundings.fix_map(site)

    def points(output):
        cloud = builder(POINT_CLOUD)(obstacle_fields("map", output, outlook, parsed.nav2))
        return cloud.data.view("<f4").reshape(cloud.width, 3) @ (1, 1j, 0)

    return points


def from_segment(points, start, end):
    local = (points - start) * np.exp(-1j * np.angle(end - start))
    return np.abs(local - local.real.clip(0, abs(end - start)))


def assert_closed(points):
    assert np.abs(points - np.roll(points, 1)).max() < 0.1001


@pytest.mark.parametrize(
    ("settings", "end"),
    [({}, 3.9 + 3.2j), *(({"nav2": {"horizon": s}}, 3 + 2j + s * (0.9 + 1.2j)) for s in (0, 0.7, 2, 6))],
)
def test_a_walker_is_outlined_from_where_it_is_to_where_it_will_be(settings, end):
    points = obstacles(**settings)(output([3 + 2j], 0.9 + 1.2j))
    np.testing.assert_allclose(from_segment(points, 3 + 2j, end), 0.25, rtol=ROUND)
    assert len(points) == np.ceil((np.pi * 0.5 + 2 * abs(end - 3 - 2j)) / 0.1)
    assert_closed(points)


@pytest.mark.parametrize(("site", "sides"), [(CORNER, {1}), (JUNCTION, {-1, 1})], ids=["corner", "junction"])
def test_an_outline_follows_the_forecast_round_a_corner_and_down_each_likely_branch(site, sides):
    points = obstacles("learnt", site, nav2={"horizon": 4})(output([-2], 1.2))
    assert points.real.max() < 1 + 0.25
    assert {side for side in (-1, 1) if (side * points.imag).max() > 2} == sides
    assert np.abs(points[points.real < -1.3].imag).max() < 1


@pytest.mark.parametrize(
    ("track", "motion", "width"),
    [
        ({}, {"body_width": 0.8}, 0.8),
        ({}, {"body_width": 0}, 0.5),
        ({"word": "Forklift"}, {}, 1.2),
        ({"word": "cow"}, {"classes": {"cow": {"body_width": 1.5}}}, 1.5),
        ({"size": (4, 3)}, {}, 5.0),
    ],
)
def test_what_has_no_box_or_no_yaw_is_a_disc(track, motion, width):
    points = obstacles(motion=motion)(output([5j], **track))
    np.testing.assert_allclose(np.abs(points - 5j), width / 2, rtol=ROUND)
    assert_closed(points)


def test_a_box_is_turned_by_its_yaw_and_swept_along_its_velocity():
    turn = np.exp(0.5j)
    points = obstacles()(output([10], 3j * turn, size=(4, 2), yaw=0.5))
    local = (points - 10) / turn - 1.5j  # it slides sideways, and so covers 4 by 5 m
    np.testing.assert_allclose(np.maximum(np.abs(local.real) / 2, np.abs(local.imag) / 2.5), 1, atol=1e-5)
    assert_closed(points)


@pytest.mark.parametrize(
    ("scene", "drawn"),
    [
        (output([0.7], sensors={"robot": 0j}), False),
        (output([0.8], sensors={"robot": 0j}), True),
        (output([0.7], sensors={"robot": 0j}, seen_by=["robot"]), True),
        (output([0.1], sensors={"a": 0j}), True),
        (output([2], 2, sensors={"robot": 0j}, scanned=-0.9), False),
        (output([0], 2, sensors={"robot": 0j}, scanned=-0.9), False),
        (output([1.5], sensors={"robot": 0j}, size=(5, 2), yaw=0), False),
        (output([1.6j], sensors={"robot": 0j}, size=(5, 2), yaw=0), True),
    ],
    ids=["near", "beyond", "seen by it", "fixed", "old pose", "slow clock", "in its box", "beside a box"],
)
def test_only_a_robots_own_track_is_left_out(scene, drawn):
    assert bool(len(obstacles()(scene))) == drawn


def test_a_robot_stays_left_out_while_its_sensor_is_silent():
    points = obstacles()
    assert not len(points(output([0], 1, sensors={"robot": 0j})))
    assert not len(points(output([5], 1)))
    assert len(points(output([5], 1, sensors={"robot": 0j})))


@pytest.mark.parametrize(("start", "front"), [(-2, -0.5), (-2 + 0.6j, 1.25), (1, 4.25)])
def test_a_path_ends_short_of_a_robot_that_it_would_run_over(start, front):
    points = obstacles()(output([start], 3, sensors={"robot": 0j}))
    assert points.real.max() == pytest.approx(front, abs=0.02)


def test_in_a_crowd_the_nearest_are_outlined_and_nobody_is_lost():
    places = 1000.0 * np.arange(2000)
    points = obstacles()(output(places, 1j, sensors={"robot": places[-1] + 5 + 0j}))
    counts = np.bincount(np.rint(points.real / 1000).astype(int))
    outlined = (5000 - 2000) // 35  # an outline takes 36 points
    assert counts.tolist() == [1] * (2000 - outlined) + [36] * outlined


def test_a_wild_speed_in_utm_coordinates_takes_no_outline_from_the_others():
    here = 500_000 + 5_000_000j
    points = obstacles()(output([here + 100, here], [9000, 0]))
    assert len(points) == 1000 + 16
    assert np.abs(points[1000:] - here).max() < 0.25 + 0.25  # half a step of single precision


def test_a_robot_that_another_sensor_tracks_is_sent_the_walker_and_not_itself():
    script = Script()
    for time in ticks(8):
        robot = (2 + 0.8 * time, 0)
        script.tf(time, "map", "robot", robot)
        script.scan(time, [], "robot")
        script.scan(time, [(robot[0] - 0.3, 0), (time, 5)] if time < 4 else [], "a")
    run = script.run(fleet({"a": AT_ORIGIN, "robot": {"fov": {"range": [0.5, 3]}}}))
    clouds = dict(zip(np.round([one.time - T0 for one in run.outputs], 1), map(obstacles(), run.outputs), strict=True))
    assert len(run.at(3)) == 2
    np.testing.assert_allclose(from_segment(clouds[3], 3 + 5j, 4 + 5j), 0.25, atol=0.05)
    assert all((points.imag > 4).all() for points in clouds.values())
    assert not len(clouds[7.9])


@pytest.mark.parametrize("robot", [0j, 500_000 + 9_000_000j])
def test_the_documented_layer_wipes_every_cell_that_it_can_mark(robot):
    page = (Path(__file__).parents[2] / "docs/nav2.md").read_text()
    costmaps = yaml.safe_load(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0])
    local, layer = (costmaps[name][name]["ros__parameters"]["hfusion_layer"] for name in costmaps)
    assert local == layer
    types = {f"/{entry.topic}": entry.type_name for entry in Publications(Fleet(parse_settings(fleet())).centre)}
    marks, wipe = (layer[name] for name in layer["observation_sources"].split())
    assert all(types[source["topic"]] == f"sensor_msgs/msg/{source['data_type']}" for source in (marks, wipe))
    assert marks["obstacle_max_range"] < wipe["raytrace_max_range"]

    scan = clearing_fields("map", output([]))
    assert (scan["ranges"] < scan["range_max"]).all()  # or Nav2 drops the beam
    ends = scan["ranges"] * np.exp(1j * (scan["angle_min"] + scan["angle_increment"] * np.arange(len(scan["ranges"]))))
    rays = np.angle(ends - robot)
    widest = np.diff(np.sort(rays), append=rays.min() + 2 * np.pi).max()
    # Diagonal rays are furthest apart on a grid, and rounding their ends to cells can double a gap.
    assert 2 * np.sqrt(2) * widest * wipe["raytrace_max_range"] < 0.05
