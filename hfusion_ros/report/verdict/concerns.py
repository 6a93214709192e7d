"""What a verdict is made of."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from hfusion_ros.bags.reading import Span


class Level(IntEnum):
    SOUND = 0
    MINOR = 1  # it was corrected, or it cost little
    DOUBTFUL = 2
    BAD = 3


class Concern(NamedTuple):
    """One warning. Times are seconds from the recording's beginning."""

    level: Level
    reason: str
    text: str  # the cause, and what to do
    when: dict[str | None, list[Span]]  # for each sensor that it is about; None is the fleet

    @property
    def time(self) -> float | None:
        """The middle of its last span, of which the text tells."""
        spans = [span for own in self.when.values() for span in own]
        return sum(max(spans)) / 2 if spans else None

    @property
    def title(self) -> str:
        sensors = [name for name in self.when if name and not self.text.startswith(f"{name} ")]
        return f"{listed(sensors)}: {self.reason}" if sensors else self.reason


def listed(names: list[str], most: int = 4) -> str:
    *others, last = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f"{', '.join(others)} and {last}" if others else last


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
