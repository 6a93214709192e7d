"""When a bag's messages arrived on the clock of their headers, where its record times do not say so."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros.messages.scans.reading import stamp_of

Probe = dict[str, list[tuple[float, float]]]
"""The record times and stamps of each sensor's first messages."""

_HURRIED = 1.5  # s of stamps to one of record times
_FEWEST = 20  # messages


class Message(NamedTuple):
    time: float  # when it arrived, on the clock of the headers
    topic: str
    type_name: str
    content: Any  # None if it cannot be decoded


def record_offset(probe: Probe) -> float | None:
    """How far the record times are from the stamps, as in a bag that was recorded again later."""
    return min((median(time - stamp for time, stamp in rows[:9]) for rows in probe.values()), key=abs, default=None)


def is_hurried(probe: Probe) -> bool:
    """Whether it was written faster than its stamps run, as by a script. Bursts and one wild stamp do not count."""
    steps = [np.diff(rows, axis=0) for rows in probe.values() if len(rows) >= _FEWEST]
    return bool(steps) and all(median(step[:, 1].tolist()) > _HURRIED * step[:, 0].mean() for step in steps)


def first_stamp(probe: Probe) -> float:
    return min(rows[0][1] for rows in probe.values())


def paced(messages: Iterator[Message], probe: Probe) -> Iterator[Message]:
    """Each message at the stamp of the latest scan. A stamp counts once the next scan's has not gone back on it."""
    time = stamp = first_stamp(probe)
    held: list[Message] = []
    for message in messages:
        if message.topic in probe and message.content and (following := _stamp(message.content)):
            time = max(time, min(stamp, following))
            yield from (earlier._replace(time=time) for earlier in held)
            stamp, held = following, []
        held.append(message)
    yield from (earlier._replace(time=max(time, stamp)) for earlier in held)


def _stamp(content: Any) -> float:
    if not isinstance(content, bytes):
        return stamp_of(content)
    # In CDR, a header's stamp follows four bytes that tell the byte order.
    whole, nanoseconds = struct.unpack_from("<iI" if content[1:2] == b"\x01" else ">iI", content.ljust(12, b"\0"), 4)
    return float(whole + nanoseconds / 1e9)
