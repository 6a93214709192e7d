"""Under the real `ros2 launch`, where there is one."""

import shutil
import signal

import pytest
from support.lab import PATIENCE
from support.old_bags import write_ros1
from support.script import AT_ORIGIN, fleet, save, walk

from hfusion_ros.messages.tracks import TRACK_ARRAY

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 launch comes only with a full ROS installation")
PERSON = [(4, 0)]


def launch(lab, name, **arguments):
    given = (f"{key}:={value}" for key, value in ({"rviz": "false"} | arguments).items())
    return lab.run("ros2", "launch", "--noninteractive", "hfusion_ros", f"{name}.launch.py", *given)


def stop(lab, *launches):
    for process in launches:
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert "[ERROR]" not in lab.log


def test_fleet(lab):
    tracks = lab.listen("/site/hfusion/tracks", TRACK_ARRAY)
    config = save(fleet(), lab.folder)
    process = launch(lab, "fleet", config=config, namespace="site", use_sim_time="true", set="rate=5 world_frame=hall")
    lab.play_until(lambda: tracks and tracks[-1].tracks, {"a": PERSON})
    assert tracks[-1].header.frame_id == "hall"
    stop(lab, process)


def test_sensor_and_fusion(lab):
    common = {"config": save(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN}), lab.folder), "use_sim_time": "true"}
    processes = launch(lab, "fusion", **common), launch(lab, "sensor", sensor="b", **common)
    lab.play_until(lab.seen_by("b"), {"a": PERSON, "b": PERSON})
    assert not lab.finding("filter a")
    stop(lab, *processes)


@pytest.mark.parametrize("ros1", [False, True])
def test_replay_ends_with_its_bag(lab, ros1):
    bag = write_ros1(lab.folder / "old.bag", walk(4).in_order()) if ros1 else walk(4).write(lab.folder / "bag")
    process = launch(lab, "replay", config=save(fleet(), lab.folder), bag=bag)
    lab.until(lambda: process.poll() == 0)
    assert len({track.id for output in lab.outputs for track in output.tracks}) == 1


def test_demo(lab):
    process = launch(lab, "demo")
    lab.until(lambda: lab.outputs and len(lab.tracks) > 3)
    stop(lab, process)
