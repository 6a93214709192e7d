"""How high each return is over the ground: the floor's plane, with the kerbs, ramps and hills that depart from it.

The ground is followed outwards along each sector, from patch to patch, as by Himmelsbach et al. (IV 2010).
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Floats, Integers, clamp
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import dot
from hfusion_ros.detection.cloud.floor import Lows, Plane
from hfusion_ros.detection.cloud.returns import Returns
from hfusion_ros.detection.cloud.voxels import LOWEST
from hfusion_ros.detection.lidar.sweep import bearing_of
from hfusion_ros.sensing.field_of_view import TURN

_SECTORS, _RINGS, _HALF_WAY = 72, 48, 12.0  # the last is the range in m that has half of the rings within it
_OVER = (0.12, 1.0)  # m over a low, between which a return shows that something stands there
_BESIDE, _PER_METRE = 0.12, 0.01  # m to its side, and more with range
_KERB, _STEEPEST, _MOST_UNSEEN = 0.1, 0.15, 0.3  # m of a step; the slope; and the m of rise where none of it shows
_BLURS = 3.5  # times the noise, by which a depth camera sees the floor rise
_OUTRANKS = 1e3  # m
_PATCH = np.dtype([("place", complex), ("z", float), ("rank", float), ("bare", bool)])  # of its lowest return
_Patches = Annotated[Array, _PATCH]


class Patches(NamedTuple):
    records: _Patches  # ring by ring along each sector. One with no return has an infinite z
    numbers: Integers  # the patch of each return

    def lows(self) -> Lows:
        seen = self.records[self.records["z"] < math.inf]
        return Lows(seen["place"], seen["z"], seen["bare"])


@compiled
def find_patches(returns: Returns, expected: Plane) -> Patches:
    """A near return on the `expected` floor outranks lower ones, which are reflections in it."""
    (places, z, _), patches = returns, np.zeros(_SECTORS * _RINGS, _PATCH)
    numbers = np.empty(len(places), int)
    for patch in patches:
        patch["z"], patch["rank"], patch["bare"] = math.inf, math.inf, True
    for row, place in enumerate(places):
        sector, reach = int((bearing_of(place) + math.pi) * (0.99999 * _SECTORS / TURN)), abs(place)
        numbers[row] = sector * _RINGS + int(_RINGS * reach / (reach + _HALF_WAY))
        patch = patches[numbers[row]]
        rank = z[row] - _OUTRANKS * (reach < _HALF_WAY and abs(z[row] - expected.z_at(place)) < _KERB)
        if rank < patch["rank"]:
            patch["place"], patch["z"], patch["rank"] = place, z[row], rank
    for row, place in enumerate(places):
        patch = patches[numbers[row]]
        if patch["bare"] and _OVER[0] < z[row] - patch["z"] < _OVER[1]:
            patch["bare"] = abs(place - patch["place"]) > _BESIDE + _PER_METRE * abs(place)
    return Patches(patches, numbers)


@compiled
def level(returns: Returns, patches: Patches, plane: Plane, blur: float) -> Floats:
    """Turn the returns so that the plane is level, which undoes a robot's pitching. Gives their heights.

    What counts as ground has the height 0. With more `blur`, more does.
    """
    (places, z, _), (records, numbers), heights = returns, patches, np.empty(len(returns.z))
    ground, cosine = _departures(records, plane), 1 / math.sqrt(1 + dot(plane.slope, plane.slope))
    lean = cosine * plane.slope
    for row, place in enumerate(places):
        heights[row] = cosine * (z[row] - plane.z_at(place)) - ground[numbers[row]]
        heights[row] *= heights[row] > LOWEST + _BLURS * blur * (abs(place) + abs(z[row])) * abs(z[row])
        along = dot(lean, place)
        places[row], z[row] = place + lean * (z[row] - along / (1 + cosine)), cosine * z[row] - along
    return heights


@inlined
def _departures(patches: _Patches, plane: Plane) -> Floats:
    """Of each patch's ground from the plane. What is deep under it is a reflection in a shiny floor."""
    departures = np.empty(len(patches))
    for sector in range(_SECTORS):
        ground, seen_at = 0.0, 0.0
        for number in range(sector * _RINGS, (sector + 1) * _RINGS):
            patch = patches[number]
            rise, reach = patch["z"] - plane.z_at(patch["place"]), abs(patch["place"])
            room = _KERB + clamp(_STEEPEST * (reach - seen_at), 0.0, _MOST_UNSEEN)
            if min(ground, 0.0) - room < rise < ground + room * patch["bare"] or (patch["bare"] and abs(rise) < _KERB):
                ground, seen_at = rise, reach
            departures[number] = ground
    return departures
