"""Sensors that join, leave and drive out of a zone, through the fusion node's inputs."""

import numpy as np
import pytest
from support.arrays import view
from support.script import AT_ORIGIN, T0, fleet, ticks, walker

from hfusion_ros import limits
from hfusion_ros.api import Report, make_filter
from hfusion_ros.bags.types import builder
from hfusion_ros.messages.common import pose_fields
from hfusion_ros.messages.densities import MULTI_BERNOULLI, SENSOR_VIEW, announcement_fields, report_fields
from hfusion_ros.messages.outputs import Publications
from hfusion_ros.messages.senders import Senders
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre
from hfusion_ros.pipeline.status import fusion_statuses
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.sensing.polygons import distances_from
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.settings.schema import ros_name

SQUARE = ((0, 0), (10, 0), (10, 10), (0, 10))


class Site:
    def __init__(self, sensors=None, method="evidence", **own):
        settings = parse_settings(fleet(sensors, method=method, fleet=own))
        self.centre = FusionCentre(settings, Surroundings(settings))
        self.senders, self.outputs, self._filters, self._time = Senders(self.centre), [], {}, 0.0

    def announce(self, name, place=(0, 0)):
        message = builder(SENSOR_VIEW)(announcement_fields(view(name)) | {"pose": pose_fields(*place, 0.0)})
        self.senders.announcements.deliver(message, SENSOR_VIEW, T0 + self._time)

    def play(self, seconds, places, announced=True):
        """The sensors at `places` see one walker."""
        for time in ticks(seconds, start=self._time):
            for name, place in places.items():
                self.announce(name, place) if announced else self.senders.note_topics([ros_name(name)])
                own = view(name, place)
                density = self._filters.setdefault(name, make_filter()).step(T0 + time, own, [walker(time)])
                if ros_name(name) in self.senders.wanted():
                    fields = report_fields(Report(T0 + time, own, density, sequence=round(10 * time)), "map")
                    self.senders.inputs(ros_name(name))[-1].deliver(builder(MULTI_BERNOULLI)(fields), "", T0 + time)
            while output := self.centre.step(T0 + time + 0.01):
                self.outputs.append(output)
        self._time += seconds
        return [set(self.outputs[-1].tracks.supporters(row)) for row in range(len(self.outputs[-1].tracks))]

    @property
    def known(self):
        """The sensors in the diagnostics, which are those that have a weight's topic."""
        names = [status.name.removeprefix("sensor ") for status in fusion_statuses(self.centre)[1:]]
        weights = [entry.topic.split("/")[2] for entry in Publications(self.centre) if entry.topic.endswith("weight")]
        assert list(map(ros_name, names)) == weights
        return names


@pytest.mark.parametrize("method", ["evidence", "h-mmb"])
@pytest.mark.parametrize("announced", [True, False], ids=["announced", "of the first release"])
def test_a_sensor_joins_is_forgotten_and_comes_back(method, announced):
    site, alone, both = Site(method=method, forget_after=2), {"a": (0, 0)}, {"a": (0, 0), "robot-7": (8, 0)}
    assert site.play(1, alone) == [{"a"}]
    for _ in range(2):
        assert site.play(1, both, announced) == [{"a", "robot-7"}]
        assert site.play(1.5, alone) == [{"a"}]
        assert site.known == ["a", "robot-7"]
        site.play(1, alone)
        assert (site.known, site.senders.wanted()) == (["a"], {"a"})
    assert len({key for output in site.outputs for key in output.tracks.ids.tolist()}) == 1


def test_the_fusion_node_needs_no_sensor_in_its_file_and_outlives_them_all():
    site = Site({}, forget_after=1)
    assert site.play(1, {}) == []
    assert site.play(1, {"b": (0, 0)}) == [{"b"}]
    site.play(3, {})
    assert site.known == []
    assert site.play(1, {"c": (8, 0)}) == [{"c"}]


def test_a_sensor_that_the_file_names_is_missed_for_ever():
    site = Site({"a": AT_ORIGIN, "b": AT_ORIGIN}, forget_after=1)
    site.play(3, {"a": (0, 0)})
    assert "silent" in fusion_statuses(site.centre)[2].troubles


def test_a_closed_fleet_counts_whom_it_leaves_out():
    site = Site(open=False)
    assert site.play(1, {"a": (0, 0), "b": (8, 0)}) == [{"a"}]
    assert site.senders.left_out == {"b"}


def test_a_zone_takes_a_robot_from_three_metres_outside_until_five():
    site, taken = Site({}, zone=SQUARE), []
    for x in (-6, -4, -2.5, -4, -6, -4):
        site.play(0.5, {"robot": (x, 1)})
        taken.append(site.senders.wanted() == site.outputs[-1].reports.keys() == {"robot"})
    assert taken == [False, False, True, True, False, False]


def test_distances_from_a_polygon():
    np.testing.assert_allclose(distances_from(SQUARE, np.array([5 + 5j, -2 + 5j, 13 + 14j])), [0, 2, 5])


def test_impossible_announcements_and_too_many_sensors_cost_nothing_else():
    site = Site()
    site.announce("")
    site.announce("b", (np.nan, 0))
    for number in range(limits.SENSORS):
        site.announce(f"s{number}")
    assert site.centre.health.faults == {"bad density": 2, "over a limit": 1}
    assert site.play(1, {"a": (0, 0)}) == [{"a"}]
