"""How much the faults that the pipeline has warned of matter to its tracks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from hfusion_ros.pipeline.local.scan_queue import ON_ARRIVAL
from hfusion_ros.pipeline.status import SILENT, Finding
from hfusion_ros.report.verdict.concerns import Concern, Level
from hfusion_ros.report.verdict.history import Fault
from hfusion_ros.report.verdict.record import RunRecord

CORRECTED = {"wrong pose", "wrong tilt", "wrong clock", "outvoted", "bad covariance", "bad velocity"}
_HARMLESS = CORRECTED | {"late", "restarted", "repeated", "weak scores"}
_DROPS_SCANS = {"no transform", "no stamp", "clock offset", "out of order", "shed", "lost", "unreadable", "bad message"}
_DROPS_SCANS |= {"over a limit", "no camera info", "camera on the ground"}
_DISABLES = {SILENT, "seems to move", "off the map", "no readings", "under the floor"}  # it is of no use meanwhile
_LASTS = {"too fast", "sensor at the origin", "no obstacles", "boxes off the ground"}  # seldom noted, but always true
_GUESSES = {"blind", "doubtful pose", "wrong pose", "poses disagree"}
_CAUSES = {"wrong pose", "wrong tilt", "wrong clock"}
_BRIEF, _SOON = 5.0, 30.0  # s
_NOTICEABLE, _MOST = 0.05, 0.5  # shares of a run
_FIRST_REVIEWS = 2.5  # s


def concerns_about(faults: list[Fault], run: RunRecord) -> Iterator[Concern]:
    """Sensors that have the same fault share one."""
    sensors, beginning = run.settings.sensors, run.beginning
    faults = [fault for fault in faults if not (_only_found_nobody(fault, run) or _was_a_first_guess(fault, faults))]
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
        elif fault.reason in _HARMLESS or (share < _NOTICEABLE and not _lingers(fault, run.history.latest)):
            level = Level.MINOR
        else:
            level = Level.BAD if most_is_lost and fault.reason in _DISABLES | _DROPS_SCANS else Level.DOUBTFUL
        when = {fault.sensor: [(since - beginning, until - beginning) for since, until in fault.spans]}
        if same := merged.get((fault.reason, fault.advice)):
            level, when = max(level, same.level), same.when | when
        merged[fault.reason, fault.advice] = Concern(level, fault.reason, fault.advice, when)
    yield from merged.values()


def _was_a_first_guess(fault: Fault, faults: list[Fault]) -> bool:
    """Whether it was brief, and soon gave way to the true cause. A knock first looks like blindness."""
    end = fault.spans[-1][1]
    causes = (other for other in faults if other.sensor == fault.sensor and other.reason in _CAUSES)
    return (
        fault.reason in _GUESSES
        and fault.seconds < _BRIEF
        and any(other.seconds > fault.seconds and -_BRIEF < other.spans[0][0] - end < _SOON for other in causes)
    )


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
