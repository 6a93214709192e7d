"""Finding people and carts in a laser scan."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hfusion_ros.arrays import Array, near_pairs
from hfusion_ros.sensing.field_of_view import TURN, FieldOfView, FreeRange
from hfusion_ros.sensing.grid import FREE, UNKNOWN, Grid
from hfusion_ros.sensing.pose import Pose
from hfusion_ros.sensing.view import as_complex, as_points

_GAP = 0.15  # m between neighbouring returns that splits a cluster
_LEG_WIDTH = 0.35  # m
_FEWEST_RETURNS = 3
_FREE_BEARINGS = 720  # at most, to keep densities small


@dataclass(frozen=True, eq=False)
class Beams:
    """A laser scan in its own frame. Readings outside the limits are no returns."""

    first_bearing: float
    increment: float
    limits: tuple[float, float]
    ranges: Array

    @property
    def returned(self) -> Array:
        return (self.ranges > max(self.limits[0], 1e-3)) & (self.ranges < self.limits[1])

    @property
    def field_of_view(self) -> FieldOfView:
        sweep = self.increment * (len(self.ranges) - 1)
        if abs(sweep) + 2 * abs(self.increment) >= TURN:
            return FieldOfView(self.limits)
        start = self.first_bearing + min(sweep, 0)
        return FieldOfView(self.limits, (start, start + abs(sweep)))

    def ends(self, pose: Pose) -> Array:
        """Where each beam ends on the ground, as complex world points."""
        lengths = np.where(self.returned, self.ranges, self.limits[1])
        lengths[self.ranges == -np.inf] = max(self.limits[0], 1e-3)  # too close to measure: REP 117
        bearings = self.first_bearing + self.increment * np.arange(len(lengths))
        local = np.stack([lengths * np.cos(bearings), lengths * np.sin(bearings), 0 * lengths], axis=1)
        return as_complex(pose.on_ground(local))


def free_range(ends: Array, field: FieldOfView) -> FreeRange:
    """How far the sensor saw, from beam ends in its level frame."""
    bearings = np.linspace(*field.bearings, min(len(ends), _FREE_BEARINGS))
    ranges = np.interp(bearings, np.angle(ends), np.abs(ends), period=TURN)
    return FreeRange(bearings[0], bearings[1] - bearings[0], ranges.astype(np.float32))


class LearntBackground:
    """For a fixed lidar: how often each beam has ended at each range."""

    _CELL = 0.1  # m
    _MAX_CELLS = 300
    _MEMORY = 60.0  # s
    _USUAL = 0.25  # of the time
    _SETTLING = 5  # scans
    _PATIENCE = 0.2  # an object fades into the background this much slower than a stray return

    def __init__(self, beams: Beams) -> None:
        self._cell = max(self._CELL, beams.limits[1] / self._MAX_CELLS)
        self._shares = np.zeros((len(beams.ranges) + 2, int(beams.limits[1] / self._cell) + 3), np.float32)
        self._layout, self._scans = (len(beams.ranges), beams.limits), 0

    def fits(self, beams: Beams) -> bool:
        return self._layout == (len(beams.ranges), beams.limits)

    def holds(self, beams: Beams, index: Array) -> Array:
        """Whether the beams at `index` end where they, or a neighbour, usually do."""
        if self._scans < self._SETTLING:
            return np.ones(len(index), bool)
        around = np.arange(-1, 2)
        rows, columns = self._cells(beams, index)
        nearby = self._shares[rows[:, None, None] + around[:, None], columns[:, None, None] + around]
        return nearby.sum(2).max(1) > self._USUAL

    def learn(self, beams: Beams, objects: Array, elapsed: float) -> None:
        self._scans += 1
        rate = min(max(1 / self._scans, elapsed / self._MEMORY), 1.0)
        rates = np.full(len(self._shares), rate, np.float32)
        rates[objects + 1] *= self._PATIENCE
        self._shares *= 1 - rates[:, None]
        self._shares[self._shares < 1e-4] = 0  # denormal numbers are slow
        rows, columns = self._cells(beams, beams.returned.nonzero()[0])
        self._shares[rows, columns] += rates[rows]

    def _cells(self, beams: Beams, index: Array) -> tuple[Array, Array]:
        return index + 1, (beams.ranges[index] / self._cell).astype(int) + 1


def on_walls(grid: Grid, points: Array, tolerance: float) -> Array:
    """Whether each complex world point is near an obstacle of the map, or off its known ground."""
    steps = np.linspace(-tolerance, tolerance, min(2 * math.ceil(tolerance / grid.resolution) + 1, 31))
    disc = (steps[:, None] + 1j * steps).ravel()
    nearby = grid.values_at(points[:, None] + disc[np.abs(disc) <= tolerance * 1.01])
    return (nearby >= max(grid.threshold, FREE + 1)).any(1) | (grid.values_at(points) == UNKNOWN)


def find_objects(returns: Array, spacing: Array, max_width: float, leg_distance: float) -> tuple[Array, Array]:
    """Cluster complex points that are in order of bearing, and pair up legs.

    `spacing` is the distance between beams at each return. Gives the objects' centres (n, 2), and
    whether each return is part of one.
    """
    if not len(returns):
        return np.empty((0, 2)), np.empty(0, bool)
    breaks = np.abs(returns - np.roll(returns, 1)) > _GAP + 2 * spacing
    # The returns before the first break join the last cluster, which closes a scan that goes all round.
    clusters = (np.cumsum(breaks) - 1) % max(breaks.sum(), 1)
    counts = np.bincount(clusters)
    centres = (np.bincount(clusters, returns.real) + 1j * np.bincount(clusters, returns.imag)) / counts
    widths = np.zeros(len(counts))
    np.maximum.at(widths, clusters, 2 * np.abs(returns - centres[clusters]))

    legs = (widths <= _LEG_WIDTH).nonzero()[0]
    places = as_points(centres[legs])
    first, second = (legs[index] for index in near_pairs(places, np.full(len(legs), leg_distance), places))
    owners, paired = np.arange(len(counts)), set[int]()
    # Stray single returns pair last, or they would steal a leg from its partner.
    strays = np.minimum(counts[first], counts[second]) < 2
    for pair in np.lexsort((np.abs(centres[first] - centres[second]), strays)):
        one, other = first[pair], second[pair]
        if one < other and not paired & {one, other}:
            paired |= {one, other}
            owners[other], centres[one] = one, (centres[one] + centres[other]) / 2
    objects = (np.bincount(owners, counts, len(counts)) >= _FEWEST_RETURNS) & (widths <= max_width)
    return as_points(centres[objects]), objects[owners[clusters]]
