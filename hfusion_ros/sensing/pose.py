"""Rigid 3-D poses, and what a sensor at one covers on the ground."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Floats
from hfusion_ros.compiled import compiled
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.sensing.field_of_view import TURN, FieldOfView

# The columns are ahead, left and up in an optical frame, whose z looks ahead and whose y points down.
OPTICAL_TO_BODY = np.array([[0.0, -1, 0], [0, 0, -1], [1, 0, 0]])
_VERTICAL = 1e-3  # rad from it
_STEEP = math.sqrt(0.5)
_LEVEL = math.cos(math.radians(1))


class Pose(NamedTuple):
    rotation: Floats  # (3, 3)
    translation: Floats  # (3,)

    @compiled
    def then(self, inner: Pose) -> Pose:
        """The pose of a frame that is at `inner` within this one."""
        (outer, origin), (turn, shift) = self, inner
        rotation, translation = np.zeros((3, 3)), origin.copy()
        for row in range(3):
            for axis in range(3):
                translation[row] += outer[row, axis] * shift[axis]
                for column in range(3):
                    rotation[row, column] += outer[row, axis] * turn[axis, column]
        return Pose(rotation, translation)

    def inverse(self) -> Pose:
        return Pose(self.rotation.T, -self.translation @ self.rotation)

    def on_ground(self, points: Array) -> Array:
        """The x and y, in the outer frame, of points (n, 3) in this one."""
        return points @ self.rotation[:2].T + self.translation[:2]

    @property
    def heading(self) -> float:
        """Where the x axis points on the ground; if it is vertical, where the top of the sensor does."""
        rotation = self.rotation
        ahead_x, left_x, ahead_y, left_y = rotation[0, 0], rotation[0, 1], rotation[1, 0], rotation[1, 1]
        if math.hypot(ahead_x, ahead_y) < _VERTICAL:
            return math.atan2(-left_x, left_y)
        return math.atan2(ahead_y, ahead_x)

    @property
    def tilt(self) -> tuple[float, float]:
        """Its roll and pitch. If its x axis is vertical, the heading takes in the roll."""
        ahead, left, up = self.rotation[2].tolist()
        level = math.hypot(left, up)
        return math.atan2(left, up) if level > _VERTICAL else 0.0, math.atan2(-ahead, level)

    @property
    def planar(self) -> PlanarPose:
        translation = self.translation
        return PlanarPose(complex(translation[0], translation[1]), self.heading)

    def looks_optical(self, frame: str, is_camera: bool = False) -> bool:
        """A camera is known not to look at the sky, and may look straight down."""
        x_up, y_up, z_up = self.rotation[2].tolist()
        if is_camera:
            return z_up < _STEEP if "optical" in frame else x_up - y_up > 2 * z_up
        return "optical" in frame or y_up < -_STEEP

    def levelled(self, field: FieldOfView) -> FieldOfView:
        """The bearings that a tilted or upside-down sensor covers on the ground."""
        if self.rotation[2, 2] > _LEVEL or field.span >= TURN:
            return field
        turn = cmath.rect(1, -self.heading)
        ahead, left = (complex(*self.rotation[:2, axis]) * turn for axis in (0, 1))
        edges = [cmath.phase(ahead * math.cos(bearing) + left * math.sin(bearing)) for bearing in field.bearings]
        start, end = edges if self.rotation[2, 2] >= 0 else edges[::-1]
        span = (end - start) % TURN
        return replace(field, bearings=(start, start + span)) if span > 1e-3 else field


IDENTITY = Pose(np.eye(3), np.zeros(3))
