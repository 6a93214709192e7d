"""The files that bags are made of: MCAP, SQLite and ROS 1."""

from __future__ import annotations

import shutil
import sqlite3
import struct
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from hfusion_ros.bags.definitions import EARLIER_VERSIONS
from hfusion_ros.bags.layouts import definition_by_trial
from hfusion_ros.bags.mcap import McapFile
from hfusion_ros.bags.salvage import Record, Ros1Scan, Topic, unpack_message, unpack_zstd
from hfusion_ros.bags.sqlite import SqliteFile
from hfusion_ros.errors import InputError

SUFFIXES = (".mcap", ".db3", ".bag", ".zstd")
Warn = Callable[[str], None]


class BagFile(NamedTuple):
    path: Path
    name: Path  # by which its user knows it, even once it has been unpacked elsewhere


class Storage(NamedTuple):
    topics: dict[str, Topic]
    read: Callable[[Collection[str]], Iterator[Record]]
    ros1: bool = False


def open_storage(file: BagFile, stack: ExitStack, warn: Warn) -> Storage:
    storage = _open(file, stack, warn)
    for name, topic in storage.topics.items():
        if not topic.definition and topic.type_name in EARLIER_VERSIONS:
            messages = (unpack_message(record.data) for record in storage.read([name]))
            storage.topics[name] = topic._replace(definition=definition_by_trial(topic.type_name, messages))
    return storage


def _open(file: BagFile, stack: ExitStack, warn: Warn) -> Storage:
    with file.path.open("rb") as source:
        magic = source.read(16)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        return _open(_unpacked(file, stack), stack, warn)
    if magic.startswith(b"SQLite format"):
        return _open_sqlite(file, stack, warn)
    if magic.startswith(b"\x89MCAP"):
        mcap = McapFile(stack.enter_context(file.path.open("rb")), _on_damage(file, warn))
        return _checked(Storage(mcap.topics, mcap.read), mcap.whole, file, warn)
    if magic.startswith(b"#ROSBAG V2.0"):
        return _open_ros1(file, stack, warn)
    raise InputError(f"{file.name} is {'not an MCAP, SQLite or ROS 1 bag' if magic else 'empty'}")


def _unpacked(file: BagFile, stack: ExitStack) -> BagFile:
    path = Path(stack.enter_context(TemporaryDirectory())) / file.path.stem
    with file.path.open("rb") as source, path.open("wb") as target:
        target.writelines(unpack_zstd(source))
    if not path.stat().st_size:
        raise InputError(f"{file.name} is cut short or damaged, and nothing of it can be unpacked")
    return BagFile(path, file.name)


def _checked(storage: Storage, whole: bool, file: BagFile, warn: Warn) -> Storage:
    if not whole:
        total = sum(topic.count for topic in storage.topics.values())
        warn(f"{file.name} is cut short or damaged; {total} messages can be read")
    return storage


def _on_damage(file: BagFile, warn: Warn) -> Callable[[], None]:
    """For what only reading shows. It warns once, however often the file is read."""
    return cache(lambda: warn(f"{file.name} is damaged, so some of its messages are lost; the others are read"))


def _open_ros1(file: BagFile, stack: ExitStack, warn: Warn) -> Storage:
    from rosbags import rosbag1  # few bags need it

    try:
        reader: Any = stack.enter_context(rosbag1.Reader(file.path))
        total = sum(sum(chunk.connection_counts.values()) for chunk in reader.chunk_infos)
        is_indexed = total == sum(link.msgcount for link in reader.connections)
    except Exception:  # a damaged index fails in many ways, and each has the same remedy
        is_indexed = False
    if not is_indexed:
        scan = Ros1Scan(file.path)
        return _checked(Storage(scan.topics(), scan.read, ros1=True), False, file, warn)

    topics: dict[str, Topic] = {}
    for link in reader.connections:
        topic = Topic(link.msgtype, link.msgdef.data, link.msgcount, bool(link.ext.latching))
        topics[link.topic] = topic.after(topics.get(link.topic))
    channels, on_damage = {struct.pack("<I", one.id): one.topic for one in reader.connections}, _on_damage(file, warn)

    def read(names: Collection[str]) -> Iterator[Record]:
        last, links = -1, [link for link in reader.connections if link.topic in names]
        try:
            for link, last, data in reader.messages(links) if links else ():
                yield Record(last, link.topic, data)
        except Exception:  # likewise a damaged chunk
            on_damage()
            yield from (record for record in Ros1Scan(file.path, channels).read(names) if record.time > last)

    return Storage(topics, read, ros1=True)


def _open_sqlite(file: BagFile, stack: ExitStack, warn: Warn) -> Storage:
    journal, source, mode = Path(f"{file.path}-wal"), file.path, "immutable=1"
    if journal.exists() and journal.stat().st_size:  # the recorder died: replay its journal into a copy
        warn(f"{file.name} was not closed and may be cut short; reading it with its journal")
        folder = stack.enter_context(TemporaryDirectory())
        shutil.copyfile(journal, Path(folder) / journal.name)
        source, mode = Path(shutil.copyfile(source, Path(folder) / source.name)), "mode=rw"
    database = stack.enter_context(closing(sqlite3.connect(f"{source.absolute().as_uri()}?{mode}", uri=True)))
    try:
        sqlite = SqliteFile(database, _on_damage(file, warn))
    except sqlite3.Error as error:
        raise InputError(f"{file.name} is not a readable bag: {error}") from None
    return _checked(Storage(sqlite.topics, sqlite.read), sqlite.whole, file, warn)
