"""Which earlier scans are kept, and what the word of each is worth. They are kept ever further apart as they age."""

from __future__ import annotations

import cmath
import math
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.compiled import inlined
from hfusion_ros.densities.planar import PlanarPose

KEYFRAMES = 16
_INTERVAL, _FORGET_AFTER = 0.19, 120.0  # s between them at least; and for which one is kept
_FADING = 4.0  # m of travel in which a keyframe's weight falls by e
FRAME = np.dtype([
    ("time", float),
    ("travelled", float),
    ("place", complex),
    ("turn", complex),  # from the odometry frame to its own
    ("reach", float),
    ("slot", np.int64),  # in which its ranges are stored
    ("age", float),  # this and all below at the scan that is judged
    ("way", float),  # m of travel since
    ("weight", float),
])  # fmt: skip
Frames = Annotated[Array, FRAME]  # the oldest first


def is_due(frames: Frames, time: float) -> bool:
    return not len(frames) or time - frames[len(frames) - 1]["time"] > _INTERVAL


@inlined
def with_new(frames: Frames, time: float, travelled: float, pose: PlanarPose, reach: float) -> Frames:
    """Those that are worth keeping, and after them a new one whose slot is vacant."""
    kept, count, spare = np.zeros(KEYFRAMES + 1, FRAME), 0, _least_missed(frames, time)
    for frame in frames:
        if time - frame["time"] < _FORGET_AFTER and travelled - frame["travelled"] < 3 * _FADING:
            kept[count], count = frame, count + 1
    if count == KEYFRAMES:
        count -= 1
        for row in range(spare, count):
            kept[row] = kept[row + 1]
    taken = np.zeros(KEYFRAMES, bool)
    for row in range(count):
        taken[kept[row]["slot"]] = True
    new = kept[count]
    new["time"], new["travelled"], new["reach"], new["slot"] = time, travelled, reach, taken.argmin()
    new["place"], new["turn"] = pose.place, cmath.rect(1, -pose.yaw)
    return kept[: count + 1]


@inlined
def weigh(frames: Frames, time: float, travelled: float) -> float:
    """Each votes with the time that it stands for. Travel weakens its vote, since the pose drifts. Returns the sum."""
    total = 0.0
    for row, frame in enumerate(frames):
        until = frames[row + 1]["time"] if row + 1 < len(frames) else time
        frame["age"], frame["way"] = time - frame["time"], travelled - frame["travelled"]
        frame["weight"] = (until - frame["time"]) * math.exp(-frame["way"] / _FADING)
        total += frame["weight"]
    return total


@inlined
def _least_missed(frames: Frames, time: float) -> int:
    """The one whose neighbours are closest in time, for its age."""
    spare, least = 0, math.inf
    for row in range(1, len(frames) - 1):
        gap = (frames[row + 1]["time"] - frames[row - 1]["time"]) / (time - frames[row]["time"] + 1)
        if gap < least:
            spare, least = row, gap
    return spare
