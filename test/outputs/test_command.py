"""What a newcomer types: no fleet file, a part of a bag, and slips."""

import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.script import AT_ORIGIN, T0, Script, fleet, room, save, ticks, walk, walker

from hfusion_ros.cli import main
from hfusion_ros.tables import read_table


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def suggested(text):
    return shlex.split(re.findall(r"`hfusion (.*?)`", text)[-1])


def tracks(folder="hfusion-replay"):
    return read_table(Path(folder, "tracks.csv"))


def test_the_version_is_the_packages(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    version = ElementTree.parse(Path(__file__).parents[2] / "package.xml").findtext("version")
    assert capsys.readouterr().out == f"hfusion {version}\n"


def test_with_no_fleet_file_replay_gives_what_init_would(hfusion):
    bag = walk(4).write(Path("my bag"))
    printed = hfusion("replay", bag, "--out", "drafted", "--no-report", "--set", "rate=5")
    assert "drafted" in printed and "Warning" not in printed and not Path("fleet.yaml").exists()
    hfusion(*suggested(hfusion("init", bag)), "--no-report", "--set", "rate=5")
    assert Path("drafted/tracks.csv").read_text() == Path("hfusion-replay/tracks.csv").read_text()
    assert len(tracks()) > 15
    assert "drafted" not in hfusion("replay", bag, "--force", "--no-report")


def test_a_draft_that_must_guess_the_places_of_two_sensors_warns(hfusion):
    assert "tf does not place a, b" in hfusion("replay", walk(3, "ab").write(Path("bag")), "--no-report")


def test_a_named_fleet_file_that_is_missing_is_not_drafted(hfusion):
    assert "cannot read none.yaml" in hfusion("replay", walk(1).write(Path("bag")), "--config", "none.yaml", fails=True)


@pytest.mark.parametrize("recorded_later", [0, 3e7])
def test_a_part_of_a_bag_has_the_map_and_frames_from_before_it(hfusion, tmp_path, recorded_later):
    script = Script()
    script.tf(-2, "map", "a", (1, 0), topic="/tf_static", delay=recorded_later)
    script.grid(-1, room((9, -9, 9.5, 9)))
    script.sent[-1] = script.sent[-1]._replace(time=T0 - 1 + recorded_later)
    for time in ticks(12):
        script.scan(time, walker(time), delay=recorded_later + 0.01)
    save(fleet({"a": {}}, map={"topic": "/map"}), tmp_path)
    Path("truth.csv").write_text("time,id,x,y\n" + "".join(f"{T0 + t},1,5,{walker(t)[1]}\n" for t in ticks(12)))
    printed = hfusion("replay", script.write(Path("bag")), "--start", 6.05, "--duration", 4, "--truth", "truth.csv")
    assert printed.startswith("The tracks look sound.") and "All 40 scans" in printed
    assert float(re.search(r"GOSPA is (\S+)", printed)[1]) < 0.1
    assert (tracks()[0].time - T0, tracks()[-1].time - T0) == pytest.approx((4.2, 8.0), abs=0.15)


def test_a_part_beyond_the_bag_is_told_its_length(hfusion, tmp_path):
    save(fleet(), tmp_path)
    assert "from 0.0 to 2.9 s" in hfusion("replay", walk(3).write(Path("bag")), "--start", 5, fails=True)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("replya bag", "replay bag"),
        ("bag", "replay bag"),
        ("replay bag --confg=fleet.yaml", "replay bag --config=fleet.yaml"),
        ("replay bag fleet.yaml", "replay bag --config fleet.yaml"),
        ("replay bag rate=5 --no-reprot", "replay bag --set rate=5 --no-report"),
        ("replay bag --out a=b --froce", "replay bag --out a=b --force"),
        ("init bag new.yaml", "init bag --out new.yaml"),
        ("replay bag --set rate 5", "replay bag --set rate=5"),
        ("replay bag --motion.max_speed=3", "replay bag --set motion.max_speed=3"),
    ],
)
def test_a_slip_is_answered_with_the_command_that_works(hfusion, capsys, tmp_path, typed, meant):
    walk(1).write(Path("bag"))
    save(fleet(), tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main(typed.split())
    assert suggested(capsys.readouterr().err) == meant.split()
    hfusion(*meant.split())


def test_earlier_output_and_another_bags_fleet_file_are_answered_likewise(hfusion, tmp_path):
    bag = walk(3).write(Path("it's $HOME"))
    save(fleet({"b": {}}), tmp_path)
    error = hfusion("replay", bag, fails=True)
    assert "fleet.yaml in this folder was used" in error
    words = suggested(hfusion(*suggested(error)))
    hfusion(*words)
    hfusion(*suggested(hfusion(*words, fails=True)))
    assert tracks()


def test_a_long_bad_run_suggests_a_short_trial_that_keeps_its_output(hfusion, tmp_path):
    script = walk(20, "b")
    for time in ticks(45, 2):
        script.scan(time, walker(time))
    save(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN}), tmp_path)
    words = suggested(hfusion("replay", script.write(Path("bag")), "--out", "whole", "--no-report"))
    assert "b: silent" in hfusion(*words)
    assert len(tracks("whole")) > len(tracks("hfusion-trial"))
