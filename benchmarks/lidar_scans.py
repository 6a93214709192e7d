"""A lidar's front end, from a LaserScan and its pose to detections, against the time between its scans."""

from __future__ import annotations

from pathlib import Path
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np

from hfusion_ros.evaluation.benchmark import outputs
from hfusion_ros.pipeline.local.detectors.base import DetectorOutput
from hfusion_ros.pipeline.local.detectors.laser import LaserDetector

_PERIOD = 0.1  # s, of the recording's lidars


def measure(recording: Path) -> list[tuple[str, str]]:
    detect, times = LaserDetector.detect, []

    def timed(*arguments: Any) -> DetectorOutput:
        started = perf_counter()
        output = detect(*arguments)
        times.append(perf_counter() - started)
        return output

    with patch.object(LaserDetector, "detect", timed):
        list(outputs(recording))
    mean, slow = np.mean(times), np.quantile(times, 0.99)
    text = f"{mean / _PERIOD:.1%} of a core ({1e3 * mean:.1f} ms a scan; 99th percentile {1e3 * slow:.1f} ms)"
    return [(f"The lidar detector on {recording.name}, for one lidar at 10 Hz", text)]
