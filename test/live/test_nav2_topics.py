import numpy as np
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan, PointCloud2
from support.script import fleet


def test_a_subscriber_like_nav2s_gets_a_footprint_and_then_an_empty_cloud(lab):
    clouds, scans = [], []
    lab.node.create_subscription(PointCloud2, "/hfusion/nav2/obstacles", clouds.append, qos_profile_sensor_data)
    lab.node.create_subscription(LaserScan, "/hfusion/nav2/clearing", scans.append, qos_profile_sensor_data)
    lab.start(fleet())
    lab.play_until(lambda: scans and clouds and clouds[-1].width, {"a": [(3, 4)]})

    cloud, scan = clouds[-1], scans[-1]
    assert cloud.header.frame_id == scan.header.frame_id == "map"
    assert [(field.name, field.datatype) for field in cloud.fields] == [(n, cloud.fields[0].FLOAT32) for n in "xyz"]
    x, y, z = (np.ndarray(cloud.width, "<f4", cloud.data, field.offset, cloud.point_step) for field in cloud.fields)
    np.testing.assert_allclose(np.hypot(x - 3, y - 4), 0.25, atol=0.02)
    np.testing.assert_allclose(z, 0.3)
    assert scan.range_min < min(scan.ranges) <= max(scan.ranges) < scan.range_max

    lab.play_until(lambda: not clouds[-1].width, {"a": []})
    assert len(clouds[-1].fields) == 3  # Nav2 throws on a cloud without them, even an empty one
