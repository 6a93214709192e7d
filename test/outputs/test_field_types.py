"""All that we publish, through rclpy's checks of fields, which Humble always makes."""

from itertools import islice

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from support.boxes import CAR, Box, boxed
from support.lidar import Scene, circle, weaving
from support.script import AT_ORIGIN, Script, fleet, room, ticks

from hfusion_ros.fusion.choice import METHODS
from hfusion_ros.messages.cdr.reading import READERS, read_directly
from hfusion_ros.messages.densities import report_fields
from hfusion_ros.messages.outputs import Publications, density_type
from hfusion_ros.messages.supplements import SUPPLEMENT, supplement_fields
from hfusion_ros.nodes.conversion import to_bytes, to_message
from hfusion_ros.simulation.messages import Sent
from hfusion_ros.simulation.warehouse import Warehouse


def assert_sent_alike(type_name, fields):
    """Our bytes mean to rclpy what its own do, and its own are of the form that is read directly."""
    message = to_message(type_name, fields)
    ours, theirs = to_bytes(type_name, fields), serialize_message(message)
    assert repr(deserialize_message(ours, type(message))) == repr(deserialize_message(theirs, type(message)))
    if type_name in READERS:  # unlike a publisher, serialize_message may add unused bytes
        assert read_directly(theirs[: len(ours)], type_name) is not None


def assert_publishable(run):
    assert any(len(output.tracks) for output in run.outputs)
    topics, settings = Publications(run.fleet.centre), run.fleet.settings
    for output in run.outputs[::4]:
        messages = [(publication.type_name, publication.build(output)) for publication in topics]
        for report in output.reports.values():
            messages.append((density_type(settings), report_fields(report, "map")))
            messages.append((SUPPLEMENT, supplement_fields(report, "map", always=True)))
        for type_name, fields in messages:
            assert_sent_alike(type_name, fields)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_with_boxes_and_with_nothing(method):
    script = Script()
    script.grid(0, room((2, 1, 2.3, 5)))
    boxed(lambda time, _: [Box(4 + 0j, "car", CAR)] if 0.3 < time < 1.3 else [], 2, script=script)
    for time in ticks(2):
        script.scan(time, [(4, 0)] if 0.3 < time < 1.3 else [], "b")
    assert_publishable(script.run(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN}, method=method, map={"topic": "/map"})))


def test_a_lidar_on_a_robot_with_a_localiser():
    scene = Scene([circle()], 2.5).scans(weaving).drive(weaving, "odom")
    for time in np.arange(-0.1, 3, 0.1).tolist():
        scene.tf(time, "map", "odom", (0.05 * (time > 1), 0))
    assert_publishable(scene.replay())


def test_the_simulated_warehouse():
    sent = [entry for entry in islice(Warehouse(0).recording(1.0), 100) if isinstance(entry, Sent)]
    assert len({entry.type_name for entry in sent}) == 3
    for entry in sent:
        assert_sent_alike(entry.type_name, entry.fields)
