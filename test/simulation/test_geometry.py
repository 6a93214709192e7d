"""The lobby's rays and bodies."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import view

from hfusion_ros.api import View
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.simulation.lobby.crowd import RADIUS, Crowd
from hfusion_ros.simulation.lobby.floor_plan import FloorPlan
from hfusion_ros.simulation.lobby.localisation import Localiser
from hfusion_ros.simulation.lobby.sensors import laser_scan, visible_shares
from hfusion_ros.simulation.lobby.shapes import Boxes, Cylinders


def people(*places, radius=RADIUS):
    return Cylinders(np.array(places, complex), np.full(len(places), radius), np.full(len(places), 1.8))


@pytest.mark.parametrize(
    ("height", "radius", "share"),
    [
        pytest.param(1.2, 0.25, 0.0, id="at body height"),
        pytest.param(1.2, 1e-3, 0.8, id="one line of five"),
        pytest.param(1.2, 0.0, 1.0, id="no body"),
        pytest.param(3.0, 0.25, 1 - (3 - 1.2 * 6 / 4.25) / 1.8, id="over the head"),
    ],
)
def test_one_person_behind_another(height, radius, share):
    camera, pair = View("a", view().model, height=height), people(4, 6, radius=radius)
    assert_allclose(visible_shares(camera, pair, [pair]).mean(1), [1, share], atol=0.02)


def test_beams_end_on_the_nearest_shape():
    shapes = [Boxes.of([(5j, 4 + 2j, 2.0), (-20j, 2 + 2j, 2.0)]), people(2j, -3, radius=0.1)]
    beams = laser_scan(view(heading=math.pi / 2), shapes, np.random.default_rng(0))
    ranges = {degrees: beams.ranges[2 * (degrees + 180)] for degrees in (0, 20, 90, -180)}
    assert ranges == pytest.approx({0: 1.9, 20: 4 / math.cos(math.radians(20)), 90: 2.9, -180: math.inf}, abs=0.04)


@pytest.mark.parametrize("seed", range(3))
def test_people_keep_clear_get_somewhere_and_sometimes_stand(seed):
    random = np.random.default_rng(seed)
    plan, places = FloorPlan(12, random), []
    crowd = Crowd(3, 25, plan.footprints, random)
    for _ in range(1200):
        crowd.advance(0.025)
        places.append(crowd.places)
    places = np.array(places[::4])
    assert (np.abs(places[:, :, None] - places[:, None]) + np.eye(28)).min() > 1.7 * RADIUS
    assert np.abs(plan.solids.offsets(places.ravel())).min() > 0.99 * RADIUS
    speeds = 10 * np.abs(np.diff(places, axis=0))
    assert 0.05 < (speeds[:, 3:] < 0.1).mean() < 0.4
    assert speeds.mean(0).min() > 0.1
    assert speeds.max() < 2
    assert len(crowd.at_shin_height().centres) == 3 + 2 * 25


def test_a_localiser_errs_as_much_as_it_says_and_steps_while_odometry_is_smooth():
    errors, corrections, slips = [], [], []
    for random in map(np.random.default_rng, range(200)):
        localiser = Localiser(PlanarPose(5j, 1.0), 0.2, 0.05, random)
        for step in range(1, 21):
            before, true = localiser.odometry, PlanarPose(5j + 0.06 * step, 1.0)
            localiser.move_to(true, 0.1)
            slips.append(abs(localiser.odometry.place - before.place) - 0.06)
            corrections.append(localiser.update())
        error = localiser.estimate.place - true.place
        errors.append((error.real, error.imag, localiser.estimate.yaw - true.yaw))
    assert_allclose(np.std(errors, 0), [0.2, 0.2, 0.05], rtol=0.15)
    assert np.mean(corrections) == pytest.approx(0.06 / 0.25, abs=0.05)
    assert np.abs(slips).max() < 0.05
