"""A subscription that finds its own type and quality of service."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from hfusion_ros.messages.cdr.reading import READERS, read_directly
from hfusion_ros.messages.detections import CLOUDS
from hfusion_ros.messages.inputs import Input
from hfusion_ros.messages.surroundings import is_latched
from hfusion_ros.nodes.conversion import is_installed, message_class
from hfusion_ros.nodes.readers import Readers, take

Deliver = Callable[[Input, str, Any], None]


def quality(reliable: bool = True, latched: bool = False, depth: int = 10) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


class _Request(NamedTuple):
    reliable: bool
    latched: bool


_SUITS_ALL = _Request(reliable=False, latched=False)


class Subscription:
    """Follows a topic's publishers, because ROS silently connects nothing when the two sides disagree.

    Streams are taken best-effort: that suits every publisher, and a lost message never holds up the next.
    A cloud comes in so many fragments that many would be lost, so it is taken reliably if all publishers offer that.
    Maps and static transforms are taken as reliably as each publisher offers.

    It begins with the expected type before it has seen any publisher, because a Discovery Server tells a client only
    of the topics that it already reads or writes.
    """

    def __init__(self, node: Node, readers: Readers, entry: Input, deliver: Deliver) -> None:
        self._node, self._all_readers, self._entry, self._deliver = node, readers, entry, deliver
        self._type = entry.expected_type
        self._readers: dict[_Request, Any] = {}
        self._heard: set[_Request] = set()
        self._has_publisher = self._closed = False
        if self._type and is_installed(self._type):
            self._subscribe(_SUITS_ALL)

    @property
    def type_name(self) -> str:
        """Empty until it is known."""
        return self._type

    @property
    def is_awaited(self) -> bool:
        """Whether its topic must exist, and has no publisher yet."""
        return bool(self._entry.setting) and not self._has_publisher

    @property
    def is_urgent(self) -> bool:
        """Whether messages would be missed if its first publisher were found a second late."""
        return not self._has_publisher and (
            not self._readers or (self._entry.lasting and is_latched(self._entry.topic, self._type))
        )

    @property
    def troubles(self) -> dict[str, str]:
        """Why a topic that must exist is not even subscribed to."""
        entry = self._entry
        if self._readers or self._has_publisher or not entry.setting:
            return {}
        if self._type:
            return {"unknown type": self._how_to_install()}
        advice = f"under a Discovery Server, set `{entry.type_setting}` to its type, such as sensor_msgs/msg/LaserScan"
        return {"no publisher": f"none is seen on {entry.topic}; start it or, {advice}"}

    def refresh(self) -> None:
        entry = self._entry
        publishers = [] if self._closed else self._node.get_publishers_info_by_topic(entry.topic)
        self._has_publisher = bool(publishers)
        usable = [publisher.topic_type for publisher in publishers if entry.accepts(publisher.topic_type)]
        if usable and self._type not in usable:  # a process can read a topic as one type only
            self._unsubscribe(*self._readers)
            self._type = usable[0]
        for other in {publisher.topic_type for publisher in publishers} - {self._type}:
            entry.health.note("wrong type", f"{entry.topic} is of type {other}; {entry.remedy}")
        if usable and not is_installed(self._type):
            entry.health.note("unknown type", self._how_to_install())
        elif usable:
            offers = [one.qos_profile for one in publishers if one.topic_type == self._type]
            if entry.lasting:
                self._follow(set(map(_matching, offers)))
            else:
                self._stream(self._type in CLOUDS and all(_matching(offer).reliable for offer in offers))

    def close(self) -> None:
        self._closed = True
        self._unsubscribe(*self._readers)

    def _stream(self, reliable: bool) -> None:
        """With one reader, since two would bring each scan twice."""
        if (request := _Request(reliable, latched=False)) not in self._readers:
            self._unsubscribe(*self._readers)
            self._subscribe(request)

    def _follow(self, requests: set[_Request]) -> None:
        for request in requests - self._readers.keys():
            self._subscribe(request)
        # Once a better reader works, the first would only bring every map a second time.
        if _SUITS_ALL in self._readers.keys() - requests and requests & self._heard:
            self._unsubscribe(_SUITS_ALL)

    def _subscribe(self, request: _Request) -> None:
        kind, entry = message_class(self._type), self._entry
        self._readers[request] = reader = self._node.create_subscription(
            kind, entry.topic, _unused, quality(*request, entry.depth)
        )
        self._all_readers.add(reader, partial(self._drain, request), entry.wakes)

    def _unsubscribe(self, *requests: _Request) -> None:
        for request in requests:
            self._all_readers.remove(self._readers.pop(request))
            self._heard.discard(request)

    def _drain(self, request: _Request) -> None:
        entry, reader = self._entry, self._readers[request]
        raw = entry.direct and self._type in READERS
        words = self._words() if raw else None
        for _ in range(entry.depth):
            if (message := take(reader, raw)) is None:
                return
            self._heard.add(request)
            if words and not any(map(message.__contains__, words)):
                entry.health.received += 1
                continue
            self._deliver(entry, self._type, self._decoded(message, reader.msg_type) if raw else message)
            words = words and self._words()

    def _words(self) -> list[bytes] | None:
        """As CDR has them."""
        words = self._entry.needed and self._entry.needed()
        return [word.encode() + b"\0" for word in words] if words else None

    def _decoded(self, data: bytes, kind: Any) -> Any:
        """None if it cannot be."""
        if (content := read_directly(data, self._type)) is not None:
            return content
        try:
            return deserialize_message(data, kind)
        except Exception:  # the middleware's errors differ between distributions
            return None

    def _how_to_install(self) -> str:
        return f"{self._entry.topic} needs {self._type}; install {self._type.split('/')[0]}"


def _matching(offer: QoSProfile) -> _Request:
    return _Request(
        offer.reliability == ReliabilityPolicy.RELIABLE, offer.durability == DurabilityPolicy.TRANSIENT_LOCAL
    )


def _unused(_: Any) -> None:
    """rclpy asks for a callback, though its executor is never given the reader."""
