"""Forecasts, the risk and the speed limit, from real nodes."""

import signal

import numpy as np
from support.script import AT_ORIGIN, fleet

from hfusion_ros.messages.common import header_fields, pose_fields
from hfusion_ros.messages.forecasts import FORECAST_ARRAY, PREDICTED_OBJECTS
from hfusion_ros.messages.speed_limits import PATH, SPEED_LIMIT
from hfusion_ros.messages.surroundings import GRID
from hfusion_ros.nodes.conversion import is_installed


def test_a_track_has_a_forecast_and_is_a_risk(lab):
    forecasts, risks = lab.listen("/hfusion/forecasts", FORECAST_ARRAY), lab.listen("/hfusion/risk", GRID)
    objects = lab.listen("/hfusion/autoware/objects", PREDICTED_OBJECTS) if is_installed(PREDICTED_OBJECTS) else None
    lab.start(fleet())
    lab.play_until(
        lambda: forecasts and forecasts[-1].forecasts and risks and max(risks[-1].data) > 90, {"a": [(3.2, 4.2)]}
    )

    (forecast,), info = forecasts[-1].forecasts, risks[-1].info
    assert forecast.id == lab.tracks[0].id
    np.testing.assert_allclose(np.reshape(forecast.means, (len(forecast.weights), 8, 2))[0, -1], (3.2, 4.2), atol=0.05)
    row, column = divmod(np.argmax(risks[-1].data), info.width)
    assert (info.origin.position.x + column * info.resolution, info.origin.position.y + row * info.resolution) == (3, 4)
    if objects is not None:
        lab.play_until(lambda: objects and objects[-1].objects, {"a": [(3.2, 4.2)]})
        assert len(objects[-1].objects[0].kinematics.predicted_paths[0].path) == 9


def test_a_robot_is_slow_near_somebody_and_whenever_the_fusion_node_or_its_own_has_gone(lab):
    limits, beside = lab.listen("/speed_limit", SPEED_LIMIT), {"a": [(0.2, 2.7)]}
    content = fleet({"a": AT_ORIGIN | {"speed_limit": "/speed_limit", "plan": "/plan"}}, nav2={"lookahead": 2.6})

    def becomes(percent):
        limits.clear()
        lab.play_until(lambda: limits and limits[-1].speed_limit == percent, beside)

    def plan(end):
        lab.until(lambda: lab.publisher("/plan", PATH).get_subscription_count())
        poses = [{"pose": pose_fields(place.real, place.imag)} for place in np.linspace(0j, end, 20)]
        lab.publish("/plan", PATH, {"header": header_fields(0.0, "map"), "poses": poses})

    (robot,) = lab.start(content, fusion=False)
    lab.until(lambda: limits)  # before there is even a clock
    assert (limits[0].percentage, limits[0].speed_limit) == (True, 30)
    (fusion,) = lab.start(content, [])
    becomes(100)
    plan(5j)
    becomes(30)
    plan(-5j)
    becomes(100)

    fusion.kill()
    becomes(30)
    lab.play_until(lambda: "no risk" in getattr(lab.finding("speed limit a"), "advice", {}), beside)
    lab.start(content, [])
    becomes(100)
    robot.send_signal(signal.SIGTERM)
    lab.until(lambda: robot.poll() is not None and limits[-1].speed_limit == 30)
