"""What a check finds."""

from __future__ import annotations

from typing import NamedTuple


class Alarm(NamedTuple):
    sensor: str | None  # None for the fleet as a whole
    reason: str
    advice: str
    is_severe: bool = False


def severely(reason: str) -> str:
    """The name of the count of its severe alarms."""
    return f"{reason}, severely"
