"""`hfusion replay --no-report` as a whole process on one core, against the second release and real time."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path
from statistics import median
from time import perf_counter

import releases

from hfusion_ros.tables import read_table

_ROUNDS = 9


def seconds(recording: Path, scratch: Path, environment: dict[str, str]) -> float:
    command = ["hfusion", "replay", recording / "bag", "--config", recording / "fleet.yaml", "--no-report"]
    command += ["--out", scratch / "replayed", "--force"]
    core, started = {max(os.sched_getaffinity(0))}, perf_counter()
    subprocess.run(
        command, check=True, capture_output=True, env=environment, preexec_fn=lambda: os.sched_setaffinity(0, core)
    )
    return perf_counter() - started


def measure(recording: Path, scratch: Path) -> list[tuple[str, str]]:
    """They take turns. The median leaves out the first round, in which each writes its bytecode."""
    environments = releases.environments(scratch, releases.SECOND)
    rounds = [[seconds(recording, scratch, environment) for environment in environments] for _ in range(_ROUNDS)]
    before, today = map(median, zip(*rounds, strict=True))
    truth = read_table(recording / "truth.csv")
    length = truth[-1].time - truth[0].time
    text = f"{today / before:.2f} times the second release's time ({today:.2f} s against {before:.2f} s)"
    return [(f"Replay of {recording.name}, whole process, one core", f"{text}; {length / today:.1f} times real time")]
