"""What places, times and paces say of an open tracklet's continuing an ended one, against its being a stranger's.

    ratio = (s f / (1 - s m) + g) / b

f is the density by the old one's whereabouts, s the probability that it is still about, and m that it would then have
been seen. g is the density by the site's passages, and b the intensity of strangers. A little is added for all that
these do not foresee. That is too small to make a link, but lets looks or a tag make one.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import NOWHERE, Floats, Integers, clamp, index_of, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.fusion.evidence.identity.following import ENTERING
from hfusion_ros.fusion.evidence.identity.passages import SHORTEST, Passages
from hfusion_ros.fusion.evidence.identity.tracklets import Rows, Tracklet
from hfusion_ros.fusion.evidence.identity.whereabouts import Whereabouts, density

_WEIGHING = 0.39  # s from one time to the next that an entry is compared with the ended ones
_TRUST = 4.0  # a factor on f, since b also counts those who came back unrecognised
_SAME_TRACK = 1.5  # a factor, since the filter has had more to go by
_OVERLAP, _HANDOVER = 0.5, 1.5  # s for which an old track may outlast the start of a new one; and until that is usual
_SET_OFF, _SETTING_OFF = 5.0, 1.0  # the least ratio of someone's setting off on their own track; and s that it takes
_UNFORESEEN, _USUAL_GAP, _MOST_UNFORESEEN = 0.3, 30.0, 0.1  # a share of all that vanish, s, and a ratio
_HURRY, _SLACK = 1.5, 1.5  # times max_speed, and s more than the gap, within which nothing gets further
SWAP_TIME = 3.0  # s from a swap, within which others may have been part of it
_SWAPPED, _STAYED = 10.0, 100.0  # the ratios of two who have met: for another's track, and for one's own
_OWN_PACE, _PACES = 0.05, 0.125  # of max_speed: the standard deviation of one object's paces, and that of all objects'
_SETTLED_PACE = 0.5  # s of walking, at which its variance is twice the least
_CHANGED_PACE, _PACE_WEIGHT = 0.1, 0.5  # the share that come back at another; and the part that f has not counted
_SUREST = 200.0  # the odds against a stranger, that no path exceeds. So looks or a tag can overrule it
_NEGLIGIBLE = 1e-3


class Paths:
    whereabouts: Whereabouts
    passages: Passages

    def __init__(self, birth_rate: float) -> None:
        self.whereabouts, self.passages = Whereabouts(), Passages(birth_rate)
        self._foreseen: dict[int, tuple[Integers, Floats]] = {}  # of each open one: ended ones' numbers, and ratios

    @compiled
    def log_ratios(self, time: float, rows: Rows, opened: Integers, ended: Integers, for_anyone: bool) -> Floats:
        """(opened, ended); -inf where it cannot be. Unless it is `for_anyone`, so is what is unforeseen."""
        ratios = np.empty((len(opened), len(ended)))
        unforeseen = _UNFORESEEN * _USUAL_GAP / self.passages.rate(time) if for_anyone else 0.0
        for index, row in enumerate(opened):
            new = rows[row]
            if new["weighed"] < new["start"] + ENTERING and time - new["weighed"] > _WEIGHING:
                new["weighed"], self._foreseen[new["number"]] = time, self._weigh(time, new, rows, ended)
            elif new["number"] not in self._foreseen:
                self._foreseen[new["number"]] = np.empty(0, int), np.empty(0)
            numbers: Integers = self._foreseen[new["number"]][0]
            foreseen: Floats = self._foreseen[new["number"]][1]
            total = 0.0
            for column, other in enumerate(ended):
                known = index_of(rows[other]["number"], numbers)
                ratio = _ratio(new, rows[other], 0.0 if known == NOWHERE else foreseen[known], unforeseen)
                ratios[index, column], total = ratio, total + ratio
            for column, other in enumerate(ended):
                ratio = ratios[index, column] / max(total / _SUREST, 1.0)
                ratios[index, column] = math.log(ratio) + pace_log_ratio(new, rows[other]) if ratio else -math.inf
        return ratios

    @compiled
    def settle(self, rows: Rows, numbers: Integers, opened: Integers) -> None:
        """Learn from these choices. Each goes on with the habits of the one that it continues."""
        for row in opened:
            new, older = rows[row], index_of(rows[row]["older"], numbers)
            self._foreseen.pop(new["number"], None)
            if not (new["reopened"] or new["swapped"]):
                self.passages.arrived(new)
            if older != NOWHERE:
                old = rows[older]
                new["walked"], new["walking"] = new["walked"] + old["walked"], new["walking"] + old["walking"]
                if new["start"] - old["seen"] > SHORTEST:
                    self.passages.departed(old, new, new["chance"])

    @inlined
    def _weigh(self, time: float, new: Tracklet, rows: Rows, ended: Integers) -> tuple[Integers, Floats]:
        passages, particles = self.passages, self.whereabouts.particles
        strangers, leading = passages.strangers(time, new, rows, ended), passages.leading_to(new)
        numbers, ratios, matters = np.empty(len(ended), int), np.zeros(len(ended)), np.zeros(len(ended), bool)
        for column, row in enumerate(ended):
            old = rows[row]
            if _is_in_reach(new, old):
                ratio = _TRUST * density(particles, new, old) / strangers
                if ratio > _NEGLIGIBLE:
                    staying = passages.staying(time, old, rows, ended)
                    ratio *= staying / (1 - staying * old["missed"])
                ratios[column] = ratio + passages.density(new, old, leading, rows, ended) / strangers
            numbers[column], matters[column] = old["number"], ratios[column] > _NEGLIGIBLE
        return numbers.take(marked(matters)), ratios.take(marked(matters))


@inlined
def _ratio(new: Tracklet, old: Tracklet, foreseen: float, unforeseen: float) -> float:
    gap, same_track = new["start"] - old["seen"], new["key"] == old["key"]
    if (new["swapped"] or old["swapped"]) and abs(gap) < SWAP_TIME and _is_in_reach(new, old):
        return _STAYED if same_track else _SWAPPED
    if gap < -_OVERLAP - _SETTING_OFF * old["set_off"]:
        return 0.0
    if same_track:
        foreseen = max(_SAME_TRACK * foreseen, _SET_OFF * (old["set_off"] and gap < _SETTING_OFF))
    elif not old["set_off"]:
        foreseen *= clamp((gap + _OVERLAP) / _HANDOVER, 0.0, 1.0) ** 2
    if unforeseen and _is_in_reach(new, old):
        return foreseen + min(unforeseen / (abs(gap) + _USUAL_GAP) ** 2, _MOST_UNFORESEEN)
    return foreseen


@inlined
def _is_in_reach(new: Tracklet, old: Tracklet) -> bool:
    way = _HURRY * max(new["max_speed"], old["max_speed"]) * (max(new["start"] - old["seen"], 0.0) + _SLACK)
    return abs(new["entry"] - old["place"]) < way + 4 * math.sqrt(new["variance"] + old["variance"])


@inlined
def pace_log_ratio(new: Tracklet, old: Tracklet) -> float:
    """People keep to a pace of their own."""
    if not (new["walking"] and old["walking"]):
        return 0.0
    square = ((new["walked"] / new["walking"] - old["walked"] / old["walking"]) / old["max_speed"]) ** 2
    own = _OWN_PACE**2 * (1 + _SETTLED_PACE / new["walking"] + _SETTLED_PACE / old["walking"])
    others = own + 2 * _PACES**2
    ratio = math.sqrt(others / own) * math.exp(square / 2 * (1 / others - 1 / own))
    return _PACE_WEIGHT * math.log(_CHANGED_PACE + (1 - _CHANGED_PACE) * ratio)
