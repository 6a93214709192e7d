"""What is to be said of a run besides its warnings: the facts, and what could not be checked."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import median

from hfusion_ros.evaluation.metrics import Errors, Truth
from hfusion_ros.pipeline.status import PAUSED
from hfusion_ros.report.verdict.concerns import counted, listed
from hfusion_ros.report.verdict.record import RunRecord

_STILL, _LASTING = 0.5, 3.0  # m and s


def facts(run: RunRecord) -> Iterator[str]:
    census, parts = run.census, run.history.latest
    filters = [part for name, part in parts.items() if name.startswith("filter ")]
    received, used = (round(sum(part.figures[key] for part in filters)) for key in ("received", "used"))
    lives = [life.seconds for life in census.lives.values()]
    tracks = counted(len(lives), "track") if lives else "no track"
    yield f"In {census.seconds:.0f} s, {counted(len(filters), 'sensor')} gave {tracks}."
    if len(lives) == 1:
        yield f"It lasted {lives[0]:.1f} s."
    elif census.most > 1:
        yield f"There were up to {census.most} at once, and half lasted {median(lives):.1f} s or more."
    elif lives:
        yield f"They came one at a time, and half lasted {median(lives):.1f} s or more."
    yield f"{'All' if used >= received > 1 else f'{used:,} of'} {counted(received, 'scan')} could be used."


def remarks(run: RunRecord) -> Iterator[str]:
    census, parts = run.census, run.history.latest
    if run.score:
        yield _score(*run.score)
    if run.accuracy:
        yield run.accuracy.remark()
    faults = run.history.faults(census.span)
    is_explained = any(fault.reason != PAUSED for fault in faults)
    if not (census.lives or is_explained or census.detections):
        yield "The sensors found nobody. A lidar finds only people whom it has seen walk."
    still = sum(life.reach < _STILL and life.seconds > _LASTING for life in census.lives.values())
    if still and still >= len(census.lives) / 4:
        yield f"{counted(still, 'track')} never moved, and may be furniture."
    calibrated = (part.sensor for part in parts.values() if part.sensor and "checked by" in part.figures)
    if not run.settings.fusion.calibrate:
        yield "Poses and clocks were not checked, since fusion.calibrate is false."
    elif alone := [name for name in calibrated if name not in run.history.checked]:
        yield f"The pose and the clock of {listed(alone)} could not be checked against another sensor."
    for fault in faults:
        if fault.reason == PAUSED:
            yield f"The recording has no messages at all for {fault.seconds:.0f} s."
    yield from run.remarks


def _score(truth: Truth, errors: Errors) -> str:
    (missed, false), summary = truth.shares(errors), errors.summary()
    return (
        f"Against the truth, GOSPA is {summary['gospa']:.4g} m at a cut-off of {truth.cutoff:g} m. {missed:.0%} of the "
        f"objects are missed, false tracks add {false:.0%}, and there {'is' if summary['switches'] == 1 else 'are'} "
        f"{counted(int(summary['switches']), 'change')} of id."
    )
