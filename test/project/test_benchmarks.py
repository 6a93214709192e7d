"""The benchmarks are not run here, but must at least start."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("program", ["speed", "studies", "soak", "looks", "forecasts", "risk", "verdicts"])
def test_a_benchmark_finds_all_that_it_imports(program):
    pytest.importorskip("stonesoup")
    folder = Path(__file__).parents[2] / "benchmarks"
    run = subprocess.run([sys.executable, "-c", f"import {program}"], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
