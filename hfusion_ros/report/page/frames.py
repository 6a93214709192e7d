"""The frames of the report's player, gathered as a run goes and kept within a size."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.bernoulli import as_multi_bernoulli
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.fusion.base import Descriptions, Report
from hfusion_ros.messages.display.markers import reach_of, scene_unit
from hfusion_ros.pipeline.centre.fusion_centre import IDS_PER_RUN, Output
from hfusion_ros.pipeline.local.detectors.base import DetectorOutput
from hfusion_ros.report.page.map_picture import MapPicture, map_picture
from hfusion_ros.report.page.polyline import encoded
from hfusion_ros.sensing.camera.columns import height_in
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import as_points
from hfusion_ros.settings.schema import Settings

_BUDGET = 10_000_000  # characters; past it, every other frame is dropped
_MAP_PERIOD = 0.95  # s
_STEPS_PER_UNIT = 40  # coordinates are whole numbers of steps
_WORTH_SHOWING = 0.1  # a local estimate's existence
_MOST_RETURNS = 1000  # of a scan


class Frame(NamedTuple):
    time: float  # in the recording
    stamp: float
    text: str  # JSON
    map: str  # JSON; frames share one text while the map stays as it is


def compact(value: Any) -> str:
    """JSON that is safe inside a script element."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


class FrameRecorder:
    def __init__(self, settings: Settings) -> None:
        self.frames: list[Frame] = []
        self.stride = 1  # outputs per frame
        self.origin, self.step = np.zeros(2), 0.0  # m; set by the first frame
        self._numbers = {name: number for number, name in enumerate(settings.sensors)}
        self._outputs, self._size = 0, 0
        self._map, self._map_time, self._map_cells = "null", -np.inf, np.empty(0)

    def add(self, time: float, output: Output, scans: Mapping[str, DetectorOutput], shared_map: Grid | None) -> None:
        if not self.step:
            if not output.reports:
                return
            self.origin = np.array(next(iter(output.reports.values())).view.position)
            self.step = scene_unit(map(reach_of, output.reports.values())) / _STEPS_PER_UNIT
        self._outputs += 1
        if (self._outputs - 1) % self.stride:
            return
        if shared_map and shared_map.cells is not self._map_cells and time - self._map_time > _MAP_PERIOD:
            picture = map_picture(shared_map)
            self._map, self._map_time, self._map_cells = (
                compact(picture and self.placed(picture)),
                time,
                shared_map.cells,
            )
        sensors = [self._sensor(report, scans.get(name)) for name, report in output.reports.items()]
        frame = Frame(time, output.time, compact([sensors, self._tracks(output)]), self._map)
        self._size += len(frame.text) + (0 if self.frames and self.frames[-1].map == frame.map else len(frame.map))
        self.frames.append(frame)
        while self._size > _BUDGET and len(self.frames) > 1:
            self.frames, self.stride = self.frames[::2], 2 * self.stride
            self._size = sum(len(kept.text) for kept in self.frames) + sum(map(len, {kept.map for kept in self.frames}))

    def steps(self, points: Array) -> list[int]:
        """Points as a flat list x0, y0, x1, ..."""
        return np.rint((points[..., :2] - self.origin) / self.step).astype(int).ravel().tolist()

    def spreads(self, covariances: Array) -> Array:
        """Of each place, the lower triangle of its covariance's root, in steps."""
        return np.linalg.cholesky(covariances[:, :2, :2])[:, (0, 1, 1), (0, 0, 1)] / self.step

    def placed(self, picture: MapPicture) -> dict[str, Any]:
        corners, cell = [self.steps(corner) for corner in picture.corners], picture.pixel / self.step
        return {"corners": corners, "yaw": picture.yaw, "cell": cell, "image": picture.address}

    def _sensor(self, report: Report, scan: DetectorOutput | None) -> list[Any]:
        view, local = report.view, as_multi_bernoulli(report.density).gaussians()
        local = local.take(local.weights > _WORTH_SHOWING)
        rays = 120 if view.obstacles or view.free_range else 8 + round(8 * view.model.field_of_view.span)
        stretch = [round(view.shadows.stretch, 2)] if view.shadows and view.shadows.stretch < math.inf else []
        return [
            self._numbers[view.name],
            self._pose(view.pose),
            self.steps(view.outline(rays)),
            self.steps(local.means),
            np.rint(100 * local.weights).astype(int).tolist(),
            [[*self.steps(body), round(body[2] / self.step, 1), *stretch] for body in view.bodies_in_the_way()],
            (view.blind_zones.edges() / (1, 1, self.step, self.step)).round(2).tolist() if view.blind_zones else [],
            scan and self._scan(scan),
        ]

    def _pose(self, pose: PlanarPose) -> list[float]:
        return [*self.steps(np.array([pose.place.real, pose.place.imag])), round(pose.yaw, 4)]

    def _scan(self, scan: DetectorOutput) -> list[Any]:
        """The pose that it was said to have; its detections, boxes and returns in its own frame; and 1 for a camera."""
        view, points, _, attributes = scan.observation
        returns = scan.returns[:: -(-len(scan.returns) // _MOST_RETURNS) or 1]
        detections, returns = (
            np.rint(as_points(view.local(np.ascontiguousarray(world))) / self.step).astype(int)
            for world in (points, returns)
        )
        boxes = np.empty((0, 5))
        if attributes:
            boxes = np.column_stack([detections, attributes.sizes[:, :2], attributes.yaws - view.heading])
        boxes = boxes[np.isfinite(boxes).all(1)].round(2)
        is_camera = [1] if height_in(scan.columns) else []
        return [self._pose(scan.stated_pose), detections.ravel().tolist(), boxes.tolist(), encoded(returns), *is_camera]

    def _tracks(self, output: Output) -> list[Any]:
        tracks, described, names = output.tracks, output.tracks.described, output.tracks.identities
        spreads = self.spreads(tracks.covariances)
        return [
            [
                int(tracks.ids[index]) % IDS_PER_RUN,
                *self.steps(tracks.means[index]),
                *tracks.means[index, 2:].round(2).tolist(),
                round(100 * tracks.existence[index]),
                spreads[index].round(1).tolist(),
                [[self._numbers[name], round(100 * weight), round(100 * vote)] for name, weight, vote in votes],
                *([self._description(described, index)] if described else [[]] * bool(names[index])),
                *([names[index]] if names[index] else []),
            ]
            for index, votes in enumerate(tracks.votes)
        ]

    def _description(self, described: Descriptions, index: int) -> list[Any]:
        """The class, its percentage, and the length, width, height and yaw. What is unknown is null."""
        numbers = [100 * described.probabilities[index], *described.sizes[index], described.yaws[index]]
        return [described.classes[index], *(None if np.isnan(value) else round(float(value), 2) for value in numbers)]
