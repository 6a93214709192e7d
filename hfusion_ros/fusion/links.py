"""A link: the news that a track is of an object that had another track before, or that it is not after all."""

from __future__ import annotations

import math
from typing import NamedTuple


class Evidence(NamedTuple):
    """Log likelihood ratios of being the same object. 0 says nothing."""

    path: float = 0.0
    attributes: float = 0.0  # class and size
    looks: float = 0.0
    tag: float = 0.0


class Link(NamedTuple):
    """What had `former_id` from `since` until `time` was the object `id`."""

    time: float
    id: int
    former_id: int  # the same as `id`, if that was its first
    since: float
    entry: tuple[float, float] = (math.nan, math.nan)  # its place then
    last_seen: float = math.nan  # before that, under `id`; NaN if it is a stranger, or another fusion node has told
    last_place: tuple[float, float] = (math.nan, math.nan)
    probability: float = math.nan
    evidence: Evidence = Evidence()
