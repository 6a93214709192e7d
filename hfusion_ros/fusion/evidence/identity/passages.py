"""A site's habits: where strangers come in, and where and how much later those who vanish come back.

The second is the topology of a network of cameras, as Makris, Ellis and Black (2004) learn it. Here it is a kernel
estimate over the latest passages, so it needs no zones. It knows the lift that takes half a minute for three metres.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, joined
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.identity.tracklets import Rows
from hfusion_ros.fusion.evidence.identity.whereabouts import normal

_KEPT = 500  # arrivals, and departures
_KERNEL = 0.6  # s at max_speed: its standard deviation on the ground
_WIDE, _WIDER = 0.3, 16.0  # the share of a wider kernel for strangers, and the factor on its variance
_ANYWHERE = 0.004  # of birth_rate, over max_speed squared: the intensity of strangers where none has come yet
_SETTLING_TIME = 2.0  # s in which new tracks are of those who were there all along
_PRIOR_TIME = 10.0  # s for which none is taken to have come before that
_SHORTEST = 2.0  # s of a gap that is a passage
_GAP_STD = 0.15  # of a gap, as the kernel's
_SAME_WAY = 0.25  # of max_speed: the kernel's standard deviation for the velocities of two departures
_PRIOR_DEPARTURES = 3.0
_ARRIVAL = np.dtype([("time", float), ("place", complex), ("newness", float)])
_DEPARTURE = np.dtype([
    ("place", complex),
    ("velocity", complex),
    ("returned", float),  # the probability; the next two hold if it did
    ("entry", complex),
    ("gap", float),
])  # fmt: skip


class Passages:
    def __init__(self, motion: Motion) -> None:
        self._birth_rate, self._start = motion.birth_rate, math.inf
        self._arrivals, self._departures = np.empty(0, _ARRIVAL), np.empty(0, _DEPARTURE)

    def begin(self, time: float) -> None:
        self._start = min(self._start, time)

    def rate(self, time: float) -> float:
        """Of strangers a second, on the whole site."""
        return self._birth_rate + float(self._arrivals["newness"].sum()) / self._exposure(time)

    def strangers(self, time: float, new: Rows) -> Floats:
        """Their intensity at each one's entry, a second and square metre."""
        offsets, variances = new["entry"][:, None] - self._arrivals["place"], (_KERNEL * new["max_speed"][:, None]) ** 2
        kernels = (1 - _WIDE) * normal(offsets, variances) + _WIDE * normal(offsets, _WIDER * variances)
        learnt = kernels @ self._arrivals["newness"] / self._exposure(time)
        return _ANYWHERE * self._birth_rate / new["max_speed"] ** 2 + learnt

    def densities(self, new: Rows, ended: Rows) -> Floats:
        """Of each ended one appearing as each new one did, as those did who left like it: (new, ended)."""
        densities, past = np.zeros((len(new), len(ended))), self._departures
        for row, one in enumerate(new):
            variance, gaps = (_KERNEL * one["max_speed"]) ** 2, one["start"] - ended["seen"]
            like = past[(np.abs(past["entry"] - one["entry"]) ** 2 < 9 * variance) & (past["returned"] > 0)]
            columns = np.flatnonzero((gaps > _SHORTEST) & (gaps < (1 + 3 * _GAP_STD) * like["gap"].max(initial=0)))
            if len(columns):
                own, stds = ended[columns], _GAP_STD * like["gap"]
                times = np.exp(((gaps[columns, None] - like["gap"]) / stds) ** 2 / -2) / (math.sqrt(math.tau) * stds)
                entries = like["returned"] * normal(like["entry"] - one["entry"], variance)
                departures = _alike(own, past).sum(1) + _alike(own, ended).sum(1) + _PRIOR_DEPARTURES
                densities[row, columns] = (_alike(own, like) * times) @ entries / departures
        return densities

    def arrived(self, new: Rows, newness: Floats) -> None:
        """`newness` is the probability that each is a stranger."""
        arrivals = np.empty(len(new), _ARRIVAL)
        arrivals["time"], arrivals["place"], arrivals["newness"] = new["start"], new["entry"], newness
        self._arrivals = joined([self._arrivals, arrivals[new["start"] > self._start + _SETTLING_TIME]])[-_KEPT:]

    def passed(self, old: Rows, new: Rows, chances: Floats) -> None:
        passages = _departures(old)
        passages["returned"], passages["entry"], passages["gap"] = chances, new["entry"], new["start"] - old["seen"]
        self._departures = joined([self._departures, passages[passages["gap"] > _SHORTEST]])[-_KEPT:]

    def left(self, forgotten: Rows) -> None:
        self._departures = joined([self._departures, _departures(forgotten)])[-_KEPT:]

    def _exposure(self, time: float) -> float:
        start = self._arrivals["time"][0] if len(self._arrivals) == _KEPT else self._start
        return max(time - float(start), 0.0) + _PRIOR_TIME


def _departures(ended: Rows) -> Floats:
    departures = np.zeros(len(ended), _DEPARTURE)
    departures["place"], departures["velocity"] = ended["place"], ended["velocity"]
    return departures


def _alike(ended: Rows, others: Floats) -> Floats:
    """From 0 to 1: how nearly each left where and as each of the others did."""
    places = np.abs(ended["place"][:, None] - others["place"]) / _KERNEL
    velocities = np.abs(ended["velocity"][:, None] - others["velocity"]) / _SAME_WAY
    return np.exp((places**2 + velocities**2) / (-2 * ended["max_speed"][:, None] ** 2))
