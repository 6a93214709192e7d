import shlex

import pytest
from support.script import fleet, save

from hfusion_ros.live.description import describe
from hfusion_ros.live.processes import command
from hfusion_ros.messages.detections import MARKER_ARRAY
from hfusion_ros.messages.surroundings import TF_MESSAGE, read_transforms

PERSON = {"a": [(3, 4)]}


def test_scans_and_the_views_frame_come_once_somebody_looks(lab):
    tf = lab.listen("/tf", TF_MESSAGE)
    lab.start(fleet({"a": {"pose": {"position": [500, 20]}}}))
    lab.play_until(lab.seen_by("a"), PERSON)
    assert not lab.node.count_publishers("/tf")

    scans = lab.listen("/hfusion/scan_markers", MARKER_ARRAY)
    lab.listen("/hfusion/track_markers", MARKER_ARRAY)
    lab.play_until(lambda: scans and tf, PERSON)
    assert read_transforms(tf[-1])[0][1:4] == ("map", "hfusion/view", (500, 20, 0))
    cross = scans[-1].markers[1]
    assert cross.pose.position.x + sum(point.x for point in cross.points) / 4 == pytest.approx(503)


def test_the_answer_to_a_stray_parameter_works(lab):
    (node,) = describe(save(fleet(), lab.folder), sensors=["a"], fusion=False, use_sim_time=True)
    process = lab.run(*command(node), "--ros-args", "-p", "range:=[0.0, 9.0]")
    lab.until(lambda: process.poll() is not None)
    (answer,) = shlex.split(lab.log.partition("did you mean ")[2].partition("?")[0])
    announcements = lab.listen("/hfusion/sensors", "hfusion_ros/msg/SensorView")
    lab.run(*command(node), "--ros-args", "-p", answer)
    lab.play_until(lambda: announcements, PERSON)
    assert announcements[0].range_max == 9
