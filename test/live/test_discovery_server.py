"""Node tests under a real Fast DDS Discovery Server on loopback.

Each runs in a pytest of its own, because a process that has once been a client stays one.
"""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from rclpy.utilities import get_rmw_implementation_identifier

from hfusion_ros.live.processes import end, start

LOOPBACK = "127.0.0.1"


@pytest.fixture
def server():
    """Its address."""
    program = shutil.which("fast-discovery-server")
    if not program or "fastrtps" not in get_rmw_implementation_identifier():
        pytest.skip("needs Fast DDS and its fast-discovery-server")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((LOOPBACK, 0))
        port = probe.getsockname()[1]
    process = start([program, "-i", "0", "-l", LOOPBACK, "-p", str(port)], stdout=subprocess.DEVNULL)
    yield f"{LOOPBACK}:{port}"
    end([process])


@pytest.mark.parametrize(
    "test",
    [
        "plain_clients.py::test_tracks_come_with_a_latched_map_and_static_frames",
        "plain_clients.py::test_a_missing_or_wrong_type_is_named_and_a_best_effort_map_arrives",
        "test_changing_nodes.py::test_a_filter_joins_a_fusion_node_that_has_no_sensors_and_leaves",
    ],
)
def test_as_plain_clients(server, test, tmp_path):
    environment = os.environ | {"ROS_DISCOVERY_SERVER": server}
    environment.pop("ROS_SUPER_CLIENT", None)
    command = [sys.executable, "-m", "pytest", Path(__file__).parent / test, "--basetemp", tmp_path / "own"]
    result = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    assert "1 passed" in result.stdout
