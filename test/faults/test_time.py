"""Late, repeated and wrongly stamped messages. test/live has the faults of transport and processes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import view
from support.script import AT_ORIGIN, T0, Script, fleet, ticks, walk, walker

from hfusion_ros.api import MultiBernoulli, Report, make_filter
from hfusion_ros.errors import Refusal
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.loading import parse_settings

PAIR = fleet({"a": AT_ORIGIN, "b": AT_ORIGIN})


def test_outputs_are_on_the_grid_of_time_and_use_no_later_scan():
    script = Script()
    for time in ticks(2, start=0.03):
        script.scan(time, walker(time))
    outputs = script.run().outputs
    assert_allclose([output.time - T0 for output in outputs], ticks(2, start=0.1), atol=1e-6)
    assert_allclose([output.time - output.reports["a"].time for output in outputs], 0.07, atol=1e-6)


def published(stamps):
    """When each output comes, by its time, if every density arrives 10 ms after its stamp."""
    settings = parse_settings(PAIR)
    centre, times = FusionCentre(settings, Surroundings(settings)), {}
    for now in range(3000):  # ms
        for name in (name for name, own in stamps.items() if now - 10 in own):
            centre.receive(Report(T0 + (now - 10) / 1000, view(name=name), MultiBernoulli.empty()), T0 + now / 1000)
        while now >= 10 and (output := centre.step(T0 + now / 1000)):
            times[round(1000 * (output.time - T0))] = now
    return times


def test_an_output_waits_for_its_last_density_and_no_longer():
    times = published({"a": range(5, 3000, 100), "b": range(40, 3000, 100)})
    assert [times[due] for due in range(500, 3000, 100)] == list(range(450, 2950, 100))


def test_a_sensor_that_dies_after_an_early_output_holds_up_no_more_than_the_deadline():
    times = published({"a": range(5, 3000, 100), "b": range(8, 1000, 100)})
    assert 200 < np.diff(list(times.values())).max() <= 251


def test_a_silent_sensor_loses_its_vote_and_gets_it_back():
    script = walk(6)
    for time in [*ticks(1.5), *ticks(2, start=4)]:
        script.scan(time, walker(time), "b")
    run = script.run(PAIR)
    run.assert_follows()
    assert len(run.outputs) == 60
    assert [len(run.at(time).votes[0]) for time in (1, 3, 4.2)] == [2, 1, 2]


def test_every_scan_of_sensors_at_3_10_and_30_hz_is_used():
    script, rates = Script(), {"a": 3, "b": 10, "c": 30}
    for name, rate in rates.items():
        for time in ticks(3, rate, start=0.1 / rate):
            script.scan(time, walker(time), name)
    run = script.run(fleet(dict.fromkeys(rates, AT_ORIGIN)))
    run.assert_follows()
    used = {name: (own.health.used, dict(own.health.faults)) for name, own in run.fleet.centre.members.items()}
    assert used == {name: (3 * rate, {}) for name, rate in rates.items()}


@pytest.mark.parametrize("method", ["evidence", "h-mmb", "h-mphd"])
def test_the_output_rate_does_not_change_when_tracks_begin_and_end(method):
    script = Script()
    for time in ticks(6, start=0.02):
        script.scan(time, walker(time) if 1 < time < 3 else [])

    def life(rate):
        times = [output.time for output in script.run(fleet(rate=rate, method=method)).outputs if len(output.tracks)]
        return times[0], times[-1]

    for rate in (5, 10):
        assert_allclose(life(rate), life(20), atol=1 / rate, rtol=0)


def test_a_scan_130_ms_late_still_makes_its_output():
    script = walk()
    for time in ticks(3):
        script.scan(time, walker(time), "b", delay=0.13)
    assert_allclose(script.run(PAIR).last.covariances, walk(sensors="ab").run(PAIR).last.covariances)


def test_scans_later_than_the_deadline_go_into_the_next_output():
    script = walk()
    for time in ticks(2.5):
        script.scan(time, walker(time), "b", delay=0.4)
    run = script.run(PAIR)
    run.assert_follows()
    health = run.fleet.centre.members["b"].health
    assert health.used == 25
    assert health.figures()["late"] > 20 and "set timing.deadline to 0.5" in health.advice["late"]


def test_repeated_scans_count_once():
    script = walk()
    script.sent += walk().sent
    run = script.run()
    assert_allclose(run.last.covariances, walk().run().last.covariances)
    assert run.health().faults == {"repeated": 30}


def test_a_scan_that_is_overtaken_is_counted_and_costs_no_track():
    script = Script()
    for step, time in enumerate(ticks(3)):
        script.scan(time, walker(time), delay=0.13 if step % 5 == 2 else 0.01)
    run = script.run()
    run.assert_follows()
    assert run.health().faults == {"out of order": 6}


def test_densities_that_are_repeated_swapped_or_lost_count_once():
    local, sensor = make_filter(), view()
    reports = [Report(T0 + t, sensor, local.step(T0 + t, sensor, [walker(t)]), None, n) for n, t in enumerate(ticks(2))]

    def last_tracks(order):
        settings = parse_settings(fleet())
        centre, outputs, now = FusionCentre(settings, Surroundings(settings)), [], T0
        for index in order:
            now = max(now, reports[index].time)
            try:
                centre.receive(reports[index], now)
            except Refusal as refusal:
                centre.members["a"].health.refused(refusal)
            outputs += iter(lambda now=now: centre.step(now), None)
        return outputs[-1].tracks, centre.members["a"].health.faults

    clean, _ = last_tracks(range(20))
    spoiled, faults = last_tracks([*range(10), 9, 11, 10, 12, 15, 16, 16, 17, 18, 19])
    assert spoiled.ids.tolist() == clean.ids.tolist() == [1]
    assert_allclose(spoiled.means, clean.means, atol=0.01)
    assert np.linalg.det(spoiled.covariances) > 0.9 * np.linalg.det(clean.covariances)
    assert faults == {"repeated": 2, "out of order": 1, "lost": 3}


@pytest.mark.parametrize("when", [-0.05, 1.55], ids=["first", "later"])
@pytest.mark.parametrize(("stamp", "reason"), [(0.0, "no stamp"), (T0 + 3600, "clock offset")])
def test_one_wild_stamp_is_dropped_alone(stamp, reason, when):
    script = walk()
    script.scan(when, walker(when), stamp=stamp)
    run = script.run()
    run.assert_follows()
    assert (run.health().used, run.health().faults) == (30, {reason: 1})


@pytest.mark.parametrize(("offset", "words"), [(5, "5.0 s ahead"), (-5, "5.0 s behind")])
@pytest.mark.parametrize("delay", [0.0, 0.02], ids=["heard first", "heard second"])
def test_a_robot_whose_clock_is_off_is_named_and_the_others_go_on(offset, words, delay):
    script = walk()
    for time in ticks(3):
        script.scan(time, walker(time), "b", stamp=T0 + time + offset, delay=delay)
    run = script.run(PAIR)
    run.assert_follows()
    assert words in {finding.name: finding.advice for finding in run.fleet.findings()}["filter b"]["clock offset"]


def test_outputs_follow_the_headers_when_our_own_clock_is_the_odd_one():
    script = Script(T0 + 1000)
    for time in ticks(3):
        script.scan(time, walker(time), stamp=T0 + time)
    script.run().assert_follows()


@pytest.mark.parametrize("times", [ticks(20, 0.5), [*ticks(2), *ticks(2, start=18)]], ids=["slow", "away"])
def test_a_wrong_clock_does_not_take_over_while_the_right_ones_are_quiet(times):
    script = Script()
    for time in times:
        script.scan(time, walker(time))
    for time in ticks(20, start=0.05):
        script.scan(time, walker(time), "b", stamp=T0 + time + 3600)
    run = script.run(PAIR)
    assert (run.health("a").used, run.health("b").faults) == (len(times), {"clock offset": 200})
    assert_allclose(np.diff([output.time for output in run.outputs]), 0.1, atol=1e-5)


def test_a_bag_that_loops_without_simulated_time_is_followed():
    script = Script(T0 + 1000)
    for time in ticks(8):
        for name in "ab":
            script.scan(time, walker(time % 4), name, stamp=T0 + time % 4)
    run = script.run(PAIR)
    assert len(run.ids) == 2
    assert_allclose(run.last.means[:, :2], [walker(run.outputs[-1].time - T0)], atol=0.05)


def test_a_backlog_that_drains_slowly_is_no_new_clock():
    script = Script()
    for time in ticks(15):
        script.scan(time, walker(time), delay=max(5 - (time - 2) / 2, 0.01) if time > 2 else 0.01)
    run = script.run()
    assert (np.diff([output.time for output in run.outputs]) > 0).all()
    assert_allclose(run.last.means[:, :2], [walker(run.outputs[-1].time - T0)], atol=0.05)


def test_one_stamp_a_second_ahead_costs_no_other_scan():
    script = walk()
    script.scan(1.55, walker(1.55), stamp=T0 + 2.55)
    run = script.run()
    run.assert_follows()
    assert (run.health().used, run.health().faults) == (30, {"clock offset": 1})
