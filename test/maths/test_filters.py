import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import view
from support.script import room

from hfusion_ros.api import InputError, Motion, Noise, make_filter
from hfusion_ros.densities.bernoulli import as_mixture

EVERY_FILTER = pytest.mark.parametrize("name", ["track-mb", "gm-phd", "cbmember"])


@EVERY_FILTER
def test_follows_an_object_at_uneven_steps(name):
    random, local, sensor = np.random.default_rng(0), make_filter(name), view()
    for time in random.uniform(0.02, 0.4, 30).cumsum():
        density = local.step(time, sensor, [(5, time - 3), random.uniform(-14, 14, 2)])
    assert_allclose(density.estimates().means, [(5, time - 3, 0, 1)], atol=0.05)


@EVERY_FILTER
def test_a_miss_counts_only_where_the_sensor_can_see(name):
    def weight_after_a_miss(sensor):
        local = make_filter(name, Motion(survival_probability=1.0))
        for step in range(10):
            before = local.step(step / 10, view(), [(5, 0)])
        return as_mixture(local.step(1.0, sensor, [])).weights.sum() / as_mixture(before).weights.sum()

    assert weight_after_a_miss(view(obstacles=(room((2, -2, 3, 2)),))) == pytest.approx(1, abs=2e-3)
    assert weight_after_a_miss(view(heading=3, half_angle=1)) == pytest.approx(1, abs=2e-3)
    if name != "track-mb":  # whose track is certain by now, and outlives one miss
        assert weight_after_a_miss(view()) < 0.95


def test_cbmember_is_its_formula():
    sensor, motion = view(noise=Noise(xy_std=(0.1, 0.1))), Motion(1e-6, 2.0, 1.0, 0.5)
    local = make_filter("cbmember", motion)
    (r,) = local.step(0.0, sensor, [(5, 0)]).existence
    assert r == pytest.approx(1 / (1 + 1))  # one newcomer is expected at first, beside one false detection

    variance, area = 0.01 + 1.0 * 0.1**2 + 0.01, np.pi * 20**2
    hit = 0.9 * np.exp(-0.5 * 0.1**2 / variance) / (2 * np.pi * variance)
    silent, births = 1 - 0.9 * r, 0.05 / area
    detected = (births + r * (1 - r) * hit / silent**2) / (1 / area + births + r * hit / silent)
    assert_allclose(local.step(0.1, sensor, [(5.1, 0)]).existence, [r * 0.1 / silent, detected])


def test_track_labels_last():
    local = make_filter("track-mb")
    labels = {tuple(local.step(step / 10, view(), [(5, step / 10), (-3, 0)]).labels) for step in range(20)}
    assert len(labels) == 1


def test_time_must_go_on():
    local = make_filter()
    local.step(1.0, view(), [])
    with pytest.raises(InputError, match="order of time"):
        local.step(1.0, view(), [])
