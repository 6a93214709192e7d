"""Give a confirmed track its id: that of an old track which it continues, or else a new one (track stitching).

The filter takes someone who is unseen straight on. But people stop and turn back, and then come out as a new track.
The likelihood ratio of "this new track is that old one" against "it is a new object" is

    c exp(-gap / T) / T  N(new place; old place + way / 2, Q + R_old + R_new)  L(attributes)  /  birth intensity,

where `way` is how far the old one would have gone straight on, and Q spreads it along and beside that. So an id passes
on less readily at a door than in the middle of a room.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hfusion_ros.arrays import Array, Floats, Integers
from hfusion_ros.assignment import greedy_links
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.gaussians import likelihood
from hfusion_ros.densities.matrix import diagonal, outer
from hfusion_ros.fusion.evidence.tracks.life_cycle import may_return, on_replacement
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, Records, Track, latest_noise
from hfusion_ros.neighbours import Pairs

_RETURNING = 0.1  # c: the share of vanished objects that come back where their filter does not expect them
_USUAL_GAP = 2.0  # s, T: how long they are gone
_ASIDE = 0.15  # of max_speed: the standard deviation of the speed at which they leave their way
_NEGLIGIBLE = 1e-3  # a ratio that no attribute makes up for
_ALONG = 0.1  # the variance along their way, over its squared length: about that of stopping anywhere on it


class Stitcher:
    def __init__(self, first_id: int) -> None:
        self._next_id = first_id

    def name(
        self, records: Records, rows: Integers, time: float, births: Floats, alike: Callable[[Pairs], Array | float]
    ) -> None:
        """Give ids to the `rows`, at whose places the birth intensities are `births`. `alike` gives L of pairs."""
        pairs, ratios = tracklet_ratios(records, rows, births)
        heirs, sources = greedy_links(*pairs, ratios * alike(pairs), 1.0)
        self._next_id = _give_ids(records, rows, Pairs(heirs, sources), time, self._next_id)


@compiled
def tracklet_ratios(records: Records, rows: Integers, births: Floats) -> tuple[Pairs, Floats]:
    """Of the pairs of a new row and an old one that may be one object, without their attributes."""
    news, olds, ratios = [], [], []
    for old_row, old in enumerate(records):
        for index in range(len(rows) if old["id"] != NO_ID and may_return(old) else 0):
            new = records[rows[index]]
            ratio = _density(new, old) / (births[index] + 1e-300) if new["born"] > old["seen"] else 0.0
            if ratio > _NEGLIGIBLE:
                news.append(rows[index])
                olds.append(old_row)
                ratios.append(ratio)
    return Pairs(np.array(news, int), np.array(olds, int)), np.array(ratios, float)


@inlined
def _density(new: Track, old: Track) -> float:
    """Of the old one's coming back then and there, a second and square metre."""
    elapsed = new["seen"] - old["seen"]
    way, aside = old["velocity"] * elapsed, (_ASIDE * old["max_speed"] * min(elapsed, _USUAL_GAP)) ** 2
    spread = outer(way, way).scaled(_ALONG) + diagonal(aside, aside) + latest_noise(old) + latest_noise(new)
    rate = _RETURNING * math.exp((old["seen"] - new["born"]) / _USUAL_GAP) / _USUAL_GAP
    return rate * likelihood(new["place"] - old["place"] - way / 2, spread)


def _give_ids(records: Records, rows: Integers, stitched: Pairs, time: float, next_id: int) -> int:
    for pair, row in enumerate(stitched.rows):
        new, old = records[row], records[stitched.columns[pair]]
        new["id"], new["confirmed"] = old["id"], old["confirmed"]
        on_replacement(old)
    for row in rows:
        if records[row]["id"] == NO_ID:
            records[row]["id"], records[row]["confirmed"], next_id = next_id, time, next_id + 1
    return next_id
