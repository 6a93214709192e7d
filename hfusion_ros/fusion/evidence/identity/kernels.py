"""The densities that the models of paths share."""

from __future__ import annotations

import math

from hfusion_ros.compiled import inlined
from hfusion_ros.densities.matrix import dot
from hfusion_ros.fusion.evidence.identity.tracklets import Tracklet

_FAR = 24.0  # variances, beyond which a density is taken for 0
_VELOCITIES = 2.0  # times max_speed squared: the area over which velocities are spread


@inlined
def bell(offset: complex, variance: float) -> float:
    """A round Gaussian on the plane, with its peak at 1."""
    square = dot(offset, offset)
    return math.exp(-square / (2 * variance)) if square < _FAR * variance else 0.0


@inlined
def normal(offset: complex, variance: float) -> float:
    """Its density."""
    return bell(offset, variance) / (math.tau * variance)


@inlined
def any_velocity(new: Tracklet) -> float:
    """The density of the velocity with which it came in, if nothing is known of that."""
    return 1 / (_VELOCITIES * new["max_speed"] ** 2 + math.tau * new["entry_variance"])
