"""The drafted `motion`: for all objects, and for each class."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np

from hfusion_ros.densities.classes import USUAL_MOTION, common_name
from hfusion_ros.densities.motion import Motion
from hfusion_ros.drafting.estimates import Estimates, rounded
from hfusion_ros.drafting.survey import Survey
from hfusion_ros.filters.speed_watch import SpeedWatch
from hfusion_ros.filters.track_mb import TrackFilter
from hfusion_ros.health import Health
from hfusion_ros.sensing.model import SensorModel

_ON_FOOT = (0.25, 2.5)  # m/s
_MARGIN = 1.5  # of max_speed over the speeds that were seen
_MOST_CLASSES = 12


def draft_motion(estimates: Sequence[Estimates], surveys: Iterable[Survey]) -> tuple[dict[str, Any], str]:
    """With a remark. Only the sensors that give no classes tell of the values for all."""
    speed, usual = median([one.speeds[""] for one in estimates if "" in one.speeds] or [1.0]), Motion()
    motion: dict[str, Any] = {"acceleration_std": usual.acceleration_std, "max_speed": usual.max_speed}
    remark = "GUESS: people on foot"
    if not _ON_FOOT[0] < speed < _ON_FOOT[1]:
        motion = _for_speed(speed) | {"survival_probability": 0.95}
        remark = f"GUESS: the faster objects moved at {rounded(speed):g} m/s"
    scans = (scan for survey in surveys for scan in survey.scans)
    counts = Counter(word for scan in scans if scan.attributes for word in scan.attributes.classes if word)
    if counts:
        motion["classes"] = {word: _of_class(word, estimates) for word, _ in counts.most_common(_MOST_CLASSES)}
    return motion, remark


def allow_for_the_fastest(drafted: dict[str, Any], survey: Survey, model: SensorModel) -> None:
    """Raise the speeds that leave objects untracked. Linking nearest neighbours, as the estimates do, misses those."""
    local = TrackFilter(Motion(**drafted))
    watch = SpeedWatch(local.motion, Health())
    for time, scan in zip(survey.times, survey.scans, strict=True):
        scan = scan._replace(view=replace(scan.view, model=model))
        watch.watch(time, scan, local.step(time, *scan))
    for word, speed in watch.fastest.items():
        own = drafted.setdefault("classes", {}).setdefault(word, {}) if word else drafted
        own |= {key: max(value, own.get(key, 0.0)) for key, value in _for_speed(speed).items()}


def _for_speed(speed: float) -> dict[str, Any]:
    max_speed = max(_MARGIN * speed, 0.1)
    return {"acceleration_std": rounded(min(0.2 * max_speed, 1.0)), "max_speed": rounded(max_speed)}


def _of_class(word: str, estimates: Sequence[Estimates]) -> dict[str, float]:
    """What is usual for it, unless it was seen to be brisker. A short recording cannot show that it never is."""
    usual = USUAL_MOTION.get(common_name(word), USUAL_MOTION["person"])
    speed = np.median([one.speeds[word] for one in estimates if word in one.speeds] or [0.0])
    acceleration = np.median([one.accelerations[word] for one in estimates if word in one.accelerations] or [0.0])
    return {
        "acceleration_std": rounded(
            acceleration if acceleration > 2 * usual.acceleration_std else usual.acceleration_std
        ),
        "max_speed": rounded(_MARGIN * speed if speed > usual.max_speed else usual.max_speed),
    }
