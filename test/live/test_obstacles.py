"""The point of the product: a sensor counts only where it can see."""

import numpy as np
import pytest
from support.script import T0, fleet, room

from hfusion_ros.messages.surroundings import GRID, grid_fields

PERSON = [(4, 0)]
A = {"pose": {"position": [0, 0]}}
B = {"pose": {"position": [4, -4]}}
LOOKING_AWAY = {"pose": {"position": [8, 0]}, "fov": {"bearing_deg": [-60, 60]}}
IN_SIGHT = {"a": PERSON, "b": [(0, 4)], "c": []}


def block_a(lab, method):
    """Let a wall appear between robot a and the person. Gives the track from before."""
    lab.publish("/map", GRID, grid_fields(T0, "map", room()), latched=True)
    lab.start(fleet({"a": A, "b": B, "c": LOOKING_AWAY}, method=method, map={"topic": "/map"}))
    lab.play_until(
        lambda: (
            lab.seen_by("a", "b")() and lab.figure("sensor c", "used") and "age of" in str(lab.finding("maps and tf"))
        ),
        IN_SIGHT,
    )
    lab.play(1, IN_SIGHT)
    (before,) = lab.tracks
    lab.publish("/map", GRID, grid_fields(T0, "map", room((2, -1, 2.3, 1))))
    lab.wait(lambda: False, 0.5)  # for the map to reach every node
    lab.outputs.clear()
    lab.play(3, IN_SIGHT | {"a": []})
    return before


@pytest.mark.parametrize("method", ["evidence", "h-mmb"])
def test_a_blocked_robot_loses_its_weight_and_the_track_goes_on(lab, method):
    before = block_a(lab, method)
    assert dict(zip(before.viewers, before.weights, strict=True)) == pytest.approx({"a": 0.5, "b": 0.5}, abs=0.05)
    assert all([track.id for track in output.tracks] == [before.id] for output in lab.outputs)
    (after,) = lab.tracks
    assert (after.viewers, list(after.weights), after.sensors) == (["b"], [1.0], ["b"])
    np.testing.assert_allclose((after.position.x, after.position.y), PERSON[0], atol=0.05)


def test_even_weights_lose_the_same_track(lab):
    block_a(lab, "waa-mb")
    assert not lab.tracks
