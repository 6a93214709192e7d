"""The paths that each sensor sees in a recording: on the map if it has a pose, and else in a frame of its own."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.bags.reading import Recording, absolute
from hfusion_ros.drafting.survey import readable_scans
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.alignment import TICK, Paths, paths_of
from hfusion_ros.fusion.choice import DEFAULT_METHOD
from hfusion_ros.pipeline.local.local_tracker import Filtered
from hfusion_ros.pipeline.transforms import NO_TRANSFORM
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.sensing.pose import IDENTITY, OPTICAL_TO_BODY, Pose
from hfusion_ros.settings.schema import MapSettings, PoseSettings, SensorSettings, Settings


class Watched(NamedTuple):
    paths: list[Paths]  # these two in the order of the fleet file
    delays: Array  # s from a stamp to its arrival
    sought: dict[str, PoseSettings]  # the pose with which each sensor that is to be placed was run


def watch(recording: Recording, settings: Settings, doubted: Collection[str]) -> Watched:
    """A sensor is sought if it is `doubted`, or if neither the fleet file nor tf says where it is."""
    for name in doubted:
        settings.sensor(name)
    numbers = {name: number for number, name in enumerate(settings.sensors)}
    paths, fleet = _paths(recording, settings, numbers)
    if not paths.keys() - doubted:
        raise InputError("no sensor has a pose to start from; give one a `pose`, such as {position: [0, 0]}")
    lacking = (name for name in numbers if name in doubted or name not in paths)
    sought = {name: _placed_anywhere(name, recording, fleet) for name in lacking}
    if sought:
        paths |= _paths(recording, replace(settings, sensors=sought, map=MapSettings()), numbers)[0]
    delays = np.array([tracker.health.delay for tracker in fleet.trackers])
    return Watched([paths[name] for name in numbers], delays, {name: sensor.pose for name, sensor in sought.items()})


def _placed_anywhere(name: str, recording: Recording, fleet: Fleet) -> SensorSettings:
    """With the height, roll and pitch that it has, and no grid, which would be in the wrong place."""
    sensor, world = fleet.settings.sensors[name], fleet.settings.world_frame
    frame = next(readable_scans(recording, absolute(sensor.topic), sensor)).frame
    transforms = fleet.surroundings.transforms(sensor.tf_namespace)
    if frame == world or (sensor.frame or frame) != frame:
        raise InputError(f"the scans of {name} are in {frame!r}, not in its own frame, so no `pose` can move them")
    pose = sensor.pose
    if not pose.position:
        if transforms.has_moved(frame):
            raise InputError(f"{name} moves on tf, so it can have no fixed pose; record its localiser, or leave it out")
        pose = _as_mounted(transforms.lookup(transforms.ancestry(frame)[-1], frame, math.inf, nearest=True), frame)
    position = (0.0, 0.0, *(pose.position or ())[2:])
    return replace(sensor, pose=replace(pose, position=position, yaw_deg=0.0), obstacle_topic=None)


def _as_mounted(pose: Pose, frame: str) -> PoseSettings:
    """The height and the tilt of a frame in the root of its tree, which is taken to be level."""
    if pose is IDENTITY:
        return PoseSettings()
    ahead, left, up = (pose.rotation @ OPTICAL_TO_BODY if "optical" in frame else pose.rotation)[2].tolist()
    roll, pitch = np.degrees([math.atan2(left, up), math.atan2(-ahead, math.hypot(left, up))]).round(2).tolist()
    return PoseSettings((0.0, 0.0, round(float(pose.translation[2]), 3)), roll, pitch)


def _paths(recording: Recording, settings: Settings, numbers: dict[str, int]) -> tuple[dict[str, Paths], Fleet]:
    """Of the sensors whose scans could be put on the ground."""
    fleet = Fleet(replace(settings, method=DEFAULT_METHOD, local_filter=None), fuses=False)
    fleet.check_topics(recording)
    samples: dict[str, dict[int, Paths]] = {name: {} for name in settings.sensors}
    for result in fleet.run(fleet.messages(recording)):
        assert isinstance(result, Filtered)
        name, tick = result.report.view.name, round(result.report.time / TICK)
        if tick not in samples[name]:
            samples[name][tick] = paths_of(result.report, numbers[name])
    for tracker in fleet.trackers:
        if not tracker.health.used and NO_TRANSFORM not in tracker.health.faults:
            cause = next(iter(tracker.health.advice.values()), f"{tracker.sensor.topic} is empty")
            raise InputError(f"no scan of {tracker.name} could be used: {cause}")
    return {name: Paths.join(list(own.values())) for name, own in samples.items() if own}, fleet
