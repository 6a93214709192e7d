"""Posts, trunks and bins, by which a lidar that has no odometry finds its motion where walls do not tell it."""

from __future__ import annotations

import cmath
import math

import numpy as np

from hfusion_ros.compiled import compiled
from hfusion_ros.detection.lidar.legs import Expected
from hfusion_ros.detection.lidar.matching import Samples, Surfaces
from hfusion_ros.detection.lidar.segments import DEPTH, Segments

_WIDEST, _CLEAR = 0.7, 0.6  # m of one; and from anyone who moves
_SLANT = cmath.rect(1, math.pi / 4)


@compiled
def sample_landmarks(segments: Segments, people: Expected) -> Samples:
    """A point is two surfaces at right angles, so it is matched as walls are."""
    _, breaks, numbers, counts, middles, widths = segments
    (places, _, moving), size, count = people, 2 * len(counts), 0
    points, normals, rows = np.empty(size, complex), np.empty(size, complex), np.empty(size, int)
    for row, number in enumerate(numbers):
        if not breaks[row] or counts[number] < 2 or widths[number] > _WIDEST:
            continue
        middle, is_clear = middles[number], True
        for index, place in enumerate(places):
            is_clear = is_clear and not (moving[index] and abs(place - middle) < _CLEAR)
        if is_clear:
            ray = middle / (abs(middle) + 1e-9)
            points[count] = points[count + 1] = middle + DEPTH * widths[number] * ray
            normals[count], normals[count + 1] = -ray * _SLANT, -ray / _SLANT
            rows[count] = rows[count + 1] = row
            count += 2
    return Samples(Surfaces(points[:count], normals[:count]), rows[:count])
