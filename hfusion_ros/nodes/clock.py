"""The node's time, at a cost that does not grow with the rate of /clock."""

from __future__ import annotations

import time
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from hfusion_ros.nodes.conversion import message_class
from hfusion_ros.nodes.subscription import take


class _Unserved(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class PolledClock:
    """rclpy wakes its executor for each message on /clock, which at 1 kHz takes half a core.

    So that subscription is kept from the executor. It holds only the newest message, which is taken when the time is
    asked for.
    """

    def __init__(self, node: Node) -> None:
        self._node, self._kind = node, message_class("rosgraph_msgs/msg/Clock")
        self._subscription: Any = None
        self._ticked = 0.0  # on the steady clock

    @property
    def standstill(self) -> float:
        """Seconds since the last message on /clock, if there is such a clock."""
        return time.monotonic() - self._ticked if self._subscription else 0.0

    def now(self) -> float:
        clock = self._node.get_clock()
        if not clock.ros_time_is_active:
            self._subscription = None  # `use_sim_time` may change, and the subscription with it
        elif (self._subscription or self._adopt()) and (message := take(self._subscription)):
            self._subscription.callback(message)
            self._ticked = time.monotonic()
        return clock.now().nanoseconds / 1e9

    def _adopt(self) -> Any:
        self._subscription = next((one for one in self._node.subscriptions if one.msg_type is self._kind), None)
        if self._subscription:
            # In Fast DDS, waiting for a subscription's events also ends at each of its messages.
            for entity in (self._subscription, *self._subscription.event_handlers):
                entity.callback_group = _Unserved()
        return self._subscription
