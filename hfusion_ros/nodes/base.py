"""What both nodes share: subscriptions, diagnostics and the loop."""

from __future__ import annotations

import gc
import math
import threading
import time
from collections import deque
from collections.abc import Collection, Iterable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from hfusion_ros.messages.diagnostics import DIAGNOSTIC_ARRAY, DIAGNOSTICS_TOPIC, Diagnostics
from hfusion_ros.messages.inputs import Input
from hfusion_ros.nodes.clock import PolledClock
from hfusion_ros.nodes.conversion import message_class, to_message
from hfusion_ros.nodes.parameters import Parameters, read_settings, required_text
from hfusion_ros.nodes.subscription import Subscription, quality
from hfusion_ros.pipeline.centre.fusion_centre import IDS_PER_RUN, RUNS
from hfusion_ros.pipeline.status import Status, surroundings_status
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.loading import suspicious_values
from hfusion_ros.settings.schema import Settings

_SHORTEST_NAP, _LONGEST_NAP, _LONGEST_DRAIN = 0.0005, 0.05, 0.05  # s
_WARN_EVERY, _GRACE = 15.0, 5.0  # s; the second is for others to start in
_WARN_ONCE = ("bad covariance",)
_YEAR_2025 = 1_735_689_600


def unused_ids() -> int:
    """A first id above any of an earlier run, with nothing stored."""
    return int(10 * (time.time() - _YEAR_2025)) % RUNS * IDS_PER_RUN + 1


class PipelineNode(Node):
    """Callbacks only queue their messages. `work` runs when no more are waiting.

    A backlog therefore builds up in the pipeline, which counts what it sheds, and not unseen in DDS.
    """

    def __init__(self, name: str, has_sensor: bool = False) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        self.sensor_name = required_text(self, "sensor") if has_sensor else ""
        self.settings, self._polled_clock = read_settings(self), PolledClock(self)
        Parameters(self, self.settings, self.sensor_name or None, self.reconfigure)
        self.surroundings = Surroundings(self.settings)
        self._input_subscriptions: list[Subscription] = []
        self._grid_topics: list[str] = []
        self._deliveries = 0
        self._step_times: deque[float] = deque(maxlen=100)
        self._diagnostics = Diagnostics(self.get_fully_qualified_name())
        self._diagnostics_publisher = self.advertise(DIAGNOSTICS_TOPIC, DIAGNOSTIC_ARRAY)
        self._warned: dict[tuple[str, str], float] = {}
        self._started = time.monotonic()
        for warning in suspicious_values(self.settings):
            self.get_logger().warning(warning)

    def work(self, now: float) -> bool:
        """Step the pipeline, and say whether anything came of it."""
        raise NotImplementedError

    def statuses(self) -> list[Status]:
        raise NotImplementedError

    def reconfigure(self, settings: Settings) -> None:
        """After a parameter has been changed. `self.settings` stays as it was at the start."""
        raise NotImplementedError

    def idle(self) -> None:
        """In place of `work`, while simulated time has not begun."""

    def look_around(self, thoroughly: bool) -> None:
        """Ten times a second, and thoroughly once."""

    def wake_at(self) -> float:
        return math.inf

    def now(self) -> float:
        return self._polled_clock.now()

    def advertise(self, topic: str, type_name: str) -> Any:
        return self.create_publisher(message_class(type_name), topic, quality())

    def listen(self, inputs: Collection[Input]) -> list[Subscription]:
        subscriptions = [Subscription(self, entry, self._deliver) for entry in inputs]
        self._input_subscriptions += subscriptions
        self._grid_topics += [entry.topic for entry in inputs if entry.lasting and entry.setting]
        return subscriptions

    def stop_listening(self, subscriptions: Iterable[Subscription]) -> None:
        for subscription in subscriptions:
            subscription.close()
            self._input_subscriptions.remove(subscription)

    def serve(self, stop: threading.Event) -> None:
        executor = SingleThreadedExecutor()
        executor.add_node(self)
        gc.freeze()  # or a full collection would go through every imported module, and hold up an output
        searched = reviewed = time.monotonic()
        worked = 0.0
        while not stop.is_set():
            executor.spin_once(self._nap())
            woke, seen = time.monotonic(), -1
            while seen != self._deliveries and time.monotonic() - woke < _LONGEST_DRAIN:
                seen = self._deliveries
                executor.spin_once(0)
            began, now = time.monotonic(), self.now()
            if not now:  # simulated time is 0 until /clock comes
                self.idle()
            stepped = now and self.work(now)
            worked += time.monotonic() - began
            if stepped:
                self._step_times.append(worked)
                worked = 0.0
            # The steady clock, because these must go on while simulated time stands still.
            if began - reviewed > 1.0:
                reviewed = began
                self._review(now)
            if began - searched > 0.1 or began == reviewed:
                searched = began
                self._search(thoroughly=began == reviewed)
        executor.shutdown()
        self.destroy_node()

    def _nap(self) -> float:
        """The longer simulated time has stood still, the less often it is looked at."""
        wait = self.wake_at() - self.now()
        return min(max(wait, self._polled_clock.standstill / 2 * (wait > 0), _SHORTEST_NAP), _LONGEST_NAP)

    def _deliver(self, entry: Input, type_name: str, message: Any) -> None:
        self._deliveries += 1
        if (now := self.now()) or entry.lasting:  # before /clock, every stamp would seem to be of a wrong clock
            entry.deliver(message, type_name, now)

    def _search(self, thoroughly: bool) -> None:
        self.look_around(thoroughly)
        for subscription in self._input_subscriptions:
            if thoroughly or not subscription.connected:
                subscription.refresh()

    def _review(self, now: float) -> None:
        own, *others = self.statuses()
        times = 1000 * sum(self._step_times) / max(len(self._step_times), 1), 1000 * max(self._step_times, default=0)
        own.figures.update({"time per step (ms)": round(times[0], 2), "longest step (ms)": round(times[1], 2)})
        for subscription in self._input_subscriptions:
            own.troubles.update(subscription.troubles)
        if not now:
            own.troubles["no clock"] = "use_sim_time is set, but nothing publishes /clock; play the bag with --clock"
        statuses = [own, *others, surroundings_status(self.surroundings, self._grid_topics, now)]
        fields, warnings = self._diagnostics.review(now, statuses)
        self._diagnostics_publisher.publish(to_message(DIAGNOSTIC_ARRAY, fields))
        steady = time.monotonic()
        troubles = {(status.name, reason) for status in statuses for reason in status.troubles}
        for (name, reason), advice in warnings.items():
            starting = (name, reason) in troubles and steady - self._started < _GRACE
            if not starting and steady - self._warned.get((name, reason), -math.inf) > _WARN_EVERY:
                self._warned[name, reason] = math.inf if reason in _WARN_ONCE else steady
                self.get_logger().warning(f"{name}: {reason}: {advice}")
