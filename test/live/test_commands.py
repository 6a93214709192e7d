import signal
import subprocess
from pathlib import Path

import pytest
from rcl_interfaces.srv import GetParameters
from support.lab import HFUSION, PATIENCE
from support.script import fleet, save

from hfusion_ros.evaluation.benchmark import score
from hfusion_ros.evaluation.metrics import Truth
from hfusion_ros.live.description import NodeDescription
from hfusion_ros.live.processes import command
from hfusion_ros.messages.common import seconds
from hfusion_ros.messages.tracks import TRACK_ARRAY, read_tracks
from hfusion_ros.tables import Snapshot, read_table


def children(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_up_leaves_no_process(lab, number):
    up = lab.run(*HFUSION, "up", save(fleet(), lab.folder))
    lab.until(lambda: lab.finding("fusion") and lab.finding("filter a"))
    nodes = children(up)
    assert len(nodes) == 2
    up.send_signal(number)
    assert up.wait(PATIENCE) == (-number if number == signal.SIGKILL else 0)
    lab.until(lambda: not any(map(is_alive, nodes)))
    assert all("[WARN]" in line for line in lab.log.splitlines())


def test_namespaces_remapping_and_parameters(lab):
    tracks = lab.listen("/people", TRACK_ARRAY)
    options = ["--namespace", "site", "--set", "rate=2", "--set", "world_frame=hall"]
    ros = ["--ros-args", "-r", "hfusion/tracks:=/people", "-p", "rate:=5.0"]
    lab.run(*HFUSION, "up", save(fleet(), lab.folder), "--fusion", *options, *ros)
    lab.until(lambda: len(tracks) > 2)
    assert tracks[-1].header.frame_id == "hall"
    assert seconds(tracks[-1].header.stamp) - seconds(tracks[-2].header.stamp) == pytest.approx(0.2, abs=1e-4)
    lab.until(lambda: lab.node.count_publishers("/site/hfusion/poses"))

    client = lab.node.create_client(GetParameters, "/site/hfusion_fusion/get_parameters")
    lab.until(client.service_is_ready)
    answer = client.call_async(GetParameters.Request(names=["motion.max_speed"]))
    lab.until(answer.done)
    assert answer.result().values[0].double_value == 2.0


@pytest.mark.parametrize(
    ("parameters", "words"), [({"sensor": "z"}, "no sensor 'z'; it has a"), ({}, "`sensor` is required")]
)
def test_a_node_with_bad_parameters_says_so_in_one_line(lab, parameters, words):
    node = NodeDescription("local_filter", "filter", {"config": str(save(fleet(), lab.folder))} | parameters)
    assert lab.run(*command(node)).wait(PATIENCE) == 1
    assert words in lab.log
    assert len(lab.log.splitlines()) == 1


def test_a_played_bag_scores_as_its_replay_does(lab, warehouse):
    lab.run(*HFUSION, "up", warehouse / "fleet.yaml", "--use-sim-time")
    lab.until(lambda: all(lab.finding(f"filter robot{number}") for number in range(1, 5)) and lab.finding("fusion"))
    player = lab.run(*HFUSION, "play", warehouse / "bag", "--rate", "0.5")
    lab.until(lambda: player.poll() == 0)
    live = [Snapshot.of_tracks(seconds(output.header.stamp), read_tracks(output)) for output in lab.outputs]
    errors = Truth.read(warehouse / "truth.csv").errors(live)
    assert errors.summary()["gospa"] == pytest.approx(score(warehouse)["gospa"], rel=0.15)


def test_the_demo_ends_by_itself(tmp_path):
    words = [*HFUSION, "demo", "--duration", "3", "--out", tmp_path / "demo"]
    done = subprocess.run(words, capture_output=True, text=True, timeout=3 * PATIENCE)
    assert done.returncode == 0, done.stderr
    assert "GOSPA" in done.stdout
    assert len(read_table(tmp_path / "demo/tracks.csv")) > 15
    assert (tmp_path / "demo/report.html").exists()
