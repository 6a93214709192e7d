"""Writing a rosbag2 in MCAP, with the definitions of its types inside."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rosbags.interfaces import Connection, Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from hfusion_ros.bags.types import serialise, types_with
from hfusion_ros.messages.common import Fields, nanoseconds
from hfusion_ros.messages.surroundings import is_latched

Write = Callable[[float, str, str, Fields | bytes], None]
"""Takes the record time, the topic, the type and the message's fields or bytes."""

_UNSET = QosTime(0, 0)
_LATCHED = Qos(
    QosHistory.KEEP_LAST, 1, QosReliability.RELIABLE, QosDurability.TRANSIENT_LOCAL,
    _UNSET, _UNSET, QosLiveliness.AUTOMATIC, _UNSET, False,
)  # fmt: skip


@contextmanager
def write_bag(path: Path) -> Iterator[Write]:
    writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
    writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    connections: dict[str, Connection] = {}

    def write(time: float, topic: str, type_name: str, content: Fields | bytes) -> None:
        if topic not in connections:
            profiles = [_LATCHED] if is_latched(topic, type_name) else []
            connections[topic] = writer.add_connection(
                topic, type_name, typestore=types_with(type_name), offered_qos_profiles=profiles
            )
        data = content if isinstance(content, bytes) else serialise(type_name, content)
        writer.write(connections[topic], nanoseconds(time), data)

    with writer:
        yield write
