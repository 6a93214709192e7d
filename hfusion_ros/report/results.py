"""The files and the verdict that a run leaves behind. Replay and the demo both write them."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from hfusion_ros.errors import InputError
from hfusion_ros.evaluation.metrics import Truth
from hfusion_ros.output_folder import output_folder
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.pipeline.centre.outlook import Outlook
from hfusion_ros.pipeline.inputs import SAME_TIME
from hfusion_ros.pipeline.local.detectors.base import DetectorOutput
from hfusion_ros.pipeline.local.local_tracker import Filtered
from hfusion_ros.pipeline.status import Finding
from hfusion_ros.report.verdict.accuracy import AccuracyRecord
from hfusion_ros.report.verdict.concerns import Concern, Level
from hfusion_ros.report.verdict.judge import Verdict, judge
from hfusion_ros.report.verdict.record import RunRecord, Score
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.settings.loading import as_content, dump_settings
from hfusion_ros.settings.schema import Settings
from hfusion_ros.tables import (
    FORECAST_COLUMNS,
    LINK_COLUMNS,
    TRACK_COLUMNS,
    read_table,
    write_forecasts,
    write_links,
    write_tracks,
)

if TYPE_CHECKING:
    from hfusion_ros.report.page.frames import FrameRecorder
    from hfusion_ros.report.page.outlooks import OutlookRecorder

LINKS, FORECASTS = "links.csv", "forecasts.csv"
SETTINGS, BAG, REPORT, TRACKS = "settings.yaml", "tracks_bag", "report.html", "tracks.csv"
_FILES = (SETTINGS, BAG, REPORT, LINKS, FORECASTS, TRACKS)  # tracks.csv comes last: where it is, the rest is too
_WHOLE = 0.98  # of the truth, which may begin a little before the first scan
_KEPT_SCANS = 64  # of each sensor, until an output has used them


class Results:
    def __init__(
        self, folder: Path, settings: Settings, table: TextIO, forecasts: TextIO | None, recorder: FrameRecorder | None
    ) -> None:
        self.folder, self._table, self._forecasts, self._recorder = folder, table, forecasts, recorder
        self._outlooks: OutlookRecorder | None = None
        self.bag, self.draws_maps, self.run = folder / BAG, recorder is not None, RunRecord(settings)
        self.run.accuracy = AccuracyRecord(settings.forecast.horizon) if forecasts else None
        self._stamps = math.inf, -math.inf  # the least and the greatest of the outputs
        self._scans: dict[str, deque[tuple[float, DetectorOutput]]] = defaultdict(lambda: deque(maxlen=_KEPT_SCANS))

    def begin(self, time: float) -> None:
        self.run.beginning = time

    def warn(self, text: str) -> None:
        self.run.concerns.append(Concern(Level.DOUBTFUL, "suspect input", text, {}))

    def remark(self, text: str) -> None:
        self.run.remarks.append(text)

    def add_scan(self, filtered: Filtered) -> None:
        self.run.census.detections += len(filtered.detected.observation.points)
        if self._recorder:
            self._scans[filtered.report.view.name].appendleft((filtered.report.time, filtered.detected))

    def add(self, time: float, output: Output, shared_map: Grid | None) -> None:
        """`time` is that in the recording, which goes on when stamps jump."""
        write_tracks(self._table, output.time, output.tracks)
        self._stamps = min(self._stamps[0], output.time), max(self._stamps[1], output.time)
        self.run.census.add(time, output.tracks)
        if self._recorder:
            self._recorder.add(time, output, self._scans_of(output), shared_map)

    def add_outlook(self, time: float, output: Output, outlook: Outlook) -> None:
        """After `add`. Only the page needs the risk."""
        if not (self._forecasts and self.run.accuracy and outlook.has_forecast(output)):
            return
        write_forecasts(self._forecasts, output.time, outlook.forecast(output))
        if outlook.is_step(output):
            self.run.accuracy.add(output.time, output.tracks, outlook.forecast(output))
            if self._recorder:
                self._outlooks = self._outlooks or _outlook_recorder(self._recorder, outlook)
                self._outlooks.add(time, output)

    def review(self, time: float, findings: Sequence[Finding]) -> None:
        self.run.history.add(time, findings)

    def finish(self, title: str, truth: Truth | None) -> Verdict:
        """Score and judge the tracks, and write the page."""
        self.run.score = self._score(truth) if truth else None
        with _table(self.folder / LINKS, LINK_COLUMNS) as table:
            write_links(table, (link for _, link in self.run.census.links))
        verdict = judge(self.run)
        if self._recorder:
            from hfusion_ros.report.page.assembly import report_page

            page = report_page(title, self._recorder, self._outlooks, self.run, verdict)
            (self.folder / REPORT).write_text(page, encoding="utf-8")
        return verdict

    def _scans_of(self, output: Output) -> dict[str, DetectorOutput]:
        return {
            name: scan
            for name, report in output.reports.items()
            for time, scan in self._scans[name]
            if abs(time - report.time) < SAME_TIME
        }

    def _score(self, truth: Truth) -> Score | None:
        self._table.flush()
        during = truth.during(*self._stamps)
        if 0 < (share := len(during.snapshots) / len(truth.snapshots)) < _WHOLE:
            self.remark(f"Only the {share:.0%} of the truth that lies in the time of the run is scored.")
            truth = during
        try:
            return Score(truth, truth.errors(read_table(self.folder / TRACKS)))
        except InputError as error:  # the tracks are good all the same
            self.run.concerns.append(Concern(Level.MINOR, "not scored", str(error), {}))
            return None


@contextmanager
def write_results(
    folder: Path, settings: Settings, report: bool, force: bool, forecast: bool = False
) -> Iterator[Results]:
    with (
        output_folder(folder, _FILES, force) as stage,
        _table(stage / TRACKS, TRACK_COLUMNS) as table,
        _table(stage / FORECASTS, FORECAST_COLUMNS) if forecast else nullcontext() as forecasts,
    ):
        (stage / SETTINGS).write_text(dump_settings(as_content(settings)), encoding="utf-8")
        yield Results(stage, settings, table, forecasts, _recorder(settings) if report else None)


@contextmanager
def _table(path: Path, columns: Sequence[str]) -> Iterator[TextIO]:
    with path.open("w", encoding="utf-8") as table:
        table.write(",".join(columns) + "\n")
        yield table


def _recorder(settings: Settings) -> FrameRecorder:
    from hfusion_ros.report.page.frames import FrameRecorder  # only the page needs Pillow

    return FrameRecorder(settings)


def _outlook_recorder(frames: FrameRecorder, outlook: Outlook) -> OutlookRecorder:
    from hfusion_ros.report.page.outlooks import OutlookRecorder

    return OutlookRecorder(frames, outlook)
