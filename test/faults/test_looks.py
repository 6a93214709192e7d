"""Embeddings: what they tell, and what bad ones cost."""

import pickle

import numpy as np
import pytest
from support.passers import Model, Site, image
from support.scenes import circle, route
from support.script import AT_ORIGIN, Script, fleet, save, ticks

from hfusion_ros.bags.reading import open_recording
from hfusion_ros.densities.looks import looks_in, packed
from hfusion_ros.messages.columns import columns_fields
from hfusion_ros.messages.common import pose_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY, IMAGE
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import load_settings, parse_settings


def changing_places(away=8.0, seed=0):
    """Three walk side by side into a gap, and come out in another order."""
    lanes = [(-1j, 1j), (0j, -1j), (1j, 0j)]
    stops = [
        [(0, -3.5 + one), (10, 4.5 + one), (8 + away, 9.5 + other), (17 + away, 17 + other)] for one, other in lanes
    ]
    return Site([route(*own) for own in stops], 17 + away, seed)


def kept(site):
    return sum(site.keeps(person, 6, site.seconds - 1) for person in range(3))


@pytest.mark.parametrize(("away", "width"), [(8, 64), (8, 2048), (60, 64)])
def test_looks_tell_who_is_who_after_a_gap(away, width):
    site = changing_places(away).camera("a", 0j, model=Model(width)).camera("b", 14 + 0j, model=Model(width)).run()
    assert kept(site) == 3 and [len(site.joined_ids(person)) for person in range(3)] == [1, 1, 1]
    assert max(link.evidence.looks for link in site.links) > 1 and not site.result.health().faults


@pytest.mark.parametrize("seed", range(3))
def test_looks_undo_the_swap_of_two_who_meet_and_turn_away(seed):
    stops = [(0, 3 + 3j), (6, 8 + 3j), (12, 2 + 2j), (15, 5 + 0j), (18, 8 + 2j), (24, 5 + 3j)]
    people = [route(*stops), route(*[(time, place.conjugate()) for time, place in stops])]
    site = Site(people, 24, seed).camera("a", 0j, reach=12, model=Model(128)).run()
    assert site.ids(10) == site.ids(20) == site.ids(23)


@pytest.mark.parametrize(
    "models",
    [(Model(telling=0),) * 2, (Model(), Model(seed=1)), (Model(), Model(width=32))],
    ids=["tell nothing", "two models", "two widths"],
)
def test_looks_that_cannot_be_compared_do_no_harm(models):
    lanes = [route((0, -3.5 + lane), (20, 17 + lane)) for lane in (-1.6j, 0j, 1.6j)]
    site = Site(lanes, 20).camera("a", 0j, model=models[0]).camera("b", 11 + 0j, model=models[1])
    assert sum(site.run().keeps(person, 5, 17) for person in range(3)) == 3
    assert max(link.evidence.looks for link in site.links) < 1


def test_two_who_bounce_off_each_other_get_their_ids_back():
    """The filter takes each straight on."""
    people = [
        route((0, side * 3.6), (9, side * 3.6j), (12, side * 0.1j), (15, side * 3.6j), (19, side * 3.6))
        for side in (1, -1)
    ]
    for model, are_kept in (None, False), (Model(), True):
        site = Site([*people, circle(6 + 0j, 1)], 19).camera("a", 0.5 + 0j, 9, model).run()
        assert site.keeps(0, 8, 18.5) == site.keeps(1, 8, 18.5) == are_kept


def spoilt(spoil, delay=0.01):
    site = changing_places()
    for name, place in ("a", 0j), ("b", 14 + 0j):
        site.camera(name, place, model=Model(), spoil=spoil, delay=delay)
    return site.run()


def with_row(value):
    return lambda rows: np.vstack([np.full(rows.shape[1], value), rows[1:]])


@pytest.mark.parametrize(
    ("fault", "count", "words"),
    [
        (lambda rows: np.vstack([rows, rows[:1]]), "bad embeddings", "number of rows"),
        (with_row(np.nan), "bad embeddings", "NaN"),
        (with_row(np.inf), "bad embeddings", "NaN"),
        (with_row(0.0), "bad embeddings", "zeros"),
        (lambda rows: rows[:, :40], "bad embeddings", "width"),
        (lambda rows: rows[:, :1], "bad embeddings", "2 to 4096"),
        (lambda _: None, "scans without looks", None),
    ],
)
def test_bad_embeddings_cost_the_looks_of_their_scan_alone(fault, count, words):
    bad = set(ticks(25)[12::5])
    site = spoilt(lambda time, rows: fault(rows) if time in bad else rows)
    health = site.result.health()
    assert kept(site) == 3 and health.used == health.received
    assert 14 <= health.figures()[count] <= 17
    assert words in health.advice[count] if words else not health.faults


@pytest.mark.parametrize(("delay", "faults"), [(0.0, set()), (0.09, set()), (0.4, {"late embeddings"})])
def test_a_scan_waits_a_little_for_its_embeddings(delay, faults):
    site = spoilt(lambda _, rows: rows, delay)
    assert set(site.result.health().faults) == faults and (kept(site) == 3) == (not faults)
    assert not site.result.fleet.centre.members["a"].health.figures().get("late")


def test_the_advice_on_late_embeddings_works():
    site = spoilt(lambda _, rows: rows, 0.4).run(timing={"deadline": 0.7})
    assert kept(site) == 3 and not site.result.health().faults


def test_embeddings_that_never_come_are_warned_of_and_cost_no_scan():
    health = spoilt(lambda *_: None).result.health()
    assert set(health.faults) == {"no embeddings"} and health.used == health.received


def test_a_row_stays_with_its_detection_when_others_are_left_out():
    """The first has no depth, and the second is of another class."""
    script, rows = Script(), np.eye(4)[:, :4]
    depthless = {"bbox": {"center": pose_fields(300, 200), "size": {"x": 50.0, "y": 90.0}}, "results": [{}]}
    objects = [
        {"bbox": {"center": pose_fields(x, 1)}, "results": [{"hypothesis": {"class_id": word, "score": 0.9}}]}
        for x, word in [(2, "chair"), (4, "person"), (6, "person")]
    ]
    header = script.header(0, "a")
    script.add(0, "/a/detections", DETECTION_ARRAY, {"header": header, "detections": [depthless, *objects]})
    script.add(0.01, "/looks", IMAGE, image(header, rows))
    content = fleet({"a": AT_ORIGIN | {"embeddings": "/looks", "classes": ["person"]}})
    (filtered,) = Fleet(parse_settings(content), fuses=False).run(script.messages())
    density = filtered.report.density
    assert density.moments()[0][:, 0].tolist() == [4, 6]
    assert looks_in(density.attributes.columns)[1].argmax(1).tolist() == [2, 3]


def test_what_is_sent_is_bounded():
    site = Site([circle(0j, 2)], 2).camera("a", 0j, model=Model(2048))
    reports = [one.report for one in Fleet(parse_settings(site.content), fuses=False).run(site.script.messages())]
    sent = [fields["columns"] for report in reports if (fields := columns_fields(report, "map"))]
    assert 5 <= len(sent) <= 7 and {len(column["data"]) for (column,) in sent} == {256}


def test_looks_are_in_no_output_and_are_forgotten(hfusion, tmp_path):
    look = np.random.default_rng(0).normal(size=(1, 64)).astype("f4")
    site = Site([route((0, -3 + 0j), (5, 3 + 0j))], 16).camera("a", 0j, model=Model(), spoil=lambda *_: look)
    options = "--config", save(site.content, tmp_path), "--out", tmp_path / "out", "--markers"
    hfusion("replay", site.script.write(tmp_path / "bag"), *options)
    written = b"".join(file.read_bytes() for file in (tmp_path / "out").rglob("*") if file.is_file())
    assert look.tobytes() not in written and looks_in(packed(look))[1].tobytes() not in written
    with open_recording([tmp_path / "out/tracks_bag"], print) as bag:
        assert "/a/detections" in bag.topics and not {"embeddings", "columns"} & set("/".join(bag.topics).split("/"))

    def traces(seconds):
        recognition = site.run(tracks={"remember_for": seconds}).result.fleet.centre._fuser._stitcher.recognition
        kept = pickle.dumps(recognition.looks)
        values = (np.frombuffer(kept[start : start + (len(kept) - start) // 4 * 4], "f4") for start in range(4))
        windows = np.vstack(
            [np.lib.stride_tricks.sliding_window_view(np.nan_to_num(own).clip(-1e3, 1e3), 64) for own in values]
        )
        return int((windows @ look[0] > 0.99 * np.linalg.norm(windows, axis=1) * np.linalg.norm(look) + 1e-6).sum())

    assert traces(20) > 0 and traces(8) == 0


def test_init_finds_the_embeddings_of_each_detector(hfusion, tmp_path):
    site = Site([circle(0j, 2), circle(1j, 1)], 4).camera("a", 0j, model=Model()).camera("b", 1 + 0j)
    for time in ticks(4):
        site.script.add(time, "/b/confidence", IMAGE, image(site.script.header(time, "b"), np.ones((30, 40))))
    hfusion("init", site.script.write(tmp_path / "bag"), "--out", tmp_path / "fleet.yaml")
    sensors = load_settings(tmp_path / "fleet.yaml").sensors
    assert {name: sensor.embeddings for name, sensor in sensors.items()} == {"a": "/a/embeddings", "b": None}
