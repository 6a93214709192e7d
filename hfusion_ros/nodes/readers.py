"""Sleeping until a message comes, without rclpy's executor.

That builds a new wait set, a timer and a task for each message, which costs several times what tracking a scan does.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node


class _Unserved(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


def keep_from_executor(reader: Any) -> None:
    reader.callback_group = _Unserved()


def take(reader: Any, raw: bool) -> Any:
    """The oldest message that waits for one of rclpy's subscriptions, or None. With `raw`, its bytes."""
    taken = reader.handle.take_message(reader.msg_type, raw)
    return taken[0] if taken else None


class Readers:
    """A node's subscriptions, each with what empties it. The executor is left the services, such as parameters."""

    def __init__(self, node: Node) -> None:
        self._node, self._executor = node, SingleThreadedExecutor()
        self._executor.add_node(node)
        self._waking: dict[Any, Callable[[], None]] = {}
        self._polled: dict[Any, Callable[[], None]] = {}
        self._services = [service.handle for service in node.services]
        self._wait_set: Any = None

    def add(self, reader: Any, drain: Callable[[], None], wakes: bool) -> None:
        """One that does not wake the node is emptied whenever something else has."""
        keep_from_executor(reader)
        (self._waking if wakes else self._polled)[reader] = drain
        self._wait_set = None

    def remove(self, reader: Any) -> None:
        self._waking.pop(reader, None)
        self._polled.pop(reader, None)
        self._wait_set = None
        self._node.destroy_subscription(reader)

    def wait(self, seconds: float, for_all: bool = False, clock: Any = None) -> tuple[list[Callable[[], None]], bool]:
        """Returns what to call to take the messages, and whether a service has been asked.

        With `for_all` any reader ends the wait, and so does the reader `clock` if it is given.
        """
        wait_set = self._wait_set = self._wait_set or self._new_wait_set()
        wait_set.clear_entities()
        for reader in (*self._waking, *(self._polled if for_all else ()), *([clock] if clock else ())):
            wait_set.add_subscription(reader.handle)
        for service in self._services:
            wait_set.add_service(service)
        wait_set.wait(round(seconds * 1e9))
        ready = set(wait_set.get_ready_entities("subscription"))
        drains = [drain for reader, drain in self._waking.items() if reader.handle.pointer in ready] if ready else []
        return [*self._polled.values(), *drains], bool(wait_set.get_ready_entities("service"))

    def serve_others(self) -> None:
        """One request to a service, or one of the middleware's warnings."""
        self._executor.spin_once(0)

    def close(self) -> None:
        self._wait_set = None
        self._executor.shutdown()

    def _new_wait_set(self) -> Any:
        readers = len(self._waking) + len(self._polled) + 1
        return rclpy_implementation.WaitSet(readers, 0, 0, 0, len(self._services), 0, self._node.context.handle)
