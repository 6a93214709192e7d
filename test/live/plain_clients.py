"""What test_discovery_server.py runs. A plain client learns only of the topics that it already reads or writes."""

import pytest
from support.script import AT_ORIGIN, T0, Script, fleet, room

from hfusion_ros.messages.detections import POSE_ARRAY
from hfusion_ros.messages.surroundings import GRID, grid_fields


def test_tracks_come_with_a_latched_map_and_static_frames(lab):
    script = Script()
    script.mount("map", "a", (1, 0))
    script.grid(0, room((4.9, 5, 5.1, 7)))
    lab.latch(script)
    lab.start(fleet({"a": {"type": POSE_ARRAY}}, map={"topic": "/map"}))
    scans = {"a": [(4, 0), (4, 6)]}  # the second is a fixed return on the wall, so only the map rids us of it
    lab.play_until(lab.seen_by("a"), scans)
    lab.play(2, scans)
    (track,) = lab.tracks
    assert (track.position.x, track.position.y) == pytest.approx((5, 0), abs=0.05)


def test_a_missing_or_wrong_type_is_named_and_a_best_effort_map_arrives(lab):
    wall = grid_fields(T0, "map", room())
    sensors = {"a": AT_ORIGIN, "b": AT_ORIGIN | {"type": "sensor_msgs/LaserScan", "obstacle_topic": "/b/grid"}}
    lab.start(fleet(sensors), fusion=False)

    def step():
        lab.tick({"a": [], "b": []}, patience=0.1)
        lab.publish("/b/grid", GRID, wall, reliable=False)

    missing = "under a Discovery Server, set `sensors.a.type`"
    wrong = f"/b/detections is of type {POSE_ARRAY}; correct `sensors.b.type`"
    lab.until(lambda: missing in lab.log and wrong in lab.log, step)
    lab.until(lambda: lab.finding("maps and tf").figures.keys() >= {"age of /b/grid (s)"}, step)
    assert not lab.figure("filter a", "received")  # or it was no plain client
