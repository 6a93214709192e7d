"""Whether the tracks of a run can be trusted, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from hfusion_ros.pipeline.status import PAUSED
from hfusion_ros.report.verdict.concerns import Concern, Level, counted, listed
from hfusion_ros.report.verdict.faults import CORRECTED, concerns_about
from hfusion_ros.report.verdict.record import RunRecord, Score
from hfusion_ros.report.verdict.remarks import facts, remarks

_ENDS = 3.0  # s from an end of the run, within which a fault reaches it
_WRONG = (0.6, 1.0)  # misses and false tracks for each true object, in a doubtful run and in a bad one
_CLAUSES = {
    "silent": "{who} fell silent",
    "no transform": "tf could not place {who}",
    "clock offset": "{who} ran on another clock",
    "clocks disagree": "the sensors' clocks differ",
    "no stamp": "{who} sent no stamps",
    "time jumped": "the clock jumped",
    "no camera info": "the lens of {who} is unknown",
    "camera on the ground": "the height of {who} is unknown",
    "boxes off the ground": "the boxes of {who} do not fit its pose",
    "resized image": "the boxes of {who} may be in a resized image",
    "no readings": "{who} measured nothing",
    "seems to move": "{who} moved, though said to be fixed",
    "no odometry": "{who} moved with no odometry, so its tracks are relative to it",
    "reflections": "{who} saw reflections",
    "twin tracks": "some may be reflections of others",
    "repeats": "{who} hung",
    "mostly copies": "{who} sent most results several times",
    "same data": "{who} only copied another sensor",
    "wrong stamps": "the scans of {who} were not timed rightly",
    "wrong units": "{who} did not measure in metres",
    "wrong sizes": "the boxes of {who} are of no likely size",
    "wrong frame": "the axes of {who} are not those of its frame",
    "swapped": "{who} were mixed up",
    "disagrees": "{who} contradicted the others",
    "noisy": "{who} erred far more than the fleet file says",
    "under the floor": "the pose of {who} puts its cloud under the floor",
    "off the map": "{who} got lost on the map",
    "sensor at the origin": "the place of {who} is unknown",
    "wrong pose": "{who} stood far from where the fleet file or tf says",
    "poses disagree": "the sensors' poses do not fit together",
    "doubtful pose": "{who} may be misplaced",
    "blind": "{who} missed what others saw",
    "outside the field of view": "{who} saw more than the fleet file allows",
    "too fast": "some objects are too fast for the settings",
    "tracks overlap": "many cannot be told apart",
    "tracks flicker": "most last only a moment",
    "untracked detections": "many detections get no track",
    "far from the truth": "they are far from the truth",
    "suspect input": "an input is suspect",
}


class Verdict(NamedTuple):
    level: Level
    headline: str
    facts: list[str]
    concerns: list[Concern]  # the worst first
    remarks: list[str]


def judge(run: RunRecord) -> Verdict:
    faults = [fault for fault in run.history.faults(run.census.span) if fault.reason != PAUSED]
    found = sorted([*run.concerns, *concerns_about(faults, run), *_against(run.score)], key=lambda one: -one.level)
    concerns = [concern._replace(text=f"{concern.text}.{_when(concern, run)}") for concern in found]
    return Verdict(*_headline(concerns, bool(run.census.lives)), list(facts(run)), concerns, list(remarks(run)))


def _against(score: Score | None) -> Iterator[Concern]:
    missed, false = score.truth.shares(score.errors) if score else (0.0, 0.0)
    if score and missed + false > _WRONG[0]:
        text = (
            f"{missed:.0%} of the true objects have no track within {score.truth.cutoff:g} m, and there are "
            f"{false:.2g} false tracks for each object; check that the truth is in the world frame, and covers all "
            "that is in view"
        )
        yield Concern(Level.BAD if missed + false > _WRONG[1] else Level.DOUBTFUL, "far from the truth", text, {})


def _when(concern: Concern, run: RunRecord) -> str:
    """A sentence, unless it held all the time."""
    if not (spans := [span for own in concern.when.values() for span in own]):
        return ""
    first, last = max(min(spans)[0], 0), max(until for _, until in spans)
    start, end = (time - run.beginning for time in run.census.span)
    if last > end - _ENDS and all(len(own) == 1 for own in concern.when.values()):
        return f" This was seen from {first:.0f} s on." if first > start + _ENDS else ""
    return f" This was seen between {math.floor(first)} and {math.ceil(last)} s."


def _causes(concerns: list[Concern]) -> str:
    """Of the worst, as a clause."""
    sensors: dict[str, list[str]] = {}
    for concern in concerns:
        if concern.level == concerns[0].level:
            sensors.setdefault(concern.reason, []).extend(filter(None, concern.when))
    clauses = [
        _CLAUSES.get(reason, 'see the warning "{reason}"').format(who=listed(names or ["a sensor"], 3), reason=reason)
        for reason, names in sensors.items()
    ]
    return "; ".join(clauses[:2])


def _headline(concerns: list[Concern], has_tracks: bool) -> tuple[Level, str]:
    level = concerns[0].level if concerns else Level.SOUND
    if level >= Level.DOUBTFUL:
        if not has_tracks:
            return Level.BAD, f"Nobody was tracked: {_causes(concerns)}."
        advice = "Do not trust these tracks" if level == Level.BAD else "Use these tracks with care"
        return level, f"{advice}: {_causes(concerns)}."
    if not has_tracks:  # which is right for an empty room, but nothing shows that all works
        return Level.DOUBTFUL, "Nobody was tracked."
    if not concerns:
        return level, "The tracks look sound."
    if all(concern.reason in CORRECTED for concern in concerns):
        return level, f"The tracks look sound, after {counted(len(concerns), 'correction')}."
    return level, f"The tracks look sound, despite {counted(len(concerns), 'small fault')}."
