"""`hfusion demo`: the lobby, its filters and the fusion node as separate processes, watched from this one."""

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

from hfusion_ros.bags.arrivals import Message
from hfusion_ros.copies import changed
from hfusion_ros.errors import InputError
from hfusion_ros.evaluation.metrics import Truth
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.live.description import NodeDescription, describe
from hfusion_ros.live.processes import private_network, running
from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.diagnostics import DIAGNOSTIC_ARRAY, DIAGNOSTICS_TOPIC, read_findings
from hfusion_ros.messages.outputs import TRACKS_TOPIC
from hfusion_ros.messages.tracks import TRACK_ARRAY, read_tracks
from hfusion_ros.nodes.conversion import message_class, to_message
from hfusion_ros.nodes.process import ros_session
from hfusion_ros.nodes.subscription import quality
from hfusion_ros.pipeline.local.local_tracker import Filtered
from hfusion_ros.pipeline.status import Finding
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.report.results import REPORT, SETTINGS, Results, write_results
from hfusion_ros.report.verdict.summary import summary_of
from hfusion_ros.simulation.lobby.scene import demo_lobby
from hfusion_ros.simulation.messages import Sent
from hfusion_ros.simulation.scene import Scene
from hfusion_ros.tables import Snapshot

_PATIENCE = 60.0  # s for the nodes to start
_LEAD = 4.0  # s for the lobby to start
_STORY = """\
Three robots and three fixed cameras watch a crowd in a lobby. Two of the robots have only a lidar.
The robots drift, robot3's clock is wrong, the map lacks furniture, and after 8 s the camera post2 is knocked.
The tracker is told none of this."""


class _Watcher:
    """Collects what the nodes publish."""

    def __init__(self, stop: threading.Event) -> None:
        self.tracks: dict[float, Tracks] = {}
        self.reviews: list[tuple[float, list[Finding]]] = []
        self._node, self._executor, self._stop = Node("hfusion_demo"), SingleThreadedExecutor(), stop
        self._executor.add_node(self._node)
        self._listen(TRACKS_TOPIC, TRACK_ARRAY, self._on_tracks)
        self._listen(DIAGNOSTICS_TOPIC, DIAGNOSTIC_ARRAY, self._on_diagnostics)

    @property
    def parts(self) -> set[str]:
        """Those that have been heard."""
        return {finding.name for _, findings in self.reviews for finding in findings}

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

    def _on_diagnostics(self, message: Any) -> None:
        self.reviews.append((seconds(message.header.stamp), read_findings(message)))


def demo(duration: float, out: Path, force: bool) -> str:
    os.environ.update(private_network())
    scene = demo_lobby(duration)
    with write_results(out, scene.settings, True, force) as results:
        print(_STORY, flush=True)
        start, watcher = _run_live(results.folder / SETTINGS, list(scene.settings.sensors), duration)
        truth = _assemble(results, scene, start, watcher)
        if not results.run.census.lives:
            raise InputError("the nodes ran, but published no track")
        verdict = results.finish("the demo's lobby, live over DDS", truth)
    return f"\n{summary_of(verdict)}\n\nTo see the tracks, open {out / REPORT}"


def _run_live(config: Path, sensors: list[str], duration: float) -> tuple[float, _Watcher]:
    """Returns when the scene began, and what was heard."""
    print(f"Starting {len(sensors)} filter nodes, the fusion node and the lobby ...", flush=True)
    with ros_session([]) as stop, running(describe(config), ["--log-level", "error"]):
        watcher, parts = _Watcher(stop), {"fusion", *(f"filter {name}" for name in sensors)}
        if not watcher.watch(time.time() + _PATIENCE, lambda: parts <= watcher.parts):
            raise InputError("the nodes did not start, or DDS does not work on loopback")
        start = float(math.ceil(time.time() + _LEAD))
        with running([NodeDescription("lobby", "lobby", {"start": start})]):
            print(f"Tracking for {duration:g} s ...", flush=True)
            watcher.watch(start + duration + _PATIENCE, lambda: max(watcher.tracks, default=0) >= start + duration)
    return start, watcher


def _assemble(results: Results, scene: Scene, start: float, watcher: _Watcher) -> Truth:
    """The tracks and the warnings are the live nodes'. Scans never leave a filter, so a replay gives those."""
    entries, fleet = list(scene.recording(start)), Fleet(scene.settings)
    sent = (entry for entry in entries if isinstance(entry, Sent))
    results.begin(start)
    for result in fleet.run(Message(due, topic, kind, to_message(kind, fields)) for due, topic, kind, fields in sent):
        if isinstance(result, Filtered):
            results.add_scan(result)
        elif (tracks := watcher.tracks.get(result.time)) is not None:
            results.add(result.time, changed(result, tracks=tracks), fleet.surroundings.shared_map(result.time))
    for stamp, findings in watcher.reviews:
        if stamp > start:
            results.review(stamp, findings)
    return Truth([entry for entry in entries if isinstance(entry, Snapshot)], scene.cutoff)
