"""The text of the drafted fleet file."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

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
_FAULTS = ("seems to move", "off the map", "no stamp", "resized image", "boxes off the ground", "under the floor")
_HEAD = """\
# A fleet file, drafted by `hfusion init`. Lines marked GUESS are worth a look; the rest was read from the bag.
# docs/reference.md lists every key.

"""


def draft_settings(bags: Sequence[Path], overrides: Sequence[str]) -> tuple[Settings, list[str]]:
    """As from the drafted file, and the sensors whose place is a guess. A replay warns of all else by itself."""
    with TemporaryDirectory() as folder:
        (file := Path(folder, "draft.yaml")).write_text(draft_fleet_file(bags, lambda _: None), encoding="utf-8")
        drafted, settings = load_settings(file), load_settings(file, overrides)
    guessed = {name: sensor.pose for name, sensor in drafted.sensors.items() if sensor.pose.position}
    return settings, [name for name, sensor in settings.sensors.items() if sensor.pose == guessed.get(name)]


def draft_fleet_file(bags: Sequence[Path], warn: Warn) -> str:
    with open_recording(bags, warn) as recording:
        layout = Layout(recording)
        _level(recording, layout)
        surveys = survey(recording, parse_settings(layout.content))
    remarks: dict[Key, str] = {key: f"GUESS: {text}" for key, text in layout.guesses.items()}
    sensors, rates = layout.content["sensors"], []
    estimates = {name: estimate(found.times, found.scans) for name, found in surveys.items() if found.scans}
    for name, found in surveys.items():
        rates.append(1 / float(np.median(np.diff(found.stamps))) if len(found.stamps) > 1 else 1.0)
        remarks["sensors", name, "topic"] = f"{rates[-1]:.3g} Hz"
        entries = _lidar() if sensors[name]["type"] == LASER_SCAN else _detector(found, estimates.get(name))
        for key, value, remark in entries:
            sensors[name][key], remarks["sensors", name, key] = value, remark
        for advice in filter(None, map(found.health.advice.get, _FAULTS)):
            warn(f"{name}: {advice}")
            remarks["sensors", name] = f"WARNING: {advice}"

    rate = min(_RATES, key=lambda usual: abs(math.log(usual / median(rates))))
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
    return _HEAD + "".join(_lines(content, (), remarks)) + left_out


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
    ranges = np.concatenate([np.empty(0), *(scan.view.ranges(scan.points) for scan in found.scans)])
    if len(ranges) < _FEWEST_FOR_A_VIEW:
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
