"""What is remembered so that waiting costs little must be forgotten as soon as it is no longer true."""

import math

import pytest
from support.script import AT_ORIGIN, T0, Script, fleet

from hfusion_ros.pipeline.centre.synchroniser import Synchroniser
from hfusion_ros.pipeline.inputs import Transform
from hfusion_ros.pipeline.peers.election import Election
from hfusion_ros.pipeline.transforms import Missing, TransformBuffer
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.settings.schema import FleetSettings


def add(buffer, time, parent, child, x=0.0, static=False):
    buffer.add(Transform(time, parent, child, (x, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)), static)


def missing(buffer, time):
    with pytest.raises(Missing) as caught:
        buffer.lookup("map", "a", time)
    return caught.value


@pytest.mark.parametrize(
    ("news", "lasts"),
    [
        ((2.0, "map", "other"), True),
        ((2.0, "map", "base"), False),
        ((0.0, "map", "a", 0.0, True), False),
        ((2.0, "map", "a"), False),
    ],
)
def test_a_failed_lookup_is_worth_repeating_only_after_news_of_its_links(news, lasts):
    buffer = TransformBuffer()
    add(buffer, 0.0, "base", "a", static=True)
    add(buffer, 1.0, "map", "base")
    add(buffer, 1.0, "map", "other")
    failure = missing(buffer, 2.0)
    add(buffer, *news)
    assert failure.lasts() == lasts


def test_a_known_route_is_given_up_for_a_new_parent_and_after_a_jump():
    buffer = TransformBuffer()
    add(buffer, 0.0, "map", "lift", 10.0, static=True)
    add(buffer, 1.0, "map", "a", 1.0)
    assert buffer.lookup("map", "a", 1.0).translation[0] == 1
    add(buffer, 2.0, "lift", "a", 2.0)
    assert [buffer.lookup("map", "a", time).translation[0] for time in (2.0, 1.0, 2.0)] == [12, 1, 12]
    buffer.forget_after(1.5)
    assert buffer.lookup("map", "a", 1.0).translation[0] == 1
    buffer.forget_after(0.5)
    assert "does not link" in str(missing(buffer, 1.0))


def reports(*scans):
    script = Script()
    for name, time in scans:
        script.scan(time, [], name)
    settings = parse_settings(fleet(dict.fromkeys("abc", AT_ORIGIN), timing={"deadline": 0.3}))
    return settings, [report for report, _ in Fleet(settings, fuses=False).run(script.messages())]


def test_reports_go_out_in_order_of_corrected_time_once_no_earlier_one_is_expected():
    settings, (a, b, c) = reports(("a", 0.02), ("b", 0.04), ("c", 0.16))
    synchroniser, now = Synchroniser(settings, T0 + 0.01), T0 + 0.05
    for name in "abc":
        synchroniser.expect(name, now)
    synchroniser.add(b, now)
    synchroniser.add(c, now)
    assert synchroniser.release(now) == ([], None)
    assert synchroniser.next_check(now) == pytest.approx(T0 + 0.4, abs=1e-6) and now < synchroniser.quiet_until

    synchroniser.allow_for("c", 0.15)
    synchroniser.add(a, now)
    assert synchroniser.next_check(now) == synchroniser.quiet_until == -math.inf
    assert synchroniser.release(now) == ([c], None)
    synchroniser.forget("c")
    assert synchroniser.quiet_until == -math.inf
    assert synchroniser.release(T0 + 0.4) == ([a, b], pytest.approx(T0 + 0.1, abs=1e-6))


@pytest.mark.parametrize("rests", [True, False])
def test_a_lone_nodes_rest_is_no_stall(rests):
    election = Election(1, "a", "tracks", 0.0, 0.0)
    election.update(0.01, 0)
    if rests:
        election.rest_until(100.0)
    election.update(100.0, 1)
    assert (election.heartbeat(FleetSettings()).lease < 3) == rests
