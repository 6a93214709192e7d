"""3-D rotations, by tf_transformations where it works and otherwise by the same formulas."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hfusion_ros.arrays import Array

try:
    from tf_transformations import euler_matrix, quaternion_matrix
except Exception:  # the transforms3d that it wraps, if older than NumPy, raises AttributeError: so that is no way out

    def quaternion_matrix(quaternion: Sequence[float]) -> Array:
        x, y, z, w = quaternion
        square = w * w + x * x + y * y + z * z
        scale = 0.0 if square < 1e-15 else 2 / square  # a quaternion that was never set stands for no turn
        sx, sy, sz = scale * x, scale * y, scale * z
        return np.array(
            [
                [1 - (y * sy + z * sz), x * sy - w * sz, x * sz + w * sy],
                [x * sy + w * sz, 1 - (x * sx + z * sz), y * sz - w * sx],
                [x * sz - w * sy, y * sz + w * sx, 1 - (x * sx + y * sy)],
            ]
        )

    def euler_matrix(roll: float, pitch: float, yaw: float) -> Array:
        cr, cp, cy = math.cos(roll), math.cos(pitch), math.cos(yaw)
        sr, sp, sy = math.sin(roll), math.sin(pitch), math.sin(yaw)
        return np.array(
            [
                [cp * cy, sp * (sr * cy) - cr * sy, sp * (cr * cy) + sr * sy],
                [cp * sy, sp * (sr * sy) + cr * cy, sp * (cr * sy) - sr * cy],
                [-sp, cp * sr, cp * cr],
            ]
        )


def from_quaternion(quaternion: Sequence[float]) -> Array:
    """The 3x3 rotation of (x, y, z, w), which need not have unit length."""
    return quaternion_matrix(quaternion)[:3, :3]


def from_euler(roll: float, pitch: float, yaw: float) -> Array:
    return euler_matrix(roll, pitch, yaw)[:3, :3]


def from_quaternions(quaternions: Array) -> Array:
    """The matrices (n, 3, 3) of many at once, by Rodrigues' formula."""
    units = quaternions / np.linalg.norm(quaternions, axis=1)[:, None]
    crossing = np.cross(np.eye(3), units[:, None, :3])
    return np.eye(3) + 2 * (units[:, 3, None, None] * crossing + crossing @ crossing)


def is_rotation(quaternion: Sequence[float]) -> bool:
    """Whether its length is near enough to 1. One that was never set, or that has NaN, is none."""
    return 0.5 < math.hypot(*quaternion) < 2


def is_rotation_matrix(matrix: Array) -> bool:
    return bool(np.allclose(matrix @ matrix.T, np.eye(3), atol=0.01))
