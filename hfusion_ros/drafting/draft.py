"""The text of the drafted fleet file."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from hfusion_ros.bags.reading import open_recording
from hfusion_ros.bags.storage import Warn
from hfusion_ros.densities.motion import Motion
from hfusion_ros.drafting.estimates import Estimates, estimate
from hfusion_ros.drafting.layout import Layout
from hfusion_ros.drafting.survey import Survey, survey
from hfusion_ros.messages.detections import LASER_SCAN
from hfusion_ros.sensing.field_of_view import FieldOfView
from hfusion_ros.settings.loading import dump_settings, parse_settings

Key = tuple[str, ...]
_RATES = (0.1, 0.2, 0.5, 1.0, 2.0, 4.0, 5.0, 10.0)
_CAUTION = 1.3  # on noise: errors that linger from scan to scan do not show in the estimate
_ON_FOOT = (0.25, 2.5)  # m/s
_FEWEST_FOR_A_VIEW = 10
_LIDAR = {"noise": {"xy_std": 0.1}, "detection_probability": 0.8, "clutter_per_scan": 0.5}
_LIDAR_FAULTS = ("seems to move", "off the map")
_HEAD = """\
# A fleet file, drafted by `hfusion init`. Lines marked GUESS are worth a look; the rest was read from the bag.
# docs/reference.md lists every key.

"""


def draft_fleet_file(bags: Sequence[Path], warn: Warn) -> str:
    with open_recording(bags, warn) as recording:
        layout = Layout(recording)
        surveys = survey(recording, parse_settings(layout.content))
    remarks: dict[Key, str] = {key: f"GUESS: {text}" for key, text in layout.guesses.items()}
    sensors, rates, speeds = layout.content["sensors"], [], []
    for name, found in surveys.items():
        sensor, type_name = sensors[name], recording.topics[sensors[name]["topic"]].type_name
        rates.append(1 / float(np.median(np.diff(found.stamps))) if len(found.stamps) > 1 else 1.0)
        remarks["sensors", name, "topic"] = f"{type_name}, {rates[-1]:.3g} Hz"
        if type_name == LASER_SCAN:
            model, remark = _LIDAR, "GUESS: usual for people in a lidar. Its field of view comes from each scan"
            for advice in filter(None, map(found.health.advice.get, _LIDAR_FAULTS)):
                warn(f"{name}: {advice}")
                remarks["sensors", name] = f"WARNING: {advice}"
        else:
            if view := _field_of_view(found):
                sensor["fov"], remarks["sensors", name, "fov"] = view, "GUESS: the sector in which its detections fell"
            estimates = estimate(found.times, found.scans) if found.scans else None
            model, remark = _model(estimates) if estimates else {}, "GUESS: from how its detections follow each other"
            speeds += [estimates.speed] if estimates else []
        sensor |= model
        remarks |= {("sensors", name, key): "GUESS" if key != "noise" else remark for key in model}

    rate = min(_RATES, key=lambda usual: abs(math.log(usual / median(rates))))
    remarks["rate",] = "fused outputs a second"
    motion, remarks["motion",] = _motion(speeds)
    content = {"world_frame": layout.content["world_frame"], "rate": rate, "motion": motion} | layout.content
    left_out = "".join(
        f"# {json.dumps(topic)} is left out: {_one_line(why)}\n" for topic, why in layout.left_out.items()
    )
    return _HEAD + "".join(_lines(content, (), remarks)) + left_out


def _field_of_view(found: Survey) -> dict[str, list[float]] | None:
    ranges = np.concatenate([np.empty(0), *(scan.view.ranges(scan.points) for scan in found.scans)])
    if len(ranges) < _FEWEST_FOR_A_VIEW:
        return None
    near, far = FieldOfView.around(ranges + 0j).ranges
    start, end = np.degrees(FieldOfView.around(np.concatenate(found.directions)).bearings).tolist()
    turn = 360 if end > 360 else 0
    return {
        "range": [_rounded(near), _rounded(far, 3)],
        "bearing_deg": [math.floor(start) - turn, math.ceil(end) - turn],
    }


def _model(estimates: Estimates) -> dict[str, Any]:
    return {
        "noise": {
            "range_std": _rounded(max(_CAUTION * estimates.range_std, 0.02)),
            "bearing_std_deg": _rounded(min(max(_CAUTION * math.degrees(estimates.bearing_std), 0.2), 45)),
        },
        "detection_probability": _rounded(min(max(estimates.detection_probability, 0.2), 0.9)),
        "clutter_per_scan": _rounded(max(estimates.clutter_per_scan, 0.1)),
    }


def _motion(speeds: Sequence[float]) -> tuple[dict[str, float], str]:
    usual, speed = Motion(), median(speeds or [1.0])
    if _ON_FOOT[0] < speed < _ON_FOOT[1]:
        return {"acceleration_std": usual.acceleration_std, "max_speed": usual.max_speed}, "GUESS: people on foot"
    max_speed = max(1.5 * speed, 0.1)
    motion = {"acceleration_std": _rounded(min(0.2 * max_speed, 1.0)), "max_speed": _rounded(max_speed)}
    return motion | {"survival_probability": 0.95}, f"GUESS: the faster objects moved at {_rounded(speed):g} m/s"


def _rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _lines(content: dict[str, Any], path: Key, remarks: dict[Key, str]) -> Iterator[str]:
    for key, value in content.items():
        here, is_block = (*path, key), path == ("sensors",) or (not path and key == "sensors")
        # In flow style, YAML quotes whatever needs it and keeps a value on one line.
        text = dump_settings({key: {} if is_block else value}, flow=True).strip()[1:-1].removesuffix(" {}")
        remark = f"  # {_one_line(remarks[here])}" if here in remarks else ""
        yield f"{'  ' * len(path)}{text}{remark}\n"
        if is_block:
            yield from _lines(value, here, remarks)
