"""Damage costs only what it touches, and the warning names the file that the user has."""

import shutil
import tempfile
import zipfile

import numpy as np
import pytest
import yaml
from rosbags import rosbag1
from support.bags import ROS1, SENT, contents, only_file, write, write_mcap
from support.script import AT_ORIGIN, fleet, save, walk

from hfusion_ros.bags.salvage import zstd
from hfusion_ros.bags.types import known_types, serialise
from hfusion_ros.errors import InputError
from hfusion_ros.messages.common import nanoseconds
from hfusion_ros.messages.detections import POSE_ARRAY

LONG = walk(30, "ab").in_order()


def ros1(folder, compression=None):
    writer = rosbag1.Writer(folder / "run.bag")
    writer.chunk_threshold = 4000
    if compression:
        writer.set_compression(compression)
    with writer:
        links = {topic: writer.add_connection(topic, POSE_ARRAY, typestore=ROS1) for topic in {m.topic for m in LONG}}
        for time, topic, kind, fields in LONG:
            writer.write(links[topic], nanoseconds(time), known_types().cdr_to_ros1(serialise(kind, fields), kind))
    return folder / "run.bag"


def mcap(**layout):
    return lambda folder: write_mcap(folder / "run.mcap", **layout)


FORMS = {
    "mcap": mcap(compression="zstd"),
    "mcap, lz4": mcap(compression="lz4"),
    "mcap, uncompressed": mcap(),
    "mcap, no summary": mcap(compression="zstd", without=["summary"]),
    "mcap, no summary, uncompressed": mcap(without=["summary"]),
    "mcap, no chunks": mcap(without=["chunks", "summary"]),
    "sqlite": lambda folder: only_file(write(folder / "bag", "db3", LONG)),
    "ros1": ros1,
    "ros1, lz4": lambda folder: ros1(folder, rosbag1.Writer.CompressionFormat.LZ4),
}


@pytest.mark.parametrize("noise", [False, True], ids=["zeros", "noise"])
@pytest.mark.parametrize("form", FORMS)
def test_damage_in_the_middle_costs_little(tmp_path, form, noise):
    file = FORMS[form](tmp_path)
    data, whole, random, losses = file.read_bytes(), contents(file)[1], np.random.default_rng(0), []
    size = 4096 if form == "sqlite" else 200
    for start in (np.linspace(0.35, 0.55, 12) * len(data)).astype(int) // size * size:
        file.write_bytes(data[:start] + (random.bytes(size) if noise else bytes(size)) + data[start + size :])
        messages = contents(file, (warnings := []).append)[1]
        losses.append(len(set(whole) - set(messages)))
        assert losses[-1] < len(whole) / 4 and whole[-1] in messages
        assert len(set(messages)) == len(messages)
        assert len(warnings) <= 1 and (warnings or losses[-1] <= 3)  # with no checksum, a few may be spoiled unseen
        assert all(str(file) in text and "damaged" in text for text in warnings)
    assert any(losses)


def test_a_damaged_first_chunk_leaves_the_rest_to_be_tracked(hfusion, tmp_path):
    data = (file := write_mcap(tmp_path / "run.mcap", compression="zstd")).read_bytes()
    file.write_bytes(data.replace(b"\x28\xb5\x2f\xfd", b"oops", 1))
    config = save(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN}), tmp_path)
    said = hfusion("replay", file, "--config", config, "--out", tmp_path / "out", "--no-report")
    assert said.count("is damaged") == 1 and "look sound" not in said
    assert f"All {len(SENT) - 7} scans could be used" in said


def complaints(path):
    try:
        contents(path, (said := []).append)
    except InputError as error:
        said.append(str(error))
    return said


@pytest.mark.parametrize("share", [0.01, 0.9])
@pytest.mark.parametrize("form", ["mcap", "db3"])
@pytest.mark.parametrize("wrapping", ["zstd", "zip"])
def test_what_is_unpacked_keeps_its_name(tmp_path, monkeypatch, wrapping, form, share):
    (unpacked := tmp_path / "unpacked").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(unpacked))
    data = only_file(write(tmp_path / "bag", form, LONG)).read_bytes()
    if wrapping == "zstd":
        packed = zstd.compress(data)
        (path := tmp_path / f"run.{form}.zstd").write_bytes(packed[: max(round(share * len(packed)), 20)])
    else:
        with zipfile.ZipFile(path := tmp_path / "run.zip", "w") as archive:
            archive.writestr(f"run/run.{form}", data[: round(share * len(data))])
    (text,) = complaints(path)
    assert text.startswith(str(path)) and str(unpacked) not in text


def test_a_zip_that_is_damaged_gives_what_it_can(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "run.zip", "w") as archive:
        archive.write(write_mcap(tmp_path / "run.mcap"), "run.mcap")
        archive.writestr("notes.txt", "some words")
    path.write_bytes(path.read_bytes().replace(b"some words", b"some wards"))
    assert len(contents(path, (said := []).append)[1]) == len(SENT)
    assert ["notes.txt cannot be unpacked" in text for text in said] == [True]
    path.write_bytes(path.read_bytes()[:1000])
    assert complaints(path) == [f"{path} is cut short, or is no zip file; copy it again"]


def split(folder, form="mcap", listing="run_{}.mcap"):
    (bag := folder / "run").mkdir()
    for part in range(4):
        only_file(write(folder / f"part{part}", form, SENT[20 * part :][:20])).rename(bag / f"run_{part}.{form}")
    if listing:
        content = {"relative_file_paths": [listing.format(part) for part in range(4)], "version": 5}
        (bag / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": content}))
    return bag


@pytest.mark.parametrize(
    ("form", "listing", "absent"),
    [
        ("mcap", "run_{}.mcap", 0),
        ("mcap", "run_{}.mcap.zstd", 3),
        ("db3", "run/run_{}.db3", 3),
        ("db3", "", 1),
        ("bag", "", 2),
    ],
)
def test_a_missing_part_is_named(tmp_path, form, listing, absent):
    bag = split(tmp_path, form, listing)
    assert not complaints(bag)
    (bag / f"run_{absent}.{form}").unlink()
    for path in (bag, tmp_path / shutil.make_archive(tmp_path / "all", "zip", tmp_path, "run")):
        assert [f"is missing run_{absent}.{form}," in text for text in complaints(path)] == [True]


def test_a_missing_part_spoils_the_verdict_unless_one_file_was_asked_for(hfusion, tmp_path):
    ((bag := split(tmp_path)) / "run_3.mcap").unlink()
    config = save(fleet({"a": AT_ORIGIN, "b": AT_ORIGIN}), tmp_path)
    flags = "--config", config, "--out", tmp_path / "out", "--no-report", "--force"
    assert "look sound" not in hfusion("replay", bag, *flags)
    assert "missing" in hfusion("init", bag, "--out", "-")
    assert "look sound" in hfusion("replay", bag / "run_1.mcap", *flags)


def test_an_empty_first_part_and_renamed_files_lose_nothing_else(tmp_path):
    ((bag := split(tmp_path, listing="old_name_{}.mcap")) / "run_0.mcap").write_bytes(b"")
    assert len(contents(bag, (said := []).append)[1]) == 60
    assert said == [f"{bag / 'run_0.mcap'} is empty, so that part of the bag is missing"]
