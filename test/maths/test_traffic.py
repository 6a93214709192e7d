"""What a robot's filter forgets so that its messages stay small, and what the centre must still get from them."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import view
from support.script import Script, fleet, room, ticks

from hfusion_ros.api import Motion, Report, make_filter, make_fuser
from hfusion_ros.bags.types import serialise
from hfusion_ros.filters.track_mb import PATIENCE, TrackFilter
from hfusion_ros.fusion.evidence.measurement.equivalent import equivalent_measurements
from hfusion_ros.messages.densities import MULTI_BERNOULLI, report_fields
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.simulation.messages import Sent
from hfusion_ros.simulation.warehouse import Warehouse

WALL = room((2.0, -9.0, 2.2, 9.0))
OPEN, WALLED = view(), view(obstacles=(WALL,))
BEHIND = [(5.0, 0.0)]


def reports(scans, local=None):
    """Of (view, points) at 10 Hz, by the filter that a robot runs."""
    local = local or TrackFilter(Motion(), patience=PATIENCE)
    local.step(-0.1, OPEN, [])  # whatever the first scan finds is already half believed
    return [Report(n / 10, scan[0], local.step(n / 10, *scan), sequence=n) for n, scan in enumerate(scans)]


def sizes(scans, local=None):
    return [len(report.density) for report in reports(scans, local)]


@pytest.mark.parametrize("seed", [1, 6])  # of the first twelve, those with the busiest robots
def test_each_robot_in_the_warehouse_sends_at_most_20_kb_a_second(seed):
    scene, script, sent = Warehouse(seed, duration=60.0), Script(), Counter()
    script.sent = [entry for entry in scene.recording() if isinstance(entry, Sent)]
    for report, _ in Fleet(scene.settings, fuses=False).run(script.messages()):
        sent[report.view.name] += len(serialise(MULTI_BERNOULLI, report_fields(report, "map")))
    assert len(sent) == 4
    assert max(sent.values()) / 60.0 <= 20_000


def test_clutter_out_of_sight_is_in_three_messages():
    assert sizes([(WALLED, BEHIND), *[(WALLED, [])] * 4]) == [1, 1, 1, 0, 0]


def test_clutter_behind_a_person_is_out_of_sight_too():
    person = [(2.0, 0.0)]
    assert sizes([*[(OPEN, person)] * 10, (OPEN, person + BEHIND), *[(OPEN, person)] * 4])[10:] == [2, 2, 2, 1, 1]


def test_a_weak_sensor_keeps_what_it_can_see_until_its_misses_refute_it():
    weak = view(detection_probability=((np.inf, 0.2),))
    scans = [(weak, BEHIND), *[(weak, [])] * 15]
    assert sizes(scans) == sizes(scans, make_filter()) == [1] * 10 + [0] * 6


def test_someone_hidden_is_kept_while_likely():
    hidden = sizes([*[(OPEN, BEHIND)] * 10, *[(WALLED, [])] * 40])[10:]
    assert hidden == [1] * 31 + [0] * 9  # 0.8 ** 3.1 is just over a half


def test_someone_whom_a_wrong_map_hides_keeps_a_label_through_misses():
    last = reports([(WALLED, BEHIND), (WALLED, []), (WALLED, [])] * 10)[-1].density
    assert last.labels.tolist() == [0]
    assert last.existence > 0.9


def test_the_centre_gets_every_detection_exactly_however_many_are_forgotten():
    random = np.random.default_rng(0)
    scans = [(WALLED, random.uniform(-9, 9, (60, 2))) for _ in range(15)]
    sent = reports(scans)
    assert len(sent[-1].density) < sizes(scans, make_filter())[-1]
    for last, report, (_, points) in zip([None, *sent], sent, scans, strict=False):
        found = equivalent_measurements(report, last, Motion())
        order, points = found.points[:, 0].argsort(), points[points[:, 0].argsort()]
        assert_allclose(found.points[order], points, atol=1e-6)
        assert_allclose(found.noise[order], WALLED.noise_at(points), atol=1e-6)


def test_a_glimpse_outlasts_two_lost_messages():
    last, _, _, report = reports([(OPEN, []), (OPEN, BEHIND), (WALLED, []), (WALLED, [])])
    assert_allclose(equivalent_measurements(report, last, Motion()).points, BEHIND)


@pytest.mark.parametrize("heard", [[0, -1], [-1]], ids=["lost messages", "a restart"])
def test_someone_who_came_and_hid_while_the_centre_heard_nothing_gets_a_track(heard):
    sent, fuser = reports([(OPEN, []), *[(OPEN, BEHIND)] * 10, *[(WALLED, [])] * 5]), make_fuser()
    for report in (sent[index] for index in heard):
        fuser.add(Report(report.time, OPEN, report.density, sequence=report.sequence))
    assert_allclose(fuser.fuse(sent[-1].time).tracks.means[:, :2], BEHIND, atol=0.01)


@pytest.mark.parametrize(("method", "size"), [("evidence", 0), ("h-mmb", 1), ("waa-mb", 1)])
def test_only_the_default_method_forgets(method, size):
    script = Script()
    script.grid(0.0, WALL)
    for time in ticks(2):
        script.scan(time, BEHIND if time == 1 else [])
    run = script.run(fleet(method=method, map={"topic": "/map"}))
    assert len(run.outputs[-1].reports["a"].density) == size
