"""What one sensor can see at one moment."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Flags, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.copies import changed
from hfusion_ros.densities.matrix import diagonal, matrix_at, put_matrix, vector_at
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.errors import InputError
from hfusion_ros.sensing.blind_zones import BlindZones
from hfusion_ros.sensing.field_of_view import TURN, FieldOfView, FreeRange
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.model import SensorModel
from hfusion_ros.sensing.shadows import Bodies, Shadows, cast_shadows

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

    def __post_init__(self) -> None:
        if len(self.position) != 2 or not math.isfinite(sum(self.position) + self.heading + self.height):
            raise InputError(f"the view of {self.name} needs a finite position (x, y), heading and height")

    @property
    @inlined
    def pose(self) -> PlanarPose:
        x, y = self.position
        return PlanarPose(complex(x, y), self.heading)

    def at(self, pose: PlanarPose) -> View:
        return changed(self, position=(pose.place.real, pose.place.imag), heading=pose.yaw)

    def with_field(self, field: FieldOfView) -> View:
        return (
            self if field is self.model.field_of_view else changed(self, model=replace(self.model, field_of_view=field))
        )

    @compiled
    def offsets(self, points: Floats) -> Complexes:
        """From the sensor to each point, as complex numbers on the world's axes."""
        centre, offsets = self.pose.place, np.empty(len(points), complex)
        for row in range(len(points)):
            offsets[row] = vector_at(points, row) - centre
        return offsets

    @compiled
    def local(self, points: Floats) -> Complexes:
        """The points in the sensor's level frame, as complex numbers."""
        return self._turned(self.offsets(points))

    def ranges(self, points: Array) -> Array:
        return np.abs(as_complex(points) - complex(*self.position))

    def sees(self, points: Array) -> Array:
        """Whether each point is in the field of view, with most likely nothing in the way."""
        return self.clearness(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1]) > 0

    @compiled
    def clearness(self, points: Floats) -> Floats:
        """The probability that each point is in sight, or 0 where that is less than half."""
        offsets = self.offsets(points)
        clear = np.empty(len(offsets))
        for row, visible in enumerate(self._unobstructed(offsets, self._in_field(offsets))):
            clear[row] = visible
        if self.blind_zones:
            clear = clear * self.blind_zones.sighted(self.local(points))
        if self.shadows:
            cover = self.shadows.cover(offsets, np.zeros((len(points), 2, 2)), clear)
            clear = clear * (1 - self.shadows.opacity * cover)
        for row, chance in enumerate(clear):
            clear[row] = chance * (chance >= 0.5)
        return clear

    @compiled
    def visible_shares(self, points: Floats, covariances: Floats, stds: float) -> tuple[Floats, Floats]:
        """Of Gaussians, made `stds` times as wide, in thirds: what is in view, and what is unobstructed."""
        centre, samples, triangle = self.pose.place, np.empty(3 * len(points), complex), _TRIANGLE
        for row in range(len(points)):
            offset = vector_at(points, row) - centre + _NEAREST
            ray = offset / abs(offset)
            root = matrix_at(covariances, row).turned(ray.conjugate()).cholesky().scaled(stds)
            for index, corner in enumerate(triangle):
                samples[3 * row + index] = offset + ray * root.apply(corner)
        in_field = self._in_field(samples)
        return _thirds(in_field), _thirds(self._unobstructed(samples, in_field))

    def detection_probability(self, points: Array) -> Array:
        clear = self.clearness(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])
        return self.model.detection_at(self.ranges(points)) * clear

    @inlined
    def shadows_of(self, bodies: Bodies, opacity: float) -> Shadows | None:
        """A lidar needs none: its free range already ends at each body."""
        return None if self.free_range else cast_shadows(self.pose.place, bodies, opacity, self.height)

    def bodies_in_the_way(self) -> Array:
        """The x, y and radius (k, 3) of the bodies in its field of view behind which it most likely sees nothing."""
        if not self.shadows:
            return np.empty((0, 3))
        (bodies, opacity, _), sector, turn = self.shadows, self.model.field_of_view.sector, cmath.rect(1, -self.heading)
        bodies = bodies[opacity * bodies["existence"] > 0.5]
        bodies = bodies[
            [sector.is_near(turn * place, radius) for place, radius in bodies[["place", "radius"]].tolist()]
        ]
        return np.column_stack([as_points(bodies["place"] + self.pose.place), bodies["radius"]])

    def blocking_patches(self, points: Array) -> list[complex]:
        """The patches of its grids that are between the sensor and the points."""
        rays = self.offsets(points) + _NEAREST
        centre, margins = self.pose.place, rays * (self.clearance / np.abs(rays))
        return [
            patch
            for grid in self.obstacles
            for patch in grid.blocking_patches(centre + margins, centre + rays - margins)
        ]

    @compiled
    def noise_at(self, points: Floats) -> Floats:
        """The covariance (n, 2, 2), on the world's axes, of a detection at each point."""
        if points.ndim != 2:
            return self.noise_at(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1] + (2, 2))  # noqa: RUF005
        (centre, heading), noise, covariances = self.pose, self.model.noise, np.empty((len(points), 2, 2))
        variances, is_polar, ahead = noise.eigenvalues, not noise.xy_std, cmath.rect(1, heading)
        for row in range(len(points)):
            offset = vector_at(points, row) - centre + _NEAREST
            along, across = variances.at(abs(offset))
            axis = offset / abs(offset) if is_polar else ahead
            put_matrix(covariances, row, diagonal(along, across).turned(axis).symmetric())
        return covariances

    def outline(self, rays: int = 90) -> Array:
        """The edge of the visible ground, as a polygon of world points."""
        field = self.model.field_of_view
        bearings = np.linspace(*field.bearings, rays)
        near, far = np.full(rays, field.ranges[0], float), np.full(rays, field.ranges[1], float)
        if field.polygon:
            radii = np.interp(np.linspace(0, 1, 200) ** 2, (0, 1), field.ranges)  # a camera's is long, and begins near
            inside = field.contains(np.outer(np.exp(1j * bearings), radii).ravel()).reshape(rays, -1)
            bearings, inside = bearings[inside.any(1)], inside[inside.any(1)]
            near, far = radii[inside.argmax(1)], radii[::-1][inside[:, ::-1].argmax(1)]
        directions, centre = np.exp(1j * (bearings + self.heading)), complex(*self.position)
        if self.free_range:
            far = np.minimum(far, self.free_range.at(np.exp(1j * bearings)))
        for grid in self.obstacles:
            hits = grid.first_hits(centre + self.clearance * directions, centre + far * directions)
            far = self.clearance + np.minimum(hits, 1) * (far - self.clearance)
        if field.span >= TURN and near.max(initial=0) < _PINHOLE * field.ranges[1]:  # or a seam would lead to the hole
            return as_points(centre + far * directions)
        inner = np.minimum(near, far) * directions
        if not field.polygon:  # a smooth arc needs few corners
            inner = inner[np.linspace(0, rays - 1, 10).astype(int)]
        return as_points(centre + np.concatenate([far * directions, inner[::-1]]))

    @inlined
    def _turned(self, offsets: Complexes) -> Complexes:
        """From the world's axes to the sensor's."""
        local, turn = np.empty(len(offsets), complex), cmath.rect(1, -self.heading)
        for row, offset in enumerate(offsets):
            local[row] = offset * turn
        return local

    @inlined
    def _in_field(self, offsets: Complexes) -> Flags:
        """A lidar's own word on how far it saw is no guess, so it counts as part of the field of view."""
        local = self._turned(offsets)
        visible, clearance = self.model.field_of_view.contains(local), self.clearance
        if self.free_range:
            for row, reached in enumerate(self.free_range.reaches(local, clearance)):
                visible[row] = visible[row] and reached
        return visible

    @inlined
    def _unobstructed(self, offsets: Complexes, in_field: Flags) -> Flags:
        visible = in_field.copy()
        for grid in self.obstacles:
            grid.hide(visible, self.pose.place, offsets, self.clearance)
        return visible


@inlined
def _thirds(flags: Flags) -> Floats:
    shares = np.zeros(len(flags) // 3)
    for row in range(len(shares)):
        shares[row] = (int(flags[3 * row]) + int(flags[3 * row + 1]) + int(flags[3 * row + 2])) / 3
    return shares
