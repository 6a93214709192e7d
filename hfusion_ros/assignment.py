"""Pair things up one to one, among the few pairs that are near enough to matter: exactly, or the best first.

SciPy's solver would need a table of all pairs, and half a second to import.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Floats, Integers, descending, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.neighbours import Pairs, grouped

_COLUMN = np.dtype([
    ("link", np.int64),  # the one that holds it
    ("price", float),  # what a row must pay to take it
    ("loss", float),  # this and all below in one search: of the cheapest chain of swaps that ends here
    ("last", np.int64),  # that chain's last link
    ("settled", bool),
])  # fmt: skip
_Columns = Annotated[Array, _COLUMN]


def best_pairs(gains: Array) -> tuple[Integers, Integers]:
    """The rows, in their order, and the columns of the pairing of most gain in a whole table."""
    pairs = Pairs(*(gains > 0).nonzero())
    links = best_links(pairs, gains[pairs], *gains.shape)
    links = np.sort(links[links != NOWHERE])
    return pairs.rows[links], pairs.columns[links]


@compiled
def best_links(pairs: Pairs, gains: Floats, height: int, width: int) -> Integers:
    """The one-to-one pairing of most gain: for each of `width` columns the index of its pair, or NOWHERE.

    No pair without gain is made. It is the Hungarian method: each row in turn joins by the cheapest chain of swaps.
    """
    rows, columns, held = pairs.rows, np.empty(width, _COLUMN), np.empty(height, int)
    for column in columns:
        column["link"], column["price"], column["loss"], column["settled"] = NOWHERE, 0.0, math.inf, False
    (starts, links), reached = grouped(rows, height), np.empty(width, int)
    for row in range(height):
        held[row], end = NOWHERE, _cheapest_chain(row, pairs, gains, starts, links, columns, reached)
        while end != NOWHERE:
            link = columns[end]["link"] = columns[end]["last"]
            held[rows[link]], end = end, held[rows[link]]
    return columns["link"]


@inlined
def _cheapest_chain(
    row: int, pairs: Pairs, gains: Floats, starts: Integers, links: Integers, columns: _Columns, reached: Integers
) -> int:
    """By Dijkstra's search. Returns its last column, which is vacant or whose row goes without; or NOWHERE."""
    (rows, targets), count = pairs, 0
    end, least, loss = NOWHERE, 0.0, 0.0  # the latter if `row` goes without
    while True:
        for member in range(starts[row], starts[row + 1]):
            link = links[member]
            target = columns[targets[link]]
            if not target["settled"] and loss + target["price"] - gains[link] < target["loss"]:
                if target["loss"] == math.inf:
                    reached[count], count = targets[link], count + 1
                target["loss"], target["last"] = loss + target["price"] - gains[link], link
        number = _settle_next(columns, reached, count, least)
        if number == NOWHERE:
            break
        column = columns[number]
        if column["link"] == NOWHERE:
            end, least = number, column["loss"]
            break
        row, loss = rows[column["link"]], column["loss"] + gains[column["link"]] - column["price"]
        if loss < least:
            end, least = number, loss
    _raise_prices(columns, reached, count, least)
    return end


@inlined
def _settle_next(columns: _Columns, reached: Integers, count: int, limit: float) -> int:
    """The open column of least loss, if that is below the limit."""
    best = NOWHERE
    for index in range(count):
        column = columns[reached[index]]
        if not column["settled"] and column["loss"] < limit:
            best, limit = reached[index], column["loss"]
    if best != NOWHERE:
        columns[best]["settled"] = True
    return best


@inlined
def _raise_prices(columns: _Columns, reached: Integers, count: int, least: float) -> None:
    """So that no row would rather have another column. That ends a search."""
    for index in range(count):
        column = columns[reached[index]]
        column["price"] += max(least - column["loss"], 0.0)
        column["loss"], column["settled"] = math.inf, False


def greedy_links(rows: Integers, columns: Integers, gains: Floats, least: float) -> tuple[Integers, Integers]:
    """Like `best_links`, among the pairs of more than the `least` gain. It never goes back on a choice."""
    chosen = greedy_choice(rows, columns, gains, least)
    return rows.take(chosen), columns.take(chosen)


@compiled
def greedy_choice(rows: Integers, columns: Integers, gains: Floats, least: float) -> Integers:
    """The indices of those pairs, the best first. Each has more than the `least` gain."""
    size = 0
    for pair in range(len(rows)):
        size = max(size, rows[pair] + 1, columns[pair] + 1)
    gainful = np.empty(len(gains), bool)
    for pair, gain in enumerate(gains):
        gainful[pair] = gain > least
    order = marked(gainful)
    order, taken, count = order.take(descending(gains.take(order))), np.zeros((2, size), bool), 0
    for pair in order:
        if not (taken[0, rows[pair]] or taken[1, columns[pair]]):
            taken[0, rows[pair]] = taken[1, columns[pair]] = True
            order[count] = pair
            count += 1
    return order[:count]
