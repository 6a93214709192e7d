"""Clouds of three sizes: from bytes to detections against SciPy's k-d tree; and what a live filter takes and sends."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from time import process_time

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the nodes, and before NumPy is imported

import live_latency
import numpy as np
import rclpy
import yaml
from rclpy.node import Node
from scipy.spatial import cKDTree

from hfusion_ros.arrays import Array
from hfusion_ros.bags.types import serialise
from hfusion_ros.health import Health
from hfusion_ros.live.description import describe
from hfusion_ros.live.processes import command, end, private_network, start
from hfusion_ros.messages.cdr.reading import read_directly
from hfusion_ros.messages.columns import COLUMNS
from hfusion_ros.messages.densities import MULTI_BERNOULLI
from hfusion_ros.messages.detections import POINT_CLOUD, point_cloud_fields
from hfusion_ros.messages.inputs import columns_topic, density_topic, supplement_topic
from hfusion_ros.messages.scans.reading import read_scan
from hfusion_ros.messages.supplements import SUPPLEMENT
from hfusion_ros.messages.surroundings import TF_MESSAGE, read_transforms, transform_fields
from hfusion_ros.nodes.conversion import message_class
from hfusion_ros.nodes.process import ros_session
from hfusion_ros.nodes.subscription import quality
from hfusion_ros.pipeline.local.front_end import FrontEnd
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.sensing.rotations import from_euler
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.simulation.cloud import Solid, cast, spinning
from hfusion_ros.simulation.lobby.crowd import Crowd
from hfusion_ros.simulation.lobby.floor_plan import SIZE, FloorPlan
from hfusion_ros.simulation.scene import START

_LIDARS = ((16, -15, 15, 1250), (64, -22, 22, 2048), (128, -22, 22, 2048))  # rings, elevations and firings
_CLOUDS, _ROUNDS, _LAPS = 60, 5, 2  # at 10 Hz; in turn with the tree; and live, there and back
_HEIGHT = 1.1  # m
_POINT = np.dtype([*((name, "<f4") for name in ("x", "y", "z", "intensity")), ("ring", "<u2"), ("time", "<f4")])
_FLEET = {"sensors": {"a": {"topic": "/points", "type": POINT_CLOUD}}}
Frame = tuple[complex, float, Array]  # the robot's place and yaw, and its cloud


def _drive(directions: Array) -> Iterator[Frame]:
    """Through the lobby, among 15 people. Under its ceiling every beam comes back."""
    random = np.random.default_rng(0)
    plan = FloorPlan(12, random)
    crowd = Crowd(1, 15, plan.footprints, random)
    fixed = [Solid(centre, 2 * half, top) for centre, half, top in zip(*plan.solids, strict=True)]
    for _ in range(_CLOUDS):
        place, yaw = complex(crowd.places[0]), float(np.angle(crowd.headings[0]))
        origins = np.tile([place.real, place.imag, _HEIGHT], (len(directions), 1))
        solids = [*fixed, Solid(SIZE / 2, 2 * SIZE, 4.2, 3.9), *list(crowd.solids())[1:]]
        ranges = random.normal(cast(origins, directions @ from_euler(0.0, 0.0, yaw).T, solids), 0.015)
        cloud = np.zeros(len(directions), _POINT)
        cloud["x"], cloud["y"], cloud["z"] = directions.T * ranges
        cloud["time"] = np.linspace(0, 1e-3, len(cloud))  # so that each is placed by its time, though all are of one
        yield place, yaw, cloud
        crowd.advance(0.1)


def _tf(time: float, place: complex, yaw: float) -> bytes:
    links = [transform_fields(time + lag, "map", "a", place.real, place.imag, yaw, _HEIGHT) for lag in (0, 0.01)]
    return serialise(TF_MESSAGE, {"transforms": links})


def _seconds(frames: list[Frame]) -> tuple[float, float]:
    """For one cloud, on average: ours, and the tree's."""
    settings = parse_settings(_FLEET)
    surroundings = Surroundings(settings)
    front_end, ours, tree = FrontEnd(settings, "a", surroundings, Health()), 0.0, 0.0
    for number, (place, yaw, cloud) in enumerate(frames):
        time = START + number / 10
        surroundings.add_transforms(None, read_transforms(read_directly(_tf(time, place, yaw), TF_MESSAGE)), False)
        data = serialise(POINT_CLOUD, point_cloud_fields(time, "a", cloud))
        points, began = np.column_stack([cloud[axis] for axis in "xyz"]).astype(float), process_time()
        found = front_end.observe(read_scan(read_directly(data, POINT_CLOUD), POINT_CLOUD, settings.sensors["a"]))
        between = process_time()
        cKDTree(points)
        ours, tree = ours + between - began, tree + process_time() - between
    if not len(found.observation.points):
        raise SystemExit("the people were not found in the clouds")
    return ours / len(frames), tree / len(frames)


def _live(frames: list[Frame], scratch: Path) -> str:
    """The drive, there and back, at 10 Hz."""
    (config := scratch / "clouds.yaml").write_text(yaml.safe_dump(_FLEET))
    os.environ.update(private_network())
    frames, logs = (frames + frames[::-1]) * _LAPS, ([], [], [])
    with ros_session([]) as stop, ExitStack() as stack:
        (process,) = (start([*command(one), "--log-level", "error"]) for one in describe(config, fusion=False))
        stack.callback(end, [process])
        node = Node("lidar")
        clouds = node.create_publisher(message_class(POINT_CLOUD), "/points", quality())
        tf = node.create_publisher(message_class(TF_MESSAGE), "/tf", quality())
        topics = density_topic("a"), supplement_topic("a"), columns_topic("a")
        for topic, type_name, log in zip(topics, (MULTI_BERNOULLI, SUPPLEMENT, COLUMNS), logs, strict=True):
            live_latency.record(node, topic, type_name, log)
        while not stop.wait(3.0) and not clouds.get_subscription_count():
            pass
        waiting, before = list(frames), live_latency.processor_seconds(process.pid)

        def send() -> None:
            if waiting:
                (place, yaw, cloud), time = waiting.pop(0), node.get_clock().now().nanoseconds / 1e9
                tf.publish(_tf(time, place, yaw))
                clouds.publish(serialise(POINT_CLOUD, point_cloud_fields(time, "a", cloud)))

        node.create_timer(0.1, send)
        while waiting and not stop.is_set():
            rclpy.spin_once(node, timeout_sec=0.1)
        load = (live_latency.processor_seconds(process.pid) - before) / (len(frames) / 10)
        megabytes = live_latency.peak_megabytes(process.pid)
    rate = sum(size for log in logs for *_, size in log) / (len(logs[0]) / 10) / 1000
    return (
        f"{load:.0%} of a core, {megabytes:.0f} MB, {rate:.0f} kB/s sent; {len(logs[0])} of {len(frames)} clouds used"
    )


def measure(scratch: Path) -> list[tuple[str, str]]:
    rows = []
    for lidar in _LIDARS:
        frames = list(_drive(directions := spinning(*lidar)))
        ours, tree = map(median, zip(*(_seconds(frames) for _ in range(_ROUNDS)), strict=True))
        ratio = f"{ours / tree:.2f} ({1e3 * ours:.1f} ms and {1e3 * tree:.1f} ms)"
        rows.append((f"A cloud of {len(directions):,} points, from bytes to detections, over a cKDTree", ratio))
        rows.append(("Its live filter at 10 Hz", _live(frames, scratch)))
    return rows


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(*map(": ".join, measure(Path(folder))), sep="\n")
