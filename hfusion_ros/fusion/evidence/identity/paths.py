"""What places, times and paces say of a new tracklet's continuing an ended one, against its being a stranger's.

    ratio = (density by its whereabouts + density by the site's passages) / intensity of strangers + a little

The little is for all that those models do not foresee. It is too small to make a link, but lets looks or a tag make one.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Floats, locate
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.identity.passages import Passages
from hfusion_ros.fusion.evidence.identity.tracklets import ENTERING, Rows
from hfusion_ros.fusion.evidence.identity.whereabouts import Whereabouts
from hfusion_ros.fusion.evidence.tracks.table import NO_ID

_RETURNING = 2.0  # the share of those who could come back, that do
_SAME_TRACK = 3.0  # a factor, since the filter has had more to go by
_TEMPER = 1.0
_HANDOVER = 1.5
_SET_OFF=5.
_LAG=1.
_PACE=.7
_OVERLAP = 0.5  # s for which an old track may go on taking some of a new one's detections
_UNFORESEEN, _USUAL_GAP, _MOST_UNFORESEEN = 0.3, 30.0, 0.1  # a share of all that vanish, s, and a ratio
_HURRY, _SLACK = 1.5, 1.5  # times max_speed, and s more than the gap, within which nothing gets further
SWAP_TIME = 3.0  # s from a swap, within which others may have been part of it
_STAYED = 10.0  # the odds of two that meet not swapping
_OWN_PACE, _PACES = 0.05, 0.125  # of max_speed: the standard deviation between one object's paces, and over all objects
_CHANGED_PACE = 0.1  # the share that come back at another
_SETTLED_PACE = 0.5  # s of walking, at which its variance is twice the least
_NEGLIGIBLE = 1e-4
_PATH = np.dtype([("new", np.int64), ("old", np.int64), ("ratio", float)])


class Paths:
    def __init__(self, motion: Motion) -> None:
        self.whereabouts, self.passages = Whereabouts(), Passages(motion)
        self._known = np.empty(0, _PATH)  # of the open tracklets, as they came in

    def log_ratios(self, time: float, new: Rows, ended: Rows) -> Floats:
        """(new, ended); -inf where it cannot be."""
        gaps, fastest = new["start"][:, None] - ended["seen"], np.maximum(new["max_speed"][:, None], ended["max_speed"])
        same_track = new["key"][:, None] == ended["key"]
        ratios = self._foreseen(time, new, ended) ** _TEMPER
        ratios *= np.where(same_track, _SAME_TRACK, np.maximum(np.clip((gaps + _OVERLAP) / _HANDOVER, 0, 1) ** 2, ended["set_off"]))

        reach = _HURRY * fastest * (np.maximum(gaps, 0) + _SLACK) + 4 * np.sqrt(new["variance"][:, None] + ended["variance"])
        in_reach = np.abs(new["entry"][:, None] - ended["place"]) < reach
        rates = _UNFORESEEN * _USUAL_GAP / (np.abs(gaps) + _USUAL_GAP) ** 2
        ratios += np.minimum(rates / self.passages.rate(time), _MOST_UNFORESEEN) * in_reach

        ratios = np.maximum(ratios, _SET_OFF * (same_track & ended["set_off"] & (gaps < 1)))
        swapped = (new["swapped"][:, None] | ended["swapped"]) & (np.abs(gaps) < SWAP_TIME) & in_reach
        ratios[swapped] = np.where(same_track, _STAYED, 1.0)[swapped] * _STAYED
        with np.errstate(divide="ignore"):
            return np.log(ratios * ((gaps > -_OVERLAP - _LAG * ended["set_off"]) | swapped)) + pace_log_ratios(new, ended)

    def _foreseen(self, time: float, new: Rows, ended: Rows) -> Floats:
        ratios, known = np.zeros((len(new), len(ended))), self._known
        found, rows = locate(known["new"], new["number"])
        still, columns = locate(known["old"][found], ended["number"])
        ratios[rows[still], columns] = known["ratio"][found[still]]
        if (entering := (new["seen"] - new["start"] < ENTERING) | (new["id"] == NO_ID)).any():
            own = new[entering]
            spent = self.whereabouts.detected_shares(ended["number"])
            densities = self.whereabouts.densities(own, ended)
            near = np.flatnonzero(densities.any(0))
            staying = self.passages.staying(ended, spent * (time - ended["seen"] > 2) * ~ended["cut_off"], near)
            densities[:, near] *= staying / (1 - staying * spent[near])
            densities = _RETURNING * densities + self.passages.densities(own, ended)
            ratios[entering] = densities / self.passages.strangers(time, own, ended)[:, None]
        rows, columns = (ratios > _NEGLIGIBLE).nonzero()
        self._known = known = np.empty(len(rows), _PATH)
        known["new"], known["old"], known["ratio"] = new["number"][rows], ended["number"][columns], ratios[rows, columns]
        return ratios


def pace_log_ratios(new: Rows, ended: Rows) -> Floats:
    """People keep to a pace of their own. One that is not known yet says nothing."""
    times, old_times = new["walking"][:, None] + 1e-9, ended["walking"] + 1e-9
    squares = ((new["walked"][:, None] / times - ended["walked"] / old_times) / ended["max_speed"]) ** 2
    own = _OWN_PACE**2 * (1 + _SETTLED_PACE / times + _SETTLED_PACE / old_times)
    others = own + 2 * _PACES**2
    ratios = np.sqrt(others / own) * np.exp(squares / 2 * (1 / others - 1 / own))
    return _PACE * np.log(_CHANGED_PACE + (1 - _CHANGED_PACE) * ratios)
