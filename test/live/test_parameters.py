"""Settings that change while the nodes run."""

import pytest
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter
from support.script import fleet

from hfusion_ros.messages.densities import MULTI_BERNOULLI

SCANS = {"a": [(4, 0)]}


def call(lab, node, service, kind, **request):
    client = lab.node.create_client(kind, f"/{node}/{service}")
    lab.until(client.service_is_ready)
    answer = client.call_async(kind.Request(**request))
    lab.until(answer.done)
    return answer.result()


def change(lab, node, name, value):
    """The reason why not; empty if it is taken."""
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    (result,) = call(lab, node, "set_parameters", SetParameters, parameters=parameters).results
    assert result.successful == (not result.reason)
    return result.reason


def test_changes_take_effect_and_bad_ones_are_refused_with_a_reason(lab):
    lab.start(fleet(fleet={"zone": [[-9, -9], [9, -9], [0, 9]]}))
    lab.play_until(lab.seen_by("a"), SCANS)
    identity, fusion, local = lab.tracks[0].id, "hfusion_fusion", "hfusion_filter_a"

    names = ["nav2.horizon", "rate"]
    live, fixed = call(lab, fusion, "describe_parameters", DescribeParameters, names=names).descriptors
    assert (live.read_only, fixed.read_only, fixed.description) == (False, True, "Fused outputs a second.")
    assert (live.floating_point_range[0].from_value, live.floating_point_range[0].to_value) == (0, 10)
    for node, name, value, words in (
        (fusion, "nav2.horizon", 11.0, "out of range"),
        (fusion, "nav2.horizon", "soon", "nav2.horizon: expected a number from 0 to 10, not 'soon'"),
        (fusion, "nav2.horizon", None, "cannot be deleted"),
        (fusion, "fleet.zone", "[[0, 0], [1, 1]", "fleet.zone"),
        (fusion, "rate", 5.0, "read-only"),
        (fusion, "config", "other.yaml", "restart the node"),
        (local, "nav2.horizon", 2.0, "read-only"),
    ):
        assert words in change(lab, node, name, value)

    assert not change(lab, fusion, "tracks.exclude_fleet_radius", 5)
    lab.play(0.5, SCANS)
    assert not lab.tracks
    assert not change(lab, fusion, "tracks.exclude_fleet_radius", "null")
    assert not change(lab, local, "sensors.a.noise.range_std", 0.2)
    assert not change(lab, local, "sensors.a.detection_probability", "[[5, 0.9], [15, 0.5]]")
    lab.play(0.5, SCANS)
    sensor = lab.listen("/hfusion/sensors/a/density", MULTI_BERNOULLI)[-1].sensor
    assert (sensor.range_std, list(sensor.detection_probabilities)) == (pytest.approx(0.2), [0.9, 0.5])
    assert [track.id for track in lab.tracks] == [identity]
