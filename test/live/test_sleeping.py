"""A node sleeps unless it has work, and must miss nothing by that."""

import math
import time
from pathlib import Path

import pytest
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from support.script import T0, fleet

from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.densities import MULTI_BERNOULLI
from hfusion_ros.messages.detections import POINT_CLOUD
from hfusion_ros.messages.diagnostics import DIAGNOSTIC_ARRAY
from hfusion_ros.messages.surroundings import TF_MESSAGE, transform_fields

PERSON = [(4, 0)]


def has_scipy(process):
    return "/scipy/" in Path(f"/proc/{process.pid}/maps").read_text()


def test_a_scan_waits_for_its_transform_until_the_timeout(lab):
    def tf(stamp, x):
        lab.publish("/tf", TF_MESSAGE, {"transforms": [transform_fields(T0 + stamp, "map", "a", x, 0.0, 0.0)]})

    densities = lab.listen("/hfusion/sensors/a/density", MULTI_BERNOULLI)
    lab.start(fleet({"a": {}}))
    lab.until(lab.seen_by("a"), lambda: (tf(lab.time + 0.1, 0.0), lab.tick({"a": PERSON}, patience=0.1)))
    lab.time += 0.5
    lab.wait(lambda: False, 1.5, lab.set_clock)  # for the last diagnostics of the start
    received, failures = lab.figure("filter a", "received"), lab.figure("filter a", "tf failures")

    lab.scan("a", PERSON, lab.time)
    lab.until(lambda: lab.figure("filter a", "received") > received)
    tf(lab.time, 0.25)
    lab.until(lambda: densities[-1].sensor.pose.position.x == 0.25)

    lab.scan("a", PERSON, lab.time + 0.01)
    lab.until(lambda: lab.figure("filter a", "received") > received + 1)
    assert lab.figure("filter a", "tf failures") == failures
    lab.time += 0.9
    lab.until(lambda: lab.figure("filter a", "tf failures") == failures + 1, lab.set_clock)


def test_a_filter_skips_other_robots_transforms_until_it_needs_them(lab):
    def play(*links):
        for parent, child, x in links:
            lab.publish(
                "/tf", TF_MESSAGE, {"transforms": [transform_fields(T0 + lab.time + 0.1, parent, child, x, 0, 0)]}
            )
        lab.tick({"a": PERSON}, patience=0.1)

    densities, own = lab.listen("/hfusion/sensors/a/density", MULTI_BERNOULLI), ("map", "a", 0.0)
    lab.start(fleet({"a": {}}), fusion=False)
    lab.until(lambda: densities and lab.finding("maps and tf"), lambda: play(own))
    received = lab.figure("maps and tf", "received")
    lab.until(
        lambda: lab.figure("maps and tf", "received") > received + 30,
        lambda: play(own, ("map", "other", math.nan)),
    )
    assert not lab.figure("maps and tf", "bad transform")
    lab.until(
        lambda: densities[-1].sensor.pose.position.x == 1.5, lambda: play(("map", "lift", 1.0), ("lift", "a", 0.5))
    )


def test_only_a_filter_that_needs_scipy_loads_it(lab):
    lab.publisher("/b/detections", POINT_CLOUD)
    _, points, radar = lab.start(fleet({name: {"pose": {"position": [0, 0]}} for name in "ab"}))
    lab.play_until(lab.seen_by("a"), {"a": PERSON})
    lab.until(lambda: has_scipy(radar))
    assert not has_scipy(points)


def test_a_node_can_be_told_to_leave_simulated_time(lab):
    lab.start(fleet(), fusion=False)
    client = lab.node.create_client(SetParameters, "/hfusion_filter_a/set_parameters")
    lab.until(lambda: client.service_is_ready() and lab.finding("filter a"), lab.set_clock)
    request = SetParameters.Request(parameters=[Parameter("use_sim_time", value=False).to_parameter_msg()])
    lab.until(client.call_async(request).done)
    diagnostics = lab.listen("/diagnostics", DIAGNOSTIC_ARRAY)
    lab.until(lambda: seconds(diagnostics[-1].header.stamp) == pytest.approx(time.time(), abs=60))
