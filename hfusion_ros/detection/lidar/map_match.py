"""Match scans to the map: how far tf's pose is off it, and which returns are its walls."""

from __future__ import annotations

import cmath
import math

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Flags
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import dot
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.matching import FEWEST, NO_SURFACES, Reference, Surfaces
from hfusion_ros.health import Health
from hfusion_ros.sensing.grid import UNKNOWN, Grid

_INTERVAL = 0.45  # s between matches, in which odometry is good enough
_STDS, _REACH = (0.2, 0.05), 0.7  # m and rad of a localiser; m
_FURTHEST = (0.8, math.radians(12))  # from tf. A greater error is the localiser's to mend
_RANGE, _ROOM = 20.0, 5.0  # m up to which returns are matched; and of travel before walls are gathered anew
_ON_WALL, _THROUGH = 0.12, 0.4  # m from a wall that count as on it, and beyond it that count as through it
_FURNITURE = 0.2  # what a surface in the map's free space counts against it, beside a beam through a wall
_AGREEMENT = 0.6  # the share of the evidence that must be for a match
_PATIENCE = 3.0  # s without a match before the user is told
_SIDES = (1, 1j, -1, -1j)


class MapMatch:
    def __init__(self, health: Health, tolerance: float) -> None:
        self._health, self._tolerance = health, tolerance
        self._located: tuple[Grid, PlanarPose] | None = None  # at the latest scan
        self._anchor: PlanarPose | None = None  # the odometry frame in the world, while scans match
        self._tried, self._doubted = -math.inf, math.inf
        self._cells: Array | None = None
        self._centre, self._walls = 0j, Reference(NO_SURFACES)

    def forget(self) -> None:
        self._anchor, self._tried = None, -math.inf

    def locate(
        self, time: float, grid: Grid | None, scan: Surfaces, told: PlanarPose, own: PlanarPose
    ) -> PlanarPose | None:
        """The lidar's pose on the map, if scans match it. `told` is tf's, and `own` is that in the odometry frame."""
        self._located = None
        if not grid:
            return None
        if time - self._tried > _INTERVAL or (self._anchor and not _is_near(self._anchor.then(own), told)):
            self._tried, scan = time, scan.take(np.abs(scan.points) < _RANGE).thinned()
            starts = [self._anchor.then(own), told] if self._anchor else [told]
            pose, disagrees = self._match(grid, scan, told, starts) if len(scan.points) >= FEWEST else (None, False)
            self._anchor = pose.then(own.inverse()) if pose else None
            self._doubted = min(self._doubted, time) if disagrees else math.inf
        advice = (
            "its scans do not match the map, so its tracks may be misplaced; localise its robot again or correct its "
            "`pose`, and check that the map is of this place"
        )
        self._health.note("off the map", advice, time - self._doubted > _PATIENCE)
        self._located = (grid, self._anchor.then(own)) if self._anchor else None
        return self._located and self._located[1]

    def on_walls(self, points: Array) -> Array:
        """Whether each place in the lidar's frame is near an obstacle of a map that the latest scan matched."""
        if not self._located:
            return np.zeros(len(points), bool)
        grid, pose = self._located
        return _near_obstacles(grid, pose, points, self._tolerance)

    def _match(
        self, grid: Grid, scan: Surfaces, told: PlanarPose, starts: list[PlanarPose]
    ) -> tuple[PlanarPose | None, bool]:
        """The pose if there is one; and else whether the scan contradicts the map, or only shows too little of it."""
        frame = PlanarPose(complex(*grid.origin), grid.yaw)
        prior, disagrees = frame.inverse().then(told), False
        walls = self._walls_around(grid, prior.place)
        for start in starts:
            match = walls.match(scan, frame.inverse().then(start), prior, _STDS, _REACH)
            pose, agreeing = frame.then(match.pose), match.gaps < _ON_WALL + grid.resolution / 2
            strays = scan.take(~agreeing)
            (through, against), support = _contradiction(grid, pose, strays.points), np.count_nonzero(agreeing)
            fits = support >= _AGREEMENT * (support + against) and _is_near(pose, told)
            # Two long walls agree wherever the robot is between them.
            fits = fits and not _is_outvoted(scan.normals[agreeing], strays.normals[through])
            if fits and support >= FEWEST:
                return pose, False
            disagrees = not fits and bool(support + against >= FEWEST)
        return None, disagrees

    def _walls_around(self, grid: Grid, place: complex) -> Reference:
        if grid.cells is not self._cells or abs(place - self._centre) > _ROOM:
            self._cells, self._centre, self._walls = grid.cells, place, Reference(_faces(grid, place, _RANGE + _ROOM))
        return self._walls


@compiled
def _near_obstacles(grid: Grid, pose: PlanarPose, points: Complexes, reach: float) -> Flags:
    """By a cross around each point, read about once a cell."""
    steps, turn = min(math.ceil(reach / grid.resolution), 15), cmath.rect(1, pose.yaw)
    crosses, stride = np.empty((len(points), 2 * steps + 1, 2), complex), reach / max(steps, 1)
    for row, point in enumerate(points):
        place = pose.place + point * turn
        for step in range(2 * steps + 1):
            offset = (step - steps) * stride
            crosses[row, step, 0], crosses[row, step, 1] = place + offset, place + complex(0, offset)
    values, threshold, near = grid.values_at(crosses), grid.threshold, np.zeros(len(points), bool)
    for row in range(len(points)):
        for step in range(2 * steps + 1):
            if max(values[row, step, 0], values[row, step, 1]) >= threshold:
                near[row] = True
                break
    return near


def _is_near(pose: PlanarPose, told: PlanarPose) -> bool:
    return abs(pose.place - told.place) < _FURTHEST[0] and abs(pose.since(told).yaw) < _FURTHEST[1]


@compiled
def _contradiction(grid: Grid, pose: PlanarPose, strays: Complexes) -> tuple[Flags, float]:
    """Of samples that are on no wall: whether each one's beam went through one, and how much all speak against."""
    values, through, weight = grid.values_at(pose.carry(np.append(strays, 0))), np.zeros(len(strays), bool), 0.0
    turn = cmath.rect(1, pose.yaw)
    for row, stray in enumerate(strays):
        if abs(stray) > 3 * _THROUGH:
            margin = stray * turn * (_THROUGH / abs(stray))
            through[row] = grid.first_hit(pose.place + margin, pose.place + stray * turn - margin) < math.inf
        # Unknown ground says nothing, unless the lidar itself is said to stand on it.
        weight += 1.0 if through[row] else _FURNITURE * (values[row] != UNKNOWN or values[len(strays)] == UNKNOWN)
    return through, weight


@compiled
def _is_outvoted(ayes: Complexes, noes: Complexes) -> bool:
    """Of the normals of samples: whether more surface speaks against than for, along any of some directions."""
    for eighth in range(8):
        direction = cmath.rect(1, math.pi * eighth / 8)
        if _facing(noes, direction) > max(_facing(ayes, direction), FEWEST):
            return True
    return False


@inlined
def _facing(normals: Complexes, direction: complex) -> float:
    """How many samples' worth of surface faces along it."""
    worth = 0.0
    for normal in normals:
        worth += dot(normal, direction) ** 2
    return worth


def _faces(grid: Grid, place: complex, reach: float) -> Surfaces:
    """The open sides of the occupied cells around a place, in the grid's own frame."""
    low, high = ((np.array([place.imag, place.real]) + side * reach) / grid.resolution for side in (-1, 1))
    (top, left), (bottom, right) = (corner.clip(0, grid.cells.shape).astype(int) for corner in (low, high))
    occupied = np.pad(grid.cells[top:bottom, left:right] >= grid.threshold, 1)
    cells, width = np.flatnonzero(occupied), occupied.shape[1]
    faces = [cells[~occupied.ravel()[cells + step]] for step in (1, width, -1, -width)]
    rows, columns = np.divmod(np.concatenate(faces), width)
    points = grid.resolution * (columns + left - 0.5 + 1j * (rows + top - 0.5))
    return Surfaces(points, np.repeat(_SIDES, [len(side) for side in faces]))
