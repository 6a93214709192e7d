"""A warning's advice works when it is followed: each case reads it from what `hfusion replay` prints."""

import re
from typing import NamedTuple

import numpy as np
import pytest
import yaml
from support.boxes import Box, boxed, clutter
from support.lidar import Scene, circle, weaving
from support.poses import BELOW, LEFT, RIGHT, Post, detections, record, wanderer
from support.script import AT_ORIGIN, T0, Script, fleet, room, rotation, save, ticks, walk, walker

from hfusion_ros.messages.detections import POSE_ARRAY

ON_TF, TWO = fleet({"a": {}}), fleet({"a": AT_ORIGIN, "b": AT_ORIGIN})
PEOPLE = [wanderer(1), wanderer(2)]
OPTICAL = rotation(-90, 0, -90)
RESERVED = {
    "disagree": {"wrong pose", "poses disagree"},
    "match the map": {"off the map"},
    "seems to move": {"seems to move", "no odometry"},
    "max_speed": {"too fast"},
}


def walking(time):
    return complex(*walker(time))


class Case(NamedTuple):
    script: Script
    content: dict | None
    paths: tuple = (walking,)
    since: float = 2.0  # s, from which all are tracked
    sensor: str = "a"  # the one that "its" means


class User:
    """Has a bag and a fleet file, and changes that as a text says."""

    def __init__(self, hfusion, folder, case):
        self.hfusion, self.folder, self.case = hfusion, folder, case
        self.bag, self.content = case.script.write(folder / "bag"), yaml.safe_load(yaml.safe_dump(case.content))

    def replay(self, fails=False):
        config = ["--config", save(self.content, self.folder)] if self.content else []
        return self.hfusion(
            "replay", self.bag, *config, "--out", self.folder / "out", "--force", "--no-report", fails=fails
        )

    def set(self, key, value):
        *path, last = key.split(".")
        section = self.content
        for part in path:
            section = section.setdefault(part, {})
        section[last] = value

    def draft(self):
        self.hfusion("init", self.bag, "--out", self.folder / "draft.yaml")
        return yaml.safe_load((self.folder / "draft.yaml").read_text())

    def assert_tracks_are_right(self):
        table = np.genfromtxt(self.folder / "out/tracks.csv", delimiter=",", names=True)
        times, x, y = table["time"] - T0, table["x"], table["y"]
        moments = np.arange(self.case.since, max(sent.time for sent in self.case.script.sent) - T0 - 1.6, 0.1)
        assert len(moments) >= 10
        right = []
        for moment in moments:
            places = (x + 1j * y)[abs(times - moment) < 0.01]
            gaps = [np.abs(places - path(moment)).min(initial=np.inf) for path in self.case.paths]
            right.append(len(places) == len(gaps) and max(gaps) < 0.3)
        assert np.mean(right) > 0.85


def set_values(user, text):
    own = f"sensors.{user.case.sensor}."
    changes = re.findall(r"(?:set|and) (its `)?([a-z_.]+)`? to ([^\s,;]*[^\s,;.])", text)
    assert changes
    for its, key, value in changes:
        user.set(own + key if its else key, yaml.safe_load(value))


def paste(user, text):
    entries = re.findall(r"`(\w+): (.*?)`", text)
    assert entries
    for key, value in entries:
        user.set(f"sensors.{user.case.sensor}.{key}", yaml.safe_load(value))


def take_from_a_draft(user, text):
    draft, own = user.draft(), user.case.sensor
    for key in re.findall(r"`(\w+)`", re.search(r"remove your (.*), and put in the draft's", text)[1]):
        user.content["sensor_defaults"].pop(key, None)
        user.set(*((key, draft[key]) if key in draft else (f"sensors.{own}.{key}", draft["sensors"][own][key])))


def calibrate(user, text):
    config = save(user.draft(), user.folder)
    assert "hfusion calibrate" in text
    user.hfusion("calibrate", user.bag, "--config", config, "--out", user.folder / "placed.yaml")
    user.content = yaml.safe_load((user.folder / "placed.yaml").read_text())


def does(words, key, value):
    """For advice whose value only the user can know."""

    def follow(user, text):
        assert words in text
        user.set(key, value)

    return follow


def scans(seconds, points, **options):
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(seconds):
        script.scan(time, points(time, random), **options)
    return script


def with_tf(script, times, parent="map", delay=0.0):
    for time in times:
        script.tf(time, parent, "a", delay=delay)
    return script


def slow_tf(delay):
    return Case(with_tf(walk(5), ticks(7, start=-2), delay=delay), ON_TF)


def slow_sensor(delay):
    script = walk(6)
    for time in ticks(6):
        script.scan(time, walker(time), "b", delay=delay)
    return Case(script, TWO)


def quiet_detector(since, until):
    script = with_tf(walk(until + 4), ticks(until + 4, 5))
    script.sent = [sent for sent in script.sent if sent.topic == "/tf" or not since < sent.time - T0 < until]
    if since < 0:  # outputs begin with the first scan
        for time in ticks(until + 4):
            script.scan(time, [], "b")
    sensors = {"a": AT_ORIGIN} | ({"b": AT_ORIGIN | {"fov": {"range": [0.2, 1]}}} if since < 0 else {})
    return Case(script, fleet(sensors), since=until + 1)


def one_of_two_misplaced():
    return Case(*record(10, PEOPLE, Post("a", RIGHT), Post("b", LEFT, off=(0, -0.7, 0))), PEOPLE, sensor="b")


def misplaced_on_tf():
    """Its frame looks along z, and its name does not say so."""
    frame, tilt = "c", (20, 25)
    script, content = record(8, PEOPLE, Post("a", RIGHT), Post("b", LEFT))
    post, random = Post("c", BELOW, off=(0, -0.6, 4), surveyed=False), np.random.default_rng(1)
    script.mount("map", frame, (5, -6, 2), rotation(*tilt, 90) * OPTICAL)
    for time in ticks(8):
        points = [(*point, -2) for point in detections(time, post.pose(), PEOPLE, random)]
        points = np.reshape(points, (-1, 3)) @ (rotation(*tilt) * OPTICAL).as_matrix()
        poses = [{"position": dict(zip("xyz", point, strict=True))} for point in points.tolist()]
        script.add(time, "/c/detections", POSE_ARRAY, {"header": script.header(time, frame), "poses": poses}, 0.02)
    content["sensors"]["c"] = post.entry
    return Case(script, content, PEOPLE, sensor="c")


def unsurveyed():
    return Case(record(8, PEOPLE, Post("a", RIGHT), Post("b", LEFT))[0], None, PEOPLE)


def fast():
    def car(time):
        return 6 + 1j * (6 * time - 13)

    return Case(scans(4.3, lambda time, _: (6, car(time).imag)), fleet(motion={"max_speed": 0.5}), [car], 1.0)


def weak():
    def scene(time, random):
        stander = [Box(-5 + 3j, score=random.uniform(0.2, 0.4))] * (time > 3)
        return [Box(circle()(time), score=random.uniform(0.7, 0.95)), *stander, *clutter(random, 3, (0.1, 0.5))]

    script = boxed(scene, 15)
    del script.sent[1::2]  # the warning takes 10 s at any rate
    return Case(script, said(clutter_per_scan=3), [circle(), lambda _: -5 + 3j], 5.0)


def said(**keys):
    return fleet({"a": AT_ORIGIN | keys})


def cluttered(claimed):
    script = scans(6, lambda time, random: [walker(time), *random.uniform(-7, 7, (8, 2))])
    return Case(script, said(clutter_per_scan=claimed))


def abreast():
    paths = [lambda time, shift=shift: walking(time) + shift for shift in (0, 0.8, 1.6)]
    script = scans(6, lambda time, _: [(path(time).real, path(time).imag) for path in paths])
    return Case(script, said(noise={"xy_std": 2}), paths)


def graded_map():
    script = walk(5)
    script.grid(0, room((-6, -5, -5.5, 5), value=80))
    return Case(script, fleet(map={"topic": "/map", "occupied_threshold": 100}))


def driven_lidar():
    scene = Scene([circle()], 5).scans(weaving).drive(weaving).fixed()
    return Case(scene, scene.content, [circle()])


UNSET_THRESHOLD = does("map.occupied_threshold, so nothing blocks; unset", "map.occupied_threshold", None)
GIVE_POSE = does("`pose` if it is fixed", "sensors.a.pose", {"position": [0, 0]})
# A name, the warning's reason, the scene, and how the advice is followed.
CASES = [
    ("no tf", "no transform", lambda: Case(walk(5), ON_TF), GIVE_POSE),
    ("no localiser", "no transform", lambda: Case(with_tf(walk(5), ticks(5), "odom"), ON_TF), set_values),
    ("slow tf", "no transform", lambda: slow_tf(1.5), set_values),
    ("slow sensor", "late", lambda: slow_sensor(1.4), set_values),
    ("quiet detector", "silent", lambda: quiet_detector(3, 7), set_values),
    ("quiet at first", "silent", lambda: quiet_detector(-1, 7), set_values),
    ("tilted and optical on tf", "wrong pose", misplaced_on_tf, paste),
    ("no majority", "poses disagree", one_of_two_misplaced, paste),
    ("draft", "suspect input", unsurveyed, calibrate),
    ("car", "too fast", fast, set_values),
    ("stander", "weak scores", weak, set_values),
    (
        "narrow fov",
        "outside the field of view",
        lambda: Case(walk(10), said(fov={"range": [0.2, 4.3], "bearing_deg": [-10, 10]})),
        paste,
    ),
    (
        "world frame",
        "sensor at the origin",
        lambda: Case(scans(5, lambda time, _: walker(time), frame="map"), ON_TF),
        GIVE_POSE,
    ),
    ("graded map", "no obstacles", graded_map, UNSET_THRESHOLD),
    ("driven lidar", "no odometry", driven_lidar, does("remove its `pose`", "sensors.a.pose", None)),
    ("too much noise", "tracks overlap", abreast, take_from_a_draft),
    ("no clutter", "tracks flicker", lambda: cluttered(0.001), take_from_a_draft),
    ("little clutter", "untracked detections", lambda: cluttered(0.5), set_values),
    ("much clutter", "untracked detections", lambda: cluttered(1000), set_values),
]


@pytest.mark.parametrize(("reason", "make", "follow"), [case[1:] for case in CASES], ids=[case[0] for case in CASES])
def test_the_advice_works(hfusion, tmp_path, reason, make, follow):
    user = User(hfusion, tmp_path, make())
    if reason == "no transform":  # no scan can be used, so the run ends with it
        text = user.replay(fails=True)
    else:
        printed = user.replay()
        texts = re.findall(rf"^Warning \((?:\w+: )?{reason}\): (.*)", printed, re.MULTILINE)
        assert texts, printed
        text = next((text for text in texts if text.startswith(f"{user.case.sensor} ")), texts[0])
    assert all((words in text) == (reason in reasons) for words, reasons in RESERVED.items())
    follow(user, text)
    printed = user.replay()
    assert printed.startswith("The tracks look sound.\n") and "warning" not in printed.lower()
    user.assert_tracks_are_right()


def test_a_map_file_whose_walls_block_nothing_is_warned_of_too(hfusion, tmp_path):
    cells = room((-6, -5, -5.5, 5), value=80).cells
    (tmp_path / "map.pgm").write_bytes(b"P5 200 200 255\n" + cells.tobytes())
    keys = {"resolution": 0.1, "origin": [-10, -10, 0], "free_thresh": 0.2, "occupied_thresh": 0.65, "negate": 0}
    (tmp_path / "map.yaml").write_text(yaml.safe_dump({"image": "map.pgm", "mode": "raw"} | keys))
    user = User(hfusion, tmp_path, Case(walk(2), fleet(map={"file": "map.yaml", "occupied_threshold": 100})))
    UNSET_THRESHOLD(user, user.replay())
    assert user.replay().startswith("The tracks look sound.\n")
