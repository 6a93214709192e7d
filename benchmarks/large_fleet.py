"""The fusion step for 100 sensors and 2,000 objects, against the first release."""

from __future__ import annotations

import json
import pickle
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import astuple
from pathlib import Path

import numpy as np
import releases

from hfusion_ros.simulation.messages import Sweep
from hfusion_ros.simulation.warehouse import Warehouse
from hfusion_ros.tables import Snapshot

SENSORS, OBJECTS = 100, 2000
_SECONDS, _WARM_UP, _ROUNDS = 6.0, 20, 3


def plain_scene() -> dict:
    """As numbers and arrays, since the classes of two releases differ."""
    grids, models, steps, scans = {}, {}, [], []
    for event in Warehouse(1, SENSORS, OBJECTS, _SECONDS).events():
        if isinstance(event, Sweep):
            time, view, points, _ = event
            models[view.name] = astuple(view.model)[:4]
            grid = grids.setdefault(view.obstacles[0], len(grids))
            scans.append((time, view.name, view.position, view.heading, grid, points))
        elif isinstance(event, Snapshot):
            steps.append((event.time, scans))
            scans = []
    return {"grids": [(grid.cells, grid.resolution) for grid in grids], "models": models, "steps": steps}


def one_step(worker: subprocess.Popen) -> list[float]:
    print(file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def measure(scratch: Path) -> list[tuple[str, str]]:
    """The two take turns at every step. Each step counts with its median over the rounds."""
    (path := scratch / "large-fleet.pickle").write_bytes(pickle.dumps(scene := plain_scene()))
    command, pipes = [sys.executable, Path(__file__).with_name("fusion_worker.py"), path], subprocess.PIPE
    with ExitStack() as stack:
        workers = [
            stack.enter_context(subprocess.Popen(command, stdin=pipes, stdout=pipes, text=True, env=environment))
            for environment in releases.environments(scratch, releases.FIRST)
        ]
        rounds = np.array([[list(map(one_step, workers)) for _ in scene["steps"]] for _ in range(_ROUNDS)])
    first, today = 1000 * np.median(rounds[:, _WARM_UP:, :, 0], axis=0).T
    text = (
        f"{first.mean() / today.mean():.1f} times as fast as the first release ({today.mean():.0f} ms a step against "
        f"{first.mean():.0f} ms); the slowest step {today.max():.0f} ms; {rounds[-1, -1, 1, 1]:.0f} in view and tracked"
    )
    return [(f"Fusion alone, {SENSORS} sensors and {OBJECTS:,} objects", text)]
