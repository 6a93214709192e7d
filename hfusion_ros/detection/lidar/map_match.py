"""Match scans to the map: how far tf's pose is off it, and which returns are its walls."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.detection.lidar.matching import FEWEST, Reference, Surfaces
from hfusion_ros.health import Health
from hfusion_ros.sensing.grid import UNKNOWN, Grid

_INTERVAL = 0.45  # s
_STDS, _REACH = (0.2, 0.05), 0.7  # m and rad of a localiser; m
_FURTHEST = (0.8, math.radians(12))  # from tf. A greater error is the localiser's to mend
_RANGE, _ROOM = 20.0, 5.0  # m up to which returns are matched; and of travel before walls are gathered anew
_ON_WALL, _THROUGH = 0.12, 0.4  # m
_FURNITURE = 0.2  # what a surface in the map's free space counts against it, beside a beam through a wall
_AGREEMENT = 0.6
_PATIENCE = 3.0  # s
_SIDES = (1, 1j, -1, -1j)


class MapMatch:
    def __init__(self, health: Health, tolerance: float) -> None:
        self._health, self._tolerance = health, tolerance
        self._located: tuple[Grid, PlanarPose] | None = None  # at the latest scan
        self._anchor: PlanarPose | None = None  # the odometry frame in the world, while scans match
        self._tried, self._doubted = -math.inf, math.inf
        self._cells: Array | None = None
        self._centre, self._walls = 0j, Reference(Surfaces(np.empty(0, complex), np.empty(0, complex)))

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
        advice = "its scans do not match the map, so its tracks may be misplaced; check its localisation and the map"
        self._health.note("off the map", advice, time - self._doubted > _PATIENCE)
        self._located = (grid, self._anchor.then(own)) if self._anchor else None
        return self._located and self._located[1]

    def on_walls(self, points: Array) -> Array:
        """Whether each place in the lidar's frame is near an obstacle of a map that the latest scan matched."""
        if not self._located:
            return np.zeros(len(points), bool)
        grid, pose = self._located
        nearby = grid.values_at(pose.carry(points)[:, None] + _cross(self._tolerance, grid.resolution))
        return np.asarray((nearby >= grid.threshold).any(1))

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
            (through, weights), support = _contradiction(grid, pose, strays.points), int(agreeing.sum())
            fits = support >= _AGREEMENT * (support + weights.sum()) and _is_near(pose, told)
            # Two long walls agree wherever the robot is between them.
            ayes, noes = _by_direction(scan.normals[agreeing]), _by_direction(strays.normals[through])
            fits = fits and not (noes > np.maximum(ayes, FEWEST)).any()
            if fits and support >= FEWEST:
                return pose, False
            disagrees = not fits and bool(support + weights.sum() >= FEWEST)
        return None, disagrees

    def _walls_around(self, grid: Grid, place: complex) -> Reference:
        if grid.cells is not self._cells or abs(place - self._centre) > _ROOM:
            self._cells, self._centre, self._walls = grid.cells, place, Reference(_faces(grid, place, _RANGE + _ROOM))
        return self._walls


@lru_cache(maxsize=16)
def _cross(reach: float, resolution: float) -> Array:
    """Offsets along both axes, about a cell apart."""
    steps = np.linspace(-reach, reach, min(2 * math.ceil(reach / resolution) + 1, 31))
    return np.concatenate([steps, 1j * steps])


def _is_near(pose: PlanarPose, told: PlanarPose) -> bool:
    return abs(pose.place - told.place) < _FURTHEST[0] and abs(pose.since(told).yaw) < _FURTHEST[1]


def _contradiction(grid: Grid, pose: PlanarPose, strays: Array) -> tuple[Array, Array]:
    """Of samples that are on no wall: whether each one's beam went through one, and how much it speaks against."""
    through, far = np.zeros(len(strays), bool), np.abs(strays) > 3 * _THROUGH
    if far.any():
        margins = _THROUGH * strays[far] / np.abs(strays[far])
        through[far] = ~grid.is_clear(pose.carry(margins), pose.carry(strays[far] - margins))
    # Unknown ground says nothing, unless the lidar itself is said to stand on it.
    unknown = grid.values_at(pose.carry(np.append(strays, 0))) == UNKNOWN
    return through, np.where(through, 1.0, _FURNITURE * (~unknown[:-1] | unknown[-1]))


def _by_direction(normals: Array) -> Array:
    """How many samples' worth of surface faces along each of some directions."""
    return ((normals[:, None] * np.exp(1j * np.pi * np.arange(8) / 8)).real ** 2).sum(0)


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
