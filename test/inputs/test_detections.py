"""Every type of detection gives the same track."""

import math

import numpy as np
import pytest
from support.script import AT_ORIGIN, Script, fleet, ticks, walker

from hfusion_ros.messages.common import pose_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY

CLOUD = "sensor_msgs/msg/PointCloud2"


def streamed(type_name, content):
    script = Script()
    for time in ticks(3):
        script.add(time, "/a/detections", type_name, {"header": script.header(time, "a")} | content(*walker(time)))
    return script


def detection(x, y, kind="person", score=0.9, boxed=True):
    result = {"hypothesis": {"class_id": kind, "score": score}, "pose": {"pose": pose_fields(x, y)}}
    return {"results": [result], "bbox": {"center": pose_fields(x, y)} if boxed else {}}


def cloud(x, y, kind="<f4", names="xyz"):
    size = np.dtype(kind).itemsize
    fields = [{"name": name, "offset": size * at, "datatype": {4: 7, 8: 8}[size]} for at, name in enumerate(names, 1)]
    data = np.array([77, x, y, 0.5, 77], kind).view(np.uint8)
    steps = {"point_step": len(data), "row_step": len(data), "is_bigendian": kind[0] == ">"}
    return {"width": 1, "height": 1, "fields": fields, "data": data} | steps


@pytest.mark.parametrize("boxed", [True, False])
def test_a_detection_3d_is_at_its_box_or_else_its_hypothesis(boxed):
    streamed(DETECTION_ARRAY, lambda x, y: {"detections": [detection(x, y, boxed=boxed)]}).run().assert_follows()


def test_detections_are_filtered_by_class_and_score():
    def content(x, y):
        return {"detections": [detection(x, y), detection(0, 5, kind="cart"), detection(0, -5, score=0.2)]}

    script = streamed(DETECTION_ARRAY, content)
    assert len(script.run().last) == 3
    script.run(fleet({"a": AT_ORIGIN | {"classes": ["person"], "min_score": 0.5}})).assert_follows()


def test_radar_returns_are_laid_on_the_ground():
    def content(x, y):
        return {"returns": [{"range": math.hypot(x, y) / math.cos(0.4), "azimuth": math.atan2(y, x), "elevation": 0.4}]}

    streamed("radar_msgs/msg/RadarScan", content).run().assert_follows()


@pytest.mark.parametrize(("kind", "names"), [("<f4", "xyz"), (">f8", "xyz"), ("<f4", "xy")])
def test_point_clouds(kind, names):
    streamed(CLOUD, lambda x, y: cloud(x, y, kind, names)).run().assert_follows()


@pytest.mark.parametrize(
    ("change", "words"),
    [({"fields": []}, "fields x and y"), ({"width": 3}, "does not fit"), ({"width": 30_000}, "do not fit")],
)
def test_a_cloud_that_is_no_list_of_targets_is_refused(change, words):
    run = streamed(CLOUD, lambda x, y: cloud(x, y) | change).run()
    assert not run.ids
    assert words in str(run.health().advice)


def test_a_fixed_pose_needs_no_tf():
    script = Script()
    for time in ticks(3):
        script.scan(time, (walker(time)[1] + 3, 6 - walker(time)[0]))
    sensor = {"pose": {"position": [6, -3], "yaw_deg": 90}, "noise": {"xy_std": [0.05, 0.2]}}
    run = script.run(fleet({"a": sensor}))
    run.assert_follows()
    assert run.last.covariances[0, 0, 0] > 3 * run.last.covariances[0, 1, 1]


def test_a_sensor_votes_only_inside_its_polygon():
    script = Script()
    for time in ticks(2):
        script.scan(time, [(4, 3), (4, -3)], "a")
        script.scan(time, [(4, 3)], "b")
    left = {"fov": {"polygon": [[0, 1], [8, 1], [8, 6], [0, 6]]}}
    tracks = script.run(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN | left})).last
    viewers = {
        round(y): {vote.sensor for vote in votes} for y, votes in zip(tracks.means[:, 1], tracks.votes, strict=True)
    }
    assert viewers == {3: {"a", "b"}, -3: {"a"}}
