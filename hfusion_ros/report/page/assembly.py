"""Puts the verdict, the frames and the counts into the page's template."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from hfusion_ros.evaluation.metrics import describe_errors
from hfusion_ros.fusion.links import Link
from hfusion_ros.messages.display.markers import sensor_colour
from hfusion_ros.pipeline.centre.fusion_centre import IDS_PER_RUN
from hfusion_ros.report.page.frames import FrameRecorder, compact
from hfusion_ros.report.page.map_picture import RISK_COLOURS, RISK_LEVELS
from hfusion_ros.report.page.outlooks import OutlookRecorder
from hfusion_ros.report.verdict.judge import Verdict
from hfusion_ros.report.verdict.record import RunRecord, Score
from hfusion_ros.tables import at_times

_PLAYER = Path(__file__).with_name("player")
# They are one module, in which each may use what those before it have made.
_SCRIPTS = "geometry data sight plan framing gaps paths outlook scene text selection charts poses player".split()  # noqa: SIM905
_CHART_POINTS, _TRUTH_POINTS, _LISTED_TRACKS, _LISTED_LINKS = 400, 250_000, 1000, 10_000


def report_page(
    title: str, recorder: FrameRecorder, outlooks: OutlookRecorder | None, run: RunRecord, verdict: Verdict
) -> str:
    maps = {text: number for number, text in enumerate(dict.fromkeys(frame.map for frame in recorder.frames))}
    about = {"title": title, "mapOfFrame": [maps[frame.map] for frame in recorder.frames], "verdict": _verdict(verdict)}
    parts = {
        "style": _asset("report.css"),
        "script": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
        "run": compact(about | _scene(recorder, run) | _tables(run)),
        "frames": f"[{','.join(frame.text for frame in recorder.frames)}]",
        "maps": f"[{','.join(maps)}]",
        "outlooks": outlooks.json(run.beginning) if outlooks else "null",
    }
    # In one pass, so that users' text is never searched for placeholders.
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], _asset("report.html"))


def _asset(name: str) -> str:
    return (_PLAYER / name).read_text(encoding="utf-8")


def _verdict(verdict: Verdict) -> dict[str, Any]:
    concerns = [
        {
            "level": concern.level.name.lower(),
            "reason": concern.reason,
            "title": concern.title,
            "text": concern.text,
            "time": concern.time,
            "when": list(concern.when.items()),
        }
        for concern in verdict.concerns
    ]
    return verdict._asdict() | {"level": verdict.level.name.lower(), "concerns": concerns}


def _scene(recorder: FrameRecorder, run: RunRecord) -> dict[str, Any]:
    settings, times = run.settings, [frame.time for frame in recorder.frames]
    return {
        "method": settings.method,
        "maxSpeed": settings.motion.max_speed,
        "sensors": [
            {"name": name, "colour": "#" + bytes(round(255 * value) for value in sensor_colour(number)[:3]).hex()}
            for number, name in enumerate(settings.sensors)
        ],
        "stamps": [round(frame.stamp, 3) for frame in recorder.frames],
        "horizon": settings.forecast.horizon,
        "riskScale": list(zip(RISK_LEVELS, RISK_COLOURS, strict=True)),
        "origin": recorder.origin.tolist(),
        "step": recorder.step,
        "stride": recorder.stride,
        "times": [round(time - run.beginning, 3) for time in times],
        "links": [_link(recorder, time - run.beginning, link) for time, link in run.census.links[-_LISTED_LINKS:]],
        "truth": run.score and _true_places(recorder, run.score),
    }


def _link(recorder: FrameRecorder, time: float, link: Link) -> dict[str, Any]:
    ids = {"id": link.id % IDS_PER_RUN, "former": link.former_id % IDS_PER_RUN}
    times = {"time": round(time, 3), "since": round(time + link.since - link.time, 2)}
    if math.isnan(link.last_seen):
        return ids | times
    gap = {
        "from": round(time + link.last_seen - link.time, 2),
        "way": recorder.steps(np.array([link.last_place, link.entry])),
    }
    evidence = {cue: round(ratio, 1) for cue, ratio in link.evidence._asdict().items() if abs(ratio) >= 0.05}
    return ids | times | gap | {"percent": round(100 * link.probability), "evidence": evidence}


def _tables(run: RunRecord) -> dict[str, Any]:
    lives, parts, zero = run.census.lives, run.history.latest.values(), run.beginning
    longest = sorted(lives, key=lambda key: -lives[key].outputs)[:_LISTED_TRACKS]
    tracks = []
    for key in sorted(longest):
        life = lives[key]
        numbers = np.round([life.first - zero, life.last - zero, life.reach], 2).tolist()
        tracks.append(
            [key % IDS_PER_RUN, f"{life.word} {life.name}".strip(), *numbers, round(100 * life.hidden / life.outputs)]
        )
    return {
        "tracks": tracks,
        "unlisted": len(lives) - len(tracks),
        "health": [(part.name, part.counts) for part in parts if part.counts],
        "estimates": [(part.name, part.estimates) for part in parts if part.estimates],
        "accuracy": run.accuracy and [row._asdict() for row in run.accuracy.by_second()],
        "errors": run.score and _chart(run.score, zero),
    }


def _true_places(recorder: FrameRecorder, score: Score) -> list[Any] | None:
    """In each frame, those that are scored and those that are not."""
    snapshots = list(at_times(score.truth.snapshots, (frame.stamp for frame in recorder.frames)))
    if sum(len(actual.ids) for actual in snapshots) > _TRUTH_POINTS:
        return None
    return [[recorder.steps(one.points[one.scored]), recorder.steps(one.points[~one.scored])] for one in snapshots]


def _chart(score: Score, beginning: float) -> dict[str, Any]:
    truth, errors = score
    times, parts = errors.times - beginning, (errors.localisation, errors.missed, errors.false)
    # Bins hold at least two rows of the truth, so that only a gap in it leaves one empty.
    usual = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    width = max(np.ptp(times) / _CHART_POINTS, 2 * usual)
    bins = ((times - times[0]) / width).astype(int)
    counts = np.bincount(bins)
    middles = times[0] + width * np.arange(len(counts)) + (width - usual) / 2
    rows = np.column_stack([middles, *(np.bincount(bins, part) / np.maximum(counts, 1) for part in parts)])
    return {"rows": rows.round(4).tolist(), "summary": describe_errors(errors, truth.cutoff)}
