"""Each sensor's latest report, moved to where the fusion rule puts that sensor."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from hfusion_ros.copies import changed
from hfusion_ros.fusion.base import Assessment, Report


class CorrectedReports(Mapping[str, Report]):
    """A report is moved when it is first read, since only displays and Nav2 read any."""

    def __init__(self, assessed: dict[str, tuple[Report, Assessment]]) -> None:
        self._assessed, self._corrected = assessed, dict[str, Report]()

    def __getitem__(self, name: str) -> Report:
        if name not in self._corrected:
            report, assessment = self._assessed[name]
            view, error = assessment.view, assessment.error
            density = report.density.moved(view.pose.since(report.view.pose)) if error else report.density
            self._corrected[name] = changed(report, view=view, density=density)
        return self._corrected[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._assessed)

    def __len__(self) -> int:
        return len(self._assessed)
