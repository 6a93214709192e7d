import subprocess
import sys

import pytest
from support.script import fleet, save, walk

from hfusion_ros.drafting import draft
from hfusion_ros.output_folder import output_folder


@pytest.mark.parametrize("command", ["replay", "simulate", "paper"])
def test_a_second_command_is_refused_and_the_first_loses_nothing(hfusion, tmp_path, command):
    words = {"replay": [walk().write(tmp_path / "bag"), "--config", save(fleet(), tmp_path)], "simulate": ["warehouse"]}
    with output_folder(out := tmp_path / "out", ["tracks.csv"], False) as stage:
        (stage / "tracks.csv").write_text("the first's")
        for force in ([], ["--force"]):
            error = hfusion(command, *words.get(command, []), "--out", out, *force, fails=True)
            assert f"another command is writing to {out}" in error
    assert {file.name: file.read_text() for file in out.iterdir()} == {"tracks.csv": "the first's"}


def test_a_command_that_was_killed_holds_nothing(tmp_path):
    dying = (
        "import os, pathlib, sys; from hfusion_ros.output_folder import output_folder\n"
        "with output_folder(pathlib.Path(sys.argv[1]), [], False) as stage: (stage / 'half').touch(); os._exit(3)"
    )
    assert subprocess.run([sys.executable, "-c", dying, tmp_path / "out"], check=False).returncode == 3
    with output_folder(tmp_path / "out", ["half"], False):
        pass
    assert not list((tmp_path / "out").iterdir())


def test_a_file_that_appears_while_it_drafts_is_kept(hfusion, tmp_path, monkeypatch):
    def overtaken(*_):
        (tmp_path / "fleet.yaml").write_text("the first's")
        return draft.Draft("the second's", {}, [])

    monkeypatch.setattr(draft, "draft_fleet_file", overtaken)
    assert "--force" in hfusion("init", tmp_path, "--out", tmp_path / "fleet.yaml", fails=True)
    assert (tmp_path / "fleet.yaml").read_text() == "the first's"
