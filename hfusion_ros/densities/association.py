"""Which Bernoulli made which measurement."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Complexes, Floats, Integers, filled, marked
from hfusion_ros.assignment import greedy_choice
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.bernoulli import MAX_EXISTENCE
from hfusion_ros.densities.gaussians import likelihood
from hfusion_ros.densities.matrix import matrix_at, vector_at
from hfusion_ros.neighbours import Pairs, close_pairs

# The least visibility that a detection is judged by: beside a track that should be out of sight, it is
# still that track's, and no second object.
LEAST_VISIBILITY = 0.15
GAUSSIAN_GATE = 7.0  # standard deviations, at which a likelihood is 3e-11 of its peak
_MAX_SWEEPS = 12
_SETTLED = 0.1
_MIN_RATIO = 1e-7  # times its existence, of a pair that is worth passing messages about
_MAX_RATIO = 1e12  # keeps "the sum of all but me" accurate


class Association(NamedTuple):
    existence: Floats  # (n,) after the scan
    rows: Integers  # the Bernoullis of the likeliest pairs
    columns: Integers  # and their measurements
    certainty: Floats  # the probability of each of those pairs, if its object exists
    spare: Integers  # the measurements that those pairs leave over
    unexplained: Floats  # (m,) the probability that no Bernoulli made each measurement


@compiled
def gate(means: Floats, covariances: Floats, points: Floats, noise: Floats, width: float) -> Pairs:
    """The pairs of a Gaussian and a measurement within `width` standard deviations. All other work is on these."""
    places, reaches = _discs(means, covariances, width)
    others, other_reaches = _discs(points, noise, width)
    return close_pairs(places, reaches, others, other_reaches)


@inlined
def _discs(means: Floats, covariances: Floats, width: float) -> tuple[Complexes, Floats]:
    """That hold each position's ellipse of so many standard deviations."""
    places, reaches = np.empty(len(means), complex), np.empty(len(means))
    for row in range(len(means)):
        places[row] = vector_at(means, row)
        reaches[row] = width * math.sqrt(matrix_at(covariances, row).largest())
    return places, reaches


@compiled
def likelihoods(pairs: Pairs, means: Floats, covariances: Floats, points: Floats, noise: Floats) -> Floats:
    """N(point; position, P + R) of each pair."""
    (rows, columns), values = pairs, np.empty(len(pairs.rows))
    for pair, row in enumerate(rows):
        offset = vector_at(points, columns[pair]) - vector_at(means, row)
        values[pair] = likelihood(offset, matrix_at(covariances, row) + matrix_at(noise, columns[pair]))
    return values


@compiled
def marginals(pairs: Pairs, ratios: Floats, height: int, width: int) -> tuple[Floats, Floats, Floats]:
    """Association probabilities by loopy belief propagation (Williams and Lau, 2014).

    `ratios` holds each pair's weight over that of leaving both unpaired. Returns the probabilities of the pairs,
    of an unpaired row (height,) and of an unpaired column (width,). Exact when the pairs form no loop.
    """
    (rows, columns), messages = pairs, ratios.copy()  # from the columns to the rows, times the ratios; or back
    row_sums, column_sums, previous = np.empty(height), np.empty(width), filled(width, 1.0)
    for _ in range(_MAX_SWEEPS):
        _pass_messages(rows, ratios, messages, row_sums)
        _pass_messages(columns, ratios, messages, column_sums)
        change = 0.0
        for column, total in enumerate(column_sums):
            change, previous[column] = max(change, abs(total / previous[column] - 1)), total
        if change < _SETTLED:
            break
    _add_up(rows, messages, row_sums)
    for pair, row in enumerate(rows):
        messages[pair] /= row_sums[row]
    return messages, _inverted(row_sums), _inverted(column_sums)


@inlined
def _inverted(values: Floats) -> Floats:
    for index, value in enumerate(values):
        values[index] = 1 / value
    return values


@inlined
def _pass_messages(nodes: Integers, ratios: Floats, messages: Floats, sums: Floats) -> None:
    _add_up(nodes, messages, sums)
    for pair, node in enumerate(nodes):
        messages[pair] = ratios[pair] / (sums[node] - messages[pair])


@inlined
def _add_up(nodes: Integers, messages: Floats, sums: Floats) -> None:
    for node in range(len(sums)):
        sums[node] = 1.0
    for pair, node in enumerate(nodes):
        sums[node] += messages[pair]


@compiled
def associate(existence: Floats, detection: Floats, pairs: Pairs, hits: Floats, births: Floats) -> Association:
    """Update existence over all associations, and pick the likeliest pairs for the states.

    Averaging a track's state over its associations makes tracks swell and run together in a crowd.
    `detection` (n,) is the chance that each object would have been detected. `hits` is the density of its detection at
    each pair's measurement, over the intensity of clutter and new objects there. `births` (m,) is the chance that a
    measurement of no known object is a new one.
    """
    pairs, ratios = _ratios(existence, detection, pairs, hits)
    rows, columns = pairs
    paired, missed, unexplained = marginals(pairs, ratios, len(existence), len(births))
    for row, chance in enumerate(existence):
        missed[row] *= chance * (1 - detection[row]) / (1 - chance * detection[row])

    updated, gains = missed.copy(), np.empty(len(ratios))
    for pair, row in enumerate(rows):
        updated[row] = min(updated[row] + paired[pair], MAX_EXISTENCE)
        gains[pair] = paired[pair] - max(missed[row], births[columns[pair]] * unexplained[columns[pair]])
    # The marginals already weigh each pair against its rivals, so a search would add nothing.
    chosen = greedy_choice(rows, columns, gains, 0.0)

    certainty, taken = np.empty(len(chosen)), np.zeros(len(births), bool)
    for index, pair in enumerate(chosen):
        certainty[index], taken[columns[pair]] = paired[pair] / updated[rows[pair]], True
    return Association(updated, rows.take(chosen), columns.take(chosen), certainty, marked(taken, False), unexplained)


@inlined
def _ratios(existence: Floats, detection: Floats, pairs: Pairs, hits: Floats) -> tuple[Pairs, Floats]:
    """The pairs that matter, and each one's weight over that of leaving both unpaired."""
    rows, columns, ratios, count = pairs.rows.copy(), pairs.columns.copy(), np.empty(len(hits)), 0
    for pair, row in enumerate(rows):
        ratio = hits[pair] * existence[row] / (1 - existence[row] * detection[row])
        rows[count], columns[count], ratios[count] = row, columns[pair], min(ratio, _MAX_RATIO)
        count += ratio > _MIN_RATIO * existence[row]
    return Pairs(rows[:count], columns[:count]), ratios[:count]
