"""From a recording and a fleet file to that file with poses, or to the reason why the recording cannot tell them."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from hfusion_ros.bags.reading import Recording, absolute, open_recording
from hfusion_ros.bags.storage import Warn
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.densities.shapes import PERSON
from hfusion_ros.drafting.poses.biases import changes_and_biases
from hfusion_ros.drafting.poses.pairing import paired
from hfusion_ros.drafting.poses.placing import place
from hfusion_ros.drafting.poses.refining import refined
from hfusion_ros.drafting.poses.rewriting import with_poses
from hfusion_ros.drafting.poses.watching import Watched, reports_with, watch
from hfusion_ros.errors import InputError
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.settings.loading import load_settings
from hfusion_ros.settings.schema import PoseSettings, Settings

_WORST = (0.3, math.radians(3))  # standard deviations, m and rad
_WORST_AT_RANGE = 0.03  # of its usual range: a far sensor's place is less sure than what it sees
_SHORT = -0.1  # m: a bias of range that is worth mending
_WRONG_CLOCK = 0.1  # s
_ROUNDS = 2  # of pairing the boxes and adjusting the cameras
_USUAL_HEIGHT_STD = 0.03  # as a share: of a site's people, and of how tightly its detector draws them
_ADVICE = (
    "Record one or two people who walk a winding way, for a minute, through what it shares with a placed sensor. "
    "If it is tilted or upside down, give it a rough `pose` with those angles, and name it with --sensor"
)


class _Result(NamedTuple):
    pose: PoseSettings
    stds: tuple[float, float]  # m and rad
    height_std: float = 0.0  # as a share, of a camera


def calibrate(
    bags: Sequence[Path], config: Path, doubted: Collection[str], folder: Path, say: Callable[[str], None], warn: Warn
) -> str:
    """The text of the new fleet file, for `folder`. What is found is said even if not all is."""
    settings = load_settings(config)
    with open_recording(bags, warn) as recording:
        watched = watch(recording, settings, doubted)
        if not watched.sought:
            say("every sensor has a pose already; to find one anew, name it with --sensor")
        results, delays, objections = _on_the_ground(list(settings.sensors), watched)
        if results.keys() - watched.cameras:
            results, range_biases = _without_biases(recording, settings, results, delays, watched)
            _tell_of_short_ranges(range_biases, say)
        for _ in range(_ROUNDS if results.keys() & watched.cameras else 0):
            results |= _cameras_refined(recording, settings, results, delays, watched)
    for name, (pose, (shift, turn), height_std) in results.items():
        known = f"{shift:.2f} m and {math.degrees(turn):.1f} degrees"
        if shift > max(_WORST[0], _WORST_AT_RANGE * watched.ranges[name]) or turn > _WORST[1]:
            objections[name] = f"what they see in common fixes its pose only to {known}"
            continue
        tilt = f"roll_deg {pose.roll_deg}, pitch_deg {pose.pitch_deg}, " * (name in watched.cameras)
        say(f"{name}: position {list(pose.position or ())}, {tilt}yaw_deg {pose.yaw_deg}; standard deviations {known}")
        if name == watched.origin:
            say(
                f"The origin is on the ground under {name}. The scale is that of people {PERSON.height:g} m tall, so "
                f"all lengths have a standard deviation of {math.hypot(height_std, _USUAL_HEIGHT_STD):.0%}"
            )
        if abs(delay := delays[name]) > _WRONG_CLOCK:
            side = "behind" if delay > 0 else "ahead of"
            warn(f"the stamps of {name} are {abs(delay):.2f} s {side} the given sensors'; synchronise the clocks")
    if objections:
        causes = " ".join(f"{name} cannot be placed by the others: {why}." for name, why in objections.items())
        raise InputError(f"{causes} Nothing is written. {_ADVICE}")
    return with_poses(config, settings, {name: result.pose for name, result in results.items()}, folder)


def _on_the_ground(names: list[str], watched: Watched) -> tuple[dict[str, _Result], dict[str, float], dict[str, str]]:
    """The place and yaw of each sought sensor, the delays of all, and why any cannot be placed."""
    free = [names.index(name) for name in watched.sought if name != watched.origin]
    placed, objections = place(watched.paths, free, watched.delays)
    usual = median(found.delay for number, found in placed.items() if number not in free)
    by_name = {names[number]: found for number, found in sorted(placed.items())}
    results = {
        name: _Result(_pose(found.motion, watched.sought[name]), found.stds)
        for name, found in by_name.items()
        if name in watched.sought
    }
    delays = {name: found.delay - usual for name, found in by_name.items()}
    return results, delays, {names[number]: why for number, why in objections.items()}


def _as_placed(settings: Settings, results: dict[str, _Result], placed: Collection[str]) -> Settings:
    sensors = {name: sensor for name, sensor in settings.sensors.items() if name in placed}
    found = {name: replace(sensors[name], pose=result.pose) for name, result in results.items()}
    return replace(settings, sensors=sensors | found)


def _without_biases(
    recording: Recording, settings: Settings, results: dict[str, _Result], delays: dict[str, float], watched: Watched
) -> tuple[dict[str, _Result], dict[str, float]]:
    """With the bias of each placed sensor's ranges. Detectors are taken to be alike if their messages are."""
    settings = _as_placed(settings, results, delays)
    found, names = paired(reports_with(recording, settings), delays, settings), list(settings.sensors)
    types = [recording.topics[absolute(sensor.topic)].type_name for sensor in settings.sensors.values()]
    changes, biases = changes_and_biases(found, types, [names.index(n) for n in results if n != watched.origin])
    better = {
        name: result._replace(pose=_pose(result.pose.model().planar.plus(*changes[names.index(name)]), result.pose))
        for name, result in results.items()
    }
    return better, dict(zip(names, biases[:, 0].tolist(), strict=True))


def _tell_of_short_ranges(biases: dict[str, float], say: Callable[[str], None]) -> None:
    for bias in sorted({bias for bias in biases.values() if bias < _SHORT}):
        names = ", ".join(name for name, own in biases.items() if own == bias)
        say(
            f"The ranges of {names} are about {-bias:.2f} m short, as those of a body's near side are. "
            "The poses allow for that, but the tracks do not: have the detectors add it"
        )


def _cameras_refined(
    recording: Recording, settings: Settings, results: dict[str, _Result], delays: dict[str, float], watched: Watched
) -> dict[str, _Result]:
    reports, cameras = reports_with(recording, _as_placed(settings, results, delays)), results.keys() & watched.cameras
    better = {}
    for name, (change, stds, height_std) in refined(reports, delays, settings, sorted(cameras), watched.origin).items():
        rotation, translation = results[name].pose.model()
        pose = PoseSettings.of(Pose(change.rotation @ rotation, translation + change.translation))
        better[name] = _Result(pose, stds, height_std)
    return better


def _pose(found: PlanarPose, started: PoseSettings) -> PoseSettings:
    (place, yaw), height = found, (started.position or ())[2:]
    position = (round(float(place.real), 3), round(float(place.imag), 3), *height)
    return replace(started, position=position, yaw_deg=round(math.degrees(math.remainder(yaw, math.tau)), 2))
