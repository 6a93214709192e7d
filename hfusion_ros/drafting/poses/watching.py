"""The paths that each sensor sees in a recording: on the map if it has a pose, and else in a frame of its own."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from hfusion_ros.bags.reading import Recording
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.alignment import TICK, Paths
from hfusion_ros.fusion.choice import DEFAULT_METHOD
from hfusion_ros.pipeline.local_tracker import Filtered
from hfusion_ros.pipeline.transforms import NO_TRANSFORM
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.schema import MapSettings, PoseSettings, SensorSettings, Settings


class Watched(NamedTuple):
    paths: list[Paths]  # in the order of the fleet file
    sought: dict[str, PoseSettings]  # the pose with which each sensor that is to be placed was run


def watch(recording: Recording, settings: Settings, doubted: Collection[str]) -> Watched:
    """A sensor is sought if it is `doubted`, or if neither the fleet file nor tf says where it is."""
    for name in doubted:
        settings.sensor(name)
    numbers = {name: number for number, name in enumerate(settings.sensors)}
    trusted = {name: sensor for name, sensor in settings.sensors.items() if name not in doubted}
    paths = _paths(recording, replace(settings, sensors=trusted), numbers) if trusted else {}
    if not paths:
        raise InputError("no sensor has a pose to start from; give one a `pose`, such as {position: [0, 0]}")
    sought = {name: _placed_anywhere(sensor) for name, sensor in settings.sensors.items() if name not in paths}
    if sought:
        paths |= _paths(recording, replace(settings, sensors=sought, map=MapSettings()), numbers)
    if lost := [name for name in sought if name not in paths]:
        raise InputError(
            f"the scans of {lost[0]} are not in its own frame, and tf does not link the two; set its `frame`"
        )
    return Watched([paths[name] for name in numbers], {name: sensor.pose for name, sensor in sought.items()})


def _placed_anywhere(sensor: SensorSettings) -> SensorSettings:
    """With the height, roll and pitch that it has, and no grid, which would be in the wrong place."""
    height = (sensor.pose.position or ())[2:]
    return replace(sensor, pose=replace(sensor.pose, position=(0.0, 0.0, *height), yaw_deg=0.0), obstacle_topic=None)


def _paths(recording: Recording, settings: Settings, numbers: dict[str, int]) -> dict[str, Paths]:
    """Of the sensors whose scans could be put on the ground."""
    fleet = Fleet(replace(settings, method=DEFAULT_METHOD, local_filter=None), fuses=False)
    fleet.check_topics(recording)
    samples: dict[str, dict[int, Paths]] = {name: {} for name in settings.sensors}
    for result in fleet.run(recording.messages(fleet.inputs)):
        assert isinstance(result, Filtered)
        name, tick = result.report.view.name, round(result.report.time / TICK)
        if tick not in samples[name]:
            samples[name][tick] = Paths.of_report(result.report, numbers[name])
    for tracker in fleet.trackers:
        if not tracker.health.used and NO_TRANSFORM not in tracker.health.faults:
            cause = next(iter(tracker.health.advice.values()), f"{tracker.sensor.topic} is empty")
            raise InputError(f"no scan of {tracker.name} could be used: {cause}")
    return {name: Paths.join(list(own.values())) for name, own in samples.items() if own}
