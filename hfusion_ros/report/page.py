"""Puts the frames, the health counts and the errors into the page's template."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hfusion_ros.evaluation.metrics import Errors, Truth, describe_errors
from hfusion_ros.messages.markers import sensor_colour
from hfusion_ros.pipeline.status import Finding
from hfusion_ros.report.frames import FrameRecorder, compact
from hfusion_ros.tables import at_times

_CHART_POINTS = 400
_TRUTH_POINTS = 250_000


def report_page(
    title: str, recorder: FrameRecorder, findings: Sequence[Finding], truth: Truth | None, errors: Errors | None
) -> str:
    times = [frame.time for frame in recorder.frames]
    maps = {text: number for number, text in enumerate(dict.fromkeys(frame.map for frame in recorder.frames))}
    settings, start = recorder.settings, min(times, default=0.0)
    run = {
        "title": title,
        "method": settings.method,
        "maxSpeed": settings.motion.max_speed,
        "sensors": [
            {"name": name, "colour": "#" + bytes(round(255 * value) for value in sensor_colour(number)[:3]).hex()}
            for number, name in enumerate(settings.sensors)
        ],
        "start": start,
        "origin": recorder.origin.tolist(),
        "step": recorder.step,
        "stride": recorder.stride,
        "times": [round(time - start, 3) for time in times],
        "mapOfFrame": [maps[frame.map] for frame in recorder.frames],
        "health": [(finding.name, finding.counts, finding.advice) for finding in findings],
        "estimates": [(finding.name, finding.estimates) for finding in findings if finding.estimates],
        "truth": _true_places(recorder, truth, times) if truth else None,
        "errors": _chart(errors, start) | {"summary": describe_errors(errors, truth.cutoff)}
        if errors and truth
        else None,
    }
    folder = Path(__file__).parent
    parts = {
        "style": (folder / "report.css").read_text(encoding="utf-8"),
        "script": "\n".join(
            (folder / f"{name}.js").read_text(encoding="utf-8") for name in ("sight", "scene", "panels", "player")
        ),
        "run": compact(run),
        "frames": f"[{','.join(frame.text for frame in recorder.frames)}]",
        "maps": f"[{','.join(maps)}]",
    }
    # In one pass, so that users' text is never searched for placeholders.
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], (folder / "report.html").read_text(encoding="utf-8"))


def _true_places(recorder: FrameRecorder, truth: Truth, times: list[float]) -> list[list[int]] | None:
    places = [recorder.steps(actual.points) for actual in at_times(truth.snapshots, times)]
    return places if sum(map(len, places)) < 2 * _TRUTH_POINTS else None


def _chart(errors: Errors, start: float) -> dict[str, Any]:
    columns = np.array([errors.times - start, errors.localisation, errors.missed, errors.false])
    means = [part.mean(1) for part in np.array_split(columns, min(_CHART_POINTS, len(errors.times)), axis=1)]
    return {"rows": np.round(means, 4).tolist()}
