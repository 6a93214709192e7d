"""diagnostic_msgs, from the pipeline's statuses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

from hfusion_ros.messages.common import Fields, header_fields
from hfusion_ros.pipeline.status import Finding, Status

DIAGNOSTICS_TOPIC, DIAGNOSTIC_ARRAY = "/diagnostics", "diagnostic_msgs/msg/DiagnosticArray"
OK, WARN = 0, 1


class Diagnostics:
    """A fault makes a status a warning only while its count grows."""

    def __init__(self, sender: str) -> None:
        self._sender = sender
        self._counted: dict[str, Counter[str]] = {}

    def review(self, time: float, statuses: Iterable[Status]) -> tuple[Fields, dict[tuple[str, str], str]]:
        """The message, and the advice for each (status, reason) that is current."""
        entries, counted, self._counted = [], self._counted, {}
        warnings: dict[tuple[str, str], str] = {}
        for name, health, figures, troubles in statuses:
            grown = health.faults - counted.get(name, Counter())
            current = {reason: health.advice[reason] for reason in grown} | troubles
            self._counted[name] = health.faults.copy()
            warnings |= {(name, reason): advice for reason, advice in current.items()}
            entries.append({
                "level": WARN if current else OK,
                "name": f"{self._sender}: {name}",
                "message": "; ".join(f"{reason}: {advice}" for reason, advice in current.items()) or "OK",
                "hardware_id": name.partition(" ")[2] if name.startswith(("filter ", "sensor ")) else self._sender,
                "values": [{"key": key, "value": str(value)} for key, value in figures.items()],
            })  # fmt: skip
        return {"header": header_fields(max(time, 0.0), ""), "status": entries}, warnings


def read_findings(message: Any) -> list[Finding]:
    return [
        Finding(
            status.name.partition(": ")[2],
            {entry.key: entry.value for entry in status.values},
            {} if status.message == "OK" else dict([status.message.split(": ", 1)]),
        )
        for status in message.status
    ]
