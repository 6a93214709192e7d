"""Times the fusion of a scene, through the public interface alone, so that any release can run it.

`python fusion_worker.py SCENE` filters the scans, and then answers each line of input with the next step's time.
"""

from __future__ import annotations

import gc
import json
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from time import process_time

from hfusion_ros.api import FieldOfView, Grid, Noise, Report, SensorModel, View, make_filter, make_fuser


def filtered(scene: dict) -> list[tuple[float, list[Report]]]:
    grids = [Grid(*values) for values in scene["grids"]]
    models = {
        name: SensorModel(FieldOfView(*field), Noise(*noise), *rest)
        for name, (field, noise, *rest) in scene["models"].items()
    }
    filters, steps = {name: make_filter() for name in models}, []
    for output_time, scans in scene["steps"]:
        steps.append((output_time, reports := []))
        for time, name, position, heading, grid, points in scans:
            view = View(name, models[name], position, heading, obstacles=() if grid is None else (grids[grid],))
            reports.append(Report(time, view, filters[name].step(time, view, points)))
    return steps


def timed(steps: list[tuple[float, list[Report]]]) -> Iterator[tuple[float, int]]:
    """The seconds of each step and its number of tracks, round after round."""
    while True:
        fuser = make_fuser()
        for time, reports in steps:
            started = process_time()
            for report in reports:
                fuser.add(report)
            tracks = fuser.fuse(time).tracks
            yield process_time() - started, len(tracks.ids)


if __name__ == "__main__":
    results = timed(filtered(pickle.loads(Path(sys.argv[1]).read_bytes())))
    gc.freeze()  # as a node does
    for _ in sys.stdin:
        print(json.dumps(next(results)), flush=True)
