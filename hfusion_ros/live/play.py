"""`hfusion play`: a bag on to DDS with /clock, for machines that have no `ros2 bag`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from rclpy.node import Node

from hfusion_ros.bags.reading import Recording, open_recording
from hfusion_ros.bags.storage import Warn
from hfusion_ros.errors import InputError
from hfusion_ros.live.player import Player
from hfusion_ros.nodes.conversion import message_class
from hfusion_ros.nodes.process import ros_session

_NOT_REPLAYED = ("/clock", "/rosout", "/parameter_events")


def play(
    bags: Sequence[Path],
    rate: float,
    duration: float,
    loop: bool,
    wait: float,
    ros_arguments: Sequence[str],
    warn: Warn,
) -> None:
    with open_recording(bags, warn) as recording, ros_session(["--ros-args", *ros_arguments]) as stop:
        topics = {}
        for name, topic in recording.topics.items():
            if topic.count and name not in _NOT_REPLAYED:
                try:
                    message_class(topic.type_name)
                    topics[name] = topic.type_name
                except (ImportError, AttributeError):
                    warn(f"{name} is left out, because no ROS package here has its type, {topic.type_name}")
        if not topics:
            raise InputError(f"the bag has nothing to play. It has: {recording.describe()}")
        player = Player(Node("hfusion_play"), topics, stop, clock=True)
        player.wait_for_listeners(wait)
        player.play(_first_seconds(recording, list(topics), duration), rate)
        while loop and not stop.is_set():
            player.play(_first_seconds(recording, list(topics), duration), rate)


def _first_seconds(recording: Recording, topics: list[str], duration: float) -> Iterator[tuple[float, str, bytes]]:
    start = None
    for time, topic, _, data in recording.messages(topics, serialised=True):
        start = time if start is None else start
        if time - start > duration:
            return
        if data is not None:
            yield time, topic, data
