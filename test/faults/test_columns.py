"""Named columns on their way from a filter to the fusion centre, in messages that may be lost, late or wrong."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.arrays import view
from support.script import T0, fleet, ticks

from hfusion_ros.api import Attributes, Report, make_filter
from hfusion_ros.bags.types import builder
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.columns import COLUMNS, columns_fields, read_columns
from hfusion_ros.messages.densities import MULTI_BERNOULLI, report_fields
from hfusion_ros.messages.senders import Senders
from hfusion_ros.messages.supplements import SUPPLEMENT, supplement_fields
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import parse_settings

OWN = {"looks": np.array([[0.5, -2, 3]], np.float16), "tag": np.array(["=Zoë, 7"], object), "ring": np.array([9])}
WHOLE = {"pitch": np.array(0.02), "heights": np.arange(6, dtype=">f4").reshape(2, 3)}


def reports():
    """Of two who are seen at first. The last scan finds only the second."""
    local, attributes = make_filter(), Attributes.of(classes=["dog"])._replace(columns=OWN)
    for number, time in enumerate(ticks(1, start=T0)):
        rows = [0, 1] if number < 9 else [1]
        density = local.step(time, view(), np.array([(4, 0), (0, 4)])[rows], None, attributes.take([0] * len(rows)))
        yield Report(round(time, 6), view(), density, sequence=number + 1, columns=WHOLE)


def last_used(supplement_lag, columns_lag):
    """Each comes so long after its density. None loses the last columns."""
    centre, events = Fleet(parse_settings(fleet())).centre, []
    supplements, columns, densities = Senders(centre).inputs("a")
    for report in reports():
        events.append((report.time + 0.01, densities, MULTI_BERNOULLI, report_fields(report, "map")))
        events.append((report.time + 0.01 + supplement_lag, supplements, SUPPLEMENT, supplement_fields(report, "map")))
        if columns_lag is not None or report.sequence < 10:
            events.append((report.time + 0.01 + (columns_lag or 0), columns, COLUMNS, columns_fields(report, "map")))
    events.sort(key=lambda event: event[0])
    for now in np.arange(T0, T0 + 1.1, 0.002):
        while events and events[0][0] <= now:
            _, entry, type_name, fields = events.pop(0)
            entry.deliver(builder(type_name)(fields), type_name, now)
        while centre.step(now):
            pass
    return centre.members["a"].latest


@pytest.mark.parametrize("lags", [(-0.002, -0.001), (0.004, 0.015), (0.015, 0.004)])
def test_they_reach_their_bernoullis_in_whatever_order_they_come(lags):
    report = last_used(*lags)
    attributes = report.density.attributes
    assert (report.sequence, attributes.classes.tolist()) == (10, ["", "dog"])
    for name, unknown in {"looks": [np.nan] * 3, "tag": "", "ring": 0}.items():
        assert attributes.columns[name].dtype == OWN[name].dtype
        assert_array_equal(attributes.columns[name], [unknown, OWN[name][0]])
    for name, values in WHOLE.items():
        assert_array_equal(report.columns[name], values)


def test_lost_ones_cost_nothing_else():
    report = last_used(0.0, None)
    assert (report.sequence, report.columns, report.density.attributes.classes[1]) == (10, {}, "dog")


def test_only_what_is_known_is_sent():
    *_, report = reports()
    assert len(columns_fields(report, "map")["labels"]) == 1
    assert columns_fields(replace(report, columns={}, density=replace(report.density, attributes=None)), "map") is None


def read(**column):
    fields = {"labels": [3], "columns": [{"name": "odd", "type": "uint8", "shape": [1], "data": [1]} | column]}
    return read_columns(builder(COLUMNS)(fields), "a")


def test_a_type_of_a_later_version_is_skipped():
    assert (list(read().of_the_scan), read(type="float128").of_the_scan) == (["odd"], {})


@pytest.mark.parametrize(
    ("wrong", "fault"),
    [
        ({"type": "float64"}, "data that do not fit"),
        ({"type": "text"}, "texts that do not fit"),
        ({"by_label": True, "shape": [2], "data": [1, 2]}, "not one row"),
        ({"shape": [1, 0, 10**9], "data": []}, "too large"),
    ],
)
def test_a_wrong_one_is_refused_by_its_name_and_its_senders(wrong, fault):
    with pytest.raises(Refusal, match=f"'odd' from a has {fault}"):
        read(**wrong)


def test_rows_that_would_fill_the_memory_are_refused():
    with pytest.raises(Refusal, match="5000 values for one object in the columns from a is over the limit"):
        read(by_label=True, shape=[1, 5000], data=[0] * 5000)
