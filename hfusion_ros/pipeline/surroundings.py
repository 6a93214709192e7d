"""The transforms and obstacle grids that a process knows of."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from hfusion_ros.arrays import Array
from hfusion_ros.errors import Refusal
from hfusion_ros.health import Health
from hfusion_ros.pipeline.grid_topic import GridTopic
from hfusion_ros.pipeline.inputs import FramedGrid, GridUpdate, Transform
from hfusion_ros.pipeline.transforms import TransformBuffer
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.obstacle_level import LIKELY, obstacle_level
from hfusion_ros.settings.schema import SensorSettings, Settings

_TF_LEAD = 0.1  # s; transforms of the new lap may have come before its clock did


class Surroundings:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._buffers: dict[str | None, TransformBuffer] = defaultdict(TransformBuffer)
        self._grids: dict[str, GridTopic] = {}
        self._levels: dict[str, int] = {}
        self._arrivals: dict[str, float] = {}
        self._refusals: dict[str, Refusal] = {}  # of the topics on which no grid has been of use
        self._placed: dict[str, Grid] = {}  # the grids in the world frame, which stay where they are
        self._fixed_map: Grid | None = None
        self.health = Health()
        if settings.map.file:
            from hfusion_ros.sensing.map_file import load_map  # only this needs Pillow

            self._fixed_map = load_map(settings.map.file, settings.map.occupied_threshold)
            self._check_walls(settings.map.file, self._fixed_map.cells)

    def transforms(self, namespace: str | None) -> TransformBuffer:
        return self._buffers[namespace]

    def add_transforms(self, namespace: str | None, transforms: Iterable[Transform], static: bool) -> None:
        for transform in transforms:
            try:
                self._buffers[namespace].add(transform, static)
            except Refusal as refusal:
                self.health.refused(refusal)

    def fix_map(self, grid: Grid) -> None:
        """In the world frame, in place of any from a file or a topic."""
        self._fixed_map = grid

    def set_grid(self, topic: str, grid: FramedGrid, now: float) -> None:
        self._grids.setdefault(topic, GridTopic(topic)).replace(grid)
        self._refusals.pop(topic, None)
        self._levels[topic] = self._settings.map.occupied_threshold or obstacle_level(grid.cells)
        self._check_walls(topic, grid.cells)
        self._changed(topic, now)

    def refuse_grid(self, topic: str, refusal: Refusal, now: float) -> None:
        """An earlier one stays. With none, the cause is told for as long as the grid is wanted."""
        if topic in self._levels:
            self.health.note(refusal.reason, f"{topic} keeps its earlier grid: {refusal}")
        else:
            self._refusals[topic], self._arrivals[topic] = refusal, now

    def update_grid(self, topic: str, update: GridUpdate, now: float) -> None:
        if topic in self._refusals:
            return
        self._grids.setdefault(topic, GridTopic(topic)).update(update)
        self._changed(topic, now)

    def rewind(self, time: float) -> None:
        """After a jump in time. Static transforms and latched grids will not be sent again, so they stay."""
        for buffer in self._buffers.values():
            buffer.forget_after(time + _TF_LEAD)
        for topic in self._grids.values():
            topic.rewind()

    @property
    def needs_transforms(self) -> bool:
        world = ("", self._settings.world_frame)
        return any(topic.grid and topic.grid.frame not in world for topic in self._grids.values())

    def grid_age(self, topic: str, now: float) -> float | None:
        return max(now - self._arrivals[topic], 0.0) if topic in self._arrivals else None

    def shared_map(self, time: float, namespace: str | None = None) -> Grid | None:
        return self._fixed_map or self._in_world(self._settings.map.topic, namespace, time)

    def obstacles(self, sensor: SensorSettings, time: float) -> tuple[Grid, ...]:
        own = self._in_world(sensor.obstacle_topic, sensor.tf_namespace, time)
        return tuple(filter(None, (self.shared_map(time, sensor.tf_namespace), own)))

    def _changed(self, topic: str, now: float) -> None:
        self._arrivals[topic] = now
        self._placed.pop(topic, None)

    def _check_walls(self, source: str, cells: Array) -> None:
        threshold = self._settings.map.occupied_threshold
        if threshold and LIKELY <= cells.max() < threshold and obstacle_level(cells) == LIKELY:
            advice = f"the walls of {source} are below map.occupied_threshold, so nothing blocks; unset that key"
            self.health.note("no obstacles", advice)

    def _in_world(self, topic: str | None, namespace: str | None, time: float) -> Grid | None:
        if topic in self._placed:
            return self._placed[topic]
        if topic and (cause := self._refusals.get(topic)):
            self.health.note(cause.reason, f"{topic} came, but its obstacles are unknown: {cause}")
        if topic is None or topic not in self._grids or not (framed := self._grids[topic].grid):
            return None
        (frame, origin, resolution, cells, _), world = framed, self._settings.world_frame
        try:
            pose = self._buffers[namespace].lookup(world, frame or world, time, nearest=True).then(origin)
        except Refusal as refusal:
            self.health.note("grid without a transform", f"{topic} is ignored: {refusal}; publish that link on tf")
            return None
        x, y, _ = pose.translation.tolist()
        grid = Grid(cells, resolution, (x, y), pose.heading, self._levels[topic])
        if frame in ("", world):
            self._placed[topic] = grid
        return grid
