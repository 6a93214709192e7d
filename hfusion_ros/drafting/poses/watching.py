"""The paths that each sensor sees in a recording: on the map if it has a pose, and else in a frame of its own."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from statistics import median
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.bags.reading import Recording, absolute
from hfusion_ros.drafting.poses.floors import over_its_floor
from hfusion_ros.drafting.poses.levelling import levelled
from hfusion_ros.drafting.survey import readable_scans
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.alignment import TICK, Paths, paths_of
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.choice import DEFAULT_METHOD
from hfusion_ros.messages.detections import IMAGE
from hfusion_ros.messages.scans.reading import IMAGE_READERS
from hfusion_ros.pipeline.local.local_tracker import Filtered
from hfusion_ros.pipeline.transforms import NO_TRANSFORM
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.sensing.pose import IDENTITY, OPTICAL_TO_BODY, Pose
from hfusion_ros.settings.schema import MapSettings, PoseSettings, SensorSettings, Settings

_MOST_REPORTS, _FIRST_SCANS = 50_000, 3


class Watched(NamedTuple):
    paths: list[Paths]  # these two in the order of the fleet file
    delays: Array  # s from a stamp to its arrival
    sought: dict[str, PoseSettings]  # the pose with which each sensor that is to be placed was run
    ranges: dict[str, float]  # m: the usual one of each of those
    cameras: set[str]  # the sensors that send image boxes
    origin: str | None  # the camera over the origin, where no sensor has a pose


def watch(recording: Recording, settings: Settings, doubted: Collection[str]) -> Watched:
    """A sensor is sought if it is `doubted`, or if neither the fleet file nor tf says where it is."""
    for name in doubted:
        settings.sensor(name)
    numbers = {name: number for number, name in enumerate(settings.sensors)}
    cameras = [name for name, sensor in settings.sensors.items() if _sends_boxes(recording, sensor)]
    clouds = [name for name, sensor in settings.sensors.items() if _sends_clouds(recording, sensor)]
    doubted = doubted or _guessed(settings, cameras, clouds)
    paths, fleet = _paths(recording, settings, numbers, set(doubted) & set(cameras))
    if not (paths.keys() - doubted or cameras):
        raise InputError("no sensor has a pose to start from; give one a `pose`, such as {position: [0, 0]}")
    origin = None if paths.keys() - doubted else cameras[0]
    lacking = (name for name in numbers if name in doubted or name not in paths)
    sought = {name: _placed_anywhere(name, recording, fleet, name in cameras) for name in lacking}
    if sought:
        paths |= _paths(recording, replace(settings, sensors=sought, map=MapSettings()), numbers)[0]
    delays, poses = [tracker.health.delay for tracker in fleet.trackers], {n: one.pose for n, one in sought.items()}
    ranges = {name: median(np.abs(paths[name].places).tolist() or [0.0]) for name in sought}
    return Watched([paths[name] for name in numbers], np.array(delays), poses, ranges, set(cameras), origin)


def reports_with(recording: Recording, settings: Settings) -> list[Report]:
    return list(islice(_reports(recording, _local_filters(recording, settings)), _MOST_REPORTS))


def _sends_boxes(recording: Recording, sensor: SensorSettings) -> bool:
    topic = recording.topics.get(absolute(sensor.topic))
    scans = (
        readable_scans(recording, absolute(sensor.topic), sensor)
        if topic and topic.type_name in IMAGE_READERS.keys() - {IMAGE}
        else ()
    )
    return next((scan.content.is_image for scan in scans if scan.content.count), False)


def _sends_clouds(recording: Recording, sensor: SensorSettings) -> bool:
    scans = islice(readable_scans(recording, absolute(sensor.topic), sensor), _FIRST_SCANS)
    return any(scan.content.is_cloud for scan in scans)


def _guessed(settings: Settings, cameras: list[str], clouds: list[str]) -> list[str]:
    """Without tf, a draft puts every sensor at the origin. The first may stay there, unless it is a camera."""
    for name, sensor in settings.sensors.items():
        pose = sensor.pose
        if name in (*cameras, *clouds) and pose.position:  # whose height and tilt the draft has guessed too
            pose = PoseSettings(pose.position[:2], yaw_deg=pose.yaw_deg)
        if pose != PoseSettings((0.0, 0.0)):
            return []
    return [name for number, name in enumerate(settings.sensors) if number or name in cameras]


def _placed_anywhere(name: str, recording: Recording, fleet: Fleet, is_camera: bool) -> SensorSettings:
    """With the height, roll and pitch that it has or that its boxes or its floor show, and with no grid."""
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
    if is_camera:
        try:
            pose = PoseSettings.of(levelled(recording, replace(sensor, pose=pose)))
        except InputError as error:
            raise InputError(f"{name} cannot be placed: {error}") from None
    elif _sends_clouds(recording, sensor):
        with suppress(InputError):  # with no floor in view, what was given stands
            pose = PoseSettings.of(over_its_floor(recording, replace(sensor, pose=pose)))
    position = (0.0, 0.0, *(pose.position or ())[2:])
    return replace(sensor, pose=replace(pose, position=position, yaw_deg=0.0), obstacle_topic=None)


def _as_mounted(pose: Pose, frame: str) -> PoseSettings:
    """The height and the tilt of a frame in the root of its tree, which is taken to be level."""
    if pose is IDENTITY:
        return PoseSettings()
    mounted = PoseSettings.of(pose._replace(rotation=pose.rotation @ OPTICAL_TO_BODY) if "optical" in frame else pose)
    return replace(mounted, position=(0.0, 0.0, round(float(pose.translation[2]), 3)), yaw_deg=0.0)


def _local_filters(recording: Recording, settings: Settings) -> Fleet:
    fleet = Fleet(replace(settings, method=DEFAULT_METHOD, local_filter=None), fuses=False)
    fleet.check_topics(recording)
    return fleet


def _reports(recording: Recording, fleet: Fleet) -> Iterator[Report]:
    return (result.report for result in fleet.run(fleet.messages(recording)) if isinstance(result, Filtered))


def _paths(
    recording: Recording, settings: Settings, numbers: dict[str, int], excused: Collection[str] = ()
) -> tuple[dict[str, Paths], Fleet]:
    """Of the sensors whose scans could be put on the ground."""
    fleet = _local_filters(recording, settings)
    samples: dict[str, dict[int, Paths]] = {name: {} for name in settings.sensors}
    for report in _reports(recording, fleet):
        name, tick = report.view.name, round(report.time / TICK)
        if tick not in samples[name]:
            samples[name][tick] = paths_of(report, numbers[name])
    for tracker in fleet.trackers:
        if not (tracker.health.used or NO_TRANSFORM in tracker.health.faults or tracker.name in excused):
            cause = next(iter(tracker.health.advice.values()), f"{tracker.sensor.topic} is empty")
            raise InputError(f"no scan of {tracker.name} could be used: {cause}")
    return {name: Paths.join(list(own.values())) for name, own in samples.items() if own}, fleet
