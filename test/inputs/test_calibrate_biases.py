"""`calibrate` with detectors as they are: biased, sparse, noisier than is said, or far away."""

import math

import numpy as np
import pytest
from scipy.stats import norm
from support.poses import BELOW, LEFT, RIGHT, Post, detections, wanderer
from support.script import Script, save, ticks

from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.drafting.poses import biases
from hfusion_ros.settings.loading import load_settings

POSTS = Post("a", RIGHT), Post("b", LEFT, surveyed=False), Post("c", BELOW, surveyed=False)
PEOPLE = [wanderer(seed, reach=3) for seed in range(4)]


@pytest.fixture
def calibrate(hfusion, tmp_path):
    def run(spoil, posts=POSTS, people=PEOPLE, fails=False):
        """What is said, and the worst error of a place. `spoil` takes a sensor's name, the time and complex places."""
        script, random = Script(), np.random.default_rng(0)
        for post in posts:
            for time in ticks(40, 5):
                found = detections(time, post.stated, people, random).view(complex).ravel()
                script.scan(time, spoil(post.name, time, found).view(float).reshape(-1, 2), post.name)
        config = save({"sensors": {post.name: post.entry for post in posts}}, tmp_path)
        new = tmp_path / "new.yaml"
        said = hfusion("calibrate", script.write(tmp_path / "bag"), "--config", config, "--out", new, fails=fails)
        if fails:
            return said, math.inf
        sensors = load_settings(new).sensors
        return said, max(abs(complex(*sensors[post.name].pose.position) - post.stated.place) for post in posts)

    return run


BIASES = {  # along the line of sight, and as the imaginary part across it
    "none": lambda _: 0,
    "near side": lambda _: -0.17,
    "to one side": lambda _: 0.1j,
    "leaning outwards": lambda bearings: 0.45j * np.sin(bearings),
}


@pytest.mark.parametrize("kind", BIASES)
def test_a_bias_that_all_share_stays_out_of_the_poses(calibrate, kind):
    said, error = calibrate(lambda _, __, found: found + BIASES[kind](np.angle(found)) * found / abs(found))
    assert error < 0.08
    assert said.count("m short") == (kind == "near side")


def test_a_bias_counts_by_its_evidence():
    measured, std, mean, spread = -0.08, 0.04, -0.15, 0.05
    prior = biases._Prior(np.array([mean]), np.array([spread]), np.array([0]))
    with_it, without = norm.pdf(measured, mean, math.hypot(std, spread)), norm.pdf(measured, 0, std)
    if_there = (measured / std**2 + mean / spread**2) / (std**-2 + spread**-2)
    prior = biases._Prior(*map(np.append, prior, (0.0, 1.0, -1)))  # beside a pose that nothing shows
    found = biases._averaged(np.diag([std**-2, 0]), np.array([measured / std**2, 0]), prior)
    np.testing.assert_allclose(found, [if_there * with_it / (with_it + without), 0])


def noisy(std):
    random = np.random.default_rng(1)
    return lambda _, __, found: found + random.normal(0, std, len(found)) * found / abs(found)


def test_a_detector_that_is_noisier_than_is_said_is_placed(calibrate):
    assert calibrate(noisy(0.35), POSTS[:2])[1] < 0.25


def test_a_sensor_whose_last_people_the_other_misses_has_not_moved(calibrate):
    def spoil(name, time, found):
        return found[:1] if name == "a" and time > 30 else found

    assert calibrate(spoil, POSTS[:2], [wanderer(seed, reach=3) for seed in range(6)])[1] < 0.1


@pytest.mark.parametrize("seed", [0, 10, 20])
def test_noisy_crowds_in_two_rooms_are_not_laid_on_one_another(calibrate, seed):
    people = [wanderer(seed + number, 5 + 40 * (number % 2)) for number in range(10)]
    elsewhere = Post("b", PlanarPose(40), surveyed=False)
    assert "b cannot be placed" in calibrate(noisy(0.2), (POSTS[0], elsewhere), people, fails=True)[0]
