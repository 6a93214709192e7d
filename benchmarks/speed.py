"""`make bench`: every figure of speed, for the default method. Run it on a machine that is otherwise idle."""

from __future__ import annotations

import argparse
import os
import platform
import re
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the nodes, and before NumPy is imported

import against_stone_soup
import lidar_scans
import live_latency
import numpy as np
import scaling
import whole_replay

from hfusion_ros.evaluation.markdown import table
from hfusion_ros.simulation.recording import write_recording
from hfusion_ros.simulation.warehouse import Warehouse


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=Path, help="a folder with fleet-1 and warehouse-1 (default: simulate)")
    folder = parser.parse_args().recordings
    with tempfile.TemporaryDirectory() as scratch:
        if folder:
            large, usual = folder / "fleet-1", folder / "warehouse-1"
        else:
            large, usual = Path(scratch, "simulated-fleet"), Path(scratch, "simulated-warehouse")
            write_recording(Warehouse(1, 10, 40, 30.0), large)
            write_recording(Warehouse(1), usual)
        rows = [
            *against_stone_soup.measure(),
            *whole_replay.measure(large, Path(scratch)),
            *lidar_scans.measure(Path(scratch)),
            *scaling.measure(),
            *live_latency.measure(usual),
        ]
    print(table(["What", "Measured"], rows))
    print(against_stone_soup.SETTINGS)
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
    print(f"{processor}; Python {platform.python_version()}, NumPy {np.__version__}")


if __name__ == "__main__":
    main()
