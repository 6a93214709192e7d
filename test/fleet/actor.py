"""What the fleet tests run in their namespaces: `detector NAME`, `hall NAME HZ` or `observer TOPIC...`."""

import json
import math
import os
import sys
import time
from functools import partial

import numpy as np
import rclpy
from rclpy.node import Node
from support.hall import detections, walkers

from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.densities import MULTI_BERNOULLI
from hfusion_ros.messages.detections import POSE_ARRAY, pose_array_fields
from hfusion_ros.messages.tracks import TRACK_ARRAY
from hfusion_ros.nodes.conversion import message_class, to_message
from hfusion_ros.nodes.process import ros_session
from hfusion_ros.nodes.subscription import quality


def detector(node, name):
    """It sees one person, who walks in a circle."""
    publisher = node.create_publisher(message_class(POSE_ARRAY), f"/{name}/detections", quality())

    def scan():
        now = time.time()
        person = 4 * np.array([[math.cos(now / 5), math.sin(now / 5)]])
        publisher.publish(to_message(POSE_ARRAY, pose_array_fields(now, name, person)))

    node.create_timer(0.1, scan)


def hall(node, name, rate):
    """It sees its part of the hall."""
    publisher = node.create_publisher(message_class(POSE_ARRAY), f"/{name}/detections", quality())
    random = np.random.default_rng(ord(name))

    def scan():
        now = time.time()
        publisher.publish(to_message(POSE_ARRAY, pose_array_fields(now, name, detections(name, walkers(now), random))))

    node.create_timer(1 / float(rate), scan)


def observer(node, *topics):
    """Of tracks and of densities."""

    def note(topic, **more):
        print(json.dumps({"kind": topic, "time": time.time()} | more), flush=True)

    def on_tracks(topic, message):
        ids, sensors = [track.id for track in message.tracks], [sorted(track.sensors) for track in message.tracks]
        places = [(track.position.x, track.position.y) for track in message.tracks]
        note(topic, stamp=seconds(message.header.stamp), ids=ids, sensors=sensors, places=places)

    for topic in topics:
        if topic.endswith("tracks"):
            node.create_subscription(message_class(TRACK_ARRAY), topic, partial(on_tracks, topic), quality())
        else:
            kind, best_effort = message_class(MULTI_BERNOULLI), quality(reliable=False)
            node.create_subscription(kind, topic, lambda _, topic=topic: note(topic), best_effort, raw=True)


if __name__ == "__main__":
    with ros_session([]) as stop:
        node = Node(f"{sys.argv[1]}_{os.getpid()}")
        {"detector": detector, "hall": hall, "observer": observer}[sys.argv[1]](node, *sys.argv[2:])
        while not stop.is_set():
            rclpy.spin_once(node, timeout_sec=0.1)
