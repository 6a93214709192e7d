"""What one sensor can see at one moment."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, replace

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.sensing.blind_zones import BlindZones
from hfusion_ros.sensing.field_of_view import TURN, FieldOfView, FreeRange
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.model import SensorModel, oriented
from hfusion_ros.sensing.shadows import Bodies, Shadows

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
    height: float = 0.0  # m
    free_range: FreeRange | None = None
    obstacles: tuple[Grid, ...] = ()
    clearance: float = CLEARANCE  # m at each end of a ray, where maps mark the robot and the object themselves
    shadows: Shadows | None = None  # these two are learnt by the default method
    blind_zones: BlindZones | None = None

    @property
    def pose(self) -> PlanarPose:
        return PlanarPose(complex(*self.position), self.heading)

    def at(self, pose: PlanarPose) -> View:
        return replace(self, position=(pose.place.real, pose.place.imag), heading=pose.yaw)

    def with_field(self, field: FieldOfView) -> View:
        return (
            self if field is self.model.field_of_view else replace(self, model=replace(self.model, field_of_view=field))
        )

    def offsets(self, points: Array) -> Array:
        """From the sensor to each point, as complex numbers on the world's axes."""
        return as_complex(points) - complex(*self.position)

    def local(self, points: Array) -> Array:
        """The points in the sensor's level frame, as complex numbers."""
        return self.offsets(points) * cmath.rect(1, -self.heading)

    def ranges(self, points: Array) -> Array:
        return np.abs(self.offsets(points))

    def sees(self, points: Array) -> Array:
        """Whether each point is in the field of view, with most likely nothing in the way."""
        return self.clearness(points) > 0

    def clearness(self, points: Array) -> Array:
        """The probability that each point is in sight, or 0 where that is less than half."""
        offsets = self.offsets(points)
        clear = self._unobstructed(offsets, self._in_field(offsets)).astype(float)
        if self.blind_zones:
            clear *= self.blind_zones.sighted(self.local(points))
        if self.shadows:
            rows = clear.nonzero()[0]
            clear[rows] *= 1 - self.shadows.opacity * self.shadows.cover(offsets[rows])
        return clear * (clear >= 0.5)

    def visible_shares(self, points: Array, spreads: Array) -> tuple[Array, Array]:
        """Of round Gaussians of these standard deviations, in thirds: what is in view, and what is unobstructed."""
        offsets = self.offsets(points) + _NEAREST
        samples = (offsets[:, None] * (1 + (spreads / np.abs(offsets))[:, None] * _TRIANGLE)).ravel()
        in_field = self._in_field(samples)
        shares = np.array([in_field, self._unobstructed(samples, in_field)]).reshape(2, -1, 3).sum(2) / 3
        return shares[0], shares[1]

    def detection_probability(self, points: Array) -> Array:
        return self.model.detection_at(self.ranges(points)) * self.clearness(points)

    def shadows_of(self, bodies: Bodies, opacity: float) -> Shadows | None:
        """A lidar needs none: its free range already ends at each body."""
        return None if self.free_range else Shadows.cast(self.position, bodies, opacity)

    def bodies_in_the_way(self) -> Array:
        """The x, y and radius (k, 3) of the bodies in its field of view behind which it most likely sees nothing."""
        if not (shadows := self.shadows):
            return np.empty((0, 3))
        points = as_points(shadows.bodies + complex(*self.position))
        near = self.model.field_of_view.is_near(self.local(points), shadows.radii)
        return np.column_stack([points, shadows.radii])[near & (shadows.opacity * shadows.existence > 0.5)]

    def blocking_patches(self, points: Array) -> list[complex]:
        """The patches of its grids that are between the sensor and the points."""
        segments = self._segments(self.offsets(points) + _NEAREST)
        return [patch for grid in self.obstacles for patch in grid.blocking_patches(*segments)]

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

    def _in_field(self, offsets: Array) -> Array:
        """A lidar's own word on how far it saw is no guess, so it counts as part of the field of view."""
        local = offsets * cmath.rect(1, -self.heading)
        visible = self.model.field_of_view.contains(local)
        if self.free_range:
            visible &= np.abs(local) - self.clearance <= self.free_range.at(np.angle(local))
        return visible

    def _unobstructed(self, offsets: Array, in_field: Array) -> Array:
        visible = in_field.copy()
        for grid in self.obstacles:
            cast = (visible & (np.abs(offsets) > 2 * self.clearance)).nonzero()[0]
            if len(cast):
                visible[cast] = grid.is_clear(*self._segments(offsets[cast]))
        return visible

    def _segments(self, rays: Array) -> tuple[Array, Array]:
        centre, margins = complex(*self.position), rays * (self.clearance / np.abs(rays))
        return centre + margins, centre + rays - margins
