"""A cloud as the scan of a 2-D lidar above the furniture, by which its pose is followed."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, filled, marked
from hfusion_ros.compiled import compiled
from hfusion_ros.detection.beams import Beams
from hfusion_ros.detection.boxes import box_in
from hfusion_ros.detection.cloud.bodies import Bodies
from hfusion_ros.detection.cloud.joining import Expected
from hfusion_ros.detection.cloud.returns import Returns
from hfusion_ros.detection.cloud.voxels import Voxels
from hfusion_ros.detection.lidar.matching import Surfaces
from hfusion_ros.detection.lidar.sweep import bin_of
from hfusion_ros.sensing.field_of_view import TURN

_BEAMS = 360
_BAND = (0.9, 2.2)  # m over the ground
_THICK, _BLURS = 0.15, 5.0  # m of a surface, and more for its noise
_CLEAR = 0.3  # m
_OWN = 0.6  # m, within which a return may be on the robot


@compiled
def outline(returns: Returns, heights: Floats, reach: float, blur: float) -> Beams:
    """Each range is the mean over the nearest surface, since the nearest of many noisy returns is too near."""
    numbers, distances, count = np.empty(len(heights), int), np.empty(len(heights)), 0
    nearest, sums, counts = filled(_BEAMS, math.inf), np.zeros(_BEAMS), np.zeros(_BEAMS)
    for row, place in enumerate(returns.places):
        if _BAND[0] < heights[row] < _BAND[1] and _OWN < abs(place) < reach:
            numbers[count], distances[count] = bin_of(place, _BEAMS), abs(place)
            nearest[numbers[count]], count = min(nearest[numbers[count]], distances[count]), count + 1
    for index in range(count):
        number = numbers[index]
        if distances[index] < nearest[number] + _THICK + _BLURS * blur * nearest[number] ** 2:
            sums[number], counts[number] = sums[number] + distances[index], counts[number] + 1
    for number in range(_BEAMS):
        sums[number] = sums[number] / counts[number] if counts[number] else math.nan
    return Beams(0.0, TURN / _BEAMS, (0.0, reach), sums)


@compiled
def clear_of(surfaces: Surfaces, movers: Expected) -> Surfaces:
    """Without the samples on things that move. The side of a bus would turn the match."""
    clear = np.empty(len(surfaces.points), bool)
    for row, point in enumerate(surfaces.points):
        clear[row] = True
        for mover in movers:
            clear[row] = clear[row] and box_in(mover["box"]).gap_to(point) > _CLEAR
    return surfaces.take(marked(clear))


@compiled
def still(surfaces: Surfaces, bodies: Bodies, voxels: Voxels) -> Surfaces:
    """The samples that have nothing on their bearing which may yet move."""
    (records, starts, members), loose, kept = bodies, np.zeros(_BEAMS, bool), np.empty(len(surfaces.points), bool)
    for row, body in enumerate(records):
        if body["is_upright"] or body["entered"] > 0.5:
            for member in range(starts[row], starts[row + 1]):
                loose[bin_of(voxels[members[member]]["place"], _BEAMS)] = True
    for row, point in enumerate(surfaces.points):
        kept[row] = not loose[bin_of(point, _BEAMS)]
    return surfaces.take(marked(kept))
