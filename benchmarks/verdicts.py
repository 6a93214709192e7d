"""Count the verdict's misses and false alarms, on runs of the lobby that are clean, and spoiled in many ways.

A run is wrong if its GOSPA exceeds that of the same run unspoiled by as much as the loss of a tenth of the people whom
that run tracks would cost. Five centimetres more error on each of them cost the same.
"""

from __future__ import annotations

import argparse
import os
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy is imported

import numpy as np
from spoiling import CAUSES, HONEST, KNOWN, UNSEEN, Run, Spoiler

from hfusion_ros.bags.writing import write_bag
from hfusion_ros.drafting.draft import draft_settings
from hfusion_ros.errors import InputError
from hfusion_ros.evaluation.markdown import table
from hfusion_ros.evaluation.metrics import Truth, evaluate
from hfusion_ros.replay.run import Part, run_replay
from hfusion_ros.report.results import TRACKS, write_results
from hfusion_ros.report.verdict.concerns import Level
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.simulation.lobby.flaws import parse_flaws
from hfusion_ros.simulation.lobby.scene import Lobby
from hfusion_ros.simulation.messages import Sent
from hfusion_ros.tables import Snapshot, read_table

_SECONDS, _PEOPLE, _WRONG = 25.0, 10, 0.1
_CLEAN = "nothing"
_FLAWS = ["occlusion", "drift", "furniture"]
# Of each kind of sensor: the lobby's options, the sensor that is spoiled, and another of its kind.
RIGS: dict[str, tuple[dict[str, Any], str, str]] = {
    "points": ({"robots": 2, "lidars": 0}, "post2", "post1"),
    "points on a robot": ({"robots": 3, "lidars": 0}, "robot1", "robot2"),
    "boxes": ({"robots": 2, "lidars": 0, "boxes": True}, "post2", "post3"),
    "lidars": ({"robots": 2, "lidars": 2}, "robot1", "robot2"),
    "clouds": ({"robots": 2, "lidars": 0, "clouds": 2}, "robot1", "robot2"),
}


class Outcome(NamedTuple):
    rig: str
    spoiling: str
    harm: float  # in people lost, for each that the clean run tracks
    is_green: bool
    reasons: list[str]  # of its warnings

    @property
    def is_wrong(self) -> bool:
        return self.harm > _WRONG


def replay(run: Run, drafts: bool) -> tuple[list[Snapshot], bool, list[str]]:
    """The tracks, whether the verdict is green, and the reasons of its warnings."""
    with tempfile.TemporaryDirectory() as scratch:
        bag, out = Path(scratch, "bag"), Path(scratch, "out")
        with write_bag(bag) as write:
            for sent in sorted([*run.others, *run.scans], key=lambda sent: sent.time):
                write(*sent)
        try:
            settings, draft = draft_settings([bag], ["rate=10"]) if drafts else (parse_settings(run.fleet), None)
            with write_results(out, settings, report=False, force=False) as results:
                for doubt in draft.doubts if draft else ():
                    results.warn(doubt)
                run_replay([bag], settings, results, Part(), markers=False, left_out=draft.left_out if draft else {})
                verdict = results.finish("", None)
        except InputError as error:
            return [], False, ["refused", *(["wrong units"] if "units" in str(error) else [])]
        reasons = list(dict.fromkeys(concern.reason for concern in verdict.concerns))
        return read_table(out / TRACKS), verdict.level <= Level.MINOR, reasons


def clean_runs(rig: str, seed: int) -> Iterator[tuple[str, Run, Truth]]:
    """With the whole fleet, and with that sensor alone."""
    options, name, partner = RIGS[rig]
    scene = Lobby(seed, parse_flaws(_FLAWS), people=_PEOPLE, duration=_SECONDS, **options)
    entries, sensors = list(scene.recording()), scene.fleet["sensors"]
    truth = Truth([entry for entry in entries if isinstance(entry, Snapshot)], scene.cutoff)
    messages = [entry for entry in entries if isinstance(entry, Sent)]
    scans = [sent for sent in messages if sent.topic == sensors[name]["topic"]]
    others = [sent for sent in messages if sent.topic != sensors[name]["topic"]]
    run = Run(scene.fleet, scans, others, name, partner, np.random.default_rng(seed))
    yield rig, run, truth
    topics = {sensor["topic"] for sensor in sensors.values()}
    alone = {"fleet": scene.fleet | {"sensors": {name: sensors[name]}}, "partner": None}
    yield f"{rig}, alone", run._replace(others=[sent for sent in others if sent.topic not in topics], **alone), truth


def outcomes(rig: str, run: Run, truth: Truth, spoilers: dict[str, Spoiler], drafts: bool) -> Iterator[Outcome]:
    tracks, *verdict = replay(run, drafts)
    yield Outcome(rig, _CLEAN, 0.0, *verdict)
    clean = evaluate(tracks, truth.snapshots, truth.cutoff)
    all_lost = evaluate([], truth.snapshots, truth.cutoff).missed.mean() - clean.missed.mean()
    for spoiling, spoil in spoilers.items():
        if spoiled := spoil(run):
            tracks, *verdict = replay(spoiled, drafts)
            extra = evaluate(tracks, truth.snapshots, truth.cutoff).gospa.mean() - clean.gospa.mean()
            yield Outcome(rig, spoiling, extra / all_lost, *verdict)


def summary(results: Sequence[Outcome]) -> str:
    def row(title: str, kinds: Collection[str]) -> tuple[object, ...]:
        runs = [run for run in results if run.spoiling in kinds]
        wrong, nameable = [run for run in runs if run.is_wrong], [run for run in runs if run.spoiling in CAUSES]
        named = f"{sum(CAUSES[run.spoiling] in run.reasons for run in nameable)} of {len(nameable)}" if nameable else ""
        warned = sum(bool(run.reasons) for run in runs)
        return title, len(runs), warned, len(wrong), sum(run.is_green for run in wrong), named

    rows = [row(kind, [kind]) for kind in dict.fromkeys(run.spoiling for run in results)]
    rows += [row("All without a fault", [_CLEAN, *HONEST]), row("All known", KNOWN), row("All unseen", UNSEEN)]
    return table(("Spoiled by", "Runs", "Warned", "Wrong", "Wrong, but green", "Cause named"), rows)


def main() -> None:
    spoilers, parser = HONEST | KNOWN | UNSEEN, argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[11])
    parser.add_argument("--rigs", nargs="+", choices=RIGS, default=list(RIGS))
    parser.add_argument("--kinds", nargs="*", choices=spoilers, default=list(spoilers), help="none for clean runs only")
    parser.add_argument("--draft", action="store_true", help="with drafted fleet files, and not the true ones")
    arguments, results = parser.parse_args(), []
    for seed in arguments.seeds:
        for clean in (clean for rig in arguments.rigs for clean in clean_runs(rig, seed)):
            for run in outcomes(*clean, {kind: spoilers[kind] for kind in arguments.kinds}, arguments.draft):
                results.append(run)
                colour = "green" if run.is_green else "NOT GREEN"
                print(f"{seed} {run.rig}, {run.spoiling}: harm {run.harm:.2f}, {colour} {run.reasons}", flush=True)
    print(summary(results))


if __name__ == "__main__":
    main()
