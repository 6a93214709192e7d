"""A real Fast DDS Discovery Server on loopback."""

import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest
from rclpy.utilities import get_rmw_implementation_identifier

from hfusion_ros.live.processes import end, start

_LOOPBACK = "127.0.0.1"


@contextmanager
def discovery_server(monkeypatch):
    """Every node that starts meanwhile, in this process or in a child, is a plain client of it."""
    program = shutil.which("fast-discovery-server")
    if not program or "fastrtps" not in get_rmw_implementation_identifier():
        pytest.skip("needs Fast DDS and its fast-discovery-server")
    port = _free_port()
    server = start([program, "-i", "0", "-l", _LOOPBACK, "-p", str(port)], stdout=subprocess.DEVNULL)
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", f"{_LOOPBACK}:{port}")
    monkeypatch.delenv("ROS_SUPER_CLIENT", raising=False)
    try:
        yield server
    finally:
        end([server])


def _free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((_LOOPBACK, 0))
        return probe.getsockname()[1]
