"""A setting that is declared live, changed before the first scan, does what it would have done in the fleet file."""

from functools import cache

import numpy as np
import pytest
from support.boxes import CAR, Box, boxed
from support.script import fleet, room

from hfusion_ros.messages.outputs import Publications
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.keys import keys_of
from hfusion_ros.settings.loading import parse_settings

SETTINGS = parse_settings(fleet(map={"topic": "/map"}))
KEYS = {key.name: key for key in keys_of(SETTINGS, "a") if key.live}
CHANGES = {
    "map.clearance": 5,
    "tracks.max_position_std": 0.2,
    "tracks.exclude_fleet_radius": 4,
    "nav2.horizon": 3,
    "fleet.zone": [[20, 0], [30, 0], [20, 9]],
    "timing.deadline": 0.5,
    "timing.sensor_timeout": 0.4,
    "sensors.a.detection_probability": 0.5,
    "sensors.a.clutter_per_scan": 50,
    "sensors.a.min_score": 0.99,
    "sensors.a.strong_score": 0.99,
    "sensors.a.classes": ["car"],
    "sensors.a.noise.range_std": 0.3,
    "sensors.a.noise.bearing_std_deg": 3,
    "sensors.a.noise.xy_std": 0.3,
}
NOT_IN_THIS_SCENE = {"nav2.robot_radius", "fleet.forget_after", "fleet.takeover_after", "timing.tf_timeout"}
OF_THE_SPEED_LIMIT = {"nav2.lookahead", "nav2.slow_at", "nav2.slowest"}


@cache
def messages():
    """A car, and a walker who goes behind a wall. Then the sensor falls silent."""

    def boxes(time, _):
        return [Box(-8 + 6j, "car", CAR), *([Box(3 + 1j * time)] if time < 1.2 else [])]

    script = boxed(boxes, 2, std=0.0)  # with no covariances, so that `noise` counts
    script.grid(-0.1, room((1.5, 0.6, 1.7, 3)))
    script.grid(3.5, room((1.5, 0.6, 1.7, 3)))
    return script.messages()


def outcome(at_start, later=None):
    pipeline, found = Fleet(at_start), []
    (outlines,) = (entry for entry in Publications(pipeline.centre) if entry.topic.endswith("obstacles"))
    pipeline.centre.step(messages()[1].time)
    for part in (pipeline.centre, *pipeline.trackers) if later else ():
        part.reconfigure(later)
    for output in pipeline.run(messages()):
        if isinstance(output, Output):
            found += [
                [pipeline.now],
                output.tracks.means.ravel(),
                output.tracks.existence,
                outlines.build(output)["data"],
            ]
    return np.concatenate(found).tolist()


def test_every_live_setting_is_tried():
    assert KEYS.keys() == CHANGES.keys() | NOT_IN_THIS_SCENE | OF_THE_SPEED_LIMIT


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_takes_effect(name):
    changed = KEYS[name].changed(SETTINGS, CHANGES[name])
    assert outcome(SETTINGS, changed) == outcome(changed) != outcome(SETTINGS)
