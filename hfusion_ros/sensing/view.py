"""What one sensor can see at one moment."""

from __future__ import annotations

import cmath
from dataclasses import dataclass

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.sensing.field_of_view import TURN, FreeRange
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.model import SensorModel, oriented

CLEARANCE = 0.4
_NEAREST = 1e-9
_PINHOLE = 0.05  # of the range: a smaller blind disc is not drawn
# Three points with the mean and covariance of a round unit Gaussian, the first straight ahead.
_TRIANGLE = np.sqrt(2) * np.exp(2j * np.pi * np.arange(3) / 3)


def as_complex(points: Array) -> Array:
    """The first two columns as x + iy."""
    return points[..., :2].astype(float, order="C").view(complex)[..., 0]


def as_points(values: Array) -> Array:
    return np.ascontiguousarray(values, complex)[..., None].view(float)


@dataclass(frozen=True, eq=False)
class View:
    """A sensor's model and level pose in the world, with whatever blocks its sight.

    Methods take world points as (n, 2), or states as (n, 4).
    """

    name: str
    model: SensorModel
    position: tuple[float, float] = (0.0, 0.0)
    heading: float = 0.0  # rad
    height: float = 0.0  # m; for display alone
    free_range: FreeRange | None = None
    obstacles: tuple[Grid, ...] = ()
    clearance: float = CLEARANCE  # m at each end of a ray, where maps mark the robot and the object themselves

    def offsets(self, points: Array) -> Array:
        """From the sensor to each point, as complex numbers on the world's axes."""
        return as_complex(points) - complex(*self.position)

    def local(self, points: Array) -> Array:
        """The points in the sensor's level frame, as complex numbers."""
        return self.offsets(points) * cmath.rect(1, -self.heading)

    def ranges(self, points: Array) -> Array:
        return np.abs(self.offsets(points))

    def sees(self, points: Array) -> Array:
        """Whether each point is in the field of view, with nothing in the way."""
        return self._sees(self.offsets(points))

    def visibility(self, points: Array, spreads: Array) -> Array:
        """The visible share, in thirds, of round Gaussians with the given standard deviations."""
        offsets = self.offsets(points) + _NEAREST
        samples = offsets[:, None] * (1 + (spreads / np.abs(offsets))[:, None] * _TRIANGLE)
        return self._sees(samples.ravel()).reshape(-1, 3).sum(1) / 3

    def detection_probability(self, points: Array) -> Array:
        offsets = self.offsets(points)
        return self.model.detection_at(np.abs(offsets)) * self._sees(offsets)

    def noise_at(self, points: Array) -> Array:
        """The covariance (n, 2, 2), on the world's axes, of a detection at each point."""
        offsets = self.offsets(points) + _NEAREST
        ranges, noise = np.abs(offsets), self.model.noise
        axes = np.full(len(ranges), cmath.rect(1, self.heading)) if noise.xy_std else offsets / ranges
        return oriented(*noise.variances(ranges), axes)

    def outline(self, rays: int = 90) -> Array:
        """The edge of the visible ground, as a polygon of world points."""
        field = self.model.field_of_view
        bearings = np.linspace(*field.bearings, rays)
        near, far = np.full(rays, field.ranges[0], float), np.full(rays, field.ranges[1], float)
        if field.polygon:
            radii = np.linspace(*field.ranges, 100)
            inside = field.contains(np.exp(1j * bearings)[:, None] * radii)
            bearings, inside = bearings[inside.any(1)], inside[inside.any(1)]
            near, far = radii[inside.argmax(1)], radii[::-1][inside[:, ::-1].argmax(1)]
        directions, centre = np.exp(1j * (bearings + self.heading)), complex(*self.position)
        if self.free_range:
            far = np.minimum(far, self.free_range.at(bearings))
        for grid in self.obstacles:
            hits = grid.first_hits(centre + self.clearance * directions, centre + far * directions)
            far = self.clearance + np.minimum(hits, 1) * (far - self.clearance)
        if field.span >= TURN and near.max(initial=0) < _PINHOLE * field.ranges[1]:  # or a seam would lead to the hole
            return as_points(centre + far * directions)
        inner = np.minimum(near, far) * directions
        if not field.polygon:  # a smooth arc needs few corners
            inner = inner[np.linspace(0, rays - 1, 10).astype(int)]
        return as_points(centre + np.concatenate([far * directions, inner[::-1]]))

    def _sees(self, offsets: Array) -> Array:
        local = offsets * cmath.rect(1, -self.heading)
        visible = self.model.field_of_view.contains(local)
        if self.free_range:
            visible &= np.abs(local) - self.clearance <= self.free_range.at(np.angle(local))
        for grid in self.obstacles:
            ranges = np.abs(offsets)
            cast = (visible & (ranges > 2 * self.clearance)).nonzero()[0]
            if not len(cast):
                break
            rays, centre = offsets[cast], complex(*self.position)
            margins = rays * (self.clearance / ranges[cast])
            visible[cast] = grid.is_clear(centre + margins, centre + rays - margins)
        return visible
