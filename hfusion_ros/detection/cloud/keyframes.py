"""What earlier clouds saw where each voxel is: free space, something that moves, or something that is always there.

It is the rule of a 2-D lidar's keyframes, asked of range images.
"""

from __future__ import annotations

import cmath
import math
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Integers, index_of
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.cloud.data import Singles
from hfusion_ros.detection.cloud.range_image import COLUMNS, PASSED, ROWS, SILENT, Grain, RangeImage, Window, look
from hfusion_ros.detection.cloud.voxels import Indices, Stacks
from hfusion_ros.detection.lidar.keyframe_times import FRAME, KEYFRAMES, Frames, is_due, weigh, with_new

STRAY = -1  # it is on nothing solid
FIXED = 0  # something that does not move has long been there
UNKNOWN = 1
STAYED = 2  # something that is known to move has
ENTERED = 3  # it has been free space
Verdicts = Annotated[Array, np.int8]  # one of those for each voxel
IGNORED = -2  # as the owner of a stray, beside NOWHERE and the numbers of tracklets
_SLOT = COLUMNS * (ROWS + 10)  # pixels
_STANDING = 1.5  # s
_LASTING, _LINGERING = 0.3, 3.0  # s after which a hit is background: on no tracklet, and on one that may yet move
_METRES_A_SECOND = 3.0  # of travel that count as much
_USUAL, _ALWAYS = 0.25, 0.85  # shares of the time
_DRIFT = 0.006  # rad of error for each m of it
_SAME_PLACE = 0.1  # m of travel since a keyframe, up to which a beam that gave no answer has met nothing
_WALL = 2.0  # if so many first voxels of a cell are fixed, the rest are not asked for
_WINDOW = np.dtype([("bottom", np.int64), ("rows", np.int64), ("gap", float), ("blur", float)])
_Windows = Annotated[Array, _WINDOW]


class Keyframes:
    _frames: Frames
    _windows: _Windows  # this and the next two by slot
    _ranges: Singles
    _owners: Indices  # the number of the tracklet that each pixel hit, or NOWHERE

    def __init__(self) -> None:
        self._frames, self._windows = np.empty(0, FRAME), np.zeros(KEYFRAMES, _WINDOW)
        self._ranges, self._owners = np.empty(KEYFRAMES * _SLOT, np.float32), np.empty(KEYFRAMES * _SLOT, np.int32)

    def is_due(self, time: float) -> bool:
        return is_due(self._frames, time)

    @compiled
    def add(
        self, time: float, travelled: float, pose: PlanarPose, image: RangeImage, stacks: Stacks, owners: Integers
    ) -> None:
        """`owners` are the tracklets' numbers of the voxels."""
        frames = self._frames = with_new(self._frames, time, travelled, pose, 0.0)
        slot, (ranges, sources, bottom, rows, grain, _) = frames[len(frames) - 1]["slot"], image
        window, kept_ranges, kept_owners, voxels = self._windows[slot], self._ranges, self._owners, stacks.of_returns
        window["bottom"], window["rows"], window["gap"], window["blur"] = bottom, rows, grain.gap, grain.blur
        for pixel, source in enumerate(sources):
            voxel = NOWHERE if source == NOWHERE else voxels[source]
            kept_ranges[slot * _SLOT + pixel] = ranges[pixel]
            kept_owners[slot * _SLOT + pixel] = NOWHERE if voxel == NOWHERE else owners[voxel]

    @compiled
    def judge(self, time: float, travelled: float, pose: PlanarPose, stacks: Stacks, movers: Integers) -> Verdicts:
        """`movers` are the numbers, in order, of the tracklets that move."""
        voxels, fixed = stacks.voxels, np.zeros(len(stacks.squares))
        frames, windows, ranges, owners = self._frames, self._windows, self._ranges, self._owners
        verdicts, turn, total = np.empty(len(voxels), np.int8), cmath.rect(1, pose.yaw), weigh(frames, time, travelled)
        for row, voxel in enumerate(voxels):
            place, cell = pose.place + voxel["place"] * turn, voxel["cell"]
            if fixed[cell] >= _WALL:
                verdicts[row] = FIXED
            else:
                verdicts[row] = _poll(place, voxel["z"], frames, total, windows, ranges, owners, movers)
                fixed[cell] += 1.0 if verdicts[row] == FIXED else -math.inf
        return verdicts


@inlined
def _poll(
    place: complex,
    z: float,
    frames: Frames,
    total: float,
    windows: _Windows,
    ranges: Singles,
    owners: Indices,
    movers: Integers,
) -> int:
    """The oldest first. What has come since the place was last free may be slow; what came and went is a flicker.

    A place that has been taken from the first is no mover's, though one may have brushed it.
    """
    earlier = since = free = moving = 0.0  # weights. The first two are of hits, before and since it was last free
    hits, is_lasting, has_stayed, was_taken = 0, False, False, False
    for number, frame in enumerate(frames):
        kept, weight, age = windows[frame["slot"]], frame["weight"], frame["age"] + frame["way"] / _METRES_A_SECOND
        grain = Grain(kept["gap"], kept["blur"])
        window = Window(frame["slot"] * _SLOT, kept["bottom"], kept["rows"], grain, _DRIFT * frame["way"])
        seen = look(ranges, window, (place - frame["place"]) * frame["turn"], z)
        if seen == PASSED or (seen == SILENT and frame["way"] < _SAME_PLACE):
            free, earlier, since = free + weight, earlier + since, 0.0
            was_taken = False
        elif seen < 0 or owners[seen] == IGNORED:
            total -= weight
        elif not was_taken and owners[seen] != NOWHERE and index_of(owners[seen], movers) != NOWHERE:
            moving, has_stayed = moving + weight, has_stayed or age > _STANDING
        else:
            since, hits, was_taken = since + weight, hits + 1, was_taken or number == 0
            is_lasting = is_lasting or age > (_LASTING if owners[seen] == NOWHERE else _LINGERING)
        if is_lasting and hits > 1 and (earlier if free else since) > _USUAL * total:
            return FIXED
    if is_lasting and earlier + since > _ALWAYS * total:
        return FIXED
    if free > 2 * earlier:
        return ENTERED
    return STAYED if has_stayed and moving > total / 2 else UNKNOWN
