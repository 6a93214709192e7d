"""Writing a rosbag2 in MCAP, with the definitions of its types inside."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from rosbags.interfaces import Connection, Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys.store import Typestore

from hfusion_ros.bags.types import declared_layout, types_with
from hfusion_ros.messages.cdr.writing import serialiser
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
def write_bag(
    path: Path, types: Mapping[str, Typestore] | None = None, latched: Collection[str] = ()
) -> Iterator[Write]:
    """`types` has those of the topics that need their own. Maps and static transforms are always `latched`."""
    writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
    writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    connections: dict[str, tuple[Connection, Callable[[Fields], bytes]]] = {}

    def write(time: float, topic: str, type_name: str, content: Fields | bytes) -> None:
        if topic not in connections:
            profiles = [_LATCHED] if topic in latched or is_latched(topic, type_name) else []
            store = (types or {}).get(topic) or types_with(type_name)
            connection = writer.add_connection(topic, type_name, typestore=store, offered_qos_profiles=profiles)
            connections[topic] = connection, serialiser(declared_layout(store, type_name))
        connection, serialise = connections[topic]
        writer.write(connection, nanoseconds(time), content if isinstance(content, bytes) else serialise(content))

    with writer:
        yield write
