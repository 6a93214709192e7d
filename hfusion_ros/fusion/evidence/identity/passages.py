"""A site's habits: where strangers come in, how many of those who vanish come back, and where and how much later.

The last is the topology of a network of cameras, as Makris, Ellis and Black (2004) learn it. Here all are kernel
estimates over the latest arrivals and departures, so they need no zones. Speeds and lengths are shares of `max_speed`.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import Array, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.fusion.evidence.identity.following import WALKING
from hfusion_ros.fusion.evidence.identity.kernels import any_velocity, bell, normal
from hfusion_ros.fusion.evidence.identity.tracklets import Rows, Tracklet

_KEPT = 500  # arrivals, and departures
_KERNEL, _SAME_WAY = 0.6, 0.25  # its standard deviations for a place, and for a velocity
# Strangers
_WIDE, _WIDER = 0.3, 16.0  # the share of a wider kernel, and the factor on its variance
_ANY_WAY = 0.2  # the share that come in at another velocity than those before
_FROM_EXITS = 0.5  # that come in for each who leaves, at about that place and the other way
_ANYWHERE = 0.004  # of birth_rate: their intensity where none has come yet
_PRIOR_TIME = 5.0  # s for which none is taken to have come before the start
_SETTLING, _FADING = 5.0, 10.0  # s in which arrivals are of those who were there all along; and in which those fade
# Those who come back
SHORTEST = 2.0  # s of a gap that is a passage
_GAP_STD = 0.15  # of a gap, as its kernel's
_STAYING, _STAYING_UNWATCHED = 0.6, 0.97  # the share of those who vanish, and of those whose sensor fell silent
_PRIOR_ON_THE_SITE, _PRIOR_AT_A_PLACE = 5.0, 2.0  # departures that the first is worth, and that the site's share is
_ARRIVAL = np.dtype([("time", float), ("place", complex), ("velocity", complex), ("newness", float)])
_DEPARTURE = np.dtype([
    ("place", complex),
    ("velocity", complex),
    ("returned", float),  # the probability; the rest holds if it did
    ("entry", complex),
    ("entry_velocity", complex),
    ("gap", float),
])  # fmt: skip
Arrivals = Annotated[Array, _ARRIVAL]
Departures = Annotated[Array, _DEPARTURE]


class Passages:
    """The tracklets that have ended and are still remembered count as departures too, of which none has come back."""

    _arrivals: Arrivals  # these two are rings
    _departures: Departures
    _arrived: int  # ever
    _departed: int
    _birth_rate: float
    start: float

    def __init__(self, birth_rate: float) -> None:
        self._birth_rate, self.start, self._arrived, self._departed = birth_rate, math.inf, 0, 0
        self._arrivals, self._departures = np.zeros(_KEPT, _ARRIVAL), np.zeros(_KEPT, _DEPARTURE)

    @inlined
    def arrived(self, new: Tracklet) -> None:
        arrivals = self._arrivals
        arrival, self._arrived = arrivals[self._arrived % _KEPT], self._arrived + 1
        arrival["time"], arrival["newness"] = new["start"], new["newness"]
        arrival["place"], arrival["velocity"] = new["entry"], new["entry_velocity"]

    @inlined
    def departed(self, old: Tracklet, new: Tracklet, returned: float) -> None:
        departures = self._departures
        departure, self._departed = departures[self._departed % _KEPT], self._departed + 1
        departure["place"], departure["velocity"], departure["returned"] = old["place"], old["velocity"], returned
        departure["entry"], departure["entry_velocity"] = new["entry"], new["entry_velocity"]
        departure["gap"] = new["start"] - old["seen"]

    @compiled
    def left(self, rows: Rows, forgotten: Integers) -> None:
        for row in forgotten:
            self.departed(rows[row], rows[row], 0.0)

    @inlined
    def rate(self, time: float) -> float:
        """Of strangers a second, on the whole site."""
        count = 0.0
        for arrival in self._arrivals:
            count += arrival["newness"]
        return self._birth_rate + count / self._exposure(time)

    @inlined
    def strangers(self, time: float, new: Tracklet, rows: Rows, ended: Integers) -> float:
        """Their intensity at its entry, over time, place and velocity."""
        variance, anyhow, count = (_KERNEL * new["max_speed"]) ** 2, any_velocity(new), 0.0
        faded, start = -math.expm1((self.start - time) / _FADING), self.start
        for arrival in self._arrivals:
            offset = new["entry"] - arrival["place"]
            wide = _WIDE * normal(offset, _WIDER * variance) * anyhow if arrival["newness"] else 0.0
            if wide:
                way = (1 - _ANY_WAY) * _same_way(new, arrival["velocity"]) + _ANY_WAY * anyhow
                weight = arrival["newness"] * (1 - faded * math.exp(min(start - arrival["time"], 0.0) / _SETTLING))
                count += weight * (wide + (1 - _WIDE) * normal(offset, variance) * way)
        for row in ended:
            old = rows[row]
            if not old["cut_off"] and abs(old["velocity"]) > WALKING * old["max_speed"]:
                near = normal(new["entry"] - old["place"], 2 * variance)
                count += _FROM_EXITS * near * _same_way(new, -old["velocity"]) if near else 0.0
        return _ANYWHERE * self._birth_rate / new["max_speed"] ** 2 * anyhow + count / self._exposure(time)

    @inlined
    def staying(self, time: float, old: Tracklet, rows: Rows, ended: Integers) -> float:
        """The probability that it is still about, by how many came back of those who should have."""
        if old["cut_off"]:
            return _STAYING_UNWATCHED
        returned, due, returned_here, due_here = 0.0, 0.0, 0.0, 0.0
        for departure in self._departures[: min(self._departed, _KEPT)]:
            alike = _alike(old, departure["place"], departure["velocity"])
            returned, returned_here = returned + departure["returned"], returned_here + alike * departure["returned"]
            due, due_here = due + 1, due_here + alike
        for row in ended:
            other = rows[row]
            if time - other["seen"] > SHORTEST and not other["cut_off"] and other["number"] != old["number"]:
                due += other["missed"]
                due_here += other["missed"] * _alike(old, other["place"], other["velocity"])
        on_the_site = (_PRIOR_ON_THE_SITE * _STAYING + returned) / (_PRIOR_ON_THE_SITE + due)
        return (_PRIOR_AT_A_PLACE * on_the_site + returned_here) / (_PRIOR_AT_A_PLACE + due_here)

    @inlined
    def leading_to(self, new: Tracklet) -> Departures:
        """The passages that ended about where it came in."""
        departures, near = self._departures, np.empty(_KEPT, bool)
        for index, departure in enumerate(departures):
            near[index] = (
                departure["returned"] > 0 and abs(departure["entry"] - new["entry"]) < 3 * _KERNEL * new["max_speed"]
            )
        return departures.take(marked(near))

    @inlined
    def density(self, new: Tracklet, old: Tracklet, passages: Departures, rows: Rows, ended: Integers) -> float:
        """Of the old one's appearing as the new one did, as those of the `passages` did who left like it."""
        gap, variance, total = new["start"] - old["seen"], (_KERNEL * new["max_speed"]) ** 2, 0.0
        for passage in passages:
            std = _GAP_STD * passage["gap"]
            weight = bell(complex(gap - passage["gap"], 0), std**2) * _alike(old, passage["place"], passage["velocity"])
            if weight:
                weight *= normal(passage["entry"] - new["entry"], variance) * _same_way(new, passage["entry_velocity"])
                total += weight * passage["returned"] / (math.sqrt(math.tau) * std)
        if not total:
            return 0.0
        count = _PRIOR_AT_A_PLACE
        for departure in self._departures[: min(self._departed, _KEPT)]:
            count += _alike(old, departure["place"], departure["velocity"])
        for row in ended:
            count += _alike(old, rows[row]["place"], rows[row]["velocity"])
        return total / count

    @inlined
    def _exposure(self, time: float) -> float:
        arrivals = self._arrivals
        oldest = arrivals[self._arrived % _KEPT]["time"] if self._arrived >= _KEPT else self.start
        return max(time - oldest, 0.0) + _PRIOR_TIME


@inlined
def _same_way(new: Tracklet, velocity: complex) -> float:
    return normal(new["entry_velocity"] - velocity, (_SAME_WAY * new["max_speed"]) ** 2 + new["entry_variance"])


@inlined
def _alike(old: Tracklet, place: complex, velocity: complex) -> float:
    """From 0 to 1: how nearly it left there and so."""
    near = bell(old["place"] - place, (_KERNEL * old["max_speed"]) ** 2)
    return near * bell(old["velocity"] - velocity, (_SAME_WAY * old["max_speed"]) ** 2) if near else 0.0
