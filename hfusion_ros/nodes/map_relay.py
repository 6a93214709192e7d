"""The shared map, published again for rviz."""

from __future__ import annotations

import math

from rclpy.node import Node

from hfusion_ros.messages.outputs import MAP_TOPIC, output_topic
from hfusion_ros.messages.surroundings import GRID, grid_fields
from hfusion_ros.nodes.conversion import message_class, to_message
from hfusion_ros.nodes.subscription import quality
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.settings.schema import Settings

_PERIOD = 1.0  # s


class MapRelay:
    """A display has one quality of service, fixed before the map's publisher may exist, and none suits them all.

    The node takes any, and files too. It offers what it uses, latched, and sends it only when it has changed.
    """

    def __init__(self, node: Node, settings: Settings, surroundings: Surroundings) -> None:
        self._settings, self._surroundings = settings, surroundings
        topic = output_topic(settings, MAP_TOPIC)
        self._publisher = node.create_publisher(message_class(GRID), topic, quality(latched=True, depth=1))
        self._sent: Grid | None = None
        self._looked = -math.inf

    def refresh(self, time: float) -> None:
        if time < self._looked:  # rviz clears its displays when time jumps back
            self._sent, self._looked = None, time
        if time - self._looked < _PERIOD or not self._publisher.get_subscription_count():
            return
        self._looked = time
        namespace = next((sensor.tf_namespace for sensor in self._settings.sensors.values()), None)
        grid = self._surroundings.shared_map(time, namespace)
        if grid and not (self._sent and _same(grid, self._sent)):
            self._sent = grid
            self._publisher.publish(to_message(GRID, grid_fields(time, self._settings.world_frame, grid)))


def _same(one: Grid, other: Grid) -> bool:
    return one.cells is other.cells and (one.origin, one.yaw) == (other.origin, other.yaw)
