"""`make bench`: every figure of speed, for the default method. Run it on a machine that is otherwise idle."""

from __future__ import annotations

import argparse
import os
import platform
import re
import sys
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the nodes, and before NumPy is imported

import against_stone_soup
import camera_frames
import clouds
import forecasts
import large_fleet
import large_scans
import lidar_scans
import live_latency
import looks
import numpy as np
import scaling
import whole_replay

from hfusion_ros.compiled import SLOWNESS
from hfusion_ros.evaluation.markdown import table
from hfusion_ros.simulation.lobby.flaws import parse_flaws
from hfusion_ros.simulation.lobby.scene import Lobby
from hfusion_ros.simulation.recording import write_recording
from hfusion_ros.simulation.warehouse import Warehouse


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--recordings", type=Path, help="a folder with fleet-1, lidars-1 and warehouse-1 (default: simulate)"
    )
    folder = parser.parse_args().recordings
    if SLOWNESS:
        raise SystemExit(SLOWNESS)
    with tempfile.TemporaryDirectory() as scratch:
        if folder:
            large, lidars, usual = folder / "fleet-1", folder / "lidars-1", folder / "warehouse-1"
        else:
            large, lidars, usual = (Path(scratch, f"simulated-{name}") for name in ("fleet", "lidars", "warehouse"))
            write_recording(Lobby(1, flaws=parse_flaws(["all"]), lidars=3), lidars)
            write_recording(Warehouse(1, 10, 40, 30.0), large)
            write_recording(Warehouse(1), usual)
        rows = []
        for measure, *arguments in (
            (large_fleet.measure, Path(scratch)),
            (large_scans.measure,),
            (whole_replay.measure, large, Path(scratch)),
            (whole_replay.measure, lidars, Path(scratch)),
            (lidar_scans.measure, lidars),
            (camera_frames.measure,),
            (looks.measure,),
            (forecasts.measure,),
            (clouds.measure, Path(scratch)),
            (against_stone_soup.measure,),
            (scaling.measure,),
            (live_latency.measure, usual, Path(scratch)),
        ):
            rows += (found := measure(*arguments))
            print(*map(": ".join, found), sep="\n", file=sys.stderr, flush=True)  # all of it takes ten minutes
    print(table(["What", "Measured"], rows))
    print(against_stone_soup.SETTINGS)
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
    print(f"{processor}; Python {platform.python_version()}, NumPy {np.__version__}")


if __name__ == "__main__":
    main()
