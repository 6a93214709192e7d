"""Classes and boxes on their way from a filter to the fusion centre, in messages that may be lost, late or wrong."""

import numpy as np
import pytest
from support.boxes import CAR, Box, boxed
from support.script import AT_ORIGIN, T0, fleet, walk

from hfusion_ros.bags.types import builder
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.densities import MULTI_BERNOULLI, report_fields
from hfusion_ros.messages.senders import Senders
from hfusion_ros.messages.supplements import SUPPLEMENT, read_supplement, supplement_fields
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import parse_settings

CONTENT = fleet({"a": AT_ORIGIN | {"fov": {"range": [1, 60]}}})
SCRIPT = boxed(
    lambda time, random: [Box(-25 + 10 * time + 6j, "car", CAR + random.normal(0, 0.1, 3)), Box(3 - 1j * time)], 5
)


def reports(script=SCRIPT):
    return [result.report for result in Fleet(parse_settings(CONTENT), fuses=False).run(script.messages())]


def fused(lag=lambda number: -0.001, lost=()):
    """The last tracks, and all ids. Each supplement comes `lag(number)` after its density; None loses it."""
    centre, events, outputs = Fleet(parse_settings(CONTENT)).centre, [], []
    supplements, _, densities = Senders(centre).inputs("a")
    for number, report in enumerate(reports()):
        if number not in lost:
            events.append((report.time + 0.01, densities, MULTI_BERNOULLI, report_fields(report, "map")))
        if lag(number) is not None:
            events.append((report.time + 0.01 + lag(number), supplements, SUPPLEMENT, supplement_fields(report, "map")))
    events.sort(key=lambda event: event[0])
    for now in np.arange(T0, T0 + 5.1, 0.005):
        while events and events[0][0] <= now:
            _, entry, type_name, fields = events.pop(0)
            entry.deliver(builder(type_name)(fields), type_name, now)
        while output := centre.step(now):
            outputs.append(output)
    return outputs[49].tracks, {key for output in outputs[10:] for key in output.tracks.ids.tolist()}


def test_they_arrive_as_in_replay():
    (tracks, _), replayed = fused(), SCRIPT.run(CONTENT).last
    np.testing.assert_allclose(tracks.means, replayed.means, atol=1e-9)
    for column, expected in zip(tracks.descriptions, replayed.descriptions, strict=True):
        np.testing.assert_array_equal(column, expected)


@pytest.mark.parametrize(
    "fault",
    [
        {"lag": lambda number: 0.01},
        {"lag": lambda number: 0.06},
        {"lag": lambda number: 0.5 if number % 4 == 1 else 0.0},
        {"lag": lambda number: None if number % 3 == 1 else 0.0},
        {"lag": lambda number: None if number < 3 else 0.0},
        {"lost": range(5, 50, 3)},
    ],
    ids=["late", "later", "too late at times", "lost at times", "the first lost", "densities lost"],
)
def test_a_lost_or_late_message_spoils_nothing(fault):
    (tracks, ids), (whole, _) = fused(**fault), fused()
    order, expected = tracks.descriptions.classes.argsort(), whole.descriptions.classes.argsort()
    assert (len(ids), tracks.descriptions.classes[order].tolist()) == (2, ["car", "person"])
    np.testing.assert_allclose(tracks.means[order, :2], whole.means[expected, :2], atol=0.1)
    np.testing.assert_allclose(tracks.descriptions.sizes[order], whole.descriptions.sizes[expected], atol=0.05)


def test_a_sensor_of_points_sends_none():
    assert [supplement_fields(report, "map") for report in reports(walk())] == [None] * 30


@pytest.mark.parametrize(
    ("wrong", "fault"),
    [
        ({"sizes": [1.0]}, "wrong lengths"),
        ({"velocities": [np.nan] * 4}, "NaN or huge"),
        ({"velocity_information": [-1.0, 0, 0, 1] * 2}, "negative"),
        ({"has_steps": True, "steps": {"translation": {"x": np.inf}}}, "impossible steps"),
    ],
)
def test_a_wrong_one_is_refused_by_its_senders_name(wrong, fault):
    with pytest.raises(Refusal, match=f"from a has .*{fault}"):
        read_supplement(builder(SUPPLEMENT)(supplement_fields(reports()[5], "map") | wrong), "a")
