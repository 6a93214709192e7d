"""All that is known of a run, besides its frames."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from hfusion_ros.evaluation.metrics import Errors, Truth
from hfusion_ros.report.verdict.accuracy import AccuracyRecord
from hfusion_ros.report.verdict.census import Census
from hfusion_ros.report.verdict.concerns import Concern
from hfusion_ros.report.verdict.history import History
from hfusion_ros.settings.schema import Settings


class Score(NamedTuple):
    truth: Truth
    errors: Errors


@dataclass
class RunRecord:
    settings: Settings
    beginning: float = 0.0  # of the recording
    census: Census = field(default_factory=Census)
    history: History = field(default_factory=History)
    concerns: list[Concern] = field(default_factory=list)  # about the inputs
    remarks: list[str] = field(default_factory=list)
    score: Score | None = None
    accuracy: AccuracyRecord | None = None  # of the forecasts, if there are any
