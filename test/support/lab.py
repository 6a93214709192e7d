"""Real nodes in their own processes, driven over DDS.

The lab owns /clock and moves it only when the nodes have answered, so a busy machine changes no result.
"""

import os
import shutil
import socket
import sys
import time

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from hfusion_ros.live.description import describe
from hfusion_ros.live.processes import command, end, private_network, start
from hfusion_ros.messages.common import seconds, stamp_fields
from hfusion_ros.messages.densities import MULTI_BERNOULLI
from hfusion_ros.messages.detections import POSE_ARRAY, pose_array_fields
from hfusion_ros.messages.diagnostics import DIAGNOSTIC_ARRAY, read_findings
from hfusion_ros.messages.inputs import density_topic
from hfusion_ros.messages.tracks import TRACK_ARRAY
from hfusion_ros.nodes.conversion import message_class, to_message
from hfusion_ros.nodes.subscription import quality
from support.script import T0, save

HFUSION = [sys.executable, shutil.which("hfusion")]
PATIENCE = 60.0  # s; only a failing test waits this long


def reserve_domain():
    """A DDS domain that no other test has, for as long as the socket is open."""
    lock = socket.socket(socket.AF_UNIX)
    for domain in range(29, 0, -1):
        try:
            lock.bind(f"\0hfusion-test-domain-{domain}")
        except OSError:
            continue
        return domain, lock
    raise RuntimeError("every test domain is taken")


class Lab:
    def __init__(self, folder, monkeypatch):
        domain, self._lock = reserve_domain()
        for name, value in (private_network() | {"ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(folder)}).items():
            monkeypatch.setenv(name, value)
        self.folder, self.time, self.processes = folder, 0.0, []
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, domain_id=domain)
        self.node = Node("lab", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._publishers, self._heard, self._log = {}, {}, (folder / "log").open("w")
        self.outputs = self.listen("/hfusion/tracks", TRACK_ARRAY)
        self._diagnostics = self.listen("/diagnostics", DIAGNOSTIC_ARRAY)

    def close(self):
        end(self.processes)
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)
        self._lock.close()
        self._log.close()
        print(self.log)
        assert "Traceback" not in self.log

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def run(self, *words):
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        self.processes.append(start(list(map(str, words)), stdout=self._log, stderr=self._log, env=environment))
        return self.processes[-1]

    def start(self, content, sensors=None, fusion=True):
        """The fusion node first, then the filters."""
        nodes = describe(save(content, self.folder), (), sensors, fusion, use_sim_time=True)
        return [self.run(*command(node)) for node in nodes]

    def listen(self, topic, type_name):
        if topic not in self._heard:
            self._heard[topic] = []
            self.node.create_subscription(
                message_class(type_name), topic, self._heard[topic].append, quality(depth=500)
            )
        return self._heard[topic]

    def publisher(self, topic, type_name, **offer):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(message_class(type_name), topic, quality(**offer))
        return self._publishers[topic]

    def publish(self, topic, type_name, fields, **offer):
        self.publisher(topic, type_name, **offer).publish(to_message(type_name, fields))

    def latch(self, script):
        for _, topic, type_name, fields in script.sent:
            self.publish(topic, type_name, fields, latched=True)

    def wait(self, condition, patience, meanwhile=None):
        deadline = time.monotonic() + patience
        while not condition():
            if time.monotonic() > deadline:
                return False
            if meanwhile:
                meanwhile()
            self.spin()
        return True

    def spin(self):
        deadline = time.monotonic() + 0.005
        while time.monotonic() < deadline:
            self._executor.spin_once(0.002)

    def until(self, condition, meanwhile=None):
        assert self.wait(condition, PATIENCE, meanwhile), self.log

    def finding(self, name):
        """The newest status of that name on /diagnostics."""
        findings = (finding for message in reversed(self._diagnostics) for finding in read_findings(message))
        return next((finding for finding in findings if finding.name == name), None)

    def figure(self, name, key):
        return float(finding.figures.get(key, 0)) if (finding := self.finding(name)) else 0.0

    def tick(self, scans, patience=PATIENCE):
        """A tenth of a second on: send each sensor's points, and wait for the densities and the output that is due."""
        self.time = round(self.time + 0.1, 1)
        densities = [self.listen(f"/{density_topic(name)}", MULTI_BERNOULLI) for name in scans]
        self.set_clock()
        for name, points in scans.items():
            self.scan(name, points, self.time)

        def answered():
            return all(self._reached(messages, 0) for messages in densities) and self._reached(self.outputs, -0.2)

        assert self.wait(answered, patience, self.set_clock) or patience < PATIENCE, self.log

    def scan(self, name, points, stamp, frame=None):
        fields = pose_array_fields(T0 + stamp, frame or name, np.array(points, float).reshape(-1, 2))
        self.publish(f"/{name}/detections", POSE_ARRAY, fields)

    def set_clock(self):
        self.publish("/clock", "rosgraph_msgs/msg/Clock", {"clock": stamp_fields(T0 + self.time + 0.01)})

    def play(self, duration, scans):
        for _ in range(round(10 * duration)):
            self.tick(scans)

    def play_until(self, condition, scans):
        """Without waiting for answers, for nodes that may still be starting."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self.log
            self.tick(scans, patience=0.1)

    def seen_by(self, *names):
        return lambda: bool(self.outputs) and [set(track.sensors) for track in self.tracks] == [set(names)]

    @property
    def tracks(self):
        return self.outputs[-1].tracks

    def _reached(self, messages, offset):
        return bool(messages) and 0 <= round(seconds(messages[-1].header.stamp) - T0 - self.time - offset, 3) < 0.5
