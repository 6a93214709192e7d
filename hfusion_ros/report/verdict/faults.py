"""How much the faults that the pipeline has warned of matter to its tracks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from hfusion_ros.pipeline.centre.audit.alarms import severely
from hfusion_ros.pipeline.local.scan_queue import ON_ARRIVAL
from hfusion_ros.pipeline.status import SILENT, Finding
from hfusion_ros.report.verdict.causes import without_effects
from hfusion_ros.report.verdict.concerns import Concern, Level
from hfusion_ros.report.verdict.history import Fault
from hfusion_ros.report.verdict.record import RunRecord

CORRECTED = {"wrong pose", "wrong tilt", "wrong clock", "outvoted", "bad covariance", "bad velocity", "reflections"}
_HARMLESS = CORRECTED | {"late", "restarted", "repeated", "weak scores"}
_DROPS_SCANS = {"no transform", "no stamp", "clock offset", "out of order", "shed", "lost", "unreadable", "bad message"}
_DROPS_SCANS |= {"over a limit", "no camera info", "camera on the ground"}
_DISABLES = {SILENT, "seems to move", "off the map", "no readings", "under the floor"}  # it is of no use meanwhile
_DISABLES |= {"repeats", "wrong units", "wrong frame"}
_LASTS = {"too fast", "sensor at the origin", "no obstacles", "boxes off the ground"}  # seldom noted, but always true
_LASTS |= {"same data", "wrong stamps", "wrong units", "wrong sizes", "wrong frame", "swapped"}
_LASTS |= {"no odometry", "twin tracks"}
_SYMPTOMS = {"tracks overlap", "tracks flicker", "untracked detections", "noisy", "disagrees"}  # slow to show
_FAR_OFF = (1.5, 20.0)  # m and degrees. Tracks were wrong until that was found, and are wherever it stops being checked
_NOTICEABLE, _MOST = 0.05, 0.5  # shares of a run
_FIRST_REVIEWS = 2.5  # s


def concerns_about(faults: list[Fault], run: RunRecord) -> Iterator[Concern]:
    """Sensors that have the same fault share one."""
    sensors, beginning = run.settings.sensors, run.beginning
    faults = without_effects([fault for fault in faults if not _only_found_nobody(fault, run)])
    shares = [_share(fault, run.history.latest, max(run.census.seconds, 1e-3)) for fault in faults]
    unusable: dict[str | None, float] = {}
    for fault, share in zip(faults, shares, strict=True):
        if fault.reason in _DISABLES | _DROPS_SCANS:
            unusable[fault.sensor] = max(unusable.get(fault.sensor, 0.0), share)
    most_is_lost = sum(unusable.values()) > _MOST * len(sensors) + 0.01
    most_are_misplaced = sum(fault.reason == "wrong pose" for fault in faults) > _MOST * len(sensors)

    merged: dict[tuple[str, str], Concern] = {}
    for fault, share in zip(faults, shares, strict=True):
        if fault.reason == "wrong pose" and most_are_misplaced:  # no majority is left to correct them by
            level = Level.BAD
        elif fault.reason in _SYMPTOMS:
            level = Level.BAD if _is_severe(fault, run.history.latest) else Level.DOUBTFUL
        elif fault.reason == "wrong pose" and _is_far_off(run.history.latest[f"sensor {fault.sensor}"]):
            level = Level.DOUBTFUL
        elif fault.reason in _HARMLESS or (share < _NOTICEABLE and not _lingers(fault, run.history.latest)):
            level = Level.MINOR
        else:
            level = Level.BAD if most_is_lost and fault.reason in _DISABLES | _DROPS_SCANS else Level.DOUBTFUL
        when = {fault.sensor: [(since - beginning, until - beginning) for since, until in fault.spans]}
        if same := merged.get((fault.reason, fault.advice)):
            level, when = max(level, same.level), same.when | when
        merged[fault.reason, fault.advice] = Concern(level, fault.reason, fault.advice, when)
    yield from merged.values()


def _is_severe(fault: Fault, parts: Mapping[str, Finding]) -> bool:
    figures = parts[f"sensor {fault.sensor}" if fault.sensor else "fusion"].figures
    return bool(figures.get(severely(fault.reason), 0) > _MOST * figures[fault.reason])


def _is_far_off(part: Finding) -> bool:
    x, y, turn = (part.figures.get(key, 0.0) for key in ("x error (m)", "y error (m)", "heading error (deg)"))
    return math.hypot(x, y) > _FAR_OFF[0] or abs(turn) > _FAR_OFF[1]


def _only_found_nobody(fault: Fault, run: RunRecord) -> bool:
    """Whether a detector that is said to be silent when it finds nothing was so only until its first find."""
    sensor, own = run.settings.sensors.get(fault.sensor or ""), run.history.latest.get(f"filter {fault.sensor}")
    if not (fault.reason == SILENT and sensor and sensor.silent_when_empty and own and own.figures["used"]):
        return False
    return len(fault.spans) == 1 and fault.spans[0][0] < run.census.span[0] + _FIRST_REVIEWS


def _lingers(fault: Fault, parts: Mapping[str, Finding]) -> bool:
    """Whether it costs few scans, but puts the tracks of all later ones in doubt."""
    if fault.reason == "no stamp" and (own := parts.get(f"filter {fault.sensor}")):
        return bool(own.figures.get(ON_ARRIVAL, 0) > _NOTICEABLE * own.figures["received"])
    return fault.reason == "seems to move"  # if it was knocked, it works again from a wrong pose


def _share(fault: Fault, parts: Mapping[str, Finding], seconds: float) -> float:
    """Of the run, or of the messages if it spoils single ones."""
    if fault.reason in _LASTS:
        return 1.0
    if fault.reason in _DROPS_SCANS | {"bad detection"} and (own := parts.get(f"filter {fault.sensor}")):
        count = sum(part.figures.get(fault.reason, 0) for part in parts.values() if part.sensor == fault.sensor)
        return min(count / max(own.figures["received"], 1), 1.0)
    if fault.reason == "bad transform" and (own := parts.get("maps and tf")):
        return min(own.figures[fault.reason] / max(own.figures["received"], 1), 1.0)
    return fault.seconds / seconds
