"""What their looks say of two tracklets being one object.

Embeddings of different widths are never compared. Whether two sensors with one width also have one model is learnt
from the objects that both have seen. While that is in doubt their looks count for less, and never against a link.
"""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from hfusion_ros.arrays import Array, Flags, Floats, Integers, locate
from hfusion_ros.fusion.evidence.identity.gallery import Gallery
from hfusion_ros.fusion.evidence.identity.resemblance import Discrimination, Metric

_PIECE = 1.0  # s of a track's looks, that are judged together
_ONE_LOOK = 0.25  # s that a single one counts for
_ENOUGH = 5.0  # settled looks, for a gallery to be learnt from
_MOST_OTHERS = 64  # galleries that a piece is compared with, to learn what strangers look like
_ONE_MODEL, _SURE, _EACH_PIECE = 1.0, 8.0, 1.0  # log odds: at first, at most, and the most that a piece adds
_TWO_MODELS = -3.0  # and those below which two sensors' looks are not compared
_DOUBT, _LONGEST_DOUBT = -4.0, 4.0  # the log ratio at which a track has swapped its object; and s to get there


class Looks:
    """Of the embeddings of one width."""

    def __init__(self, width: int) -> None:
        self.width, self.gallery, self._metric, self._reviewed = width, Gallery(width), Metric(width), -math.inf
        self.sensors = defaultdict[int, Discrimination](Discrimination)
        self._one_model = np.empty((0, 0))  # the log odds, for each two sensors

    def add(self, time: float, owners: Integers, sensor: int, looks: Array) -> None:
        vectors = looks.astype(np.float32)
        self.gallery.add(time, owners, sensor, vectors / np.sqrt((vectors * vectors).sum(1))[:, None])
        if (more := sensor + 1 - len(self._one_model)) > 0:
            self._one_model = np.pad(self._one_model, (0, more), constant_values=_ONE_MODEL)
            np.fill_diagonal(self._one_model, _SURE)

    def forget(self, numbers: Integers, before: float) -> None:
        """The looks of all tracklets but these, and those that were last added to before a time."""
        entries, kept = self.gallery.entries, np.zeros(len(self.gallery.entries), bool)
        kept[locate(entries["owner"], numbers)[0]] = True
        self.gallery.keep(kept & (entries["seen"] >= before))
        if not len(self.gallery.entries):
            self._metric.forget_centre()

    def forget_sensor(self, sensor: int) -> None:
        """Its number may go to another."""
        self.gallery.keep(self.gallery.entries["sensor"] != sensor)
        self.sensors.pop(sensor, None)
        if sensor < len(self._one_model):
            self._one_model[sensor] = self._one_model[:, sensor] = _ONE_MODEL
            self._one_model[sensor, sensor] = _SURE

    def log_ratios(self, new: Integers, ended: Integers) -> Floats:
        """Of the tracklets with these numbers: (new, ended)."""
        (probes, rows), (galleries, columns) = self._entries(new, "recent"), self._entries(ended, "settled")
        if not (len(probes) and len(galleries)):
            return np.zeros((len(new), len(ended)))
        ratios = self._entry_ratios(probes, galleries, self._cosines(probes, galleries))
        return self._by_tracklet(ratios, probes, galleries, (rows, columns), (len(new), len(ended)))

    def review(self, time: float, settled: Integers, may_swap: Flags) -> Integers:
        """Once a second, learn from these tracklets. Returns those that no longer look like themselves."""
        if 0 <= time - self._reviewed < _PIECE - 1e-3:
            return settled[:0]
        self._reviewed, entries = time, self.gallery.entries
        (probes, rows), (galleries, columns) = self._entries(settled, "recent"), self._entries(settled, "settled")
        own, galleries = np.zeros(len(settled)), galleries[enough := entries["settled"][galleries] >= _ENOUGH]
        if len(probes) and len(galleries):
            others = self._strangers(settled, len(galleries))
            cosines = self._cosines(probes, np.append(galleries, others))
            ratios = self._entry_ratios(probes, galleries, cosines[:, : len(galleries)])
            own = self._by_tracklet(ratios, probes, galleries, (rows, columns[enough]), (len(settled),) * 2).diagonal()
            sure = ~may_swap[rows] | (own[rows] > 0) | (entries["since"][probes] > time - 2 * _PIECE)
            self._learn(probes[sure], np.append(galleries, others), cosines[sure])
        elif len(probes):
            means = self.gallery.recent(probes)
            self._metric.learn(means, means[:0], np.empty(0))
        doubted = (may_swap & (own < 0))[rows] & (time - entries["since"][probes] < _LONGEST_DOUBT)
        swapped = may_swap & (own < _DOUBT)
        self.gallery.settle(probes[~doubted & ~swapped[rows]])
        return settled[swapped]

    def settle(self, numbers: Integers) -> None:
        self.gallery.settle(self._entries(numbers, "recent")[0])

    def _entries(self, numbers: Integers, kind: str) -> tuple[Integers, Integers]:
        """Those of some tracklets that have looks of a kind, and the index of each one's tracklet."""
        entries = self.gallery.entries
        found, owners = locate(entries["owner"], numbers)
        return found[has_looks := entries[kind][found] > 0], owners[has_looks]

    def _strangers(self, present: Integers, count: int) -> Integers:
        """Where few are present, the galleries of those who have gone show what others look like."""
        entries = self.gallery.entries
        gone = np.flatnonzero((entries["settled"] >= _ENOUGH) & ~np.isin(entries["owner"], present))
        return gone[::-1][: max(_MOST_OTHERS // 8 - count, 0)]

    def _cosines(self, probes: Integers, galleries: Integers) -> Floats:
        gallery = self.gallery
        return self._metric.cosines(gallery.recent(probes), gallery.entries["recent"][probes], gallery.settled(galleries))

    def _entry_ratios(self, probes: Integers, galleries: Integers, cosines: Floats) -> Floats:
        """If their sensors have one model."""
        own, ratios = self.gallery.entries[probes], np.empty(cosines.shape)
        seconds = np.minimum(own["seen"] - own["since"] + _ONE_LOOK, own["recent"] * _ONE_LOOK)
        for sensor in np.unique(own["sensor"]).tolist():
            rows = own["sensor"] == sensor
            ratios[rows] = self.sensors[sensor].log_ratios(cosines[rows], seconds[rows, None])
        return ratios * np.minimum(self.gallery.entries["settled"][galleries] / _ENOUGH, 1)

    def _by_tracklet(
        self, ratios: Floats, probes: Integers, galleries: Integers, owners: tuple[Array, Array], shape: tuple[int, int]
    ) -> Floats:
        """A tracklet's galleries are averaged. Its probes, which see it from different sides, count by their root."""
        entries = self.gallery.entries
        odds = self._one_model[entries["sensor"][probes][:, None], entries["sensor"][galleries]]
        chances = (odds > _TWO_MODELS) / (1 + np.exp(-odds))
        ratios = np.log(1 - chances + chances * np.exp(ratios))
        weights = chances * np.sqrt(entries["settled"][galleries])
        of_new, of_old = np.arange(shape[0])[:, None] == owners[0], owners[1][:, None] == np.arange(shape[1])
        totals = weights @ of_old
        means = (weights * ratios) @ of_old / (totals + 1e-9)
        return np.asarray(of_new @ means / np.sqrt(np.maximum(of_new @ (totals > 0).astype(float), 1)))

    def _learn(self, probes: Integers, galleries: Integers, cosines: Floats) -> None:
        own, others = self.gallery.entries[probes], self.gallery.entries[galleries]
        same, odds = own["owner"][:, None] == others["owner"], self._one_model
        alike = odds[own["sensor"][:, None], others["sensor"]] > 2 * _ONE_MODEL

        rows, columns = (same & (own["sensor"][:, None] != others["sensor"])).nonzero()
        evidence = self._entry_ratios(probes, galleries, cosines)[rows, columns].clip(-_EACH_PIECE, _EACH_PIECE)
        steps = np.zeros(odds.shape)
        np.add.at(steps, (own["sensor"][rows], others["sensor"][columns]), evidence)
        self._one_model = (odds + steps + steps.T).clip(-_SURE, _SURE)

        for sensor in np.unique(own["sensor"]).tolist():
            usable = alike & (own["sensor"] == sensor)[:, None]
            strangers = cosines[usable & ~same]
            weight = min(usable.any(1).sum() / max(len(strangers), 1), 1.0)
            self.sensors[sensor].learn(cosines[usable & same], strangers, weight)
        rows, columns = (same & (own["sensor"][:, None] == others["sensor"])).nonzero()
        means, counts = self.gallery.recent(probes), own["recent"][rows]
        residuals = (means[rows] - self.gallery.settled(galleries[columns])) * np.sqrt(counts[:, None], dtype=np.float32)
        self._metric.learn(means, residuals, counts)
