"""Markers, grids and the rviz configuration, as the rclpy messages that rviz would get."""

import math

import numpy as np
import pytest
from support.boxes import CAR, Box, boxed
from support.script import AT_ORIGIN, Script, fleet, room, ticks

from hfusion_ros.messages.common import xyz, xyzw
from hfusion_ros.messages.detections import MARKER_ARRAY
from hfusion_ros.messages.display.rviz import rviz_config
from hfusion_ros.messages.display.scan_markers import SCANS_TOPIC
from hfusion_ros.messages.outputs import MAP_TOPIC, Publications
from hfusion_ros.messages.surroundings import GRID, read_grid
from hfusion_ros.nodes.conversion import to_message


@pytest.fixture(scope="module")
def run():
    """Three objects, then one, then none. One walks behind a wall."""
    script = Script()
    script.grid(0, room((2, 1, 2.3, 5)))
    for time in ticks(7):
        people = [(-4, 0), (0, -4), (4, 0.8 * time)][: 3 if time < 2.3 else 1 if time < 5 else 0]
        script.scan(time, people, "a")
        script.scan(time, people[:1], "b")
    behind = AT_ORIGIN | {"fov": {"bearing_deg": [150, -150]}}
    return script.run(fleet({"a": AT_ORIGIN, "b": behind}, map={"topic": "/map"}))


def published(run, topic, outputs=None):
    (publication,) = (
        publication for publication in Publications(run.fleet.centre) if publication.topic == f"hfusion/{topic}"
    )
    return [to_message(publication.type_name, publication.build(output)) for output in outputs or run.outputs]


def shown(arrays):
    """What rviz shows after each message."""
    scene = {}
    for array in arrays:
        for marker in array.markers:
            scene = {} if marker.action == marker.DELETEALL else scene | {(marker.ns, marker.id): marker}
        yield list(scene.values())


@pytest.mark.parametrize("topic", ["track_markers", "sensor_markers"])
def test_markers_keep_rvizs_rules(run, topic):
    for array in published(run, topic):
        assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)
        assert {marker.header.frame_id for marker in array.markers} == {"map"}
        for marker in array.markers[1:]:
            assert math.hypot(*xyzw(marker.pose.orientation)) == pytest.approx(1)
            assert min(xyz(marker.scale)) > 0
            assert 0 < marker.color.a <= 1
            assert np.isfinite([xyz(point) for point in (marker.pose.position, *marker.points)]).all()
            assert bool(marker.text) == (marker.type == marker.TEXT_VIEW_FACING)
            count = len(marker.points)
            needs = {
                marker.ARROW: count == 2,
                marker.LINE_STRIP: count >= 2,
                marker.LINE_LIST: count >= 2 and count % 2 == 0,
                marker.SPHERE_LIST: count >= 1,
            }
            assert needs.get(marker.type, count == 0)


def test_tracks_go_from_3_to_1_to_0_and_leave_no_marker_behind(run):
    scenes = list(shown(published(run, "track_markers")))
    counts = [sum(marker.ns == "bodies" for marker in scene) for scene in scenes]
    assert counts == [len(output.tracks) for output in run.outputs]
    assert (counts[20], counts[48], scenes[-1]) == (3, 1, [])
    assert {marker.ns for marker in scenes[20]} == {"bodies", "ids", "covariances", "trails", "velocities"}


def test_a_hidden_track_is_drawn_differently(run):
    hidden = next(output for output in run.outputs if output.tracks.hidden.any())
    (array,) = published(run, "track_markers", [hidden])
    bodies, ids = ([marker for marker in array.markers if marker.ns == name] for name in ("bodies", "ids"))
    assert [body.color.b < 0.5 for body in bodies] == hidden.tracks.hidden.tolist()
    assert [label.text.endswith("?") for label in ids] == hidden.tracks.hidden.tolist()
    assert min(marker.color.a for marker in (*bodies, *ids)) > 0.6
    assert len({xyz(body.scale) for body in bodies}) == 1


def test_the_grids_show_weights_and_blind_spots(run):
    def values(topic):
        grid = read_grid(*published(run, topic, run.outputs[-1:]))
        cells = (np.array([(-4, 0), (4, -3), (5, 5)]) - grid.origin.translation[:2]) // grid.resolution
        return [grid.cells[row, column] for column, row in cells.astype(int)]

    assert values("sensors/a/weight") == [50, 100, 0]
    assert values("sensors/b/weight") == [50, 0, 0]
    assert values("blind_spots") == [0, 0, 100]


def test_the_rviz_config_shows_what_is_published(run):
    manager = rviz_config(run.fleet.settings)["Visualization Manager"]
    kinds = {"rviz_default_plugins/MarkerArray": MARKER_ARRAY, "rviz_default_plugins/Map": GRID}
    displayed = {display["Topic"]["Value"]: kinds[display["Class"]] for display in manager["Displays"]}
    drawable = {
        publication.topic: publication.type_name
        for publication in Publications(run.fleet.centre)
        if publication.type_name in kinds.values()
    }
    assert displayed == drawable | {MAP_TOPIC: GRID, SCANS_TOPIC: MARKER_ARRAY}
    assert manager["Global Options"]["Fixed Frame"] == "map"


def test_a_box_is_drawn_to_scale_and_published_with_its_class():
    run = boxed(lambda *_: [Box(4 + 1j, "car", CAR, 0.5)], 3, std=0.001).run()
    (markers,), (detections,) = (published(run, topic, run.outputs[-1:]) for topic in ("track_markers", "detections"))
    body, label = (next(marker for marker in markers.markers if marker.ns == name) for name in ("bodies", "classes"))
    (found,) = detections.detections
    assert (body.type, label.text, found.results[0].hypothesis.class_id) == (body.CUBE, "car", "car")
    assert 0.97 < found.results[0].hypothesis.score < 1
    for pose, size in ((body.pose, body.scale), (found.bbox.center, found.bbox.size)):
        expected = [4, 1, 0.75, 0, 0, math.sin(0.25), math.cos(0.25), *CAR]
        np.testing.assert_allclose([*xyz(pose.position), *xyzw(pose.orientation), *xyz(size)], expected, atol=0.01)
