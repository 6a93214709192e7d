"""The files that bags are made of: MCAP, SQLite and ROS 1."""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from hfusion_ros.bags.mcap import McapFile
from hfusion_ros.bags.salvage import Record, Topic, offers_latching, scan_ros1, unpack_zstd
from hfusion_ros.errors import InputError

SUFFIXES = (".mcap", ".db3", ".bag", ".zstd")
Warn = Callable[[str], None]


class Storage(NamedTuple):
    topics: dict[str, Topic]
    read: Callable[[Collection[str]], Iterator[Record]]
    ros1: bool = False


def open_storage(path: Path, stack: ExitStack, warn: Warn) -> Storage:
    with path.open("rb") as file:
        magic = file.read(16)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        unpacked = Path(stack.enter_context(TemporaryDirectory())) / path.stem
        with path.open("rb") as source, unpacked.open("wb") as target:
            target.writelines(unpack_zstd(source))
        return open_storage(unpacked, stack, warn)
    if magic.startswith(b"SQLite format"):
        return _open_sqlite(path, stack, warn)
    if magic.startswith(b"\x89MCAP"):
        return _open_mcap(path, stack, warn)
    if magic.startswith(b"#ROSBAG V2.0"):
        return _open_ros1(path, stack, warn)
    raise InputError(f"{path} is {'not an MCAP, SQLite or ROS 1 bag' if magic else 'empty'}")


def _open_mcap(path: Path, stack: ExitStack, warn: Warn) -> Storage:
    file = McapFile(stack.enter_context(path.open("rb")))
    topics = file.topics
    if not file.whole:
        warn(f"{path} is cut short or damaged; {sum(topic.count for topic in topics.values())} messages can be read")
    return Storage(topics, file.read)


def _open_ros1(path: Path, stack: ExitStack, warn: Warn) -> Storage:
    from rosbags import rosbag1  # few bags need it

    try:
        reader: Any = stack.enter_context(rosbag1.Reader(path))
    except Exception:  # a damaged index fails in many ways, and each has the same remedy
        return _open_unindexed_ros1(path, warn)

    topics: dict[str, Topic] = {}
    for link in reader.connections:
        topic = Topic(link.msgtype, link.msgdef.data, link.msgcount, bool(link.ext.latching))
        topics[link.topic] = topic.after(topics.get(link.topic))

    def read(names: Collection[str]) -> Iterator[Record]:
        if links := [link for link in reader.connections if link.topic in names]:
            for link, time, data in reader.messages(links):
                yield Record(time, link.topic, data)

    return Storage(topics, read, ros1=True)


def _open_unindexed_ros1(path: Path, warn: Warn) -> Storage:
    topics: dict[str, Topic] = {}
    for record in scan_ros1(path, topics):
        topics[record.topic] = topics[record.topic]._replace(count=topics[record.topic].count + 1)
    total = sum(topic.count for topic in topics.values())
    warn(f"{path} has no usable index and may be cut short; {total} messages can be read")
    return Storage(topics, lambda names: (record for record in scan_ros1(path, {}) if record.topic in names), ros1=True)


def _open_sqlite(path: Path, stack: ExitStack, warn: Warn) -> Storage:
    journal, source, mode = Path(f"{path}-wal"), path, "immutable=1"
    if journal.exists() and journal.stat().st_size:  # the recorder died: replay its journal into a copy
        warn(f"{path} was not closed and may be cut short; reading it with its journal")
        folder = stack.enter_context(TemporaryDirectory())
        shutil.copyfile(journal, Path(folder) / journal.name)
        source, mode = Path(shutil.copyfile(path, Path(folder) / path.name)), "mode=rw"
    database = stack.enter_context(closing(sqlite3.connect(f"{source.absolute().as_uri()}?{mode}", uri=True)))
    try:
        database.execute("PRAGMA writable_schema = ON")  # lets a file open that is shorter than its header says
        columns = [column[1] for column in database.execute("PRAGMA table_info(topics)")]
        offers = "offered_qos_profiles" if "offered_qos_profiles" in columns else "''"
        listed = database.execute(f"SELECT id, name, type, {offers} FROM topics").fetchall()
        definitions = {}
        if database.execute("PRAGMA table_info(message_definitions)").fetchall():
            definitions = dict(
                database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions")
            )
    except sqlite3.Error as error:
        raise InputError(f"{path} is not a readable bag: {error}") from None

    names = {key: name for key, name, *_ in listed}
    counts, last, order = dict.fromkeys(names.values(), 0), 0, "timestamp, id"
    try:
        for row, key in database.execute("SELECT id, topic_id FROM messages ORDER BY id"):
            counts[names[key]] += 1
            last = row
    except (sqlite3.Error, KeyError):  # half a page reads as rows of zeros
        warn(f"{path} is cut short; {sum(counts.values())} messages can be read")
        order = "id"  # its index of times is damaged too

    def read(wanted: Collection[str]) -> Iterator[Record]:
        keys = ",".join(str(int(key)) for key, name in names.items() if name in wanted)
        query = (
            f"SELECT timestamp, topic_id, data FROM messages WHERE id <= ? AND topic_id IN ({keys}) ORDER BY {order}"
        )
        for time, key, data in database.execute(query, (last,)):
            yield Record(time, names[key], data)

    topics = {
        name: Topic(kind, definitions.get(kind, ""), counts[name], offers_latching(str(offered)))
        for _, name, kind, offered in listed
    }
    return Storage(topics, read)
