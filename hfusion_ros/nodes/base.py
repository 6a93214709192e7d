"""What both nodes share: subscriptions, diagnostics and the loop."""

from __future__ import annotations

import gc
import math
import threading
import time
from collections import deque
from collections.abc import Collection, Iterable
from typing import Any

from rclpy.node import Node

from hfusion_ros.compiled import SLOWNESS
from hfusion_ros.messages.diagnostics import DIAGNOSTIC_ARRAY, DIAGNOSTICS_TOPIC, diagnostics_fields
from hfusion_ros.messages.inputs import Input
from hfusion_ros.nodes.clock import PolledClock
from hfusion_ros.nodes.conversion import message_class, to_bytes
from hfusion_ros.nodes.parameters import Parameters, read_settings, required_text
from hfusion_ros.nodes.readers import Readers
from hfusion_ros.nodes.subscription import Subscription, quality
from hfusion_ros.pipeline.centre.fusion_centre import IDS_PER_RUN, RUNS
from hfusion_ros.pipeline.status import Finding, Reviewer, Status, surroundings_status
from hfusion_ros.pipeline.surroundings import Surroundings
from hfusion_ros.settings.loading import suspicious_values
from hfusion_ros.settings.schema import Settings

_LONGEST_NAP = 0.25  # s, within which a node ends when it is told to
_SEARCH_EVERY, _REVIEW_EVERY = 0.1, 1.0  # s
_WARN_EVERY, _GRACE = 15.0, 5.0  # s; the second is for others to start in
_WARN_ONCE = ("bad covariance",)
_YEAR_2025 = 1_735_689_600


def unused_ids() -> int:
    """A first id above any of an earlier run, with nothing stored."""
    return int(10 * (time.time() - _YEAR_2025)) % RUNS * IDS_PER_RUN + 1


class PipelineNode(Node):
    """All messages that wait are queued in the pipeline before `work` runs.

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
        self._readers, self._now = Readers(self), 0.0
        self._searched = self._reviewed = time.monotonic()
        self._awaits_publisher, self._worked = True, 0.0
        self._step_times: deque[float] = deque(maxlen=100)
        self._reviewer = Reviewer()
        self._diagnostics_publisher = self.advertise(DIAGNOSTICS_TOPIC, DIAGNOSTIC_ARRAY)
        self._warned: dict[tuple[str, str], float] = {}
        self._started = time.monotonic()
        for warning in filter(None, [SLOWNESS, *suspicious_values(self.settings)]):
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

    def finish(self) -> None:
        """As the node ends, even by an error, while it can still publish."""

    def look_around(self, thoroughly: bool) -> None:
        """Up to ten times a second, and thoroughly once."""

    def wake_at(self) -> float:
        """When `work` is next due, if no message comes; -inf for at once."""
        return math.inf

    def longest_nap(self) -> float:
        """In real seconds."""
        return _SEARCH_EVERY if self._awaits_publisher else _LONGEST_NAP

    def waits_for_tf(self) -> bool:
        """Only then do transforms wake the node."""
        return False

    def advertise(self, topic: str, type_name: str) -> Any:
        return self.create_publisher(message_class(type_name), topic, quality())

    def listen(self, inputs: Collection[Input]) -> list[Subscription]:
        subscriptions = [Subscription(self, self._readers, entry, self._deliver) for entry in inputs]
        self._input_subscriptions += subscriptions
        self._grid_topics += [entry.topic for entry in inputs if entry.lasting and entry.setting]
        return subscriptions

    def stop_listening(self, subscriptions: Iterable[Subscription]) -> None:
        for subscription in subscriptions:
            subscription.close()
            self._input_subscriptions.remove(subscription)

    def serve(self, stop: threading.Event) -> None:
        gc.freeze()  # or a full collection would go through every imported module, and hold up an output
        try:
            while not stop.is_set():
                self._turn()
        finally:
            self.finish()
        self._readers.close()
        self.destroy_node()

    def _turn(self) -> None:
        self._sleep_and_take()
        began = time.monotonic()
        self._step(began)
        # The steady clock, because these must go on while simulated time stands still.
        if thoroughly := began - self._reviewed > _REVIEW_EVERY:
            self._reviewed = began
            self._review(self._now)
            self._serve_others()
        if thoroughly or began - self._searched > _SEARCH_EVERY:
            self._searched = began
            self._search(thoroughly)

    def _sleep_and_take(self) -> None:
        nap, clock = self._polled_clock.nap(self.wake_at() if self._now else 0.0)
        drains, is_asked = self._readers.wait(min(nap, self.longest_nap()), self.waits_for_tf(), clock)
        if is_asked:
            self._serve_others()
        self._now = self._polled_clock.now()
        for drain in drains:
            drain()

    def _step(self, began: float) -> None:
        if not self._now:  # simulated time is 0 until /clock comes
            self.idle()
            return
        stepped = self.work(self._now)
        self._worked += time.monotonic() - began
        if stepped:
            self._step_times.append(self._worked)
            self._worked = 0.0

    def _serve_others(self) -> None:
        self._polled_clock.sync()
        self._readers.serve_others()
        self._polled_clock.sync()

    def _deliver(self, entry: Input, type_name: str, message: Any) -> None:
        if self._now or entry.lasting:  # before /clock, every stamp would seem to be of a wrong clock
            entry.deliver(message, type_name, self._now)

    def _search(self, thoroughly: bool) -> None:
        for subscription in self._input_subscriptions:
            if thoroughly or subscription.is_urgent:
                subscription.refresh()
        self.look_around(thoroughly)
        self._awaits_publisher = any(subscription.is_awaited for subscription in self._input_subscriptions)

    def _review(self, now: float) -> None:
        own, *others = self.statuses()
        times = 1000 * sum(self._step_times) / max(len(self._step_times), 1), 1000 * max(self._step_times, default=0)
        own.figures.update({"time per step (ms)": round(times[0], 2), "longest step (ms)": round(times[1], 2)})
        for subscription in self._input_subscriptions:
            own.troubles.update(subscription.troubles)
        if not now:
            own.troubles["no clock"] = "use_sim_time is set, but nothing publishes /clock; play the bag with --clock"
        statuses = [own, *others, surroundings_status(self.surroundings, self._grid_topics, now)]
        findings = self._reviewer.review(statuses)
        fields = diagnostics_fields(now, self.get_fully_qualified_name(), findings)
        self._diagnostics_publisher.publish(to_bytes(DIAGNOSTIC_ARRAY, fields))
        for status, finding in zip(statuses, findings, strict=True):
            self._log(status, finding)

    def _log(self, status: Status, finding: Finding) -> None:
        steady = time.monotonic()
        for reason, text in (finding.advice | status.health.remarks).items():
            starting = reason in status.troubles and steady - self._started < _GRACE
            if not starting and steady - self._warned.get((status.name, reason), -math.inf) > _WARN_EVERY:
                once = reason in _WARN_ONCE or reason in status.health.remarks
                self._warned[status.name, reason] = math.inf if once else steady
                self.get_logger().warning(f"{status.name}: {reason}: {text}")
