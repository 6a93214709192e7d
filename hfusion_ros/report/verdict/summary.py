"""The verdict and the counts, for a terminal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hfusion_ros.pipeline.status import Finding
from hfusion_ros.report.verdict.judge import Verdict
from hfusion_ros.text_files import one_line


def summary_of(verdict: Verdict) -> str:
    warnings = [f"Warning ({concern.title}): {concern.text}" for concern in verdict.concerns]
    paragraphs = [verdict.headline, " ".join(verdict.facts), *verdict.remarks], warnings
    return "\n\n".join("\n".join(map(one_line, lines)) for lines in paragraphs if lines)


def counts_of(parts: Iterable[Finding]) -> Iterator[str]:
    yield ""
    for part in parts:
        if figures := part.counts | part.estimates:
            yield one_line(f"{part.name}: " + ", ".join(f"{key} {value}" for key, value in figures.items()))
