"""`hfusion demo`: the warehouse, its filters and the fusion node as separate processes, watched from this one."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from hfusion_ros.bags.storage import Warn
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.errors import InputError
from hfusion_ros.evaluation.metrics import Truth
from hfusion_ros.fusion.base import Report, Tracks
from hfusion_ros.live.description import NodeDescription, describe
from hfusion_ros.live.processes import private_network, running
from hfusion_ros.live.warehouse import DEMO_SEED
from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.densities import MULTI_BERNOULLI, read_report
from hfusion_ros.messages.diagnostics import DIAGNOSTIC_ARRAY, DIAGNOSTICS_TOPIC, read_findings
from hfusion_ros.messages.inputs import density_topic
from hfusion_ros.messages.outputs import TRACKS_TOPIC
from hfusion_ros.messages.tracks import TRACK_ARRAY, read_tracks
from hfusion_ros.nodes.conversion import message_class
from hfusion_ros.nodes.process import ros_session
from hfusion_ros.nodes.subscription import quality
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.status import Finding
from hfusion_ros.report.results import REPORT, Results, write_results
from hfusion_ros.settings.schema import Settings
from hfusion_ros.simulation.ideal import NewMap
from hfusion_ros.simulation.messages import Sweep
from hfusion_ros.simulation.warehouse import Warehouse
from hfusion_ros.tables import Snapshot

_PATIENCE = 60.0  # s for the nodes to start
_LEAD = 4.0  # s for the warehouse to start


class _Watcher:
    """Collects what the nodes publish."""

    def __init__(self, settings: Settings, stop: threading.Event) -> None:
        self.tracks: dict[float, Tracks] = {}
        self.reports: dict[tuple[str, float], Report] = {}
        self.findings: dict[str, Finding] = {}
        self._node, self._executor, self._stop = Node("hfusion_demo"), SingleThreadedExecutor(), stop
        self._executor.add_node(self._node)
        self._world_frame = settings.world_frame
        self._listen(TRACKS_TOPIC, TRACK_ARRAY, self._on_tracks)
        self._listen(DIAGNOSTICS_TOPIC, DIAGNOSTIC_ARRAY, self._on_diagnostics)
        for name in settings.sensors:
            self._listen(density_topic(name), MULTI_BERNOULLI, self._on_density)

    def watch(self, deadline: float, done: Callable[[], bool]) -> bool:
        while time.time() < deadline and not done():
            self._executor.spin_once(0.05)
            if self._stop.is_set():
                raise KeyboardInterrupt
        return done()

    def _listen(self, topic: str, type_name: str, callback: Callable[[Any], None]) -> None:
        self._node.create_subscription(message_class(type_name), topic, callback, quality(depth=100))

    def _on_tracks(self, message: Any) -> None:
        self.tracks[seconds(message.header.stamp)] = read_tracks(message)

    def _on_density(self, message: Any) -> None:
        report = read_report(message, message.sensor.name, self._world_frame)
        self.reports[report.view.name, report.time] = report

    def _on_diagnostics(self, message: Any) -> None:
        self.findings |= {finding.name: finding for finding in read_findings(message)}


def demo(duration: float, out: Path, force: bool, warn: Warn) -> str:
    os.environ.update(private_network())
    scene = Warehouse(DEMO_SEED, duration=duration)
    settings = scene.settings
    with write_results(out, settings, True, force) as results:
        nodes = describe(results.folder / "settings.yaml")
        print(f"Starting {len(settings.sensors)} filter nodes, the fusion node and the warehouse ...", flush=True)
        with ros_session([]) as stop, running(nodes, ["--log-level", "error"]):
            watcher = _Watcher(settings, stop)
            parts = [f"filter {name}" for name in settings.sensors] + ["fusion"]
            if not watcher.watch(time.time() + _PATIENCE, lambda: all(part in watcher.findings for part in parts)):
                raise InputError("the nodes did not start, or DDS does not work on loopback")
            start = float(math.ceil(time.time() + _LEAD))
            with running([NodeDescription("warehouse", "warehouse", {"start": start})]):
                print(f"Tracking for {duration:g} s ...", flush=True)
                watcher.watch(start + duration + _PATIENCE, lambda: max(watcher.tracks, default=0) >= start + duration)
        truth = _assemble(results, scene, start, watcher)
        if not results.tracks:
            raise InputError("the nodes ran, but published no track")
        findings = [watcher.findings[name] for name in sorted(watcher.findings)]
        summary = results.finish("the demo's warehouse, live over DDS", findings, truth, warn)
    return f"{summary}\n{results.tracks} tracks in {results.outputs} outputs. Open {out / REPORT}"


def _assemble(results: Results, scene: Warehouse, start: float, watcher: _Watcher) -> Truth:
    """Lay what the nodes published beside what the warehouse did."""
    truth, latest, grid = [], {}, None
    for event in scene.events(start):
        stamp = round(event.time, 6)
        if isinstance(event, NewMap):
            grid = event.grid
        elif isinstance(event, Sweep) and (report := watcher.reports.get((event.view.name, stamp))):
            latest[event.view.name] = Report(stamp, event.view, report.density)
            results.add_detections(event.view.name, stamp, event.points)
        elif isinstance(event, Snapshot):
            truth.append(event)
            if stamp in watcher.tracks:
                results.add(Output(stamp, results.outputs, watcher.tracks[stamp], MultiBernoulli.empty(), latest), grid)
    return Truth(truth, scene.cutoff)
