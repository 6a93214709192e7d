"""What shows in the tracks themselves that a run is bad, whatever the cause.

Each limit lies well beyond what good runs give. docs/report.md has those figures.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from hfusion_ros.evaluation.metrics import Errors, Truth
from hfusion_ros.report.verdict.census import Census
from hfusion_ros.report.verdict.concerns import Concern, Level
from hfusion_ros.report.verdict.record import RunRecord

# Pairs are the limits of a doubtful run, and of a bad one.
_OVERLAPPING = (0.06, 0.4)  # the share of tracks
_FLEETING = (1 / 12, 1 / 7)  # the chance that a track in sight ends at a scan, of 10 a second at most
_UNTRACKED = (0.3, math.inf)  # the share of detections that neither tracks nor the configured clutter explain
_WRONG = (0.6, 1.0)  # misses and false tracks for each true object
_FEWEST = 20  # of whatever is counted
_REDRAFT = "run `hfusion init BAG --out draft.yaml`, remove your {}, and put in the draft's"


def symptoms(run: RunRecord) -> Iterator[Concern]:
    census, settings = run.census, run.settings
    scan_rate = max((part.figures.get("rate (Hz)", 0.0) for part in run.history.latest.values()), default=0.0)
    if run.score:
        yield from _against_the_truth(*run.score)
    yield from _overlapping(census)
    yield from _fleeting(census, settings.rate, scan_rate or settings.rate)
    for name, count in census.detections.items():
        if count.found >= _FEWEST and name in settings.sensors:
            clutter = settings.sensors[name].clutter_per_scan
            yield from _untracked(name, count.found / count.scans, count.untracked / count.scans, clutter)


def _against_the_truth(truth: Truth, errors: Errors) -> Iterator[Concern]:
    missed, false = truth.shares(errors)
    if level := _level(missed + false, _WRONG):
        text = (
            f"{missed:.0%} of the true objects have no track within {truth.cutoff:g} m, and there are {false:.2g} "
            "false tracks for each object; check that the truth is in the world frame, and covers all that is in view"
        )
        yield Concern(level, "far from the truth", text, {})


def _overlapping(census: Census) -> Iterator[Concern]:
    share = census.overlapping / max(census.compared, 1)
    if census.overlapping >= _FEWEST and (level := _level(share, _OVERLAPPING)):
        text = (
            f"{share:.0%} of the tracks cannot be told from a neighbour, so they may be doubles or swap ids; "
            f"{_REDRAFT.format('`noise`, `detection_probability` and `motion`')}. If it stays, check the poses, or "
            "add a sensor that looks from another side"
        )
        yield Concern(level, "tracks overlap", text, {})


def _fleeting(census: Census, rate: float, scan_rate: float) -> Iterator[Concern]:
    seconds = sum(life.outputs - life.hidden for life in census.lives.values()) / rate / max(census.appearances, 1)
    chance = 1 / max(seconds * min(scan_rate, 10), 1)
    if census.appearances >= _FEWEST and (level := _level(chance, _FLEETING)):
        text = f"a track is seen for only {seconds:.2g} s on average, so many are false or broken; " + _REDRAFT.format(
            "`clutter_per_scan`, `noise` and `motion`"
        )
        yield Concern(level, "tracks flicker", text, {})


def _untracked(name: str, found: float, untracked: float, clutter: float) -> Iterator[Concern]:
    """In detections a scan. Too much configured clutter also keeps tracks from starting."""
    unexplained = untracked if clutter > 3 * found else untracked - 1.5 * clutter - 0.3
    if level := _level(unexplained / found, _UNTRACKED):
        text = f"{untracked / found:.0%} of its detections get no track; " + (
            f"it finds only {found:.2g} in a scan, so set its `clutter_per_scan` to {min(untracked, 0.9 * found):.2g}"
            if clutter > 3 * found
            else f"if they are false, set its `clutter_per_scan` to {untracked:.2g}, and else check its pose, "
            f"or {_REDRAFT.format('`fov`, `noise` and `motion`')}"
        )
        yield Concern(level, "untracked detections", text, {name: []})


def _level(value: float, limits: tuple[float, float]) -> Level:
    return Level.BAD if value > limits[1] else Level.DOUBTFUL if value > limits[0] else Level.SOUND
