"""One Monte Carlo run of one of the paper's cases, with every method on the same scans."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from time import process_time
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.evaluation.metrics import evaluate
from hfusion_ros.filters.choice import make_filter
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.choice import make_fuser
from hfusion_ros.fusion.weights import PaperUncertainty
from hfusion_ros.simulation.messages import Sweep
from hfusion_ros.simulation.paper import PaperCase
from hfusion_ros.tables import Snapshot


class Method(NamedTuple):
    rule: str
    local_filter: str
    geometric: bool = False


METHODS = {
    "WAA-PHD": Method("waa-phd", "gm-phd"),
    "SD-WAA": Method("sd-waa", "gm-phd"),
    "H-MPHD": Method("h-mphd", "gm-phd"),
    "WAA-MB": Method("waa-mb", "cbmember"),
    "H-MMB": Method("h-mmb", "cbmember"),
    "WAA-MB, track-mb": Method("waa-mb", "track-mb"),
    "H-MMB, track-mb": Method("h-mmb", "track-mb"),
    "H-MMB, track-mb, geometric": Method("h-mmb", "track-mb", geometric=True),
    "evidence (ours)": Method("evidence", "track-mb"),
}
PAPER_FILTERS = ("gm-phd", "cbmember")


class Outcome(NamedTuple):
    ospa: Array  # per second
    gospa: Array
    counts: Array
    seconds_per_step: float  # the six filters and the fusion; 0 for a single sensor


def single_name(local_filter: str, sensor: str) -> str:
    return f"{sensor}, {local_filter}"


def run_once(case: int, seed: int) -> dict[str, Outcome]:
    scene = PaperCase(case, seed)
    motion, events = replace(scene.settings.motion.model(), body_width=0.0), list(scene.events())  # objects are points
    truth = [event for event in events if isinstance(event, Snapshot)]
    sweeps = [event for event in events if isinstance(event, Sweep)]

    def outcome(tracks: list[Snapshot], seconds: float) -> Outcome:
        errors = evaluate(tracks, truth, scene.cutoff)
        return Outcome(
            errors.ospa, errors.gospa, np.array([len(snapshot.ids) for snapshot in tracks]), seconds / len(truth)
        )

    outcomes = {}
    for kind in dict.fromkeys(method.local_filter for method in METHODS.values()):
        started, filters = process_time(), {view.name: make_filter(kind, motion) for view in scene.views}
        reports = defaultdict(list)
        for time, view, points, _ in sweeps:
            reports[time].append(Report(time, view, filters[view.name].step(time, view, points)))
        filtering = process_time() - started

        for own in zip(*reports.values(), strict=True) if kind in PAPER_FILTERS else ():
            outcomes[single_name(kind, own[0].view.name)] = outcome([_alone(report) for report in own], 0.0)
        for name, method in METHODS.items():
            if method.local_filter == kind:
                started, tracks = process_time(), []
                fuser = make_fuser(method.rule, motion, uncertainty=PaperUncertainty(), geometric=method.geometric)
                for time, step in reports.items():
                    for report in step:
                        fuser.add(report)
                    tracks.append(Snapshot.of_tracks(time, fuser.fuse(time).tracks))
                outcomes[name] = outcome(tracks, filtering + process_time() - started)
    return outcomes


def _alone(report: Report) -> Snapshot:
    places = report.density.estimates().means[:, :2]
    return Snapshot(report.time, np.arange(len(places)), places, np.ones(len(places), bool))
