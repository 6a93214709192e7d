"""How much less a detection tells where only one leg shows."""

from __future__ import annotations

import cmath

import numpy as np

from hfusion_ros.arrays import Floats, Integers
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.matrix import diagonal, put_matrix
from hfusion_ros.detection.lidar.detector import Found

_STANCE, _SWING = 0.12, 0.18  # m from one leg to the body's centre; and more along the way of someone who walks
_WALKING = 1.2  # m/s, at which the swing is whole


@compiled
def leg_noise(found: Found, reported: Integers, yaw: float) -> Floats:
    """Covariances (n, 2, 2) to add, on the axes of a frame in which the scan's is at `yaw`."""
    covariances, turn, objects = np.zeros((len(reported), 2, 2)), cmath.rect(1, yaw), found.objects
    for index, row in enumerate(reported):
        if found.lone[row]:
            velocity = objects[row]["velocity"] * turn + 1e-9
            swing = _SWING * min(abs(velocity) / _WALKING, 1)
            noise = diagonal(_STANCE**2 + swing**2, _STANCE**2).turned(velocity / abs(velocity))
            put_matrix(covariances, index, noise.symmetric())
    return covariances
