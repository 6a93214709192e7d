import csv
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from support.script import AT_ORIGIN, T0, fleet, save, walk

from hfusion_ros.fusion.choice import METHODS

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-c", "import sys; from hfusion_ros.cli import main; sys.exit(main())"]


def replay(recording, out, config=None):
    return ["replay", recording / "bag", "--config", config or recording / "fleet.yaml", "--out", out]


def small(folder, content=None, seconds=3):
    walk(seconds).write(folder / "bag")
    save(content or fleet(), folder)
    return replay(folder, folder / "out")


def rows(folder):
    with (folder / "tracks.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_another_process_gives_the_same_tracks_from_the_saved_settings(hfusion, warehouse, tmp_path):
    printed = hfusion(
        *replay(warehouse, tmp_path / "one"),
        "--set",
        "motion.max_speed=3",
        "--truth",
        warehouse / "truth.csv",
        "--counts",
    )
    assert "filter robot1: received 81, used 81" in printed
    assert "GOSPA" in printed
    subprocess.run(
        [*COMMAND, *replay(warehouse, tmp_path / "two", tmp_path / "one/settings.yaml"), "--no-report"],
        check=True,
        cwd=ROOT,
    )
    assert rows(tmp_path / "one") == rows(tmp_path / "two") != []
    assert {file.name for file in (tmp_path / "two").iterdir()} == {
        "settings.yaml",
        "tracks_bag",
        "tracks.csv",
        "links.csv",
    }


@pytest.mark.parametrize("method", METHODS)
def test_the_table_and_the_bag_hold_the_same_tracks(hfusion, tmp_path, method):
    hfusion(*small(tmp_path), "--set", f"method={method}", "--markers")
    with AnyReader([tmp_path / "out/tracks_bag"]) as bag:  # with no types but those that the bag carries
        latest = {link.topic: bag.deserialize(data, link.msgtype) for link, _, data in bag.messages()}
    assert {"/hfusion/density", "/hfusion/track_markers", "/hfusion/sensors/a/weight"} < latest.keys()
    row, (track,) = rows(tmp_path / "out")[-1], latest["/hfusion/tracks"].tracks
    assert list(row)[:7] == ["time", "id", "x", "y", "vx", "vy", "existence"]
    assert (float(row["time"]), int(row["id"]), row["sensors"]) == (T0 + 2.9, track.id, "a")
    (pose,), (box,) = latest["/hfusion/poses"].poses, latest["/hfusion/detections"].detections
    for place in (track.position, pose.position, box.bbox.center.position):
        np.testing.assert_allclose((place.x, place.y), (float(row["x"]), float(row["y"])), atol=1e-4)
    assert float(row["cov_y_vy"]) == pytest.approx(track.covariance[7])


def test_a_sensors_name_stays_text_in_the_table(hfusion, tmp_path):
    hfusion(*small(tmp_path, fleet({'=SUM(1,"2")': AT_ORIGIN | {"topic": "/a/detections"}})))
    assert rows(tmp_path / "out")[-1]["sensors"] == """'=SUM(1,"2")"""


def test_output_is_replaced_only_when_asked_and_other_files_stay(hfusion, tmp_path):
    words = small(tmp_path)
    hfusion(*words)
    (tmp_path / "out/notes.txt").write_text("mine")
    assert "--force" in hfusion(*words, "--set", "rate=2", fails=True)
    before = len(rows(tmp_path / "out"))
    hfusion(*words, "--set", "rate=2", "--force")
    assert len(rows(tmp_path / "out")) < before / 3
    assert (tmp_path / "out/notes.txt").exists()


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("sensors.a.topic=/typo", "/typo is not in the bag"),
        ("sensors.a.pose=", "tf does not link 'a' to 'map'"),
        ("map.topic=/a/detections", "is of type geometry_msgs/msg/PoseArray"),
        ("sensors.a.type=sensor_msgs/LaserScan", "is of type geometry_msgs/msg/PoseArray; correct `sensors.a.type`"),
        ("sensors.a.type=std_msgs/String", "std_msgs/msg/String cannot be read"),
        ("sensors.a.type=LaserScan", "expected a message type"),
        ("map.file=nowhere.yaml", "cannot read"),
        ("rate", "KEY=VALUE"),
    ],
)
def test_a_fault_is_one_line_and_leaves_nothing(hfusion, tmp_path, override, words):
    assert words in hfusion(*small(tmp_path), "--set", override, fails=True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_replay_leaves_nothing_that_looks_complete(hfusion, tmp_path, number):
    words = small(tmp_path, seconds=20)
    with subprocess.Popen([*COMMAND, *words, "--set", "rate=200"], stderr=subprocess.PIPE, cwd=ROOT) as process:
        table = tmp_path / "out/.incomplete/tracks.csv"
        while not (table.exists() and table.stat().st_size):
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.02)
        process.send_signal(number)
        assert process.communicate()[1] == b""
    assert process.returncode != 0
    assert [file.name for file in tmp_path.glob("out/*")] == [".incomplete"] * (number == signal.SIGKILL)
    hfusion(*words)


def test_a_full_disk_is_one_line_and_keeps_the_earlier_output(hfusion, tmp_path):
    words = small(tmp_path, seconds=20)
    hfusion(*words)
    before = rows(tmp_path / "out")
    done = subprocess.run(
        [*COMMAND, *words, "--force", "--set", "rate=20"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
        cwd=ROOT,
    )
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "cannot write to" in line
    assert rows(tmp_path / "out") == before
    assert not (tmp_path / "out/.incomplete").exists()


def test_a_plain_replay_imports_nothing_slow_that_it_does_not_need(warehouse, tmp_path):
    words = [
        "replay",
        warehouse / "bag",
        "--config",
        warehouse / "fleet.yaml",
        "--out",
        tmp_path / "out",
        "--no-report",
    ]
    code = "import sys; from hfusion_ros.cli import main; assert not main(sys.argv[1:]); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code, *words], cwd=tmp_path, check=True, capture_output=True, text=True)
    assert not {"scipy", "PIL", "tqdm", "rosbags.typesys.stores.ros2_jazzy"} & set(run.stdout.split())
