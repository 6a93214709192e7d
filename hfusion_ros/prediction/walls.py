"""Steps that keep out of the map's walls."""

from __future__ import annotations

import cmath
import math

import numpy as np

from hfusion_ros.compiled import inlined
from hfusion_ros.sensing.grid import Grid

_DETOURS = np.array([0.3, -0.3, 0.6, -0.6, 1.0, -1.0, 1.4, -1.4])  # rad


@inlined
def is_open(site: Grid | None, start: complex, end: complex) -> bool:
    """One that is in an obstacle, as a costmap marks people, may leave it."""
    return not 0 < site.first_hit(start, end) <= 1 if site else True


@inlined
def towards(site: Grid | None, start: complex, goal: complex) -> complex:
    """The goal, or as near to it as a step gets that slides along the wall between."""
    if is_open(site, start, goal):
        return goal
    detours = _DETOURS
    for detour in detours:
        end = start + (goal - start) * cmath.rect(math.cos(detour), detour)
        if is_open(site, start, end):
            return end
    return start
