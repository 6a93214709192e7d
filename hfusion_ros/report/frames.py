"""The frames of the report's player, gathered as a run goes and kept within a size."""

from __future__ import annotations

import base64
import json
from collections import defaultdict, deque
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from hfusion_ros.arrays import Array
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.fusion.base import Descriptions, Report
from hfusion_ros.messages.markers import scene_unit
from hfusion_ros.pipeline.centre.fusion_centre import IDS_PER_RUN, Output
from hfusion_ros.pipeline.inputs import SAME_TIME
from hfusion_ros.sensing.grid import UNKNOWN, Grid
from hfusion_ros.settings.schema import Settings

_BUDGET = 10_000_000  # characters; past it, every other frame is dropped
_MAP_PIXELS = 1500
_MAP_PERIOD = 0.95  # s
_STEPS_PER_UNIT = 40  # coordinates are whole numbers of steps
_WORTH_SHOWING = 0.1  # a local estimate's existence


class Frame(NamedTuple):
    time: float
    text: str  # JSON
    map: str  # JSON; frames share one text while the map stays as it is


def compact(value: Any) -> str:
    """JSON that is safe inside a script element."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


class FrameRecorder:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.frames: list[Frame] = []
        self.stride = 1  # outputs per frame
        self.origin, self.step = np.zeros(2), 0.0  # m; set by the first frame
        self._numbers = {name: number for number, name in enumerate(settings.sensors)}
        self._detections: dict[str, deque[tuple[float, Array]]] = defaultdict(lambda: deque(maxlen=64))
        self._outputs, self._size = 0, 0
        self._map, self._map_time, self._map_cells = "null", -np.inf, np.empty(0)

    def add_detections(self, sensor: str, time: float, points: Array) -> None:
        self._detections[sensor].append((time, points))

    def add(self, output: Output, shared_map: Grid | None) -> None:
        if not self.step:
            if not output.reports:
                return
            views = [report.view for report in output.reports.values()]
            self.origin = np.array(views[0].position)
            self.step = scene_unit(view.model.field_of_view.ranges[1] for view in views) / _STEPS_PER_UNIT
        self._outputs += 1
        if (self._outputs - 1) % self.stride:
            return
        if shared_map and shared_map.cells is not self._map_cells and abs(output.time - self._map_time) > _MAP_PERIOD:
            self._map, self._map_time, self._map_cells = self._picture(shared_map), output.time, shared_map.cells
        sensors = [self._sensor(report) for report in output.reports.values()]
        frame = Frame(output.time, compact([sensors, self._tracks(output)]), self._map)
        self._size += len(frame.text) + (0 if self.frames and self.frames[-1].map == frame.map else len(frame.map))
        self.frames.append(frame)
        while self._size > _BUDGET and len(self.frames) > 1:
            self.frames, self.stride = self.frames[::2], 2 * self.stride
            self._size = sum(len(kept.text) for kept in self.frames) + sum(map(len, {kept.map for kept in self.frames}))

    def steps(self, points: Array) -> list[int]:
        """Points as a flat list x0, y0, x1, ..."""
        return np.rint((points[..., :2] - self.origin) / self.step).astype(int).ravel().tolist()

    def _sensor(self, report: Report) -> list[Any]:
        view, local = report.view, as_multi_bernoulli(report.density).gaussians()
        local = local.take(local.weights > _WORTH_SHOWING)
        scans = (points for time, points in self._detections[view.name] if abs(time - report.time) < SAME_TIME)
        rays = 120 if view.obstacles or view.free_range else 8 + round(8 * view.model.field_of_view.span)
        return [
            self._numbers[view.name],
            *self.steps(np.array(view.position)),
            round(view.heading, 2),
            self.steps(view.outline(rays)),
            self.steps(next(scans, np.empty((0, 2)))),
            self.steps(local.means),
            np.rint(100 * local.weights).astype(int).tolist(),
            [[*self.steps(body), round(body[2] / self.step, 1)] for body in view.bodies_in_the_way()],
            (view.blind_zones.edges() / (1, 1, self.step, self.step)).round(2).tolist() if view.blind_zones else [],
        ]

    def _tracks(self, output: Output) -> list[Any]:
        tracks, described = output.tracks, output.tracks.described
        spreads = np.linalg.cholesky(tracks.covariances[:, :2, :2])[:, (0, 1, 1), (0, 0, 1)] / self.step
        return [
            [
                int(tracks.ids[index]) % IDS_PER_RUN,
                *self.steps(tracks.means[index]),
                *tracks.means[index, 2:].round(2).tolist(),
                round(100 * tracks.existence[index]),
                spreads[index].round(1).tolist(),
                [[self._numbers[name], round(100 * weight), round(100 * vote)] for name, weight, vote in votes],
                *([self._description(described, index)] if described else []),
            ]
            for index, votes in enumerate(tracks.votes)
        ]

    def _description(self, described: Descriptions, index: int) -> list[Any]:
        """The class, its percentage, and the length, width, height and yaw. What is unknown is null."""
        numbers = [100 * described.probabilities[index], *described.sizes[index], described.yaws[index]]
        return [described.classes[index], *(None if np.isnan(value) else round(float(value), 2) for value in numbers)]

    def _picture(self, grid: Grid) -> str:
        """The known part of a map as a PNG, shrunk so that thin walls remain."""
        known = grid.cells != UNKNOWN
        rows, columns = np.flatnonzero(known.any(1)), np.flatnonzero(known.any(0))
        if not len(rows):
            return "null"
        cells = grid.cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        shrink = -(-max(cells.shape) // _MAP_PIXELS)
        for axis in (0, 1):
            cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], shrink), axis)
        image = Image.fromarray((cells != UNKNOWN).astype(np.uint8) + (cells >= grid.threshold))
        image.putpalette([0, 0, 0, 33, 38, 46, 120, 128, 140])
        image.save(file := BytesIO(), "PNG", transparency=0)
        corner = complex(*grid.origin) + grid.resolution * np.exp(1j * grid.yaw) * complex(columns[0], rows[0])
        return compact({
            "corner": self.steps(np.array([corner.real, corner.imag])),
            "yaw": grid.yaw,
            "cell": shrink * grid.resolution / self.step,
            "image": "data:image/png;base64," + base64.b64encode(file.getvalue()).decode(),
        })  # fmt: skip
