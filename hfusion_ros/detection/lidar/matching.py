"""Match a scan to known surfaces, by point-to-line ICP (Censi, ICRA 2008) with a prior on the pose."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Flags, Floats, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import Matrix, diagonal, dot, outer
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.segments import Returns, Segments
from hfusion_ros.neighbours import Squares, grouped, squares_for

SPACING = 0.15  # m between the samples of a surface
FEWEST = 15  # samples that tell anything of a pose
_MOST = 200  # samples that are matched; more add time, and no accuracy
_FACING = 0.25  # m. The back of a wall counts as twice this much further than its front
_NOISE = 0.04  # m by which a sample lies off its true surface
_ITERATIONS = 10  # at most; a match from odometry takes two or three


class Surfaces(NamedTuple):
    points: Complexes
    normals: Complexes  # of unit length, to the side that was seen

    @compiled
    def moved(self, pose: PlanarPose) -> Surfaces:
        points, normals, turn = self.points.copy(), self.normals.copy(), cmath.rect(1, pose.yaw)
        for row in range(len(points)):
            points[row], normals[row] = pose.place + points[row] * turn, normals[row] * turn
        return Surfaces(points, normals)

    def take(self, chosen: Array | slice) -> Surfaces:
        return Surfaces(self.points[chosen], self.normals[chosen])

    def joined(self, other: Surfaces) -> Surfaces:
        if not len(other.points):
            return self
        return Surfaces(np.concatenate((self.points, other.points)), np.concatenate((self.normals, other.normals)))

    def thinned(self) -> Surfaces:
        return self if len(self.points) < _MOST else self.take(slice(None, None, len(self.points) // _MOST + 1))


NO_SURFACES = Surfaces(np.empty(0, complex), np.empty(0, complex))


class Samples(NamedTuple):
    surfaces: Surfaces
    rows: Integers  # the return at which each is

    def without(self, returns: Flags) -> Surfaces:
        return self.surfaces.take(~returns[self.rows])


class Match(NamedTuple):
    pose: PlanarPose
    gaps: Floats  # m from each sample to its surface; inf if it has none


@compiled
def sample_surfaces(segments: Segments) -> Samples:
    """Evenly spaced samples of what is wide enough to have a direction."""
    points, numbers, spaced = segments.returns.points, segments.numbers, _evenly_spaced(segments.returns)
    rows, normals, count = np.empty(len(spaced), int), np.empty(len(spaced), complex), 0
    for index in range(1, len(spaced) - 1):
        before, row, after = spaced[index - 1], spaced[index], spaced[index + 1]
        chord = points[after] - points[before]
        straight = abs(((points[row] - points[before]) * chord.conjugate()).imag) < 0.2 * dot(chord, chord)
        if numbers[before] == numbers[after] and abs(chord) > SPACING and straight:
            normal = 1j * chord / abs(chord)
            rows[count], normals[count] = row, -normal if dot(normal, points[row]) > 0 else normal
            count += 1
    return Samples(Surfaces(points[rows[:count]], normals[:count]), rows[:count])


@inlined
def _evenly_spaced(returns: Returns) -> Integers:
    _, points, ranges, increment = returns
    rows, count, way, last = np.empty(len(points), int), 0, 0.0, -1
    for row, point in enumerate(points):
        # Over several beams, or noise would lengthen a near wall.
        earlier = row - 4 if row >= 4 else (row - 4) % len(points)
        way += max(ranges[row] * increment, abs(point - points[earlier]) / 4)
        if int(way / SPACING) != last:
            rows[count], count, last = row, count + 1, int(way / SPACING)
    return rows[:count]


class Reference:
    """Surfaces in a cell list."""

    _cells: Squares
    _starts: Integers
    _rows: Integers  # of the given surfaces, cell by cell
    _sorted: Surfaces  # in that order

    @compiled
    def __init__(self, surfaces: Surfaces) -> None:
        cells, numbers = squares_for(surfaces.points), np.empty(len(surfaces.points), int)
        for row, point in enumerate(surfaces.points):
            x, y = cells.of(point)
            numbers[row] = y * cells.width + x
        self._starts, self._rows = grouped(numbers, cells.width * cells.height)
        self._cells, self._sorted = cells, surfaces.take(self._rows)

    @compiled
    def nearest(self, samples: Surfaces, reach: float) -> Integers:
        """The row of each sample's partner, or NOWHERE."""
        partners, rows = self._partners(samples, reach), self._rows
        for index, partner in enumerate(partners):
            partners[index] = NOWHERE if partner == NOWHERE else rows[partner]
        return partners

    @compiled
    def gaps(self, samples: Surfaces, reach: float) -> Floats:
        """Signed, along each sample's normal."""
        (points, normals), known, gaps = samples, self._sorted.points, np.empty(len(samples.points))
        for row, partner in enumerate(self._partners(samples, reach)):
            gaps[row] = math.inf if partner == NOWHERE else dot(points[row] - known[partner], normals[row])
        return gaps

    @compiled
    def match(
        self, scan: Surfaces, start: PlanarPose, prior: PlanarPose, stds: tuple[float, float], reach: float
    ) -> Match:
        """The pose of the scan. Where surfaces do not fix it, as along a corridor, it goes to the prior.

        `stds` are the prior's, in m and rad. `reach` is how far from their places the samples may be at `start`.
        """
        pose, scale = start, reach / 2
        for _ in range(_ITERATIONS):
            placed = scan.moved(pose)
            gaps = self.gaps(placed, reach)
            step = _with_samples(_from_prior(pose, prior, stds), placed, gaps, pose.place, scale).solved()
            largest = _close_gaps(gaps, placed, pose.place, step)
            pose = PlanarPose(pose.place + step.place, pose.yaw + step.yaw)
            if largest < _NOISE / 2 and scale <= 2 * _NOISE:
                break
            scale = max(min(scale, 2 * largest), 2 * _NOISE)
        return Match(pose, np.abs(gaps))

    @inlined
    def _partners(self, samples: Surfaces, reach: float) -> Integers:
        """Among the sorted surfaces. The best in a sample's own cell leaves few other cells that could beat it."""
        cells, starts, (points, normals), facing = self._cells, self._starts, self._sorted, samples.normals
        partners = np.empty(len(facing), int)
        for row, point in enumerate(samples.points):
            x, y = cells.of(point)
            own, best = y * cells.width + x, _Partner(NOWHERE, (reach + _FACING) ** 2)
            best = _better(best, point, facing[row], points, normals, starts[own], starts[own + 1])
            corner = math.sqrt(best.square) * (1 + 1j)
            (left, bottom), (right, top) = cells.of(point - corner), cells.of(point + corner)
            if left < right or bottom < top:
                for y in range(bottom, top + 1):
                    first, end = starts[y * cells.width + left], starts[y * cells.width + right + 1]
                    best = _better(best, point, facing[row], points, normals, first, end)
            partners[row] = best.row
        return partners


class _Partner(NamedTuple):
    row: int
    square: float  # of its distance, in place and in facing


@inlined
def _better(
    best: _Partner, point: complex, normal: complex, points: Complexes, normals: Complexes, first: int, end: int
) -> _Partner:
    for row in range(first, end):
        offset, turn = points[row] - point, normals[row] - normal
        square = dot(offset, offset) + _FACING**2 * dot(turn, turn)
        if square < best.square:
            best = _Partner(row, square)
    return best


class _Equations(NamedTuple):
    """The normal equations for a small shift and a turn about the lidar, in blocks."""

    shifts: Matrix
    mixed: complex
    turns: float
    force: complex  # the cost's gradient
    torque: float

    @inlined
    def solved(self) -> PlanarPose:
        inverse = self.shifts.inverse()
        coupling = inverse.apply(self.mixed)
        yaw = (dot(coupling, self.force) - self.torque) / (self.turns - dot(coupling, self.mixed))
        return PlanarPose(-inverse.apply(self.force) - yaw * coupling, yaw)


@inlined
def _from_prior(pose: PlanarPose, prior: PlanarPose, stds: tuple[float, float]) -> _Equations:
    shifts, turns = 1 / stds[0] ** 2, 1 / stds[1] ** 2
    away, turned = pose.place - prior.place, math.remainder(pose.yaw - prior.yaw, math.tau)
    return _Equations(diagonal(shifts, shifts), 0j, turns, shifts * away, turns * turned)


@inlined
def _with_samples(equations: _Equations, placed: Surfaces, gaps: Floats, lidar: complex, scale: float) -> _Equations:
    (shifts, mixed, turns, force, torque), (points, normals) = equations, placed
    for row, gap in enumerate(gaps):
        if gap < math.inf:
            normal, lever = normals[row], _lever(points[row] - lidar, normals[row])
            weight = 1 / (_NOISE * (1 + (gap / scale) ** 2)) ** 2  # Geman and McClure's kernel
            shifts += outer(normal, normal).scaled(weight)
            mixed, turns = mixed + weight * lever * normal, turns + weight * lever**2
            force, torque = force + weight * gap * normal, torque + weight * gap * lever
    return _Equations(shifts, mixed, turns, force, torque)


@inlined
def _close_gaps(gaps: Floats, placed: Surfaces, lidar: complex, step: PlanarPose) -> float:
    """As the step does. Returns the largest change."""
    (points, normals), largest = placed, 0.0
    for row, gap in enumerate(gaps):
        if gap < math.inf:
            move = dot(step.place, normals[row]) + step.yaw * _lever(points[row] - lidar, normals[row])
            gaps[row], largest = gap + move, max(largest, abs(move))
    return largest


@inlined
def _lever(offset: complex, normal: complex) -> float:
    """m that a sample moves along its normal for each radian of a turn."""
    return (normal * offset.conjugate()).imag
