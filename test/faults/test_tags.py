"""Names from tags."""

import csv

import numpy as np
import pytest
from support.passers import Site, named
from support.scenes import circle, route, still
from support.script import AT_ORIGIN, T0, Script, fleet, room, save, ticks, walker

from hfusion_ros.api import InputError, Tracker
from hfusion_ros.messages.detections import DETECTION_ARRAY, POSE_ARRAY

THREE = [circle(2j, 1.2), circle(-2j, 1.2), circle(3 + 0j, 0.7)]


def names(site, time):
    return [site.track(person, time).identity for person in range(len(site.people))]


def test_a_coarse_tag_names_a_precise_track_without_dragging_it_and_has_no_say_on_others():
    site = Site(THREE, 15).camera("a", 0j, 6).radio(lambda _: ["one", "two", ""]).run()
    assert all(names(site, time) == ["one", "two", None] for time in ticks(8, 2, start=6.5))
    errors = [abs(site.track(0, time).position @ (1, 1j) - THREE[0](time)) for time in ticks(8, start=6.5)]
    assert np.mean(errors) < 0.08 and len(site.result.ids) == 3
    assert not site.result.fleet.centre.members["radio"].health.faults


def test_a_tag_brings_an_id_back_from_anywhere():
    def away(time):
        return THREE[0](time) if time < 8 else None if time < 50 else 40 + THREE[0](time)

    site = Site([away, *THREE[1:]], 58).camera("a", 0j, 6).camera("b", 40 + 0j, 6)
    site.radio(lambda _: ["one", "two", ""], 20 + 0j).run()
    assert site.keeps(0, 7, 57) and len(site.joined_ids(0)) == 1 and site.links[-1].evidence.tag > 0


def test_another_tag_or_none_is_another_person():
    for tag in "two", "":
        site = Site([route((0, -3 + 0j), (7.5, 4.5 + 0j)), route((8.5, 5.5 + 0j), (20, 13 + 0j))], 20)
        site.camera("a", 0j).camera("b", 10 + 0j).radio(lambda _, tag=tag: ["one", tag]).run()
        assert site.track(0, 6).id != site.track(1, 19).id and site.track(1, 19).identity == (tag or None)


def test_a_name_that_proves_wrong_moves_and_the_ids_stay():
    site = Site(THREE, 30).camera("a", 0j, 6).radio(lambda time: ["one", "", ""][:: 1 if time < 18 else -1]).run()
    assert (names(site, 17), names(site, 27)) == (["one", None, None], [None, None, "one"])
    assert site.ids(17) == site.ids(29)


def test_ids_follow_the_names_of_two_who_were_mixed_up_as_they_met():
    people = [
        route((0, side * 3.6), (9, side * 3.6j), (12, side * 0.1j), (15, side * 3.6j), (22, side * 3.6))
        for side in (1, -1)
    ]
    site = Site(people, 22).camera("a", 0.5 + 0j, 9).radio(lambda _: ["one", "two"]).run()
    assert site.ids(8) == site.ids(21) and names(site, 21) == ["one", "two"]
    assert [link.id for link in site.links if link.evidence.tag > 0] in ([1, 2], [2, 1])


def test_a_radio_tracks_through_walls():
    site = Site([route((0, 4 - 6j), (12, 4 + 6j))], 12).walls(room((1, -10, 1.3, 10))).radio(lambda _: ["one"]).run()
    (track,) = site.result.at(11)
    assert track.identity == "one" and len(site.result.ids) == 1


@pytest.mark.parametrize("second", ["one", "two"])
def test_one_tag_in_two_places_is_warned_of(second):
    site = Site([still(-4), still(4)], 10).camera("a", 0j, 6).radio(lambda _: ["one", second]).run()
    advice = site.result.fleet.centre.health.advice
    assert ("'one'" in advice.get("tag in two places", "")) == (second == "one") and site.ids(2) == site.ids(9.5)
    assert all(list(output.tracks.identities).count("one") <= 1 for output in site.result.outputs)


def test_a_name_stays_text_in_the_table(hfusion, tmp_path):
    site = Site([still(2), still(-2)], 6).camera("a", 0j).radio(lambda _: ['=1+1, "x"', "<b>Zoë\n"])
    options = "--config", save(site.content, tmp_path), "--out", tmp_path / "out", "--no-report"
    hfusion("replay", site.script.write(tmp_path / "bag"), *options)
    with (tmp_path / "out/tracks.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[-1] == "identity" and {row["identity"] for row in rows} == {"", '\'=1+1, "x"', "<b>Zoë"}


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({}, None),
        ({"identities": True}, "seven"),
        ({"identities": True, "fields": {"objects": "detections", "position": "bbox.center.position"}}, "seven"),
        ({"identities": True, "fields": {"id": "bbox.size.x"}}, "0"),
    ],
)
def test_ids_are_names_only_where_that_is_set(keys, name):
    script = Script()
    for time in ticks(3):
        fields = named(script.header(time, "a"), [walker(time) @ (1, 1j)], ["seven"])
        script.add(time, "/a/detections", DETECTION_ARRAY, fields)
    assert [track.identity for track in script.run(fleet({"a": AT_ORIGIN | keys})).last] == [name]


def test_a_type_without_ids_is_warned_of_and_tracked():
    script = Script()
    for time in ticks(2):
        script.scan(time, walker(time))
    run = script.run(fleet({"a": AT_ORIGIN | {"identities": True, "type": POSE_ARRAY}}))
    assert set(run.health().faults) == {"no ids"} and len(run.last) == 1


@pytest.mark.parametrize(("name", "keys"), [("", {}), ("seven", {"method": "h-mmb"})])
def test_ids_that_are_all_empty_or_of_no_use_to_the_method_are_warned_of(name, keys):
    script = Script()
    for time in ticks(6):
        fields = named(script.header(time, "a"), [walker(time / 2) @ (1, 1j)], [name])
        script.add(time, "/a/detections", DETECTION_ARRAY, fields)
    assert "no ids" in script.run(fleet({"a": AT_ORIGIN | {"identities": True}}, **keys)).health().faults


def test_a_program_hands_in_names_and_looks_and_takes_the_links(tmp_path):
    tracker = Tracker.from_file(save(fleet(), tmp_path))
    for time in ticks(16):
        points = [(3, 0)] if time < 4 else [(-9, 0)] * (time > 12)
        tracker.add_scan("a", time, points, identities=["one"] * len(points), embeddings=np.ones((len(points), 8)))
    assert [(track.id, track.identity) for track in tracker.tracks()] == [(1, "one")]
    *_, link = tracker.take_links()
    assert (link.id, link.last_seen, link.since) == (1, 3.9, 12.1) and link.time < T0 and tracker.take_links() == []
    for wrong in {"identities": "one"}, {"identities": ["one", "two"]}, {"embeddings": np.ones((2, 8))}:
        with pytest.raises(InputError, match=next(iter(wrong))):
            tracker.add_scan("a", 17, [(3, 0)], **wrong)
