"""An OAK camera's y points up, and that of other publishers of its messages down."""

import numpy as np
import pytest
from support.script import Script, fleet, rotation, ticks, walker

from hfusion_ros.bags.types import builder
from hfusion_ros.detection.handedness import Handedness
from hfusion_ros.detection.targets import Targets
from hfusion_ros.messages.common import point_fields, pose_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY
from hfusion_ros.messages.scans.reading import OAK_TYPES, read_scan
from hfusion_ros.settings.loading import parse_sensor


def found(place, pixel=(100, 100), depth=0.01, key="", word="person"):
    result = {"hypothesis": {"class_id": word, "score": 0.9}, "pose": {"pose": pose_fields(*place[:2], z=place[2])}}
    box = {"center": pose_fields(*pixel), "size": point_fields(40, 120, depth)}
    return {"results": [result], "bbox": box, "id": key}


def spatial(place, pixel):
    return {"position": point_fields(*place), "bbox": {"center": {"position": {"x": pixel[0], "y": pixel[1]}}}}


def watched(kind, write, sign, height, pitch, path):
    script, turn = Script(), rotation(pitch=pitch) * rotation(-90, 0, -90)
    script.mount("map", "a_optical", (0, 0, height), turn)
    for time in ticks(4):
        x, y, z = turn.inv().apply([*path(time), 0.9 - height])
        one = write((x, sign * y, z), (round(320 + 500 * x / z), round(200 + 500 * y / z)))
        script.add(time, "/a/detections", kind, {"header": script.header(time, "a_optical"), "detections": [one]})
    return script.run(fleet({"a": {}}))


WRITERS = {DETECTION_ARRAY: found} | dict.fromkeys(OAK_TYPES, spatial)


def receding(time):
    return np.array([2 + time, 0.5])


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize(("height", "pitch", "path"), [(3, 20, receding), (0.2, -25, lambda _: (4, 0))])
def test_an_oak_is_right_from_its_first_scan(kind, height, pitch, path):
    watched(kind, WRITERS[kind], -1, height, pitch, path).assert_follows(path)


@pytest.mark.parametrize(
    ("kind", "write", "sign"),
    [
        (DETECTION_ARRAY, found, 1),
        (OAK_TYPES[0], spatial, 1),
        (DETECTION_ARRAY, lambda *both: found(*both, depth=0), 1),
        (DETECTION_ARRAY, lambda *both: found(*both, depth=0), -1),
    ],
)
def test_the_boxes_show_which_way_y_points(kind, write, sign):
    run = watched(kind, write, sign, 3, 20, receding)
    for time in (2, 3.9):
        np.testing.assert_allclose(run.at(time).means[:, :2], [receding(time)], atol=0.05)


def test_places_in_a_frame_that_is_not_optical_are_left_alone():
    script = Script()
    for time in ticks(3):
        one = found((*walker(time), 0.9), (100, 300 - 50 * time), depth=0)
        script.add(time, "/a/detections", DETECTION_ARRAY, {"header": script.header(time, "a"), "detections": [one]})
    script.run().assert_follows()


def test_jitter_that_rows_and_places_do_not_share_turns_nothing_for_long():
    random, handedness = np.random.default_rng(0), Handedness()
    scans = [Targets(random.normal((0, 1, 4), 0.05, (1, 3)), image_rows=random.normal(300, 3, 1)) for _ in range(200)]
    assert all(handedness.righted(scan) is scan for scan in scans)


@pytest.mark.parametrize(
    ("detections", "tracked"),
    [
        ([found((0, 0, 3), key="0")], False),
        ([found((0, 0, 3), depth=0, key="15", word="15")], False),
        ([found((x, 0, 3), depth=0, key="0") for x in (0, 1)], False),
        ([found((x, 0, 3), depth=0, key=str(x)) for x in (0, 1)], True),
    ],
)
def test_an_id_that_is_the_class_makes_no_tracker(detections, tracked):
    message = builder(DETECTION_ARRAY)({"detections": detections})
    assert read_scan(message, DETECTION_ARRAY, parse_sensor({})).tracked == tracked
