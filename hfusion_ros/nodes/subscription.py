"""A subscription that finds its own type and quality of service."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from hfusion_ros.messages.inputs import Input
from hfusion_ros.nodes.conversion import message_class

Deliver = Callable[[Input, str, Any], None]


def quality(reliable: bool = True, latched: bool = False, depth: int = 10) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


class Subscription:
    """Follows a topic's publishers, because ROS silently connects nothing when the two sides disagree.

    Streams are taken best-effort: that suits every publisher, and a lost message never holds up the next.
    Maps and static transforms are taken as reliably as each publisher offers.
    """

    def __init__(self, node: Node, entry: Input, deliver: Deliver) -> None:
        self._node, self._entry, self._deliver = node, entry, deliver
        self._subscriptions: dict[tuple[str, bool, bool], Any] = {}

    @property
    def connected(self) -> bool:
        return bool(self._subscriptions)

    def refresh(self) -> None:
        entry = self._entry
        for publisher in self._node.get_publishers_info_by_topic(entry.topic):
            offer, type_name = publisher.qos_profile, publisher.topic_type
            reliable = entry.lasting and offer.reliability == ReliabilityPolicy.RELIABLE
            latched = entry.lasting and offer.durability == DurabilityPolicy.TRANSIENT_LOCAL
            if not entry.accepts(type_name) or any(type_name != known for known, _, _ in self._subscriptions):
                entry.health.note("wrong type", f"{entry.topic} is of type {type_name}; {entry.remedy}")
            elif (type_name, reliable, latched) not in self._subscriptions:
                self._subscribe(type_name, reliable, latched)

    def _subscribe(self, type_name: str, reliable: bool, latched: bool) -> None:
        entry = self._entry
        try:
            kind = message_class(type_name)
        except ImportError:
            entry.health.note("unknown type", f"{entry.topic} needs {type_name.split('/')[0]}; install it")
            return
        self._subscriptions[type_name, reliable, latched] = self._node.create_subscription(
            kind, entry.topic, partial(self._deliver, entry, type_name), quality(reliable, latched, entry.depth)
        )
