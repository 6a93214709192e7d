"""A fleet is updated one robot at a time, so an earlier release's nodes and today's must work together."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support.script import AT_ORIGIN, fleet, save

import hfusion_ros
from hfusion_ros.live.description import describe
from hfusion_ros.live.processes import command

LACKS = {"734a486": "supplement", "ac2541e": "columns"}  # each release, and a topic that came after it
PERSON = [(4, 0)]
FLEET = fleet({"a": AT_ORIGIN, "b": {"pose": {"position": [4, -4]}}})  # only keys that the first release knows
SCANS = {"a": PERSON, "b": [(0, 4)]}


@pytest.fixture(scope="module", params=LACKS)
def release(request, tmp_path_factory):
    """A folder with its Python source, and the installed messages: those that it has are unchanged."""
    pytest.importorskip("transforms3d", reason="the first release needs transforms3d")
    git = ["git", "-C", Path(__file__).parents[2]]
    if not shutil.which("git") or subprocess.run([*git, "cat-file", "-e", request.param]).returncode:
        pytest.skip(f"git's history here lacks the release {request.param}")
    (folder := tmp_path_factory.mktemp("release") / request.param).mkdir()  # a worker may come to one release twice
    subprocess.run([*git, "archive", "--output", folder / "source.tar", request.param, "hfusion_ros"], check=True)
    subprocess.run(["tar", "-xf", "source.tar"], cwd=folder, check=True)
    installed = Path(hfusion_ros.__file__).parent
    for generated in (installed / "msg", *installed.glob("*rosidl*.so")):
        (folder / "hfusion_ros" / generated.name).symlink_to(generated)
    return folder


def start_old(lab, folder, sensors, fusion):
    """With a fleet file of its own, as on another machine."""
    path = os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])
    for node in describe(save(FLEET, folder), (), sensors, fusion, use_sim_time=True):
        lab.run("env", f"PYTHONPATH={path}", *command(node))


def assert_one_track_from_both(lab):
    lab.play_until(lab.seen_by("a", "b"), SCANS)
    lab.outputs.clear()
    lab.play(2, SCANS)
    assert len({tuple(track.id for track in output.tracks) for output in lab.outputs}) == 1
    assert lab.seen_by("a", "b")()
    np.testing.assert_allclose((lab.tracks[0].position.x, lab.tracks[0].position.y), PERSON[0], atol=0.05)


def test_an_old_and_a_new_filter_feed_the_new_fusion_node(lab, release):
    start_old(lab, release, ["a"], fusion=False)
    lab.start(FLEET, ["b"])
    assert_one_track_from_both(lab)
    assert lab.node.count_publishers(f"/hfusion/sensors/a/{LACKS[release.name]}") == 0  # so it is the old code that ran
    assert lab.node.count_publishers(f"/hfusion/sensors/b/{LACKS[release.name]}") == 1


def test_new_filters_feed_the_old_fusion_node(lab, release):
    start_old(lab, release, [], fusion=True)
    lab.start(FLEET, fusion=False)
    lab.until(lambda: lab.outputs, lambda: lab.tick({}, patience=0.1))  # a density before /clock can crash that node
    assert_one_track_from_both(lab)
    assert (
        lab.node.count_subscribers(f"/hfusion/sensors/a/{LACKS[release.name]}") == 0
    )  # so it is the old code that ran
