"""Match a scan to known surfaces, by point-to-line ICP (Censi, ICRA 2008) with a prior on the pose."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.segments import Segments

SPACING = 0.15  # m between the samples of a surface
FEWEST = 15  # samples that tell anything of a pose
_MOST = 200
_FACING = 0.25  # m. The back of a wall counts as twice this much further than its front
_NOISE = 0.04  # m
_ITERATIONS = 10


class Surfaces(NamedTuple):
    points: Array  # complex
    normals: Array  # complex and of unit length, to the side that was seen

    def moved(self, pose: PlanarPose) -> Surfaces:
        return Surfaces(pose.carry(self.points), pose.turn(self.normals))

    def take(self, chosen: Array | slice) -> Surfaces:
        return Surfaces(self.points[chosen], self.normals[chosen])

    def thinned(self) -> Surfaces:
        return self.take(slice(None, None, len(self.points) // _MOST + 1))

    def features(self) -> Array:
        return np.column_stack([self.points, _FACING * self.normals]).view(float)


class Samples(NamedTuple):
    surfaces: Surfaces
    rows: Array  # the return at which each is


class Match(NamedTuple):
    pose: PlanarPose
    gaps: Array  # m from each sample to its surface; inf if it has none


def sample_surfaces(segments: Segments) -> Samples:
    """Evenly spaced samples of what is wide enough to have a direction."""
    points, numbers = segments.returns.points, segments.numbers
    # Over several beams, or noise would lengthen a near wall.
    steps = np.maximum(segments.returns.spacing, np.abs(points - np.roll(points, 4)) / 4)
    rows = np.flatnonzero(np.diff(np.cumsum(steps) // SPACING, prepend=-1))
    before, rows, after = rows[:-2], rows[1:-1], rows[2:]
    chords = points[after] - points[before]
    inner = (numbers[before] == numbers[after]) & (np.abs(chords) > SPACING)
    inner &= np.abs(((points[rows] - points[before]) * chords.conj()).imag) < 0.2 * np.abs(chords) ** 2
    rows, normals = rows[inner], 1j * chords[inner] / np.abs(chords[inner])
    normals[(normals * points[rows].conj()).real > 0] *= -1
    return Samples(Surfaces(points[rows], normals), rows)


class Reference:
    def __init__(self, surfaces: Surfaces) -> None:
        from scipy.spatial import cKDTree

        self.surfaces = surfaces
        self._tree = cKDTree(surfaces.features(), balanced_tree=False, compact_nodes=False)
        self._points = np.append(surfaces.points, 0)  # the tree gives this row for none

    def nearest(self, samples: Surfaces, reach: float) -> tuple[Array, Array]:
        """The row of each sample's partner, and whether it has one."""
        rows = self._tree.query(samples.features(), distance_upper_bound=reach + _FACING)[1]
        return rows, rows < len(self.surfaces.points)

    def gaps(self, samples: Surfaces, reach: float) -> Array:
        """Signed, along each sample's normal."""
        rows, found = self.nearest(samples, reach)
        return np.where(found, ((samples.points - self._points[rows]) * samples.normals.conj()).real, np.inf)

    def match(
        self, scan: Surfaces, start: PlanarPose, prior: PlanarPose, stds: tuple[float, float], reach: float
    ) -> Match:
        """The pose of the scan. Where surfaces do not fix it, as along a corridor, it goes to the prior.

        `stds` are the prior's, in m and rad. `reach` is how far from their places the samples may be at `start`.
        """
        information, pose, scale = np.array([stds[0], stds[0], stds[1]]) ** -2.0, start, reach / 2
        for _ in range(_ITERATIONS):
            placed = scan.moved(pose)
            gaps = self.gaps(placed, reach)
            found = np.isfinite(gaps)
            errors, normals = gaps[found], placed.normals[found]
            slopes = np.array([normals.real, normals.imag, (normals * (placed.points[found] - pose.place).conj()).imag])
            weighted = slopes / (_NOISE * (1 + (errors / scale) ** 2)) ** 2  # Geman and McClure's kernel
            away = pose.place - prior.place
            pull = information * (away.real, away.imag, math.remainder(pose.yaw - prior.yaw, math.tau))
            step = -np.linalg.solve(weighted @ slopes.T + np.diag(information), weighted @ errors + pull)
            pose, moves = pose.plus(*step.tolist()), step @ slopes
            gaps[found] += moves
            largest = np.abs(moves).max(initial=0)
            if largest < _NOISE / 2 and scale <= 2 * _NOISE:
                break
            scale = max(min(scale, 2 * largest), 2 * _NOISE)
        return Match(pose, np.abs(gaps))
