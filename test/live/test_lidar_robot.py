"""A driving robot's LaserScan, through the nodes."""

import numpy as np
from support.lidar import Scene, circle, weaving
from support.script import T0

from hfusion_ros.messages.detections import LASER_SCAN
from hfusion_ros.messages.surroundings import TF_MESSAGE


def test_a_walker_is_tracked_from_a_robot_with_odometry_alone(lab):
    scene = Scene([circle()], 5).scans(weaving, duration=0.08).drive(weaving, "odom")
    inputs = lab.publisher("/tf", TF_MESSAGE), lab.publisher("/a/detections", LASER_SCAN)
    lab.start(scene.content | {"world_frame": "odom"})
    lab.until(lambda: all(topic.get_subscription_count() for topic in inputs) and lab.finding("fusion"), lab.set_clock)
    for time, topic, type_name, fields in scene.in_order():
        lab.time = max(time - T0, 0)
        lab.set_clock()
        lab.publish(topic, type_name, fields)
        lab.wait(lambda: False, 0.04)
    lab.until(lambda: any(output.tracks and output.header.stamp.sec >= T0 + 4 for output in lab.outputs), lab.set_clock)
    output = next(output for output in lab.outputs if output.tracks and output.header.stamp.sec >= T0 + 4)
    (track,), stamp = output.tracks, output.header.stamp
    truth = circle()(stamp.sec - T0 + 1e-9 * stamp.nanosec)
    np.testing.assert_allclose(complex(track.position.x, track.position.y), truth, atol=0.3)
