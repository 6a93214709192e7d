"""What their looks say of two tracklets being one object.

Embeddings of different widths are never compared. Whether two sensors with one width also have one model is learnt
from the objects that both have seen. While that is in doubt their looks count for less, and never against a link.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros import limits
from hfusion_ros.arrays import Array, Flags, Floats, Integers, locate
from hfusion_ros.fusion.evidence.identity.gallery import Gallery
from hfusion_ros.fusion.evidence.identity.resemblance import Discrimination, Metric

PIECE = 1.0  # s of a track's looks, that are judged together
_ONE_LOOK = 0.25  # s that a single one counts for
_ENOUGH = 10.0  # settled looks, for a gallery to be learnt from
_FEWEST_GALLERIES = 8  # that a piece is compared with
_ONE_MODEL, _SURE = 0.93, 0.99  # the probability of that for two sensors: at first, and from which it is certain
_MOST_REFUSED = 7.0  # log odds, that come off it for links that paths spoke for and looks did not
_EACH_PIECE = 0.5  # the most that one adds to its log odds
_SEPARATIONS = (
    0.1,
    0.4,
)  # between two sensors' looks, over that within each: the most of two models, and the least of one
_BORROWED = 20.0  # samples, until which a sensor's looks are taken to tell as much as the others'
_SHARED = 0.3  # of the error of one object's looks, between the sensors that see it
_DOUBT, _LONGEST_DOUBT = -4.0, 4.0  # the log ratio at which a track has swapped its object; and s to get there


class Looks:
    """Of the embeddings of one width."""

    def __init__(self, width: int) -> None:
        self.width, self.gallery, self._metric = width, Gallery(width), Metric(width)
        self.by_sensor, self._by_pair = Discrimination(_BORROWED), Discrimination()
        self._refusals: dict[int, float] = {}  # by pair
        self._trust = np.empty((0, 0))  # that two sensors have one model

    def add(self, time: float, owners: Integers, sensor: int, looks: Array) -> None:
        vectors = looks.astype(np.float32)
        self.gallery.add(time, owners, sensor, vectors / np.sqrt((vectors * vectors).sum(1))[:, None])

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
        self.by_sensor.forget(np.array([sensor]))
        self._by_pair.forget(_pairs(np.array(sensor), np.arange(limits.SENSORS)))
        self._trust, self._refusals = np.empty((0, 0)), {}

    def log_ratios(self, new: Integers, ended: Integers) -> Floats:
        """Of the tracklets with these numbers: (new, ended)."""
        (probes, rows), (galleries, columns) = self._entries(new, "recent"), self._entries(ended, "settled")
        if not (len(probes) and len(galleries)):
            return np.zeros((len(new), len(ended)))
        cosines, trust = self._pooled(probes, galleries, self._cosines(probes, galleries), columns, len(ended))
        return self._combined(probes, cosines, trust, rows, len(new))

    def review(self, time: float, settled: Integers, may_swap: Flags) -> Integers:
        """Once a second, learn from these tracklets. Returns those that no longer look like themselves."""
        entries = self.gallery.entries
        (probes, rows), own = self._entries(settled, "recent"), np.zeros(len(settled))
        if len(probes):
            galleries = self._galleries(settled)
            owners, columns = np.unique(entries["owner"][galleries], return_inverse=True)
            cosines = self._cosines(probes, galleries)
            pooled, trust = self._pooled(probes, galleries, cosines, columns, len(owners))
            same = entries["owner"][probes][:, None] == owners
            mine, sure = (pooled * same).sum(1, keepdims=True), (trust * same).sum(1, keepdims=True)
            own = self._combined(probes, mine, sure, rows, len(settled))[:, 0]
            fresh = (entries["since"][probes] > time - 2 * PIECE) & ~(may_swap & (own < _DOUBT / 2))[rows]
            found, others = ((trust > _SURE) & fresh[:, None]).nonzero()
            self.by_sensor.learn(entries["sensor"][probes[found]], pooled[found, others], same[found, others])
            self._learn(probes[fresh], galleries, cosines[fresh])
        doubted = (may_swap & (own < 0))[rows] & (time - entries["since"][probes] < _LONGEST_DOUBT)
        swapped = may_swap & (own < _DOUBT)
        self.gallery.settle(probes[~doubted & ~swapped[rows]])
        return settled[swapped]

    def refuse(self, new: int, old: int, chance: float) -> None:
        """No link was made, though their paths gave it that probability. So their sensors may have two models."""
        owners, sensors = self.gallery.entries["owner"], self.gallery.entries["sensor"]
        for pair in np.unique(_pairs(sensors[owners == new][:, None], sensors[owners == old])).tolist():
            self._refusals[pair] = min(self._refusals.get(pair, 0.0) - math.log1p(-chance), _MOST_REFUSED)
        self._trust = np.empty((0, 0))

    def settle(self, numbers: Integers) -> None:
        self.gallery.settle(self._entries(numbers, "recent")[0])

    def _entries(self, numbers: Integers, kind: str) -> tuple[Integers, Integers]:
        """Those of some tracklets that have looks of a kind, and the index of each one's tracklet."""
        entries = self.gallery.entries
        found, owners = locate(entries["owner"], numbers)
        return found[has_looks := entries[kind][found] > 0], owners[has_looks]

    def _galleries(self, present: Integers) -> Integers:
        """To learn from. Where few are present, those of some who have gone show what others look like."""
        entries = self.gallery.entries
        enough, here = entries["settled"] >= _ENOUGH, np.isin(entries["owner"], present)
        own, gone = np.flatnonzero(enough & here), np.flatnonzero(enough & ~here)
        return np.append(own, gone[entries["seen"][gone].argsort()[-_FEWEST_GALLERIES:]])

    def _cosines(self, probes: Integers, galleries: Integers) -> Floats:
        gallery, entries = self.gallery, self.gallery.entries
        objects = 1 + int(np.count_nonzero(np.diff(entries["owner"][entries["settled"] >= _ENOUGH])))
        return self._metric.cosines(
            gallery.recent(probes), entries["recent"][probes], gallery.settled(galleries), objects
        )

    def _pooled(
        self, probes: Integers, galleries: Integers, cosines: Floats, owners: Integers, count: int
    ) -> tuple[Floats, Floats]:
        """Each probe's mean cosine with each of `count` tracklets, and the probability that it means something."""
        entries = self.gallery.entries
        looks, members = entries["settled"][galleries], (owners[:, None] == np.arange(count)).astype(float)
        trust = self._one_model(entries["sensor"][probes], entries["sensor"][galleries]) * np.minimum(
            looks / _ENOUGH, 1
        )
        weights = trust**2 * np.sqrt(looks)
        totals = weights @ members + 1e-9
        return (weights * cosines) @ members / totals, (weights * trust) @ members / totals

    def _one_model(self, sensors: Integers, others: Integers) -> Floats:
        """The probability, for each of the ones with each of the others."""
        if (count := 1 + int(max(sensors.max(), others.max(initial=0)))) > len(self._trust):
            self._trust = self._trust_among(count)
        return self._trust[sensors[:, None], others]

    def _trust_among(self, count: int) -> Floats:
        """By whether their looks tell objects apart across two sensors as within each, or across a chain of them."""
        sensors = np.arange(count)
        pairs, refusals = _pairs(sensors[:, None], sensors), np.zeros(max([count**2, *self._refusals]) + 1)
        (pieces, _), (same, strangers), _ = self._by_pair.gaussians(pairs)
        refusals[list(self._refusals)] = list(self._refusals.values())
        within = np.maximum((same - strangers).diagonal(), 1e-3)
        shown = np.interp((same - strangers) / np.maximum.outer(within, within), _SEPARATIONS, (-1, 1))
        chances = 1 / (
            1 + (1 / _ONE_MODEL - 1) * np.exp(refusals[pairs] - (pieces * shown * _EACH_PIECE).clip(-20, 20))
        )
        joined = np.eye(count) + (chances > _SURE) > 0
        while ((further := joined @ joined) != joined).any():
            joined = further
        return np.where(joined, 1.0, chances * (chances > 1 - _SURE))

    def _combined(self, probes: Integers, cosines: Floats, trust: Floats, owners: Integers, count: int) -> Floats:
        """The log ratios of `count` tracklets, from those of their probes."""
        own = self.gallery.entries[probes]
        seconds = np.minimum(own["seen"] - own["since"] + _ONE_LOOK, own["recent"] * _ONE_LOOK)[:, None]
        keys = np.broadcast_to(own["sensor"][:, None], cosines.shape)
        ratios = np.log1p(trust * np.expm1(self.by_sensor.log_ratios(keys, cosines, seconds)))
        members = (np.arange(count)[:, None] == owners).astype(float)
        return members @ ratios / (1 + _SHARED * np.maximum(members @ trust - 1, 0))

    def _learn(self, probes: Integers, galleries: Integers, cosines: Floats) -> None:
        own, others = self.gallery.entries[probes], self.gallery.entries[galleries]
        same = own["owner"][:, None] == others["owner"]
        self._by_pair.learn(_pairs(own["sensor"][:, None], others["sensor"]).ravel(), cosines.ravel(), same.ravel())
        self._trust = self._trust_among(len(self._trust))
        rows, columns = (same & (own["sensor"][:, None] == others["sensor"])).nonzero()
        means, counts = self.gallery.recent(probes), own["recent"][rows]
        residuals = (means[rows] - self.gallery.settled(galleries[columns])) * np.sqrt(
            counts[:, None], dtype=np.float32
        )
        self._metric.learn(means, residuals, counts)


def _pairs(ones: Integers, others: Integers) -> Integers:
    """A number for each two sensors, in either order."""
    higher = np.maximum(ones, others)
    return higher * (higher + 1) // 2 + np.minimum(ones, others)
