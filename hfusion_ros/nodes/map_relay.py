"""The shared map, published again for rviz."""

from __future__ import annotations

from rclpy.node import Node

from hfusion_ros.messages.display.map_display import MapDisplay
from hfusion_ros.messages.outputs import MAP_TOPIC, output_topic
from hfusion_ros.messages.surroundings import GRID
from hfusion_ros.nodes.conversion import message_class, to_message
from hfusion_ros.nodes.subscription import quality
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.schema import Settings


class MapRelay:
    """A display has one quality of service, fixed before the map's publisher may exist, and none suits them all.

    The node takes any, and files too. It offers what it uses, latched, and sends it only when it has changed.
    """

    def __init__(self, node: Node, settings: Settings, surroundings: Surroundings) -> None:
        self._display, topic = MapDisplay(settings, surroundings), output_topic(settings, MAP_TOPIC)
        self._publisher = node.create_publisher(message_class(GRID), topic, quality(latched=True, depth=1))

    def refresh(self, time: float) -> None:
        if self._publisher.get_subscription_count() and (fields := self._display.news(time)):
            self._publisher.publish(to_message(GRID, fields))
