"""The node's time, at a cost that does not grow with the rate of /clock."""

from __future__ import annotations

import math
import struct
import time
from typing import Any

from rclpy.node import Node

from hfusion_ros.messages.common import stamp_fields
from hfusion_ros.nodes.conversion import message_class, to_message
from hfusion_ros.nodes.readers import keep_from_executor, take

_CLOCK = "rosgraph_msgs/msg/Clock"
_SHORTEST_NAP = 0.0005  # s
_LONGEST_GUESS = 0.05  # s of sleep towards a simulated time, which may run fast or leap
_FINE_TICK, _USUAL_TICK = 0.005, 0.02  # s between messages on /clock


class PolledClock:
    """rclpy wakes its executor for each message on /clock, which at 1 kHz takes half a core.

    So that subscription is kept from the executor. It holds only the newest message, which is taken when the time is
    asked for. It ends a sleep only when its next message may be the one that the node waits for.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._reader: Any = None
        self._simulated = self._step = 0.0  # the last reading, and how far that was from the one before
        self._moved = -math.inf  # on the steady clock
        self._is_paused = False  # but still published
        self.sync()

    def now(self) -> float:
        if not self._reader:
            return time.time()
        before = self._simulated
        if data := take(self._reader, raw=True):
            sec, nanosec = struct.unpack_from("<iI" if data[1] else ">iI", data, 4)
            self._simulated = (sec * 10**9 + nanosec) / 1e9
        self._step = abs(self._simulated - before)
        self._moved = time.monotonic() if self._step else self._moved
        self._is_paused = bool(data) and not self._step
        return self._simulated

    def nap(self, until: float) -> tuple[float, Any]:
        """How to reach a time of this clock: the real seconds to sleep at most, and a reader that ends the sleep."""
        if math.isinf(until):
            return max(until, 0.0), None
        if not self._reader:
            return max(until - time.time(), _SHORTEST_NAP), None
        if self._is_paused:
            return _USUAL_TICK, None
        wait = until - self._simulated
        near = wait < _USUAL_TICK + _FINE_TICK
        stands_still = time.monotonic() - self._moved > _LONGEST_GUESS
        if stands_still or (near and not 0 < self._step < _FINE_TICK):  # each tick of a fine clock would cost too much
            return math.inf, self._reader
        return min(max(wait if near else wait - _USUAL_TICK, _SHORTEST_NAP), _LONGEST_GUESS), None

    def sync(self) -> None:
        """Around the executor's work: rclpy stamps its own messages, and `use_sim_time` may be changed."""
        kind = message_class(_CLOCK)
        self._reader = next((one for one in self._node.subscriptions if one.msg_type is kind), None)
        if self._reader:
            keep_from_executor(self._reader)
            self._reader.callback(to_message(_CLOCK, {"clock": stamp_fields(self._simulated)}))
