"""Starting and ending a ROS process quietly."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.signals import SignalHandlerOptions

from hfusion_ros.errors import InputError


@contextmanager
def ros_session(arguments: Sequence[str] | None = None) -> Iterator[threading.Event]:
    """Gives an event that Ctrl-C and SIGTERM set. rclpy's own handlers would raise inside a callback."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield stop
    finally:
        rclpy.shutdown()
        # A second signal, as launch sends, must not cut into the interpreter's exit.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)


def run_node(name: str, serve: Callable[[threading.Event], None]) -> int:
    try:
        with ros_session() as stop:
            serve(stop)
    except InputError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    return 0
