import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.arrays import bernoullis, view
from support.script import AT_ORIGIN, T0, Script, fleet, ticks, walk, walker

from hfusion_ros import limits
from hfusion_ros.api import Report
from hfusion_ros.bags.types import builder
from hfusion_ros.errors import Refusal
from hfusion_ros.messages.common import pose_fields
from hfusion_ros.messages.densities import MULTI_BERNOULLI, read_report, report_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY
from hfusion_ros.messages.surroundings import GRID


def with_covariance(xy_covariance):
    script, covariance = Script(), np.zeros((6, 6))
    covariance[:2, :2] = xy_covariance
    for time in ticks(3):
        pose = pose_fields(*walker(time))
        detection = {"bbox": {"center": pose}, "results": [{"pose": {"pose": pose, "covariance": covariance}}]}
        script.add(
            time, "/a/detections", DETECTION_ARRAY, {"header": script.header(time, "a"), "detections": [detection]}
        )
    return script


@pytest.mark.parametrize("bad", [(math.nan, 1), (1, math.inf), (1e300, -1e300), (1e9, 0), (0, 0)])
def test_a_bad_detection_is_dropped_alone(bad):
    script = Script()
    for time in ticks(3):
        script.scan(time, [bad, walker(time)])
    run = script.run()
    assert_allclose(run.last.means, walk().run().last.means)
    assert run.health().faults == {"bad detection": 30}


@pytest.mark.parametrize("bad", [0, math.nan, [[1, 2], [2, 1]], -np.eye(2), [[math.inf, 0], [0, 1]]])
def test_a_bad_covariance_falls_back_on_the_configured_noise(bad):
    run = with_covariance(bad).run()
    assert_allclose(run.last.covariances, walk().run().last.covariances, atol=1e-12)
    is_unset = not np.any(bad)
    assert run.health().faults == ({} if is_unset else {"bad covariance": 30})
    assert ("no covariance" in run.health().remarks) == is_unset


def test_a_covariance_turns_with_its_sensor():
    run = with_covariance(np.diag([4, 0.01])).run(fleet({"a": {"pose": {"position": [0, 0], "yaw_deg": 90}}}))
    first = run.outputs[0].reports["a"].density.components
    assert_allclose(first.covariances[0, :2, :2], np.diag([0.01, 4]), atol=1e-9)
    assert run.last.covariances[0, 1, 1] > 20 * run.last.covariances[0, 0, 0]


@pytest.mark.parametrize("method", ["evidence", "h-mmb", "h-mphd"])
@pytest.mark.parametrize(("inward", "warns"), [(0.15, False), (0.0, True)])
def test_detections_just_outside_the_view_make_no_second_track(inward, warns, method):
    script, random = Script(), np.random.default_rng(0)
    for time in ticks(20):
        script.scan(time, (4 + random.normal(0, 0.05), random.normal(inward, 0.07)))
    run = script.run(fleet({"a": AT_ORIGIN | {"fov": {"bearing_deg": [0, 90]}}}, method=method))
    assert max(len(output.tracks) for output in run.outputs) == 1
    assert ("outside the field of view" in run.health().faults) == warns


def test_three_biased_sensors_give_one_track():
    script, random = Script(), np.random.default_rng(0)
    for name, bias in zip("abc", [(0.1, 0), (-0.08, 0.1), (0, -0.1)], strict=True):
        for time in ticks(10):
            script.scan(time, walker(time) + bias + random.normal(0, 0.03, 2), name)
    script.run(fleet(dict.fromkeys("abc", AT_ORIGIN))).assert_follows(within=0.15)


@pytest.mark.parametrize("method", ["evidence", "h-mmb", "h-mphd", "waa-mb", "waa-phd", "sd-waa"])
def test_100_empty_scans_give_100_empty_outputs(method):
    script = Script()
    for time in ticks(10):
        script.scan(time, [])
    assert [len(output.tracks) for output in script.run(fleet(method=method)).outputs] == [0] * 100


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"means": np.zeros(7)}, "wrong lengths"),
        ({"existence": [0.5]}, "wrong lengths"),
        ({"component_counts": [2, 0]}, "wrong lengths"),
        ({"weights": [math.nan, 1]}, "NaN"),
        ({"weights": [-1, 1]}, "negative"),
        ({"means": np.full(8, math.inf)}, "huge positions"),
        ({"covariances": np.zeros(32)}, "positive definite"),
        ({"existence": [0.5, 1.5]}, "existence"),
        ({"labels": [3, 3]}, "label twice"),
        ({"header": {"frame_id": "odom"}}, "'odom'"),
        ({"sensor": {"name": "robot7", "pose": pose_fields(math.nan, 0)}}, "pose"),
        ({"weights": np.ones(limits.COMPONENTS_PER_MESSAGE + 1)}, "limit"),
    ],
)
def test_a_bad_density_is_refused_naming_its_sender(change, words):
    fields = report_fields(Report(T0, view("robot7"), bernoullis([0.9, 0.5], [(1, 0), (3, 0)])), "map")
    with pytest.raises(Refusal, match=words) as refusal:
        read_report(builder(MULTI_BERNOULLI)(fields | change), "robot7", "map")
    assert "robot7" in str(refusal.value)


def test_input_past_a_limit_is_refused_alone():
    script = walk()
    script.scan(1.05, np.ones((limits.DETECTIONS_PER_SCAN + 1, 2)))
    script.add(1, "/map", GRID, {"info": {"resolution": 0.1, "width": 20_000, "height": 20_000}})
    run = script.run(fleet(map={"topic": "/map"}))
    run.assert_follows()
    assert "1001 detections in a scan is over the limit of 1000" in run.health().advice["over a limit"]
    assert "20000 x 20000 cells is over the limit" in run.fleet.surroundings.health.advice["over a limit"]
