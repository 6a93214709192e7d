"""What a simulated scene is made of, and how its sensors err."""

from __future__ import annotations

import cmath
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import View, as_points
from hfusion_ros.settings.loading import parse_settings
from hfusion_ros.simulation.messages import Sent, Sweep
from hfusion_ros.tables import Snapshot

START = 1_700_000_000.0  # s


class TruePose(NamedTuple):
    """Where a sensor really was."""

    time: float
    sensor: str
    x: float
    y: float
    yaw: float
    clock_ahead: float  # s


Entry = Sent | Snapshot | TruePose


class Scene(ABC):
    cutoff: float  # m, for the metrics

    def __init__(self, seed: int, fleet: dict[str, Any]) -> None:
        self.fleet, self.settings = fleet, parse_settings(fleet)
        self._seed = seed
        self._models = {name: sensor.model() for name, sensor in self.settings.sensors.items()}

    @abstractmethod
    def recording(self, start: float = START) -> Iterator[Entry]:
        """Messages and truth, in order of time. Every call gives the same ones."""

    def _fixed_view(self, name: str, walls: Grid) -> View:
        pose = self.settings.sensors[name].pose.model()
        x, y, z = pose.translation.tolist()
        return View(name, self._models[name], (x, y), pose.heading, z, obstacles=(walls,))


def sweep(
    time: float, view: View, objects: Array, random: np.random.Generator, detectability: Array | float = 1.0
) -> Sweep:
    """Misses, range-bearing noise, and clutter spread evenly over the field of view."""
    model, field = view.model, view.model.field_of_view
    rows = np.flatnonzero(random.random(len(objects)) < view.detection_probability(objects) * detectability)
    found = view.local(objects[rows])
    ranges = np.abs(found) + random.normal(0, model.noise.range_std, len(found))
    bearings = np.angle(found) + random.normal(0, model.noise.bearing_std, len(found))
    clutter = random.poisson(model.clutter_per_scan)
    ranges = np.append(ranges, np.sqrt(random.uniform(field.ranges[0] ** 2, field.ranges[1] ** 2, clutter)))
    bearings = np.append(bearings, random.uniform(*field.bearings, clutter))
    points = complex(*view.position) + cmath.rect(1, view.heading) * ranges * np.exp(1j * bearings)
    order = random.permutation(len(points))
    return Sweep(time, view, as_points(points[order]), np.append(rows, np.full(clutter, -1))[order])


def truth(time: float, ids: Array, objects: Array, views: Sequence[View]) -> Snapshot:
    return Snapshot(time, ids, objects, np.any([view.sees(objects) for view in views], axis=0))
