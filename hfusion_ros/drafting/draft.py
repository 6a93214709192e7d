"""The text of the drafted fleet file."""

from __future__ import annotations

import json
import math
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros.bags.reading import Recording, open_recording
from hfusion_ros.bags.storage import Warn
from hfusion_ros.drafting.cameras import USUAL_POSE
from hfusion_ros.drafting.estimates import Estimates, estimate, rounded
from hfusion_ros.drafting.layout import Layout
from hfusion_ros.drafting.motion import allow_for_the_fastest, draft_motion
from hfusion_ros.drafting.poses.floors import over_its_floor
from hfusion_ros.drafting.poses.levelling import levelled
from hfusion_ros.drafting.survey import Survey, survey
from hfusion_ros.drafting.units import doubt_of_units
from hfusion_ros.errors import InputError
from hfusion_ros.messages.detections import LASER_SCAN
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.settings.loading import as_content, dump_settings, load_settings, parse_sensor, parse_settings
from hfusion_ros.settings.schema import PoseSettings, Settings
from hfusion_ros.text_files import one_line

Key = tuple[str, ...]
Entry = tuple[str, Any, str]  # a key, its value and a remark
_RATES = (0.1, 0.2, 0.5, 1.0, 2.0, 4.0, 5.0, 10.0)
_CAUTION = 1.3  # on noise: errors that linger from scan to scan do not show in the estimate
_FEWEST_FOR_A_VIEW = 10
_FAULTS = (
    "seems to move",
    "no odometry",
    "off the map",
    "no stamp",
    "resized image",
    "boxes off the ground",
    "under the floor",
)
_HEAD = """\
# A fleet file, drafted by `hfusion init`. Lines marked GUESS are worth a look; the rest was read from the bag.
# docs/reference.md lists every key.

"""


class Draft(NamedTuple):
    text: str
    left_out: dict[str, str]  # why, by topic
    doubts: list[str]  # of sensors, which a replay with this file would not find by itself


def draft_settings(bags: Sequence[Path], overrides: Sequence[str]) -> tuple[Settings, Draft]:
    """For a replay, which shows the guesses to nobody. So those that cannot be right are among the doubts."""
    draft = draft_fleet_file(bags, lambda _: None, is_checked=False)
    with TemporaryDirectory() as folder:
        (file := Path(folder, "draft.yaml")).write_text(draft.text, encoding="utf-8")
        try:
            drafted, settings = load_settings(file), load_settings(file, overrides)
        except InputError as error:
            raise InputError(str(error).replace(str(file), "the drafted fleet file")) from None
    return settings, draft._replace(doubts=[*draft.doubts, *_wild_guesses(drafted, settings, bags)])


def _wild_guesses(drafted: Settings, settings: Settings, bags: Sequence[Path]) -> Iterator[str]:
    """Those that no override has replaced."""
    pairs = [(name, sensor, settings.sensors.get(name, sensor)) for name, sensor in drafted.sensors.items()]
    file = f"the file from `{shlex.join(['hfusion', 'init', *map(str, bags)])}`"
    unplaced = [name for name, guess, used in pairs if guess.pose.position and used.pose == guess.pose]
    if unplaced and len(settings.sensors) > 1:
        yield (
            f"tf does not place {', '.join(unplaced)}, so the draft guesses the origin; give each its `pose` in "
            f"{file}, or have `hfusion calibrate` find it, with a `--sensor NAME` for each whose place is unknown"
        )
    if lensless := [name for name, guess, used in pairs if guess.camera.size and used.camera == guess.camera]:
        yield (
            f"the bag has no usable CameraInfo for {', '.join(lensless)}, so the draft guesses the lens; correct "
            f"`camera.size` and `camera.fov_deg` in {file}"
        )


def draft_fleet_file(bags: Sequence[Path], warn: Warn, is_checked: bool = True) -> Draft:
    with open_recording(bags, warn) as recording:
        layout = Layout(recording, is_checked)
        _level(recording, layout)
        surveys = survey(recording, parse_settings(layout.content))
    remarks: dict[Key, str] = {key: f"GUESS: {text}" for key, text in layout.guesses.items()}
    estimates = {name: estimate(found.times, found.scans) for name, found in surveys.items() if found.scans}
    doubts = {name: doubt for name, own in estimates.items() if own and (doubt := doubt_of_units(surveys[name], own))}
    sensors, are_others_sound = layout.content["sensors"], len(doubts) < len(surveys)
    for name, doubt in doubts.items():
        remarks["sensors", name] = f"WARNING: {doubt}"
        if are_others_sound:  # it would spoil their `motion`
            layout.left_out[sensors.pop(name)["topic"]] = doubt
            del surveys[name], estimates[name]
    for name, found in surveys.items():
        remarks["sensors", name, "topic"] = f"{found.rate:.3g} Hz"
        entries = _lidar() if sensors[name]["type"] == LASER_SCAN else _detector(found, estimates.get(name))
        for key, value, remark in entries:
            sensors[name][key], remarks["sensors", name, key] = value, remark
        for advice in filter(None, map(found.health.advice.get, _FAULTS)):
            warn(f"{name}: {advice}")
            remarks["sensors", name] = f"WARNING: {advice}"

    rate = min(_RATES, key=lambda usual: abs(math.log(usual / median(found.rate for found in surveys.values()))))
    remarks["rate",] = "fused outputs a second"
    motion, remarks["motion",] = draft_motion(list(filter(None, estimates.values())), surveys.values())
    modest = motion["max_speed"]
    for name, found in surveys.items():
        allow_for_the_fastest(motion, found, parse_sensor(sensors[name]).model())
    if motion["max_speed"] > modest:
        remarks["motion",] = "GUESS: for the fastest objects"
    if "classes" in motion:
        remarks["motion", "classes"] = "GUESS: what is usual for each, or brisker where it was seen to be"
    content = {"world_frame": layout.content["world_frame"], "rate": rate, "motion": motion} | layout.content
    left_out = "".join(
        f"# {json.dumps(topic)} is left out: {one_line(why)}\n" for topic, why in layout.left_out.items()
    )
    text = _HEAD + "".join(_lines(content, (), remarks)) + left_out
    return Draft(text, layout.left_out, [f"{name}: {doubt}" for name, doubt in doubts.items()])


def _level(recording: Recording, layout: Layout) -> None:
    """The cameras and the clouds that tf does not place."""
    for name, sensor in layout.content["sensors"].items():
        if sensor.get("pose") == USUAL_POSE:
            with suppress(InputError):
                sensor["pose"] = as_content(PoseSettings.of(levelled(recording, parse_sensor(sensor))))
                layout.guesses["sensors", name, "pose"] += ". Its height and tilt are by the sizes of its boxes"
        elif "pose" in sensor and layout.has_clouds(name):
            with suppress(InputError):
                sensor["pose"] = as_content(PoseSettings.of(over_its_floor(recording, parse_sensor(sensor))))
                layout.guesses["sensors", name, "pose"] += ". Its height and tilt are by the floor that it sees"


def _lidar() -> Iterator[Entry]:
    yield "noise", {"xy_std": 0.1}, "GUESS: usual for people in a lidar. Its field of view comes from each scan"
    yield "detection_probability", 0.8, "GUESS"
    yield "clutter_per_scan", 0.5, "GUESS"


def _detector(found: Survey, estimates: Estimates | None) -> Iterator[Entry]:
    if view := _field_of_view(found):
        yield "fov", view, "GUESS: the sector in which its detections fell"
    if found.queue.silence.is_usual:
        yield "silent_when_empty", True, "GUESS: it pauses, and never sends an empty message"
    if not estimates:
        return
    if not found.is_tracked:  # a tracker's paths are smooth however wrong they are
        noise = {
            "range_std": rounded(max(_CAUTION * estimates.range_std, 0.02)),
            "bearing_std_deg": rounded(min(max(_CAUTION * math.degrees(estimates.bearing_std), 0.2), 45)),
        }
        yield "noise", noise, "GUESS: from how its detections follow each other"
    yield "detection_probability", rounded(min(max(estimates.detection_probability, 0.2), 0.9)), "GUESS"
    yield "clutter_per_scan", rounded(max(estimates.clutter_per_scan, 0.1)), "GUESS"


def _field_of_view(found: Survey) -> dict[str, list[float]] | None:
    if len(ranges := found.ranges) < _FEWEST_FOR_A_VIEW:
        return None
    near, far = FieldOfView.around(ranges + 0j).ranges
    start, end = np.degrees(FieldOfView.around(np.concatenate(found.directions)).bearings).tolist()
    turn = 360 if end > 360 else 0
    return {
        "range": [rounded(near), rounded(far, 3)],
        "bearing_deg": [math.floor(start) - turn, math.ceil(end) - turn],
    }


def _lines(content: dict[str, Any], path: Key, remarks: dict[Key, str]) -> Iterator[str]:
    for key, value in content.items():
        here = (*path, key)
        is_block = (
            ("sensors",) in (path, here)
            or here == ("motion", "classes")
            or (here == ("motion",) and "classes" in value)
        )
        # In flow style, YAML quotes whatever needs it and keeps a value on one line.
        text = dump_settings({key: {} if is_block else value}, flow=True).strip()[1:-1].removesuffix(" {}")
        remark = f"  # {one_line(remarks[here])}" if here in remarks else ""
        yield f"{'  ' * len(path)}{text}{remark}\n"
        if is_block:
            yield from _lines(value, here, remarks)
