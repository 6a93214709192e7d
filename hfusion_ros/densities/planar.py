"""Rigid motions of the ground plane: a pose, or the change from one pose to another."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import matrix_at, put_matrix, put_vector, vector_at


class PlanarPose(NamedTuple):
    place: complex = 0j  # m, as x + iy
    yaw: float = 0.0  # rad

    @inlined
    def then(self, inner: PlanarPose) -> PlanarPose:
        """The pose of a frame that is at `inner` within this one."""
        return PlanarPose(self.place + inner.place * cmath.rect(1, self.yaw), self.yaw + inner.yaw)

    @inlined
    def inverse(self) -> PlanarPose:
        return PlanarPose(-self.place * cmath.rect(1, -self.yaw), -self.yaw)

    @inlined
    def since(self, earlier: PlanarPose) -> PlanarPose:
        """The motion, in the outer frame, that takes `earlier` to this pose."""
        yaw = math.remainder(self.yaw - earlier.yaw, math.tau)
        return PlanarPose(self.place - earlier.place * cmath.rect(1, yaw), yaw)

    def plus(self, x: float, y: float, yaw: float) -> PlanarPose:
        return PlanarPose(self.place + complex(x, y), self.yaw + yaw)

    def carry(self, places: Array) -> Array:
        """Complex places in this frame, in the outer one."""
        return self.place + places * cmath.rect(1, self.yaw)

    def turn(self, directions: Array) -> Array:
        """Likewise for complex directions, or velocities."""
        return directions * cmath.rect(1, self.yaw)

    @compiled
    def carry_gaussians(self, means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
        """Likewise for positions (n, 2), or states (n, 4), with their covariances."""
        turn, new_means, new_covariances = cmath.rect(1, self.yaw), means.copy(), covariances.copy()
        size: int = means.shape[1]
        for row in range(len(means)):
            for top in range(0, size, 2):
                put_vector(new_means, row, turn * vector_at(means, row, top) + (0j if top else self.place), top)
                for left in range(0, size, 2):
                    put_matrix(new_covariances, row, matrix_at(covariances, row, top, left).turned(turn), top, left)
        return new_means, new_covariances


UNMOVED = PlanarPose()
