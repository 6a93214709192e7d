"""A hall of shelves, in whose aisles robots, people and carts move."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.messages.detections import POSE_ARRAY
from hfusion_ros.sensing.grid import OCCUPIED, Grid
from hfusion_ros.sensing.view import View, as_points
from hfusion_ros.simulation.ideal import Event, IdealScene, NewMap, Poses
from hfusion_ros.simulation.scene import START, sweep, truth

_BLOCK = np.array([9.0, 5.0])  # m from one crossing of aisles to the next
_MARGIN, _RESOLUTION = 2.5, 0.1  # m
_SHELF, _CART = np.array([5.0, 1.0]), np.array([1.2, 1.2])  # m
_TICKS = 40  # a second. Robots scan on every fourth, out of phase, and send tf on every second one
_MAP_TICKS = _TICKS
_SENSOR_KINDS = [(100, 0.05, 1.0), (60, 0.1, 2.0), (100, 0.15, 1.5)]  # half the view in degrees, and the noise


class _Movers:
    """Each heads for a point near a crossing, then picks a neighbouring crossing."""

    def __init__(self, count: int, blocks: Array, speeds: tuple[float, float], random: np.random.Generator) -> None:
        self._blocks, self._random = blocks, random
        self._speeds = random.uniform(*speeds, count)
        self._crossings = random.integers(0, blocks + 1, (count, 2))
        self._goals = self._near(self._crossings)
        origins = self._goals.copy()
        self._move_goals(np.arange(count))
        self.places = origins + random.random((count, 1)) * (self._goals - origins)
        self.velocities = self._wished_velocities()

    def advance(self, elapsed: float, wander: float) -> None:
        self.velocities += (self._wished_velocities() - self.velocities) * (elapsed / 0.8)
        self.velocities += self._random.normal(0, wander * math.sqrt(elapsed), self.velocities.shape)
        self.places = self.places + self.velocities * elapsed
        arrived = np.flatnonzero(np.abs(self._goals - self.places).max(1) < 0.6)
        if len(arrived):
            self._move_goals(arrived)

    def _wished_velocities(self) -> Array:
        offsets = self._goals - self.places
        return offsets * (self._speeds / (np.hypot(*offsets.T) + 1e-9))[:, None]

    def _move_goals(self, rows: Array) -> None:
        steps = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])[self._random.integers(0, 4, len(rows))]
        ahead = self._crossings[rows] + steps
        self._crossings[rows] = np.where((ahead < 0) | (ahead > self._blocks), ahead - 2 * steps, ahead)
        self._goals[rows] = self._near(self._crossings[rows])

    def _near(self, crossings: Array) -> Array:
        return _MARGIN + crossings * _BLOCK + self._random.uniform(-1.2, 1.2, crossings.shape)


class Warehouse(IdealScene):
    """The hall grows beyond 10 robots or 50 people, so that it gets no more crowded than that."""

    cutoff = 1.0

    def __init__(self, seed: int, robots: int = 4, people: int = 12, duration: float = 60.0) -> None:
        kinds = zip(range(1, robots + 1), itertools.cycle(_SENSOR_KINDS))
        sensors = {
            f"robot{number}": {
                "topic": f"/robot{number}/detections",
                "type": POSE_ARRAY,
                "fov": {"range": [0.3, 12], "bearing_deg": [-half_view, half_view]},
                "noise": {"range_std": range_std, "bearing_std_deg": bearing_std},
                "detection_probability": [[5, 0.95], [9, 0.8], [12, 0.6]],
                "clutter_per_scan": 1.0,
            }
            for number, (half_view, range_std, bearing_std) in kinds
        }
        super().__init__(seed, {"world_frame": "map", "rate": 10.0, "map": {"topic": "/map"}, "sensors": sensors})
        self._people, self._duration = people, duration
        blocks = 9 * max(1, robots / 10, people / 50)
        self._blocks = np.array([round(math.sqrt(blocks)), round(blocks / round(math.sqrt(blocks)))])

    def events(self, start: float = START) -> Iterator[Event]:
        random, blocks, names = np.random.default_rng(self._seed), self._blocks, list(self._models)
        robots = _Movers(len(names), blocks, (0.5, 0.9), random)
        people = _Movers(self._people, blocks, (0.7, 1.5), random)
        carts = _Movers(blocks.prod() // 3, blocks, (0.2, 0.4), random)
        headings, hall = np.arctan2(*robots.velocities.T[::-1]), self._hall()
        grid = hall

        def views(first: int = 0, step: int = 1) -> list[View]:
            poses = list(zip(names, robots.places.tolist(), headings.tolist(), strict=True))[first::step]
            return [View(name, self._models[name], (x, y), yaw, obstacles=(grid,)) for name, (x, y), yaw in poses]

        for tick in itertools.takewhile(lambda tick: tick <= self._duration * _TICKS, itertools.count()):
            time = start + tick / _TICKS
            if tick % _MAP_TICKS == 0:
                grid = _with_boxes(hall, carts.places, _CART)
                yield NewMap(time, grid)
            if tick % 2 == 0:
                yield Poses(time, views())
            yield from (sweep(time, view, people.places, random) for view in views(tick % 4, 4))
            if tick % 4 == 0 and tick:
                yield truth(time, np.arange(self._people), people.places, views())
            for movers, wander in ((robots, 0.0), (people, 0.3), (carts, 0.0)):
                movers.advance(1 / _TICKS, wander)
            turns = np.angle((robots.velocities @ (1, 1j)) * np.exp(-1j * headings))
            headings = headings + turns.clip(-1.2 / _TICKS, 1.2 / _TICKS)

    def _hall(self) -> Grid:
        width, height = np.rint((self._blocks * _BLOCK + 2 * _MARGIN) / _RESOLUTION).astype(int)
        cells = np.pad(np.zeros((height - 2, width - 2), np.int8), 1, constant_values=OCCUPIED)
        middles = np.arange(self._blocks[0])[:, None] + 1j * np.arange(self._blocks[1]) + (0.5 + 0.5j)
        return _with_boxes(Grid(cells, _RESOLUTION), _MARGIN + as_points(middles.ravel()) * _BLOCK, _SHELF)


def _with_boxes(grid: Grid, centres: Array, size: Array) -> Grid:
    cells = grid.cells.copy()
    corners = np.rint(np.hstack([centres - size / 2, centres + size / 2]) / _RESOLUTION).clip(0).astype(int)
    for left, bottom, right, top in corners.tolist():
        cells[bottom:top, left:right] = OCCUPIED
    return replace(grid, cells=cells)
