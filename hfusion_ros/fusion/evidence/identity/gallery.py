"""The looks that are kept: for each tracklet and sensor, the sum of its embeddings, and apart from that its latest."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array, Flags, Integers, locate

MOST_ENTRIES = 2048  # beyond which those are dropped that were added to longest ago
_REMEMBERED_LOOKS = 100.0  # of one entry, so that it follows someone who takes off a coat
_SENSORS = 1 << 16  # more than there can be
_ENTRY = np.dtype([
    ("owner", np.int64),  # the number of its tracklet
    ("sensor", np.int64),
    ("slot", np.int64),  # the row of its vectors, which never move
    ("settled", float),  # how many looks each sum has
    ("recent", float),
    ("since", float),  # the time of the first recent one
    ("seen", float),  # and of the last
])  # fmt: skip


class Gallery:
    """Of embeddings of one width, each of length 1."""

    def __init__(self, width: int) -> None:
        self.entries = np.empty(0, _ENTRY)  # by owner and sensor
        self._settled, self._recent = np.zeros((2, 0, width), np.float32)

    def add(self, time: float, owners: Integers, sensor: int, looks: Array) -> None:
        """The owners are distinct."""
        found, rows = locate(owners * _SENSORS + sensor, self._keys())
        if len(found) < len(owners):
            self._enter(time, np.delete(owners, found), sensor)
            found, rows = locate(owners * _SENSORS + sensor, self._keys())
        entries = self.entries
        entries["since"][rows[entries["recent"][rows] == 0]] = time
        entries["recent"][rows] += 1
        entries["seen"][rows] = time
        self._recent[entries["slot"][rows]] += looks[found]

    def recent(self, rows: Integers) -> Array:
        """The means."""
        entries = self.entries[rows]
        return self._recent[entries["slot"]] / entries["recent"][:, None].astype(np.float32)

    def settled(self, rows: Integers) -> Array:
        entries = self.entries[rows]
        return self._settled[entries["slot"]] / entries["settled"][:, None].astype(np.float32)

    def settle(self, rows: Integers) -> None:
        """Their recent looks are their own."""
        entries, slots = self.entries, self.entries["slot"][rows]
        counts = entries["settled"][rows] + entries["recent"][rows]
        fading = _REMEMBERED_LOOKS / np.maximum(counts, _REMEMBERED_LOOKS)
        self._settled[slots] = (self._settled[slots] + self._recent[slots]) * fading[:, None]
        entries["settled"][rows], entries["recent"][rows], self._recent[slots] = counts * fading, 0, 0

    def hand_over(self, giver: int, taker: int, settled: bool) -> None:
        """The settled looks of one tracklet, or else its recent ones, become another's."""
        field, sums = ("settled", "_settled") if settled else ("recent", "_recent")
        for entry in self.entries[(self.entries["owner"] == giver) & (self.entries[field] > 0)]:
            key = np.array([taker * _SENSORS + entry["sensor"], giver * _SENSORS + entry["sensor"]])
            if key[0] not in self._keys():
                self._enter(entry["seen"], np.array([taker]), entry["sensor"])
            if len(rows := locate(key, self._keys())[1]) == 2:
                (taking, giving), vectors = self.entries["slot"][rows], getattr(self, sums)
                vectors[taking], vectors[giving] = vectors[taking] + vectors[giving], 0
                self.entries[field][rows] += entry[field], -entry[field]
                self.entries["since"][rows[0]] = min(self.entries["since"][rows[0]], entry["since"])

    def keep(self, kept: Flags) -> None:
        """The others are overwritten."""
        slots, self.entries = self.entries["slot"][~kept], self.entries[kept]
        self._settled[slots] = self._recent[slots] = 0

    def _keys(self) -> Integers:
        return self.entries["owner"] * _SENSORS + self.entries["sensor"]

    def _enter(self, time: float, owners: Integers, sensor: int) -> None:
        if (surplus := len(self.entries) + len(owners) - MOST_ENTRIES) > 0:
            self.keep(self.entries["seen"].argsort().argsort() >= surplus)
        count, (room, width) = len(self.entries) + len(owners), self._settled.shape
        if count > room:
            more = np.zeros((min(2 * count, max(count, MOST_ENTRIES)) - room, width), np.float32)
            self._settled, self._recent = np.concatenate([self._settled, more]), np.concatenate([self._recent, more])
        new, free = np.zeros(len(owners), _ENTRY), np.ones(len(self._settled), bool)
        free[self.entries["slot"]] = False
        new["owner"], new["sensor"], new["slot"] = owners, sensor, np.flatnonzero(free)[: len(owners)]
        new["since"] = new["seen"] = time
        self.entries = np.concatenate([self.entries, new])
        self.entries = self.entries[self._keys().argsort()]
