"""`hfusion replay`: find the settings, run the bag, and say what came of it and what to do next."""

from __future__ import annotations

import argparse
import gc
import math
import time
from collections.abc import Iterator
from pathlib import Path

from hfusion_ros.cli.console import command_line, warn
from hfusion_ros.errors import InputError, WrongFleetFile
from hfusion_ros.evaluation.metrics import Truth
from hfusion_ros.output_folder import check_output
from hfusion_ros.replay.run import Part, run_replay
from hfusion_ros.report.results import FORECASTS, REPORT, SETTINGS, TRACKS, write_results
from hfusion_ros.report.verdict.judge import Level, Verdict
from hfusion_ros.report.verdict.summary import counts_of, summary_of
from hfusion_ros.settings.loading import load_settings, suspicious_values
from hfusion_ros.settings.schema import Settings

_USUAL_FILE = Path("fleet.yaml")
_ALLOCATIONS = 50_000  # of objects between collections. A replay makes millions of tuples, and hardly any cycle
_TRIAL, _LEAD = 20, 5  # s of a bag in which to try a change, and of those before the fault


def replay(arguments: argparse.Namespace) -> None:
    check_output(arguments.out, arguments.force)  # before a draft, which takes time
    config = arguments.config or (_USUAL_FILE if _USUAL_FILE.exists() else None)
    truth = Truth.read(arguments.truth, arguments.cutoff) if arguments.truth else None
    settings, warnings, left_out = (load_settings(config, arguments.set), [], {}) if config else _drafted(arguments)
    gc.freeze()  # or every full collection would go through all that has been imported
    gc.set_threshold(_ALLOCATIONS)
    started, part = time.perf_counter(), Part(arguments.start, arguments.duration)
    with write_results(
        arguments.out, settings, not arguments.no_report, arguments.force, arguments.forecast
    ) as results:
        for text in (*warnings, *suspicious_values(settings)):
            results.warn(text)
        try:
            failure = run_replay(arguments.bags, settings, results, part, arguments.markers, left_out)
        except InputError as error:
            for concern in results.run.concerns:
                warn(concern.text)
            raise _with_remedy(error, arguments) from None
        if not config:
            drafting = command_line("init", *arguments.bags)
            results.remark(f"The fleet file is a draft. To see and change its guesses, run {drafting}.")
        verdict = results.finish(", ".join(map(str, arguments.bags)), truth)
    print(summary_of(verdict), *(counts_of(results.run.history.latest.values()) if arguments.counts else ()), sep="\n")
    print(f"\nThe replay took {time.perf_counter() - started:.1f} s. The tracks are in {arguments.out / TRACKS}.")
    print(*_next_steps(arguments, config, verdict, results.run.census.seconds), sep="\n")
    if failure:
        raise InputError(failure)


def _drafted(arguments: argparse.Namespace) -> tuple[Settings, list[str], dict[str, str]]:
    """With the draft's doubts, and the topics that it leaves out."""
    from hfusion_ros.drafting.draft import draft_settings

    print(f"There is no {_USUAL_FILE} and no --config, so a fleet file is drafted as `hfusion init` would.", flush=True)
    settings, draft = draft_settings(arguments.bags, arguments.set)
    return settings, draft.doubts, draft.left_out


def _with_remedy(error: InputError, arguments: argparse.Namespace) -> InputError:
    if not isinstance(error, WrongFleetFile):
        return error
    origin = "" if arguments.config else f"{_USUAL_FILE} in this folder was used. "
    draft = command_line("init", *arguments.bags, "--out", "drafted.yaml")
    return InputError(f"{error}. {origin}To draft a fleet file for this bag, run {draft}")


def _next_steps(arguments: argparse.Namespace, config: Path | None, verdict: Verdict, seconds: float) -> Iterator[str]:
    out = arguments.out
    if arguments.forecast:
        yield f"The forecasts are in {out / FORECASTS}."
    if not arguments.no_report:
        yield f"To see them, open {out / REPORT}."
    if all(concern.level <= Level.MINOR for concern in verdict.concerns):
        file = config if config and not arguments.set else out / SETTINGS
        yield f"To run the same live: {command_line('up', file)}"
    elif arguments.duration == math.inf and not arguments.start and seconds > 2 * _TRIAL:
        first = next((concern.time for concern in verdict.concerns if concern.time is not None), 0.0)
        trial = "--start", max(round(first) - _LEAD, 0), "--duration", _TRIAL, "--out", "hfusion-trial", "--force"
        command = command_line(*_without_output(arguments.words), *trial)
        yield f"To try a change quickly, add --set KEY=VALUE to {command}"


def _without_output(words: list[str]) -> list[str]:
    pairs = zip(["", *words], words, strict=False)
    return [word for last, word in pairs if last != "--out" and word.partition("=")[0] not in ("--out", "--force")]
