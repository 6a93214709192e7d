"""The parts of the checks of whether the data fit the model."""

import numpy as np
import pytest
from support.scenes import Camera

from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.pipeline.centre.audit.agreement import Picture, cross_examine
from hfusion_ros.pipeline.centre.audit.window import Window, at_least, at_most
from hfusion_ros.pipeline.roughness import have_noise

WEST, EAST = PlanarPose(), PlanarPose(10, np.pi)


def picture(pose, *objects):
    """Each object is a place and a velocity in the world."""
    places, velocities = np.array(objects, complex).reshape(-1, 2).T
    own, ones = pose.inverse(), np.ones(len(objects))
    view = Camera("", complex(pose.place), pose.yaw).view
    return Picture(view, pose, own.carry(places), own.turn(velocities), ones / 2, ones / 2, ones > 0, False, False)


def test_a_window_sums_its_last_samples_and_can_forget_a_key():
    window = Window(2)
    for sample in {"a": 1}, {"a": 2, "b": 5}, {"a": 4}:
        window.add(sample)
    assert window.sums == {"a": 6, "b": 5}
    window.forget(lambda key: key == "b")
    window.add({})
    assert window.sums == {"a": 4} and window["b"] == 0


def test_a_count_is_bounded_by_two_standard_deviations():
    assert (at_least(25), at_most(24), at_most(0)) == (15, 34, 2)


@pytest.mark.parametrize(
    ("claim", "answers", "asked", "confirmed"),
    [
        ((5, 1), [(5.2, 1.1)], 1, 1),
        ((5, 1), [(7, 1)], 1, 0),
        ((5, 1), [(5, -1)], 1, 0),
        ((5, 0), [], 0, 0),
        ((5, 0), [(5, 0)], 1, 1),
        ((9 + 4j, 1), [], 0, 0),
        ((9.55, 1), [], 0, 0),
    ],
    ids=["alike", "elsewhere", "going the other way", "furniture", "both find it stand", "out of view", "its robot"],
)
def test_a_claim_is_put_to_a_sensor_that_should_see_it(claim, answers, asked, confirmed):
    found = cross_examine({"west": picture(WEST, claim), "east": picture(EAST, *answers)})
    assert (found.asked["west", "east"], found.confirmed["west", "east"]) == (asked, confirmed)


@pytest.mark.parametrize(
    ("std", "decimals", "expected"), [(0, 9, False), (0.03, 9, True), (0.03, 1, False), (0.05, 2, True)]
)
def test_noise_is_told_from_a_curve_and_from_rounding(std, decimals, expected):
    random, starts = np.random.default_rng(0), np.array([(0, 0), (5, 0), (0, 5)])
    scans = [random.normal(starts + np.array([np.cos(n / 10), np.sin(n / 10)]), std).round(decimals) for n in range(7)]
    assert have_noise(scans) == expected
