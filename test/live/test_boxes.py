import numpy as np
from support.boxes import CAR, Box, detections
from support.script import AT_ORIGIN, T0, Script, fleet

from hfusion_ros.messages.detections import DETECTION_ARRAY, MARKER_ARRAY


def test_classes_and_boxes_come_through_the_nodes_as_in_replay(lab):
    own = {
        "fields": {
            "objects": "detections",
            "position": "bbox.center.position",
            "label": "results.0.hypothesis.class_id",
        }
    }
    content, script, random = fleet({"a": AT_ORIGIN, "b": AT_ORIGIN | own}), Script(), np.random.default_rng(0)
    heard, markers = (
        lab.listen("/hfusion/detections", DETECTION_ARRAY),
        lab.listen("/hfusion/track_markers", MARKER_ARRAY),
    )

    def send(name, boxes):
        fields = detections(script.header(lab.time, name), boxes)
        script.add(lab.time, f"/{name}/detections", DETECTION_ARRAY, fields, 0.01)
        lab.publish(f"/{name}/detections", DETECTION_ARRAY, fields)

    lab.scan = lambda name, boxes, _: send(name, boxes)
    lab.start(content)
    lab.play_until(lambda: lab.seen_by("a", "b")() and heard and markers, {"a": [Box(-9j)], "b": [Box(-9j)]})
    lab.wait(lambda: False, 1.0)  # for DDS to connect the supplements
    lab.play(3, {"a": [], "b": []})
    for step in range(20):
        place = 5j + 0.8 * (step - 10) * np.exp(0.1j)
        car = Box(place, "Wagen <ü>", CAR + random.normal(0, 0.1, 3), 0.1 + np.pi * (step % 5 == 4))
        lab.tick({"a": [car._replace(word="car")], "b": [car._replace(word="car"), car._replace(place=-6 + 0j)]})
    lab.play(0.2, {"a": [], "b": []})
    end = T0 + lab.time - 0.2
    lab.until(lambda: heard[-1].header.stamp.sec + 1e-9 * heard[-1].header.stamp.nanosec > end - 0.01)

    (message,) = (one for one in heard if abs(one.header.stamp.sec + 1e-9 * one.header.stamp.nanosec - end) < 0.01)
    live = {found.results[0].hypothesis.class_id: found.bbox for found in message.detections}
    replayed = script.run(content).at(end - T0).descriptions
    assert sorted(live) == sorted(replayed.classes) == ["Wagen <ü>", "car"]
    box, row = live["car"], replayed.classes.tolist().index("car")
    yaw = 2 * np.arctan2(box.center.orientation.z, box.center.orientation.w)
    expected = [*replayed.sizes[row], replayed.z[row], replayed.yaws[row]]
    np.testing.assert_allclose([box.size.x, box.size.y, box.size.z, box.center.position.z, yaw], expected, atol=0.02)
    assert any(marker.text == "car" for array in markers for marker in array.markers)
