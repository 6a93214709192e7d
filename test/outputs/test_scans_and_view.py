"""The scans that rviz is sent, and the frame that its camera follows."""

import numpy as np
import pytest
from support.script import T0, Script, fleet, rotation, ticks

from hfusion_ros.messages.common import seconds, xyz
from hfusion_ros.messages.detections import LASER_SCAN, MARKER_ARRAY
from hfusion_ros.messages.display.rviz import rviz_config
from hfusion_ros.messages.display.scan_markers import ScanMarkers
from hfusion_ros.messages.display.view_frame import ViewFrame
from hfusion_ros.nodes.conversion import to_message
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import parse_settings

FAR = np.array([5000.0, -3000.0])


def drawn(script, content):
    settings = parse_settings(content)
    drawers = {name: ScanMarkers(settings, name) for name in settings.sensors}
    return [
        to_message(MARKER_ARRAY, drawer.fields(result)).markers
        for result in Fleet(settings, fuses=False).run(script.messages())
        if (drawer := drawers[result.report.view.name]).is_due(result)
    ]


def places(marker):
    return np.array([xyz(point)[:2] for point in marker.points]) + xyz(marker.pose.position)[:2]


def centres(script, content):
    run = script.run(content)
    view = ViewFrame(run.fleet.settings)
    links = [view.fields(output)["transforms"][0]["transform"]["translation"] for output in run.outputs]
    return np.array([(link["x"], link["y"]) for link in links])


def robots(paths, seconds=1.0):
    """Each has its own tf topic, and all have the same frames."""
    script = Script()
    for time in ticks(seconds):
        for name, path in paths.items():
            script.tf(time, "map", "base_link", path(time), rotation(yaw=90), f"/{name}/tf")
            script.scan(time, [(2, 0)], name, "base_link")
    return script, fleet({name: {"tf_namespace": f"/{name}"} for name in paths})


def test_detections_of_robots_with_equal_frames_are_crosses_in_the_world():
    arrays = drawn(*robots({"a": lambda _: FAR, "b": lambda _: FAR + 4}))
    assert len(arrays) == 2 * 5
    for dots, crosses in arrays:
        assert (dots.action, crosses.action, crosses.header.frame_id) == (dots.DELETE, dots.ADD, "map")
        np.testing.assert_allclose(places(crosses).mean(axis=0), FAR + (0, 2) + 4 * (crosses.ns == "b"))
    assert len({(marker.ns, marker.id, marker.color.g) for array in arrays for marker in array}) == 4


@pytest.mark.parametrize("beams", [360, 10_000])
def test_a_fixed_lidars_returns_are_dots_of_a_bounded_number(beams):
    script, step = Script(), 2 * np.pi / beams
    ranges = 5.0 + 0.2 * (np.arange(beams) % 2)
    scan = {"angle_increment": step, "angle_max": step * (beams - 1), "range_max": 30.0, "ranges": ranges}
    script.add(0, "/scan", LASER_SCAN, scan | {"header": script.header(0, "laser")})
    ((dots, crosses),) = drawn(script, {"sensors": {"a": {"topic": "/scan", "pose": {"position": FAR.tolist()}}}})
    assert 300 < len(dots.points) <= 1000
    np.testing.assert_allclose(np.hypot(*(places(dots) - FAR).T), 5.1, atol=0.11)
    assert (seconds(dots.header.stamp), crosses.action) == (T0, crosses.DELETE)


def test_a_slow_sensors_scan_lasts_until_its_next():
    script = Script()
    for time in (0, 2, 4):
        script.scan(time, [(2, 0)])
    assert seconds(drawn(script, fleet())[-1][1].lifetime) > 2


def test_the_view_stands_in_the_middle_of_robots_that_mill_about():
    found = centres(*robots({"a": lambda time: FAR + np.sin(3 * time), "b": lambda _: FAR + 8}, 3))
    np.testing.assert_allclose(found - FAR, 4, atol=0.01)


def test_the_view_follows_a_robot_that_drives_off():
    found = centres(*robots({"a": lambda time: (10 * time, 0)}, 3))
    assert 0 < 29 - found[-1, 0] < 4
    assert np.diff(found[:, 0]).max() < 1.01


def test_the_view_is_not_of_the_empty_ground_between_far_robots():
    found = centres(*robots({"a": lambda _: (0, 0), "b": lambda _: (500, 0)}))
    assert min(found[-1, 0], 500 - found[-1, 0]) == pytest.approx(15)


@pytest.mark.parametrize(
    ("namespace", "output", "frame"),
    [("", None, "hfusion/view"), ("site", "east", "site/east/hfusion/view"), ("site", "/east", "east/hfusion/view")],
)
def test_the_camera_follows_the_frame_of_its_own_fleet(namespace, output, frame):
    settings = parse_settings(fleet(fleet={"output": output}))
    camera = rviz_config(settings, namespace)["Visualization Manager"]["Views"]["Current"]
    assert camera["Target Frame"] == ViewFrame(settings, f"/{namespace}").name == frame
    assert set(camera["Focal Point"].values()) == {0}
