"""The files and the summary that a run leaves behind. Replay and the demo both write them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from hfusion_ros.arrays import Array
from hfusion_ros.bags.storage import Warn
from hfusion_ros.errors import InputError
from hfusion_ros.evaluation.metrics import Truth, describe_errors
from hfusion_ros.output_folder import output_folder
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.status import Finding
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.settings.loading import as_content, dump_settings
from hfusion_ros.settings.schema import Settings
from hfusion_ros.tables import TRACK_COLUMNS, read_table, write_tracks

if TYPE_CHECKING:
    from hfusion_ros.report.frames import FrameRecorder

BAG, REPORT, TRACKS = "tracks_bag", "report.html", "tracks.csv"
_FILES = ("settings.yaml", BAG, REPORT, TRACKS)  # tracks.csv comes last: where it is, the rest is too


class Results:
    def __init__(self, folder: Path, table: TextIO, recorder: FrameRecorder | None) -> None:
        self.folder, self._table, self._recorder = folder, table, recorder
        self.bag, self.draws_maps = folder / BAG, recorder is not None
        self.outputs, self.tracks = 0, 0
        self._highest_id = -1

    def add_detections(self, sensor: str, time: float, points: Array) -> None:
        if self._recorder:
            self._recorder.add_detections(sensor, time, points)

    def add(self, output: Output, shared_map: Grid | None) -> None:
        write_tracks(self._table, output.time, output.tracks)
        self.outputs += 1
        self.tracks += int((output.tracks.ids > self._highest_id).sum())
        self._highest_id = int(output.tracks.ids.max(initial=self._highest_id))
        if self._recorder:
            self._recorder.add(output, shared_map)

    def finish(self, title: str, findings: Sequence[Finding], truth: Truth | None, warn: Warn) -> str:
        """Score the tracks and write the page. Returns the counts, the advice and the score, to be printed."""
        self._table.flush()
        try:
            errors = truth.errors(read_table(self.folder / TRACKS)) if truth else None
        except InputError as error:  # the tracks are good all the same
            warn(str(error))
            errors = None
        if self._recorder:
            from hfusion_ros.report.page import report_page

            page = report_page(title, self._recorder, findings, truth, errors)
            (self.folder / REPORT).write_text(page, encoding="utf-8")
        score = [describe_errors(errors, truth.cutoff)] if errors and truth else []
        return "\n".join([*_describe(findings), *score])


def _describe(findings: Sequence[Finding]) -> Iterator[str]:
    for finding in findings:
        yield f"{finding.name}: " + ", ".join(f"{key} {value}" for key, value in finding.counts.items())
        if finding.estimates:
            yield "  " + ", ".join(f"{key} {value}" for key, value in finding.estimates.items())
        yield from (f"  ! {reason}: {text}" for reason, text in finding.advice.items())


@contextmanager
def write_results(folder: Path, settings: Settings, report: bool, force: bool) -> Iterator[Results]:
    with output_folder(folder, _FILES, force) as stage, (stage / TRACKS).open("w", encoding="utf-8") as table:
        (stage / "settings.yaml").write_text(dump_settings(as_content(settings)), encoding="utf-8")
        table.write(",".join(TRACK_COLUMNS) + "\n")
        yield Results(stage, table, _recorder(settings) if report else None)


def _recorder(settings: Settings) -> FrameRecorder:
    from hfusion_ros.report.frames import FrameRecorder  # only the page needs Pillow

    return FrameRecorder(settings)
