"""What pairs of sensors have shown of each other's pose and clock: a pose graph (Lu and Milios, 1997).

A change to a sensor is a 4-vector: a shift in x and y, a small turn about the graph's origin, and a time that is added
to its stamps. What two sensors see of one object depends only on the difference of their changes. So each edge holds
a Gaussian likelihood of that difference, in information form, and the work grows with the number of edges.
"""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Flags, Floats, Integers, filled, locate, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.gaussians import apply
from hfusion_ros.densities.matrix import (
    MATRIX,
    Matrix,
    diagonal,
    matrix_at,
    matrix_in,
    put_matrix,
    put_vector,
    vector_at,
)
from hfusion_ros.fusion.sparse_blocks import solve

_EDGE = np.dtype([
    ("key", np.int64),  # first * _SENSORS + second, where first < second
    ("first", np.int64),
    ("second", np.int64),
    ("count", float),  # of its matches
    ("fed", float),  # the time of the latest
    ("information", float, (4, 4)),
    ("pull", float, 4),  # the information vector, about the present poses
])  # fmt: skip
_SENSORS = 1 << 32
_Edges = Annotated[Array, _EDGE]

MATCH = np.dtype([  # two sensors' measurements of one object
    ("first", np.int64),  # the sensors' numbers
    ("second", np.int64),
    ("place", complex),
    ("velocity", complex),  # 0 where it is too unsure to tell of clocks
    ("residual", complex),  # from the first's measurement to the second's
    ("weight", MATRIX),  # the inverse of that's covariance
])  # fmt: skip
Matches = Annotated[Array, MATCH]
Match = Annotated[Any, MATCH]


@inlined
def jacobian(place: complex, velocity: complex) -> Matrix:
    """How a sensor's turn and delay move what it reports. A later stamp puts an object back along its way.

    The Jacobian of a whole change is the identity beside this.
    """
    return Matrix(-place.imag, -velocity.real, place.real, -velocity.imag)


@inlined
def carried(covariances: Floats, sensor: int, slopes: Matrix) -> Matrix:
    """J C J', where J is the identity beside `slopes`."""
    across = slopes @ matrix_at(covariances, sensor, 2, 0)
    rest = slopes @ matrix_at(covariances, sensor, 2, 2) @ slopes.transposed()
    return matrix_at(covariances, sensor) + across + across.transposed() + rest


@compiled
def normal_equations(matches: Matches, origin: complex, groups: Integers, count: int) -> tuple[Floats, Floats]:
    """J' W J (count, 4, 4) and J' W r (count, 4), summed over each group's matches, for changes about `origin`."""
    information, pulls = np.zeros((count, 4, 4)), np.zeros((count, 4))
    for row, match in enumerate(matches):
        group, weight = groups[row], matrix_in(match["weight"])
        slopes = jacobian(match["place"] - origin, match["velocity"])
        across, pull = weight @ slopes, weight.apply(match["residual"])
        shift, rest = matrix_at(information, group) + weight, matrix_at(information, group, 2, 2)
        _put_blocks(
            information, group, shift, matrix_at(information, group, 0, 2) + across, rest + slopes.transposed() @ across
        )
        put_vector(pulls, group, vector_at(pulls, group) + pull)
        put_vector(pulls, group, vector_at(pulls, group, 2) + slopes.transposed().apply(pull), 2)
    return information, pulls


@compiled
def about_sensors(places: Complexes, changes: Floats) -> Floats:
    """The same changes (n, 4), each about its sensor's place and not about the origin."""
    local = changes.copy()
    for row, place in enumerate(places):
        put_vector(local, row, vector_at(changes, row) + 1j * place * changes[row, 2])
    return local


@compiled
def variances_about_sensors(places: Complexes, covariances: Floats) -> Floats:
    """Likewise the variances (n, 4), of covariances (n, 4, 4)."""
    variances = np.empty((len(places), 4))
    for row, place in enumerate(places):
        shift = carried(covariances, row, jacobian(place, 0j))
        variances[row, 0], variances[row, 1] = abs(shift.xx), abs(shift.yy)
        variances[row, 2], variances[row, 3] = abs(covariances[row, 2, 2]), abs(covariances[row, 3, 3])
    return variances


@compiled
def about_origin(places: Complexes, variances: Floats) -> Floats:
    """The covariances (n, 4, 4) that go with variances (n, 4) of changes about each place."""
    covariances = np.empty((len(places), 4, 4))
    for row, place in enumerate(places):
        shift, rest = diagonal(variances[row, 0], variances[row, 1]), diagonal(variances[row, 2], variances[row, 3])
        slopes = jacobian(-place, 0j)
        _put_blocks(covariances, row, shift + slopes @ rest @ slopes.transposed(), slopes @ rest, rest)
    return covariances


@compiled
def information_about_origin(places: Complexes, variances: Floats) -> Floats:
    """Their inverses."""
    information = np.empty((len(places), 4, 4))
    for row, place in enumerate(places):
        shift = diagonal(1 / variances[row, 0], 1 / variances[row, 1])
        rest, slopes = diagonal(1 / variances[row, 2], 1 / variances[row, 3]), jacobian(place, 0j)
        _put_blocks(information, row, shift, shift @ slopes, rest + slopes.transposed() @ shift @ slopes)
    return information


@inlined
def _put_blocks(matrices: Floats, row: int, shift: Matrix, across: Matrix, rest: Matrix) -> None:
    put_matrix(matrices, row, shift)
    put_matrix(matrices, row, across, 0, 2)
    put_matrix(matrices, row, across.transposed(), 2, 0)
    put_matrix(matrices, row, rest, 2, 2)


@compiled
def inverses(matrices: Floats, others: Floats) -> Floats:
    """Of the sums of two stacks of positive definite 4x4 matrices, by Schur's complement."""
    results = np.empty((len(matrices), 4, 4))
    for row in range(len(matrices)):
        first = (matrix_at(matrices, row) + matrix_at(others, row)).inverse()
        across = matrix_at(matrices, row, 0, 2) + matrix_at(others, row, 0, 2)
        lever = first @ across
        rest = (matrix_at(matrices, row, 2, 2) + matrix_at(others, row, 2, 2) - across.transposed() @ lever).inverse()
        _put_blocks(results, row, first + lever @ rest @ lever.transposed(), (lever @ rest).scaled(-1), rest)
    return results


class PoseGraph:
    _edges: _Edges

    def __init__(self) -> None:
        self._edges = np.empty(0, _EDGE)

    @compiled
    def add(
        self, matches: Matches, origin: complex, count: int, time: float = 0.0, memory: float = 1e18
    ) -> tuple[Floats, Floats]:
        """Take in matches. An edge forgets by the number of its own, so one that nobody crosses stays as it is.

        Returns what they alone say of each of the `count` sensors: information (count, 4, 4) and pulls (count, 4).
        """
        keys, matches = np.empty(len(matches), int), matches.copy()
        for row, match in enumerate(matches):
            keys[row] = min(match["first"], match["second"]) * _SENSORS + max(match["first"], match["second"])
            match["residual"] *= 1 if match["first"] < match["second"] else -1
        rows = self._rows(keys)
        edges, (information, pulls) = self._edges, normal_equations(matches, origin, rows, len(self._edges))
        for row in rows:
            edges[row]["count"], edges[row]["fed"] = edges[row]["count"] + 1, time
        for row, edge in enumerate(edges):
            kept = min(memory / edge["count"], 1.0)
            edge["count"] *= kept
            for top in range(4):
                edge["pull"][top] = kept * (edge["pull"][top] + pulls[row, top])
                for left in range(4):
                    edge["information"][top, left] = kept * (
                        edge["information"][top, left] + information[row, top, left]
                    )
        return self._by_sensor(information, count), self._by_sensor(pulls, count, -1)

    def loosen(self, noise: Array) -> None:
        """Let each sensor have changed by a covariance (sensors, 4, 4): the information filter's prediction."""
        if not np.count_nonzero(noise):
            return
        edges, (first, second) = self._edges, self._ends
        shrink = np.linalg.inv(np.eye(4) + edges["information"] @ (noise[first] + noise[second]))
        information = shrink @ edges["information"]
        edges["information"], edges["pull"] = (
            (information + information.swapaxes(1, 2)) / 2,
            apply(shrink, edges["pull"]),
        )

    @compiled
    def follow(self, changes: Floats) -> None:
        """Take note that these changes (sensors, 4) have been made."""
        for edge in self._edges:
            for left in range(4):
                change = changes[edge["first"], left] - changes[edge["second"], left]
                for top in range(4):
                    edge["pull"][top] -= edge["information"][top, left] * change

    @compiled
    def prune(self, moving: Flags, before: float) -> None:
        """Drop the old edges of `moving` sensors. Each sensor keeps its newest, which still knows its clock."""
        edges, newest, stale = self._edges, filled(len(moving), -math.inf), np.empty(len(self._edges), bool)
        for edge in edges:
            first, second = edge["first"], edge["second"]
            newest[first], newest[second] = max(newest[first], edge["fed"]), max(newest[second], edge["fed"])
        for row, edge in enumerate(edges):
            first, second = edge["first"], edge["second"]
            stale[row] = (moving[first] or moving[second]) and edge["fed"] < min(before, newest[first], newest[second])
        self._edges = edges.take(marked(stale, False))

    def remove(self, sensor: int) -> None:
        first, second = self._ends
        self._edges = self._edges[(first != sensor) & (second != sensor)]

    def neighbours(self, count: int, least: float) -> list[list[int]]:
        """For each sensor, the others on whose shift from it there is this much information, the best known first."""
        strengths = self._edges["information"][:, :2, :2].trace(0, 1, 2) / 2
        order = np.argsort(-strengths)[: np.count_nonzero(strengths > least)]
        found: list[list[int]] = [[] for _ in range(count)]
        for first, second in zip(*(ends[order].tolist() for ends in self._ends), strict=True):
            found[first].append(second)
            found[second].append(first)
        return found

    @compiled
    def given_the_others(self, count: int) -> Floats:
        """The information (count, 4, 4) on each sensor, if all others were known."""
        return self._by_sensor(self._edges["information"], count)

    @compiled
    def solve(self, priors: Floats, pulls: Floats, marginals: Integers) -> tuple[Floats, Floats]:
        """From each sensor's prior information and its pull, the likeliest changes (sensors, 4).

        Also the covariances (k, 4, 4) of the sensors that are numbered in `marginals`.
        """
        edges, count = self._edges, len(priors)
        own, pulls = priors + self.given_the_others(count), pulls + self._by_sensor(edges["pull"], count, -1)
        changes, covariances = solve(
            own, edges["first"], edges["second"], edges["information"], pulls, len(marginals) > 0
        )
        return changes, covariances.take(marginals, 0)

    @property
    def _ends(self) -> tuple[Array, Array]:
        return self._edges["first"], self._edges["second"]

    @compiled
    def _by_sensor(self, values: Floats, count: int, sign: int = 1) -> Floats:
        """Add up each sensor's edges' values, with `sign` where it is the second."""
        size = 16 if values.ndim == 3 else 4
        flat, totals = values.reshape(len(values), size), np.zeros((count, size))
        for row, edge in enumerate(self._edges):
            for cell in range(size):
                totals[edge["first"], cell] += flat[row, cell]
                totals[edge["second"], cell] += sign * flat[row, cell]
        return totals.reshape(count, 4, 4) if size == 16 else totals

    def _rows(self, keys: Array) -> Integers:
        """Of each key. One that is new gets an empty edge."""
        found, rows = locate(keys, self._edges["key"])
        if len(found) == len(keys):
            return rows
        new = np.unique(np.delete(keys, found))
        edges = np.zeros(len(self._edges) + len(new), _EDGE)
        edges[len(new) :], edges["key"][: len(new)] = self._edges, new
        edges["first"], edges["second"] = np.divmod(edges["key"], _SENSORS)
        self._edges = edges.take(edges["key"].argsort())
        return self._edges["key"].searchsorted(keys)
