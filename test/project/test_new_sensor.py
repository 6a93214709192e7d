"""A kind of sensor, with its measurement model and an attribute, is added from outside the package."""

import numpy as np
import pytest
from support import toy_sensor
from support.script import Script, fleet, save, ticks

from hfusion_ros.fusion.evidence.attributes import kinds
from hfusion_ros.messages.scans.reading import READERS
from hfusion_ros.pipeline.local.front_end import DETECTORS

CONTENT = fleet({"a": {"pose": {"position": [0, 0, toy_sensor.HEIGHT]}}}, motion={"body_width": 0})


@pytest.fixture(autouse=True)
def added(monkeypatch):
    monkeypatch.setitem(READERS, toy_sensor.TYPE, toy_sensor.read_angles)
    monkeypatch.setitem(DETECTORS, toy_sensor.Angles, toy_sensor.AngleDetector)
    monkeypatch.setattr(kinds, "ATTRIBUTES", [*kinds.ATTRIBUTES, toy_sensor.Colours])


def watched(places, colours, seed=0):
    script, random = Script(), np.random.default_rng(seed)
    for time in ticks(6):
        fields = toy_sensor.fields(script.header(time, "a"), places(time), colours, random)
        script.add(time, "/a/detections", toy_sensor.TYPE, fields, 0.01)
    return script


def test_its_objects_are_tracked_with_a_covariance_that_is_long_along_the_range():
    run = watched(lambda time: [(7 + 0.3 * time) * 1j], [1]).run(CONTENT)
    (track,) = run.last
    assert run.ids == {track.id}
    np.testing.assert_allclose(track.position, (0, 8.77), atol=0.4)
    assert track.covariance[1, 1] > 3 * track.covariance[0, 0]


def test_its_attribute_keeps_apart_two_who_meet_and_turn_back():
    def swaps(colours, seed):
        run = watched(lambda time: 4 + 0.8j * abs(time - 3) * np.array([1, -1]), colours, seed).run(CONTENT)
        first, last = (max(tracks, key=lambda track: track.position[1]).id for tracks in (run.at(1), run.last))
        return first != last

    assert [sum(swaps(colours, seed) for seed in range(4)) for colours in ([1, 1], [1, 2])] == [4, 0]


def test_its_bag_is_replayed(hfusion, tmp_path):
    bag = watched(lambda time: [4 + 0.5j * time], [1]).write(tmp_path / "bag")
    assert "1 track" in hfusion("replay", bag, "--config", save(CONTENT, tmp_path), "--out", tmp_path / "out")
