"""Running nodes as child processes, for machines that have no `ros2 launch`."""

from __future__ import annotations

import ctypes
import os
import random
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ament_index_python import get_package_prefix

from hfusion_ros.errors import InputError
from hfusion_ros.live.description import PACKAGE, NodeDescription

_PARENT_DEATH_SIGNAL = 1  # prctl's PR_SET_PDEATHSIG
_PATIENCE = 5.0  # s for a node to end by itself


def private_network() -> dict[str, str]:
    """Environment variables that keep DDS on loopback, in a domain that nobody else is likely to use."""
    loopback = {"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}
    domain = str(random.SystemRandom().randrange(30, 100))
    return loopback | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": "", "ROS_DOMAIN_ID": domain}


def command(node: NodeDescription) -> list[str]:
    executable = Path(get_package_prefix(PACKAGE)) / "lib" / PACKAGE / node.executable
    names = ["-r", f"__node:={node.name}", "-r", f"__ns:=/{node.namespace}"]
    return [sys.executable, str(executable), "--ros-args", *names, *node.parameter_arguments()]


def start(arguments: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start a process that ends with this one, even if this one is killed."""
    prctl = ctypes.CDLL(None).prctl
    return subprocess.Popen(
        arguments, start_new_session=True, preexec_fn=lambda: prctl(_PARENT_DEATH_SIGNAL, signal.SIGTERM), **options
    )


def end(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _PATIENCE
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def running(
    nodes: Sequence[NodeDescription], ros_arguments: Sequence[str] = ()
) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    processes = {}
    try:
        for node in nodes:
            processes[node.name] = start([*command(node), *ros_arguments])
        yield processes
    finally:
        end(list(processes.values()))


def supervise(processes: Mapping[str, subprocess.Popen[bytes]]) -> None:
    """Wait until interrupted. A node that dies is reported, and the others go on without it."""
    alive = dict(processes)
    while alive:
        time.sleep(0.2)
        for name in [name for name, process in alive.items() if process.poll() is not None]:
            print(f"hfusion: {name} has ended with code {alive.pop(name).returncode}", file=sys.stderr)
    raise InputError("every node has ended")
