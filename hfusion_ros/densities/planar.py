"""Rigid motions of the ground plane: a pose, or the change from one pose to another."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array


class PlanarPose(NamedTuple):
    place: complex = 0j  # m, as x + iy
    yaw: float = 0.0  # rad

    def then(self, inner: PlanarPose) -> PlanarPose:
        """The pose of a frame that is at `inner` within this one."""
        return PlanarPose(self.place + inner.place * cmath.rect(1, self.yaw), self.yaw + inner.yaw)

    def inverse(self) -> PlanarPose:
        return PlanarPose(-self.place * cmath.rect(1, -self.yaw), -self.yaw)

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

    def carry_gaussians(self, means: Array, covariances: Array) -> tuple[Array, Array]:
        """Likewise for positions (n, 2), or states (n, 4), with their covariances."""
        cosine, sine, size = math.cos(self.yaw), math.sin(self.yaw), means.shape[1]
        turn = np.array([[cosine, -sine, 0, 0], [sine, cosine, 0, 0], [0, 0, cosine, -sine], [0, 0, sine, cosine]])
        turn, shift = turn[:size, :size], (self.place.real, self.place.imag, 0.0, 0.0)[:size]
        return means @ turn.T + shift, turn @ covariances @ turn.T


UNMOVED = PlanarPose()
