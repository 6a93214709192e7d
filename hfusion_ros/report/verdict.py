"""Whether the tracks of a run can be trusted, in plain words."""

from __future__ import annotations

from typing import NamedTuple

from hfusion_ros.pipeline.status import PAUSED
from hfusion_ros.report.concerns import Concern, Level, counted, listed
from hfusion_ros.report.faults import CORRECTED, concerns_about
from hfusion_ros.report.record import RunRecord
from hfusion_ros.report.remarks import facts, remarks
from hfusion_ros.report.symptoms import symptoms


class Verdict(NamedTuple):
    level: Level
    headline: str
    facts: list[str]
    concerns: list[Concern]  # the worst first
    remarks: list[str]


def judge(run: RunRecord) -> Verdict:
    faults = [fault for fault in run.history.faults(run.census.span) if fault.reason != PAUSED]
    concerns = sorted([*run.concerns, *concerns_about(faults, run), *symptoms(run)], key=lambda one: -one.level)
    return Verdict(*_headline(concerns, bool(run.census.lives)), list(facts(run)), concerns, list(remarks(run)))


def _headline(concerns: list[Concern], has_tracks: bool) -> tuple[Level, str]:
    level = concerns[0].level if concerns else Level.SOUND
    if level >= Level.DOUBTFUL:
        causes = listed(list(dict.fromkeys(concern.reason for concern in concerns if concern.level == level)), 3)
        if not has_tracks:
            return Level.BAD, f"Nobody was tracked ({causes})."
        return (
            level,
            f"{'Do not trust these tracks' if level == Level.BAD else 'Use these tracks with care'} ({causes}).",
        )
    if not has_tracks:  # which is right for an empty room, but nothing shows that all works
        return Level.DOUBTFUL, "Nobody was tracked."
    if not concerns:
        return level, "The tracks look sound."
    if all(concern.reason in CORRECTED for concern in concerns):
        return level, f"The tracks look sound, after {counted(len(concerns), 'correction')}."
    return level, f"The tracks look sound, despite {counted(len(concerns), 'small fault')}."
