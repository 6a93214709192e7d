"""diagnostic_msgs, from the pipeline's statuses."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from hfusion_ros.messages.common import Fields, header_fields
from hfusion_ros.pipeline.status import Finding

DIAGNOSTICS_TOPIC, DIAGNOSTIC_ARRAY = "/diagnostics", "diagnostic_msgs/msg/DiagnosticArray"
OK, WARN = 0, 1
_NEXT_REASON = re.compile(r"; (?=[\w/ ]+: )")


def diagnostics_fields(time: float, sender: str, findings: Iterable[Finding]) -> Fields:
    entries = [
        {
            "level": WARN if finding.advice else OK,
            "name": f"{sender}: {finding.name}",
            "message": "; ".join(f"{reason}: {advice}" for reason, advice in finding.advice.items()) or "OK",
            "hardware_id": finding.sensor or sender,
            "values": [{"key": key, "value": str(value)} for key, value in finding.figures.items()],
        }
        for finding in findings
    ]
    return {"header": header_fields(max(time, 0.0), ""), "status": entries}


def read_findings(message: Any) -> list[Finding]:
    return [
        Finding(
            status.name.partition(": ")[2],
            {entry.key: int(entry.value) if entry.value.isdigit() else float(entry.value) for entry in status.values},
            {} if status.message == "OK" else dict(one.split(": ", 1) for one in _NEXT_REASON.split(status.message)),
        )
        for status in message.status
    ]
