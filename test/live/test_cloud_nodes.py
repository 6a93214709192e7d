"""A 3-D lidar's clouds and a depth camera's images, through the nodes."""

import numpy as np
import pytest
from support.clouds import ROOM, TOPIC, Scene, rings
from support.lidar import route
from support.script import T0

from hfusion_ros.messages.columns import COLUMNS
from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.densities import MULTI_BERNOULLI
from hfusion_ros.messages.detections import MARKER_ARRAY
from hfusion_ros.messages.inputs import columns_topic, density_topic

WALKER = route((0, 4 - 1.5j), (3, 4 + 1.5j))


@pytest.mark.parametrize("is_lidar", [True, False], ids=["lidar", "depth camera"])
def test_a_walker_is_tracked_from_clouds_over_dds(lab, is_lidar):
    scene = Scene([WALKER], 2.5, ROOM)
    scene = scene.sweeps(rings(32, firings=1024), "ouster") if is_lidar else scene.images()
    messages = [sent for sent in scene.sent if sent.topic != "/tf_static"]
    densities, columns = (
        lab.listen(f"/{density_topic('a')}", MULTI_BERNOULLI),
        lab.listen(f"/{columns_topic('a')}", COLUMNS),
    )
    markers = lab.listen("/hfusion/scan_markers", MARKER_ARRAY)
    inputs = [lab.publisher(topic, type_name) for _, topic, type_name, _ in messages[:2]]
    lab.start({"sensors": {"a": {"topic": TOPIC, "pose": {"position": [0, 0, 0.8]}}}})
    lab.until(lambda: all(topic.get_subscription_count() for topic in inputs) and lab.finding("fusion"), lab.set_clock)

    def is_filtered():
        """The filter notices only once a second that its markers are wanted."""
        return bool(densities and markers) and seconds(densities[-1].header.stamp) > T0 + lab.time - 0.15

    for time, topic, type_name, fields in messages:
        lab.time = time - T0
        lab.set_clock()
        lab.publish(topic, type_name, fields)
        lab.wait(is_filtered if topic == TOPIC else lambda: True, 2.0, lab.set_clock)
    lab.until(lambda: lab.outputs and seconds(lab.outputs[-1].header.stamp) >= T0 + 2.2 and markers, lab.set_clock)
    (track,), time = lab.tracks, seconds(lab.outputs[-1].header.stamp) - T0
    np.testing.assert_allclose(complex(track.position.x, track.position.y), WALKER(time), atol=0.25)
    assert [column.name for column in columns[-1].columns] == ["hidden rings"]
    dots = markers[-1].markers[0].points
    assert 100 < len(dots) <= 1000 and np.ptp([dot.z for dot in dots]) > 1.5
