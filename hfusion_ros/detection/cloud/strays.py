"""Returns that are on nothing solid: rain, snow and dust, and a depth camera's flying pixels."""

from __future__ import annotations

import numpy as np

from hfusion_ros.compiled import compiled
from hfusion_ros.detection.cloud.keyframes import FIXED, STRAY, Verdicts
from hfusion_ros.detection.cloud.range_image import RangeImage, neighbours, window_of
from hfusion_ros.detection.cloud.returns import Returns
from hfusion_ros.detection.cloud.voxels import Voxels

_FLYING = 0.08  # m, and more with the noise
_SMALLEST = 0.15  # m. Where the beams are further apart, one may be all that meets something solid


@compiled
def mark_strays(image: RangeImage, voxels: Voxels, verdicts: Verdicts) -> None:
    """Those that no beam next to theirs bears out, after Charron et al. (CRV 2018)."""
    ranges, sources, window = image.ranges, image.sources, window_of(image)
    for row, voxel in enumerate(voxels):
        if verdicts[row] != FIXED:
            beside, above, gap = neighbours(ranges, sources, window, voxel["place"], voxel["z"])
            if not (beside or above) and gap < _SMALLEST:
                verdicts[row] = STRAY


@compiled
def without_flying_pixels(returns: Returns, blur: float) -> Returns:
    """A depth camera's pixel on an edge lands between its two sides, and so far from both its neighbours in the row."""
    (places, z, delays), rows, count = returns, np.empty(len(returns.z), int), 0
    for row in range(1, len(z) - 1):
        reach = abs(places[row]) + abs(z[row])
        before = abs(places[row] - places[row - 1]) + abs(z[row] - z[row - 1])
        after = abs(places[row] - places[row + 1]) + abs(z[row] - z[row + 1])
        rows[count] = row
        count += min(before, after) < _FLYING + blur * reach**2
    return Returns(places[rows[:count]], z[rows[:count]], delays[rows[:count]])
