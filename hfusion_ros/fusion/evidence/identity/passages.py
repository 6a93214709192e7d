"""A site's habits: where strangers come in, and where and how much later those who vanish come back.

The second is the topology of a network of cameras, as Makris, Ellis and Black (2004) learn it. Here it is a kernel
estimate over the latest passages, so it needs no zones. It knows the lift that takes half a minute for three metres.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Floats, Integers, joined
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.identity.tracklets import Rows
from hfusion_ros.fusion.evidence.identity.whereabouts import normal

_KEPT = 500  # arrivals, and departures
_KERNEL = 0.6  # s at max_speed: its standard deviation on the ground
_WIDE, _WIDER = 0.3, 16.0  # the share of a wider kernel for strangers, and the factor on its variance
_ANYWHERE = 0.004  # of birth_rate, over max_speed squared: the intensity of strangers where none has come yet
_SETTLING_TIME = -9.0  # s in which new tracks are of those who were there all along
_PRIOR_TIME = 5.0  # s for which none is taken to have come before that
_SHORTEST = 2.0  # s of a gap that is a passage
_GAP_STD = 0.15  # of a gap, as the kernel's
_SAME_WAY = 0.25  # of max_speed: the kernel's standard deviation for the velocities of two departures
_PRIOR_DEPARTURES, _STAYING = 2.0, 0.6
_EARLY=5.
_EARLY2=10.
_POW=0
_BACK=.5
_BK=2
_ANY=.2
_CUT_OFF=.97
_VELOCITIES = 2.0  # times max_speed squared: the area over which strangers' velocities may be spread
_SITE_DEPARTURES = 5.0
_ARRIVAL = np.dtype([("time", float), ("place", complex), ("velocity", complex), ("newness", float)])
_DEPARTURE = np.dtype([
    ("place", complex),
    ("velocity", complex),
    ("returned", float),  # the probability; the rest holds if it did
    ("entry", complex),
    ("entry_velocity", complex),
    ("gap", float),
])  # fmt: skip


class Passages:
    def __init__(self, motion: Motion) -> None:
        self._birth_rate, self._start = motion.birth_rate, math.inf
        self._site=.6
        self._arrivals, self._departures = np.empty(0, _ARRIVAL), np.empty(0, _DEPARTURE)

    def begin(self, time: float) -> None:
        self._start = min(self._start, time)

    def rate(self, time: float) -> float:
        """Of strangers a second, on the whole site."""
        return self._birth_rate + float(self._arrivals["newness"].sum()) / self._exposure(time)

    def strangers(self, time: float, new: Rows, ended: Rows = None) -> Floats:
        """Their intensity at each one's entry, over time, place and velocity."""
        past, own = self._arrivals, new[:, None]
        offsets, variances = own["entry"] - past["place"], (_KERNEL * own["max_speed"]) ** 2
        anyhow = 1 / (_VELOCITIES * own["max_speed"] ** 2 + math.tau * own["entry_variance"])
        kernels = (1 - _WIDE) * normal(offsets, variances) * ((1-_ANY)*_like_velocity(own, past["velocity"])+_ANY*anyhow)
        kernels += _WIDE * normal(offsets, _WIDER * variances) * anyhow
        early = np.exp((np.minimum(self._start - past["time"], 0)) / _EARLY) * -math.expm1((self._start - time) / _EARLY2)
        learnt = kernels @ (past["newness"] * (1 - early)) / self._exposure(time)
        if ended is not None:
            ended = ended[~ended["cut_off"] & (np.abs(ended["velocity"]) > .2 * ended["max_speed"])]
            learnt += (2*(1-self._site))**_POW * _BACK * (normal(own["entry"] - ended["place"], _BK*variances) * _like_velocity(own, -ended["velocity"])).sum(1) / self._exposure(time)
        return _ANYWHERE * self._birth_rate / new["max_speed"] ** 2 * anyhow[:, 0] + learnt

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
                entries *= _like_velocity(one, like["entry_velocity"])
                departures = _alike(own, past).sum(1) + _alike(own, ended).sum(1) + _PRIOR_DEPARTURES
                densities[row, columns] = (_alike(own, like) * times) @ entries / departures
        return densities

    def staying(self, ended: Rows, missed: Floats, rows: Integers) -> Floats:
        """The probability that each of some ended ones is still about, by how many came back of those who should have.

        `missed` is the probability that each ended one should have by now.
        """
        own, past = ended[rows], self._departures
        on_the_site = (_SITE_DEPARTURES * _STAYING + past["returned"].sum()) / (_SITE_DEPARTURES + len(past) + missed.sum())
        self._site = on_the_site
        alike, others = _alike(own, past), _alike(own, ended) @ missed - missed[rows]
        learnt = (_PRIOR_DEPARTURES * on_the_site + alike @ past["returned"]) / (_PRIOR_DEPARTURES + alike.sum(1) + others)
        return np.where(own["cut_off"], _CUT_OFF, learnt)

    def arrived(self, new: Rows, newness: Floats) -> None:
        """`newness` is the probability that each is a stranger."""
        arrivals = np.empty(len(new), _ARRIVAL)
        arrivals["time"], arrivals["place"], arrivals["newness"] = new["start"], new["entry"], newness
        arrivals["velocity"] = new["entry_velocity"]
        self._arrivals = joined([self._arrivals, arrivals[new["start"] > self._start + _SETTLING_TIME]])[-_KEPT:]

    def passed(self, old: Rows, new: Rows, chances: Floats) -> None:
        passages = _departures(old)
        passages["returned"], passages["entry"], passages["gap"] = chances, new["entry"], new["start"] - old["seen"]
        passages["entry_velocity"] = new["entry_velocity"]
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


def _like_velocity(new: Rows, others: Floats) -> Floats:
    return normal(new["entry_velocity"] - others, (_SAME_WAY * new["max_speed"]) ** 2 + new["entry_variance"])


def _alike(ended: Rows, others: Floats) -> Floats:
    """From 0 to 1: how nearly each left where and as each of the others did."""
    places = np.abs(ended["place"][:, None] - others["place"]) / _KERNEL
    velocities = np.abs(ended["velocity"][:, None] - others["velocity"]) / _SAME_WAY
    return np.exp((places**2 + velocities**2) / (-2 * ended["max_speed"][:, None] ** 2))
