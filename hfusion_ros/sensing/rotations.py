"""3-D rotations, by tf_transformations where it is installed and otherwise by transforms3d, which it wraps."""

from __future__ import annotations

from collections.abc import Sequence

from hfusion_ros.arrays import Array

try:
    from tf_transformations import euler_matrix, quaternion_matrix
except ImportError:
    from transforms3d.euler import euler2mat as euler_matrix
    from transforms3d.quaternions import quat2mat

    def quaternion_matrix(quaternion: Sequence[float]) -> Array:
        x, y, z, w = quaternion
        return quat2mat((w, x, y, z))


def from_quaternion(quaternion: Sequence[float]) -> Array:
    """The 3x3 rotation of (x, y, z, w), which need not have unit length."""
    return quaternion_matrix(quaternion)[:3, :3]


def from_euler(roll: float, pitch: float, yaw: float) -> Array:
    return euler_matrix(roll, pitch, yaw)[:3, :3]
