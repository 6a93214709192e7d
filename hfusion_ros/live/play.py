"""`hfusion play`: a bag on to DDS with /clock, for the machines and the bags that `ros2 bag` does not serve."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.validate_full_topic_name import validate_full_topic_name

from hfusion_ros.bags.reading import Recording, open_recording
from hfusion_ros.bags.storage import Warn
from hfusion_ros.errors import InputError
from hfusion_ros.live.migration import migrate
from hfusion_ros.live.player import Player
from hfusion_ros.messages.peers import HEARTBEAT
from hfusion_ros.nodes.conversion import installed_layout, message_class
from hfusion_ros.nodes.process import ros_session

_NOT_REPLAYED = ("/clock", "/rosout", "/rosout_agg", "/parameter_events")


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
        topics = _playable_topics(recording, warn)
        if not topics:
            raise InputError(f"the bag has nothing to play. It has: {recording.describe()}")
        latched = [name for name in topics if recording.topics[name].latched]
        player = Player(Node("hfusion_play"), topics, stop, clock=True, latched=latched)
        source = _Source(recording, topics, warn)
        player.wait_for_listeners(wait)
        player.play(source.first_seconds(duration), rate)
        while loop and not stop.is_set():
            player.play(source.first_seconds(duration), rate)
        for name, count in source.left_out.items():
            warn(f"{name}: {count} of its messages were left out")


def _playable_topics(recording: Recording, warn: Warn) -> dict[str, str]:
    topics = {}
    for name, topic in recording.topics.items():
        if topic.count and name not in _NOT_REPLAYED and topic.type_name != HEARTBEAT:  # a live node would obey it
            try:
                validate_full_topic_name(name)
                message_class(topic.type_name)
                topics[name] = topic.type_name
            except InvalidTopicNameException:
                warn(f"{name} is left out, because ROS 2 does not allow that name")
            except (ImportError, AttributeError):
                warn(f"{name} is left out, because no ROS package here has its type, {topic.type_name}")
    return topics


class _Source:
    """The bag's messages in the installed types. Those that were stored so go out as the bytes that they are."""

    def __init__(self, recording: Recording, topics: dict[str, str], warn: Warn) -> None:
        self._recording, self._topics, self._warn = recording, topics, warn
        self._unchanged = {name for name in topics if recording.is_stored_as(name, installed_layout(topics[name]))}
        self._tried: set[str] = set()
        self._said: set[str] = set()
        self.left_out: Counter[str] = Counter()

    def first_seconds(self, duration: float) -> Iterator[tuple[float, str, Any]]:
        start = None
        for time, topic, type_name, content in self._recording.messages(self._topics, serialised=self._unchanged):
            start = time if start is None else start
            if time - start > duration:
                return
            if (message := self._installed(topic, type_name, content)) is not None:
                yield time, topic, message
            else:
                self.left_out[topic] += 1
                self._say(f"{topic} has messages that cannot be read as the {type_name} here; they are left out")

    def _installed(self, topic: str, type_name: str, content: Any) -> Any:
        """None for what does not fit."""
        if content is None:
            return None
        try:
            if topic not in self._unchanged:
                content, lost = migrate(content, type_name)
                if lost:
                    self._say(f"{topic} is played without {', '.join(sorted(lost))}, which the {type_name} here lacks")
            elif topic not in self._tried:  # a bag with no definitions may hold another version of the type
                deserialize_message(content, message_class(type_name))
                self._tried.add(topic)
        except Exception:  # generated code raises whatever the values lead it to
            return None
        return content

    def _say(self, warning: str) -> None:
        if warning not in self._said:
            self._said.add(warning)
            self._warn(warning)
