"""rosbag2's SQLite files. Damaged pages are stepped over."""

from __future__ import annotations

import math
import sqlite3
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import Any

from hfusion_ros.bags.salvage import Record, Topic, offers_latching

_FURTHEST = 2**40  # rows beyond the last good one, where the search for the next ends


class SqliteFile:
    def __init__(self, database: sqlite3.Connection, on_damage: Callable[[], None]) -> None:
        """Raises sqlite3.Error if not even its topics can be read. `on_damage` is for what only reading shows."""
        self._database, self._on_damage = database, on_damage
        database.execute("PRAGMA writable_schema = ON")  # lets a file open that is shorter than its header says
        columns = [column[1] for column in database.execute("PRAGMA table_info(topics)")]
        offers = "offered_qos_profiles" if "offered_qos_profiles" in columns else "''"
        listed = database.execute(f"SELECT id, name, type, {offers} FROM topics").fetchall()
        definitions = {}
        if database.execute("PRAGMA table_info(message_definitions)").fetchall():
            definitions = dict(
                database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions")
            )
        self._names, self.whole = {key: name for key, name, *_ in listed}, True
        counts = Counter(self._names.get(key) for _, key in self._rows("topic_id", "1"))
        self.whole &= None not in counts  # half a page reads as rows of zeros
        self.topics = {
            name: Topic(kind, definitions.get(kind, ""), counts[name], offers_latching(str(offered)))
            for _, name, kind, offered in listed
        }

    def read(self, names: Collection[str]) -> Iterator[Record]:
        """In order of time; or in that of the file once it is known to be damaged, as its index may be too."""
        keys = ",".join(str(int(key)) for key, name in self._names.items() if name in names)
        columns, wanted, last = "timestamp, topic_id, data", f"topic_id IN ({keys})", (-math.inf, 0)
        if self.whole:
            try:
                query = f"SELECT id, {columns} FROM messages WHERE {wanted} ORDER BY timestamp, id"
                for row, time, key, data in self._database.execute(query):
                    last = time, row
                    yield Record(time, self._names[key], data)
                return
            except sqlite3.Error:
                self._on_damage()
        for row, time, key, data in self._rows(columns, wanted):
            if isinstance(time, int) and (time, row) > last:
                yield Record(time, self._names[key], data)

    def _rows(self, columns: str, condition: str) -> Iterator[Any]:
        """After an error it tries ever further on, until rows can be read again."""
        last, skipped = 0, 0
        while skipped < _FURTHEST:
            try:
                query = f"SELECT id, {columns} FROM messages WHERE id > ? AND {condition} ORDER BY id"
                for row in self._database.execute(query, (last + skipped,)):
                    if last < row[0] < _FURTHEST:
                        last, skipped = row[0], 0
                        yield row
                return
            except sqlite3.Error:
                self.whole, skipped = False, skipped + 1 + skipped // 16
