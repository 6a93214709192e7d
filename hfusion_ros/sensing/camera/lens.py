"""From pixels to rays and back, with the distortion models of sensor_msgs/CameraInfo."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hfusion_ros.arrays import TINY, Array
from hfusion_ros.errors import InputError

FISHEYE = "equidistant"
DISTORTION_MODELS = ("plumb_bob", "rational_polynomial", FISHEYE)
_WIDEST = math.radians(86), math.radians(120)  # from the axis: of any other lens, and of a fisheye
_SAMPLES = 2000  # of that angle, between which a line is true to a hundredth of a pixel
_TANGENTIAL_STEPS = 3  # each gains a factor of about a hundred


@dataclass(frozen=True)
class Lens:
    """Pixels are complex, u + iv. Rays are (..., 3) in the optical frame: x to the right, y down and z ahead."""

    size: tuple[float, float]  # of the image, in pixels
    focal: tuple[float, float]
    centre: tuple[float, float]
    model: str = DISTORTION_MODELS[0]
    distortion: tuple[float, ...] = ()  # in the order of CameraInfo's `d`
    rectification: tuple[float, ...] = ()  # CameraInfo's `r`, if the image has been turned by it

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (*self.size, *self.focal, *self.centre, *self.distortion, *self.rectification))):
            raise InputError("its numbers are not finite")
        if min(self.focal) <= 0 or min(self.size) <= 0:
            raise InputError("its focal length or its image's size is zero")
        if any(self.distortion) and self.model not in DISTORTION_MODELS:
            raise InputError(f"its distortion model {self.model[:30]!r} is none of {', '.join(DISTORTION_MODELS)}")

    def reframed(self, size: Sequence[float], scale: Sequence[float], shift: Sequence[float] = (0, 0)) -> Lens:
        """For another image of that size, in which each of this one's pixels p is at scale * p + shift."""
        focal, centre = np.multiply(self.focal, scale).tolist(), (np.multiply(self.centre, scale) + shift).tolist()
        return replace(self, size=(size[0], size[1]), focal=tuple(focal), centre=tuple(centre))

    def rays(self, pixels: Array) -> Array:
        """Of unit length. Beyond where the distortion folds back on itself, they are those of the fold."""
        (angles, radii), (u, v), (across, down) = self._radii, self.centre, self.focal
        seen = bent = (pixels.real - u) / across + 1j * (pixels.imag - v) / down + TINY
        for _ in range(_TANGENTIAL_STEPS if self._decentring else 0):
            bent = seen - self._tangential(np.tan(np.interp(np.abs(bent), radii, angles)) * bent / np.abs(bent))
        off_axis, rays = np.interp(lengths := np.abs(bent), radii, angles), np.empty((*pixels.shape, 3))
        sideways = np.sin(off_axis) * bent / lengths
        rays[..., 0], rays[..., 1], rays[..., 2] = sideways.real, sideways.imag, np.cos(off_axis)
        return rays @ np.reshape(self.rectification, (3, 3)) if self.rectification else rays

    def pixels(self, rays: Array) -> Array:
        """NaN for rays that the lens does not take in."""
        rays = rays @ np.reshape(self.rectification, (3, 3)).T if self.rectification else rays
        sideways = rays[..., 0] + 1j * rays[..., 1] + TINY
        off_axis, directions = np.arctan2(np.abs(sideways), rays[..., 2]), sideways / np.abs(sideways)
        bent = np.interp(off_axis, *self._radii, right=np.nan) * directions
        bent = bent + self._tangential(np.tan(off_axis) * directions)
        return complex(*self.centre) + self.focal[0] * bent.real + 1j * self.focal[1] * bent.imag

    @cached_property
    def _radii(self) -> tuple[Array, Array]:
        """Angles from the axis, and how far from the centre each lands, for as long as that rises."""
        k = [*self.distortion, *[0.0] * 8]
        angles = np.linspace(0, _WIDEST[self.model == FISHEYE], _SAMPLES)
        if self.model == FISHEYE:
            radii = angles * np.polyval([*k[3::-1], 1], angles**2)
        else:
            squares = np.tan(angles) ** 2
            radii = np.tan(angles) * np.polyval([k[4], k[1], k[0], 1], squares) / np.polyval([*k[7:4:-1], 1], squares)
        count = 1 + int(np.append(np.diff(radii) > 0, False).argmin())
        return angles[:count], radii[:count]

    @cached_property
    def _decentring(self) -> complex:
        p1, p2 = [*self.distortion, *[0.0] * 4][2:4]
        return 0j if self.model == FISHEYE else complex(p2, p1)

    def _tangential(self, points: Array) -> Array:
        """Brown's terms, in complex form."""
        return 2 * self._decentring * np.abs(points) ** 2 + self._decentring.conjugate() * points**2
