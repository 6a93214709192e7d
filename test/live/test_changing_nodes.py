"""Filters and fusion nodes that come and go."""

import numpy as np
from support.script import AT_ORIGIN, fleet, save

from hfusion_ros.live.description import describe
from hfusion_ros.live.processes import command
from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.detections import POSE_ARRAY
from hfusion_ros.messages.tracks import TRACK_ARRAY

PERSON = [(4, 0)]
TYPED = AT_ORIGIN | {"type": POSE_ARRAY}


def start(lab, content, name, sensors=()):
    """With a fleet file of its own, as on another machine: a fusion node of that name, or else those filters."""
    (folder := lab.folder / name).mkdir()
    nodes = describe(save(content, folder), (), sensors, not sensors, use_sim_time=True, fusion_name=name)
    return [lab.run(*command(node)) for node in nodes]


def test_a_filter_joins_a_fusion_node_that_has_no_sensors_and_leaves(lab):
    start(lab, {"fleet": {"forget_after": 2}}, "fusion")
    (joined,) = start(lab, fleet({"b": TYPED}), "robot", ["b"])
    lab.play_until(lab.seen_by("b"), {"b": PERSON})
    lab.until(lambda: "sensor b has joined" in lab.log)
    joined.terminate()
    lab.play_until(lambda: "sensor b has left" in lab.log, {})


def test_a_standby_takes_over_and_a_node_with_another_output_has_the_same_ids(lab):
    # The machine may be busy, and the heartbeats are in real time.
    content, scans = fleet(fleet={"takeover_after": 3}), {"a": PERSON}
    first, _ = lab.start(content)
    lab.play_until(lab.seen_by("a"), scans)
    lab.play(1, scans)
    identity, own = lab.tracks[0].id, lab.listen("/robot/hfusion/tracks", TRACK_ARRAY)
    start(lab, content, "standby")
    start(lab, fleet(fleet={"output": "robot"}), "on_a_robot")
    lab.play_until(lambda: own and [track.id for track in own[-1].tracks] == [identity], scans)
    lab.play_until(lambda: lab.figure("peers", "fusion nodes heard") == 2, scans)
    lab.play_until(lambda: lab.node.count_subscribers("/hfusion/sensors/a/density") == 4, scans)  # with the lab's
    lab.play(3, scans)

    del lab.outputs[:-1]
    lab.play(1, scans)
    first.kill()
    lab.play_until(lambda: "is published by /standby" in lab.log and len(lab.outputs) > 20, scans)
    assert {tuple(track.id for track in output.tracks) for output in lab.outputs} == {(identity,)}
    assert np.diff([seconds(output.header.stamp) for output in lab.outputs]).min() > 0.09
    lab.until(lambda: "/hfusion_fusion is no longer heard" in lab.log)
