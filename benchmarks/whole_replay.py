"""`hfusion replay --no-report` as a whole process on one core, against the first release and real time."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path
from statistics import median
from time import perf_counter

import first_release

from hfusion_ros.tables import read_table

_ROUNDS = 3


def seconds(recording: Path, scratch: Path, environment: dict[str, str]) -> float:
    command = ["hfusion", "replay", recording / "bag", "--config", recording / "fleet.yaml", "--no-report"]
    command += ["--out", scratch / "replayed", "--force"]
    core, started = {max(os.sched_getaffinity(0))}, perf_counter()
    subprocess.run(
        command, check=True, capture_output=True, env=environment, preexec_fn=lambda: os.sched_setaffinity(0, core)
    )
    return perf_counter() - started


def measure(recording: Path, scratch: Path) -> list[tuple[str, str]]:
    """The two take turns. The median leaves out the first round, in which each writes its bytecode."""
    environments = first_release.environments(scratch)
    rounds = [[seconds(recording, scratch, environment) for environment in environments] for _ in range(_ROUNDS)]
    first, today = map(median, zip(*rounds, strict=True))
    truth = read_table(recording / "truth.csv")
    length = truth[-1].time - truth[0].time
    text = f"{first / today:.1f} times as fast as the first release ({today:.2f} s against {first:.2f} s)"
    return [(f"Replay of {recording.name}, whole process, one core", f"{text}; {length / today:.1f} times real time")]
