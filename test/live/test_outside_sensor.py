import sys

import numpy as np
from support import toy_sensor
from support.script import Script, fleet, save

from hfusion_ros.live.description import describe
from hfusion_ros.live.processes import command
from hfusion_ros.messages.columns import COLUMNS, read_columns


def test_a_sensor_from_outside_the_package_sends_its_columns_and_is_tracked(lab):
    content, random = fleet({"a": {"pose": {"position": [0, 0, toy_sensor.HEIGHT]}}}), np.random.default_rng(0)
    heard = lab.listen("/hfusion/sensors/a/columns", COLUMNS)

    def send(name, places, _):
        fields = toy_sensor.fields(Script().header(lab.time, name), places, [7], random)
        lab.publish(f"/{name}/detections", toy_sensor.TYPE, fields)

    lab.scan = send
    lab.start(content, [])
    (node,) = describe(save(content, lab.folder), (), ["a"], False, use_sim_time=True)
    words = command(node)
    lab.run(sys.executable, toy_sensor.__file__, *words[words.index("--ros-args") :])
    lab.play_until(lambda: lab.seen_by("a")() and heard, {"a": [3 + 1j]})
    assert read_columns(heard[-1], "a").by_label["colour"].tolist() == [7]
    assert lab.node.count_subscribers("/hfusion/sensors/a/columns") == 2
    np.testing.assert_allclose((lab.tracks[0].position.x, lab.tracks[0].position.y), (3, 1), atol=0.2)
