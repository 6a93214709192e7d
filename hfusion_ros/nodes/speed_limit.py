"""The part of a robot's filter node that sends its Nav2 a speed limit."""

from __future__ import annotations

import math
import time

from hfusion_ros.errors import InputError
from hfusion_ros.messages.speed_limits import SPEED_LIMIT, limiter_inputs, speed_limit_fields
from hfusion_ros.nodes.base import PipelineNode
from hfusion_ros.nodes.conversion import is_installed, to_bytes
from hfusion_ros.pipeline.local.speed_limiter import SpeedLimiter

_SEND_EVERY = 0.09  # s of real time. A Nav2 that starts later, or misses one, soon has it
_FAREWELL = 0.2  # s for the last one to get there


class SpeedLimitLink:
    def __init__(self, node: PipelineNode, topic: str) -> None:
        if not is_installed(SPEED_LIMIT):
            raise InputError(f"sensors.{node.sensor_name}.speed_limit needs nav2_msgs; install that, or unset the key")
        self.limiter, self._publisher = SpeedLimiter(node.settings), node.advertise(topic, SPEED_LIMIT)
        self._sent, self._now = -math.inf, 0.0
        self._sensor, self._surroundings = node.settings.sensor(node.sensor_name), node.surroundings
        node.listen(limiter_inputs(self.limiter, self._sensor, self._surroundings))

    def work(self, now: float) -> None:
        self._now = now
        if time.monotonic() - self._sent > _SEND_EVERY:
            self._send(self.limiter.limit(now, self._surroundings.shared_map(now, self._sensor.tf_namespace)))

    def close(self) -> None:
        """Nav2 will keep this one."""
        self._send(self.limiter.settings.nav2.slowest)
        time.sleep(_FAREWELL)

    def _send(self, share: float) -> None:
        self._sent, fields = time.monotonic(), speed_limit_fields(self._now, self.limiter.settings.world_frame, share)
        self._publisher.publish(to_bytes(SPEED_LIMIT, fields))
