"""From a recording and a fleet file to that file with poses, or to the reason why the recording cannot tell them."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

from hfusion_ros.bags.reading import open_recording
from hfusion_ros.bags.storage import Warn
from hfusion_ros.drafting.poses.placing import Placed, place
from hfusion_ros.drafting.poses.rewriting import with_poses
from hfusion_ros.drafting.poses.watching import watch
from hfusion_ros.errors import InputError
from hfusion_ros.settings.loading import load_settings
from hfusion_ros.settings.schema import PoseSettings, Settings

_WORST = (0.3, math.radians(3))  # standard deviations, m and rad
_WRONG_CLOCK = 0.1  # s
_ADVICE = (
    "Record one or two people who walk a winding way, for a minute, through what it shares with a placed sensor. "
    "If it is tilted or upside down, give it a rough `pose` with those angles, and name it with --sensor"
)


def calibrate(
    bags: Sequence[Path], config: Path, doubted: Collection[str], folder: Path, say: Callable[[str], None], warn: Warn
) -> str:
    """The text of the new fleet file, for `folder`. What is found is said even if not all is."""
    settings = load_settings(config)
    doubted = doubted or _guessed(settings)
    with open_recording(bags, warn) as recording:
        paths, delays, sought = watch(recording, settings, doubted)
    if not sought:
        say("every sensor has a pose already; to find one anew, name it with --sensor")
    names = list(settings.sensors)
    placed, objections = place(paths, [names.index(name) for name in sought], delays)
    poses, usual = {}, median(found.delay for number, found in placed.items() if names[number] not in sought)
    for number, found in sorted(placed.items()):
        if (name := names[number]) not in sought:
            continue
        shift, turn = found.stds
        known = f"{shift:.2f} m and {math.degrees(turn):.1f} degrees"
        if shift > _WORST[0] or turn > _WORST[1]:
            objections[number] = f"what they see in common fixes its pose only to {known}"
            continue
        poses[name] = pose = _pose(found, sought[name])
        say(f"{name}: position {list(pose.position or ())}, yaw_deg {pose.yaw_deg}; standard deviations {known}")
        if abs(delay := found.delay - usual) > _WRONG_CLOCK:
            side = "behind" if delay > 0 else "ahead of"
            warn(f"the stamps of {name} are {abs(delay):.2f} s {side} the given sensors'; synchronise the clocks")
    if objections:
        causes = " ".join(
            f"{names[number]} cannot be placed by the others: {why}." for number, why in objections.items()
        )
        raise InputError(f"{causes} Nothing is written. {_ADVICE}")
    return with_poses(config, settings, poses, folder)


def _guessed(settings: Settings) -> list[str]:
    """Without tf, a draft puts every sensor at the origin. The first may stay there, and the others are sought."""
    origin = PoseSettings((0.0, 0.0))
    return list(settings.sensors)[1:] if all(sensor.pose == origin for sensor in settings.sensors.values()) else []


def _pose(found: Placed, started: PoseSettings) -> PoseSettings:
    (place, yaw), height = found.motion, (started.position or ())[2:]
    position = (round(float(place.real), 3), round(float(place.imag), 3), *height)
    return replace(started, position=position, yaw_deg=round(math.degrees(math.remainder(yaw, math.tau)), 2))
