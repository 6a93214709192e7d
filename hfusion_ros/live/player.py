"""Publishing a timed stream of messages over DDS."""

from __future__ import annotations

import threading
import time
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from rclpy.node import Node

from hfusion_ros.messages.common import stamp_fields
from hfusion_ros.messages.surroundings import GRID, is_latched
from hfusion_ros.nodes.conversion import message_class, to_message
from hfusion_ros.nodes.subscription import quality

_CLOCK = "rosgraph_msgs/msg/Clock"
_TICK = 0.02  # s between /clock messages
_SETTLING = 2.0  # s without a new subscriber, in which a new fusion node also listens for others
_TAIL = 1.0  # s of clock after the last message, so that the last outputs fall due


class Player:
    def __init__(
        self, node: Node, topics: Mapping[str, str], stop: threading.Event, clock: bool, latched: Collection[str] = ()
    ) -> None:
        """Maps and static transforms are latched, whether or not `latched` names them."""
        self._stop = stop
        self._publishers = {
            topic: node.create_publisher(
                message_class(kind),
                topic,
                quality(True, topic in latched or is_latched(topic, kind), 1 if kind == GRID else 100),
            )
            for topic, kind in topics.items()
        }
        self._clock = node.create_publisher(message_class(_CLOCK), "/clock", quality()) if clock else None

    def wait_for_listeners(self, patience: float) -> None:
        """Until subscribers have stopped arriving, so that the first messages are not lost."""
        started = changed = time.monotonic()
        known = 0
        while not self._stop.wait(0.05):
            count, now = (
                sum(publisher.get_subscription_count() for publisher in self._publishers.values()),
                time.monotonic(),
            )
            if count != known:
                known, changed = count, now
            if (count and now - changed > _SETTLING) or now - started > patience:
                return

    def play(self, messages: Iterable[tuple[float, str, Any]], rate: float = 1.0, start: float | None = None) -> None:
        """Publish (time, topic, message or its bytes), with `start` or else the first time as now."""
        began, ticked, last = time.monotonic(), float("-inf"), None

        def wait_until(due: float) -> None:
            nonlocal ticked
            assert start is not None
            while True:
                now = min(start + (time.monotonic() - began) * rate, due)
                if self._clock and now - ticked >= _TICK / 2:
                    self._clock.publish(to_message(_CLOCK, {"clock": stamp_fields(now)}))
                    ticked = now
                if now >= due or self._stop.wait(min(due - now, _TICK) / rate):
                    return

        for last, topic, message in messages:
            if start is None:
                start, began = last, time.monotonic()
            wait_until(last)
            if self._stop.is_set():
                return
            self._publishers[topic].publish(message)
        if last is not None:
            wait_until(last + _TAIL)
