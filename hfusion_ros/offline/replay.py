"""`hfusion replay`: a recording through the pipeline, as fast as it goes."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from hfusion_ros.errors import InputError
from hfusion_ros.messages.outputs import outlets
from hfusion_ros.offline.bags.reading import absolute, open_recording
from hfusion_ros.offline.bags.storage import Warn
from hfusion_ros.offline.bags.writing import write_bag
from hfusion_ros.offline.fleet import Fleet
from hfusion_ros.offline.metrics import Truth
from hfusion_ros.offline.results import BAG, write_results
from hfusion_ros.offline.summaries import describe_errors, describe_findings
from hfusion_ros.pipeline.fusion_centre import Output
from hfusion_ros.pipeline.local_tracker import LocalTracker
from hfusion_ros.pipeline.transforms import NO_TRANSFORM
from hfusion_ros.settings.schema import Settings


class Replayed(NamedTuple):
    summary: str
    failure: str | None  # why a sensor was of no use at all


def replay(
    bags: Sequence[Path],
    settings: Settings,
    out: Path,
    warn: Warn,
    *,
    truth: Truth | None = None,
    report: bool = True,
    markers: bool = False,
    force: bool = False,
) -> Replayed:
    started, fleet = time.perf_counter(), Fleet(settings)
    recorded = [outlet for outlet in outlets(fleet.centre) if markers or not outlet.for_display]
    with open_recording(bags, warn) as recording:
        fleet.check_topics(recording)
        total = sum(topic.count for name, topic in recording.topics.items() if name in fleet.inputs)
        with (
            write_results(out, settings, report, force) as results,
            write_bag(results.folder / BAG) as write,
            tqdm(
                recording.messages(fleet.inputs), total=total, unit=" messages", leave=False, disable=None
            ) as messages,
        ):
            for result in fleet.run(messages):
                if not isinstance(result, Output):
                    results.add_detections(result.report.view.name, result.report.time, result.detections)
                    continue
                results.add(result, fleet.surroundings.shared_map(result.time) if report else None)
                for outlet in recorded:
                    if outlet.is_due(result):
                        write(result.time, absolute(outlet.topic), outlet.type_name, outlet.build(result))
            failures = [_failure(tracker) for tracker in fleet.trackers if not tracker.health.used]
            if len(failures) == len(fleet.trackers):
                raise InputError(failures[0])
            findings = fleet.findings()
            errors = results.finish(", ".join(map(str, bags)), findings, truth, warn)

    elapsed = time.perf_counter() - started
    lines = [
        describe_findings(findings),
        *([describe_errors(errors, truth.cutoff)] if errors and truth else []),
        f"{results.tracks} tracks in {results.outputs} outputs, replayed in {elapsed:.1f} s, are in {out}",
    ]
    return Replayed("\n".join(lines), failures[0] if failures else None)


def _failure(tracker: LocalTracker) -> str:
    health = tracker.health
    reason = (
        NO_TRANSFORM if NO_TRANSFORM in health.faults else max(health.faults, key=health.faults.__getitem__, default="")
    )
    return f"no scan of {tracker.name} could be used: {health.advice.get(reason, f'{tracker.sensor.topic} is empty')}"
