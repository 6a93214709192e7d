"""Choose for all open tracklets at once which ended one each continues, and put off what is in doubt."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import NOWHERE, Floats, Integers
from hfusion_ros.assignment import greedy_choice
from hfusion_ros.densities.association import marginals
from hfusion_ros.neighbours import Pairs

_AT_FIRST = 0.6  # the probability that a first choice needs
_AGES, _NEEDED = (0.5, 1.5, 4.0), (0.95, 0.75, 0.6)  # s; and that which a change needs then
_LEAST, _MOST = -7.0, 27.0  # log ratios


class Choice(NamedTuple):
    """For each open tracklet."""

    columns: Integers  # of the ended one, or NOWHERE
    chances: Floats  # of that choice
    newness: Floats  # the probability that it continues none


def choose(log_ratios: Floats, before: Integers, ages: Floats) -> Choice:
    """`log_ratios` are (open, ended). `before` has the columns that were chosen so far."""
    pairs = rows, columns = Pairs(*(log_ratios > _LEAST).nonzero())
    chances, newness, _ = marginals(pairs, np.exp(np.minimum(log_ratios[pairs], _MOST)), *log_ratios.shape)
    needed = np.interp(ages, _AGES, _NEEDED)
    stays = np.where(newness > needed, 0.0, 1e-9)
    needed[ages == 0] = _AT_FIRST
    chosen = greedy_choice(rows, columns, np.where(before[rows] == columns, stays[rows], chances - needed[rows]), 0.0)
    choice = Choice(np.full(len(before), NOWHERE), newness.copy(), newness)
    choice.columns[rows[chosen]], choice.chances[rows[chosen]] = columns[chosen], chances[chosen]
    return choice
