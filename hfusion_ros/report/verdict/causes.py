"""Which of a run's faults only follow from another, so that the user is told the cause and not its effects."""

from __future__ import annotations

from hfusion_ros.pipeline.status import SILENT
from hfusion_ros.report.verdict.history import Fault

_GUESSES = {"blind", "doubtful pose", "wrong pose", "poses disagree", "disagrees"}
_ERRORS = {"wrong pose", "wrong tilt", "wrong clock"}  # that calibration finds
_BRIEF, _SOON = 5.0, 30.0  # s
_ROOTS = {"repeats", "wrong units", "wrong frame", "swapped", "wrong stamps"}
_MISLEADING = {"wrong units", "wrong frame", "swapped"}  # these get other sensors blamed too
_SPREADING = _GUESSES | {"outvoted", "noisy", "tracks overlap"}
_EFFECTS = _SPREADING | _ERRORS | {SILENT, "clocks disagree", "too fast", "outside the field of view"}
_EFFECTS |= {"untracked detections", "late", "seems to move", "off the map"}


def without_effects(faults: list[Fault]) -> list[Fault]:
    roots = [fault for fault in faults if fault.reason in _ROOTS]
    return [
        fault
        for fault in faults
        if not (any(_follows(fault, root) for root in roots) or _was_a_first_guess(fault, faults))
    ]


def _follows(fault: Fault, root: Fault) -> bool:
    """Not if it began long before, or outlasted it."""
    effects = _EFFECTS if fault.sensor == root.sensor else _SPREADING if root.reason in _MISLEADING else set()
    began, ended = fault.spans[0][0] - root.spans[0][0], fault.spans[-1][1] - root.spans[-1][1]
    return fault.reason in effects and began > -_SOON and ended < _SOON


def _was_a_first_guess(fault: Fault, faults: list[Fault]) -> bool:
    """Whether it was brief, and soon gave way to the true cause. A knock first looks like blindness."""
    end, brief = fault.spans[-1][1], _SOON if fault.reason == "disagrees" else _BRIEF  # that has a long window
    causes = (other for other in faults if other.sensor == fault.sensor and other.reason in _ERRORS)
    return (
        fault.reason in _GUESSES
        and fault.seconds < brief
        and any(other.seconds > fault.seconds and -brief < other.spans[0][0] - end < _SOON for other in causes)
    )
