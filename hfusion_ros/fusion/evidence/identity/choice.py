"""Choose for all open tracklets at once which ended one each continues, and put off what is in doubt."""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import NOWHERE, Floats, Integers, clamp
from hfusion_ros.assignment import greedy_choice
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import marginals
from hfusion_ros.fusion.evidence.identity.tracklets import Rows
from hfusion_ros.neighbours import Pairs

OPEN_FOR = 4.0  # s
_AT_FIRST = 0.6  # the probability that a first choice needs
_SOON, _LATER, _AT_LAST = 0.97, 0.8, 0.65  # and a change: after these times, and from OPEN_FOR on
_SOON_AFTER, _LATER_AFTER = 0.8, 1.5
_SURE = 0.98  # and one that would cut more off the new one than the old one has lasted
_LEAST, _MOST = -5.0, 27.0  # log ratios


@compiled
def choose(rows: Rows, opened: Integers, ended: Integers, log_ratios: Floats, ages: Floats) -> Integers:
    """For each, an index of `ended` or NOWHERE. It notes their probabilities in the rows.

    These are the marginals over all pairings. A choice stands until another has the probability that its age asks for.
    """
    pairs, ratios = _likely_pairs(log_ratios)
    (news, olds), (chances, newness, _) = pairs, marginals(pairs, ratios, len(opened), len(ended))
    gains, columns = np.empty(len(news)), np.empty(len(opened), int)
    for pair, new in enumerate(news):
        age, own, old = ages[new], rows[opened[new]], rows[ended[olds[pair]]]
        least = needed(age) if own["seen"] - own["entered"] < old["seen"] - old["named"] else _SURE
        if own["older"] == old["number"]:
            gains[pair] = 0.0 if newness[new] > least else 1e-9
        else:
            gains[pair] = chances[pair] - (least if age else _AT_FIRST)
    for new, row in enumerate(opened):
        columns[new], rows[row]["chance"], rows[row]["newness"] = NOWHERE, newness[new], newness[new]
    for pair in greedy_choice(news, olds, gains, 0.0):
        columns[news[pair]], rows[opened[news[pair]]]["chance"] = olds[pair], chances[pair]
    return columns


@inlined
def needed(age: float) -> float:
    early = clamp((age - _SOON_AFTER) / (_LATER_AFTER - _SOON_AFTER), 0.0, 1.0)
    late = clamp((age - _LATER_AFTER) / (OPEN_FOR - _LATER_AFTER), 0.0, 1.0)
    return _SOON + early * (_LATER - _SOON) + late * (_AT_LAST - _LATER)


@inlined
def _likely_pairs(log_ratios: Floats) -> tuple[Pairs, Floats]:
    height, width, count = len(log_ratios), log_ratios.shape[1], 0
    rows, columns, ratios = np.empty(height * width, int), np.empty(height * width, int), np.empty(height * width)
    for row in range(height):
        for column in range(width):
            if log_ratios[row, column] > _LEAST:
                rows[count], columns[count] = row, column
                ratios[count], count = math.exp(min(log_ratios[row, column], _MOST)), count + 1
    return Pairs(rows[:count], columns[:count]), ratios[:count]
