"""What commands print at their end."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from hfusion_ros.offline.metrics import Errors
from hfusion_ros.pipeline.status import Finding


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown, which reads well in a terminal too."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def describe_findings(findings: Iterable[Finding]) -> str:
    lines = []
    for name, figures, advice in findings:
        lines.append(f"{name}: " + ", ".join(f"{key} {value}" for key, value in figures.items()))
        lines += [f"  ! {reason}: {text}" for reason, text in advice.items()]
    return "\n".join(lines)


def describe_errors(errors: Errors, cutoff: float) -> str:
    return (
        "OSPA {ospa:.4g} m, GOSPA {gospa:.4g} m (localisation {localisation:.4g}, missed {missed:.4g}, "
        "false {false:.4g}) at a cut-off of {cutoff:g} m\n"
        "count error {count_error:.3g}, identity switches {switches}"
    ).format(cutoff=cutoff, **errors.summary())
