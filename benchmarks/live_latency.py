"""Delay, processor time, memory and bandwidth of live nodes, while a recording plays over DDS on loopback.

Times are those at which DDS was handed each message. A density's delay therefore includes its way to the
fusion node, and this process may be as slow as it likes.
"""

from __future__ import annotations

import os
import re
import struct
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

import numpy as np
import rclpy
import releases
from rclpy.node import Node
from scaling import tiled

from hfusion_ros.bags.reading import open_recording
from hfusion_ros.bags.types import serialise
from hfusion_ros.live.description import describe
from hfusion_ros.live.processes import command, end, private_network, start
from hfusion_ros.messages.densities import MULTI_BERNOULLI
from hfusion_ros.messages.detections import POSE_ARRAY
from hfusion_ros.messages.inputs import density_topic
from hfusion_ros.messages.outputs import TRACKS_TOPIC
from hfusion_ros.messages.surroundings import GRID, grid_fields, read_grid
from hfusion_ros.messages.tracks import TRACK_ARRAY
from hfusion_ros.names import FUSION_NAME
from hfusion_ros.nodes.conversion import message_class
from hfusion_ros.nodes.process import ros_session
from hfusion_ros.nodes.subscription import quality
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.settings.loading import load_settings

_WARM_UP = 2.0  # s in which DDS is still connecting
_TURNS, _TURN = 3, 20.0  # that each release gets, and the seconds of one
_MESSAGE = np.dtype([("stamp", float), ("sent", float), ("size", int)])


class Run(NamedTuple):
    scans: np.ndarray
    densities: dict[str, np.ndarray]
    outputs: np.ndarray
    megabytes: dict[str, float]  # each node's peak
    loads: dict[str, float]  # each node's share of a core, with all its threads, while the recording plays

    def delays(self) -> np.ndarray:
        """ms to each output from the last density that is stamped up to its time."""
        densities = np.sort(np.concatenate(list(self.densities.values())), order="stamp")
        latest = np.maximum.accumulate(densities["sent"])
        outputs = self._settled(self.outputs[self.outputs["stamp"] <= densities["stamp"][-1]])
        return 1000 * (outputs["sent"] - latest[densities["stamp"].searchsorted(outputs["stamp"], "right") - 1])

    def detection_delays(self) -> np.ndarray:
        """ms from each scan to the first output that may use it."""
        scans = self._settled(self.scans[self.scans["stamp"] <= self.outputs["stamp"][-1]])
        return 1000 * (self.outputs["sent"][self.outputs["stamp"].searchsorted(scans["stamp"])] - scans["sent"])

    def _settled(self, messages: np.ndarray) -> np.ndarray:
        return messages[messages["stamp"] > self.scans["stamp"].min() + _WARM_UP]


def serve_map(node: Node, recording: Path, side: int) -> None:
    """Publish the recording's first map each second, repeated to fill a square."""
    with open_recording([recording / "bag"], print) as bag:
        frame, origin, resolution, cells, _ = read_grid(next(bag.messages(["/map"])).content)
    grid = tiled(Grid(cells, resolution, tuple(origin.translation[:2]), origin.heading), side)
    data, publisher = (
        serialise(GRID, grid_fields(0, frame, grid)),
        node.create_publisher(message_class(GRID), "/map", quality(True, True, 1)),
    )
    node.create_timer(1.0, lambda: publisher.publish(data))


def record(node: Node, topic: str, type_name: str, log: list[tuple[float, float, int]]) -> None:
    def note(data: bytes, info: dict[str, Any]) -> None:
        sec, nanosec = struct.unpack_from("<iI", data, 4)
        log.append((round(sec + nanosec / 1e9, 6), info["source_timestamp"] / 1e9, len(data)))

    node.create_subscription(message_class(type_name), topic, note, quality(False, depth=100), raw=True)


def peak_megabytes(process: int) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[0]) * 1024 / 1e6


def processor_seconds(process: int) -> float:
    user, system = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def watch(node: Node, player: Any, processes: Mapping[str, Any], scans: list[Any], stop: Any) -> dict[str, float]:
    """Until the player ends. Returns each node's load from the first scan on, which leaves out its start."""

    def spin(until_a_scan: bool) -> tuple[float, dict[str, float]]:
        while player.poll() is None and not stop.is_set() and not (until_a_scan and scans):
            rclpy.spin_once(node, timeout_sec=0.1)
        return time.monotonic(), {name: processor_seconds(process.pid) for name, process in processes.items()}

    (began, before), (ended, after) = spin(until_a_scan=True), spin(until_a_scan=False)
    return {name: (after[name] - before[name]) / (ended - began) for name in processes}


def play(
    recording: Path, environment: dict[str, str], duration: float | None = None, map_side: int | None = None
) -> Run:
    """`environment` is the nodes'. The player is always today's."""
    os.environ.update(network := private_network())
    sensors = load_settings(recording / "fleet.yaml").sensors
    scans, outputs, densities = [], [], {name: [] for name in sensors}
    with ros_session([]) as stop, ExitStack() as stack:
        processes = {
            one.name: start([*command(one), "--log-level", "error"], env=environment | network)
            for one in describe(recording / "fleet.yaml", use_sim_time=True)
        }
        stack.callback(end, list(processes.values()))
        node = Node("stopwatch")
        while not stop.wait(0.2) and node.count_publishers("/diagnostics") < len(processes):
            pass
        record(node, TRACKS_TOPIC, TRACK_ARRAY, outputs)
        for name, sensor in sensors.items():
            record(node, sensor.topic, POSE_ARRAY, scans)
            record(node, density_topic(name), MULTI_BERNOULLI, densities[name])
        words = ["hfusion", "play", str(recording / "bag"), *(["--duration", str(duration)] if duration else [])]
        if map_side:
            serve_map(node, recording, map_side)
            words += ["--ros-args", "-r", "/map:=/unused"]
        stack.callback(end, [player := start(words)])
        loads = watch(node, player, processes, scans, stop)
        megabytes = {name: peak_megabytes(process.pid) for name, process in processes.items()}
    arrays = {name: np.array(log, _MESSAGE) for name, log in densities.items()}
    return Run(np.array(scans, _MESSAGE), arrays, np.array(outputs, _MESSAGE), megabytes, loads)


def costs(recording: Path, environments: tuple[dict[str, str], dict[str, str]]) -> list[tuple[str, str]]:
    """The two releases take turns. A filter's figure is the mean of all filters'."""
    turns = [[play(recording, environment, _TURN) for environment in environments] for _ in range(_TURNS)]
    rows = []
    for what, field, scale, unit in (
        ("Processor time", "loads", 100, "% of a core"),
        ("Peak memory", "megabytes", 1, " MB"),
    ):
        for node, is_fusion in ("a filter node", False), ("the fusion node", True):
            first, today = (
                scale * median(_mean_of(getattr(run, field), is_fusion) for run in runs)
                for runs in zip(*turns, strict=True)
            )
            text = f"{today / first:.2f} of the first release's ({today:.1f}{unit} against {first:.1f})"
            rows.append((f"{what} of {node}", text))
    return rows


def _mean_of(figures: dict[str, float], is_fusion: bool) -> float:
    return mean(value for name, value in figures.items() if (name == FUSION_NAME) == is_fusion)


def spread(delays: np.ndarray) -> str:
    middle, high, most = np.percentile(delays, [50, 99, 100])
    return f"median {middle:.1f} ms, 99th percentile {high:.1f} ms, at most {most:.1f} ms"


def measure(recording: Path, scratch: Path) -> list[tuple[str, str]]:
    _, today = environments = releases.environments(scratch, releases.FIRST)
    compared = costs(recording, environments)
    usual, huge = play(recording, today), play(recording, today, 30.0, 4000)
    rates = [sent["size"].sum() / np.ptp(sent["stamp"]) / 1000 for sent in usual.densities.values()]
    return [
        (f"Live on {recording.name}: last density to tracks", spread(usual.delays())),
        ("Detection to tracks, with the wait for the next output", spread(usual.detection_delays())),
        *compared,
        ("Peak memory of a node", f"{min(usual.megabytes.values()):.0f} to {max(usual.megabytes.values()):.0f} MB"),
        ("Densities from one robot", f"{min(rates):.0f} to {max(rates):.0f} kB/s"),
        ("Last density to tracks, with a new 4000 x 4000 map each second", spread(huge.delays())),
        ("Peak memory of a node with those maps", f"{max(huge.megabytes.values()):.0f} MB"),
    ]
