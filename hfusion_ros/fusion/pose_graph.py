"""What pairs of sensors have shown of each other's pose and clock: a pose graph (Lu and Milios, 1997).

A change to a sensor is a 4-vector: a shift in x and y, a small turn about the graph's origin, and a time that is added
to its stamps. What two sensors see of one object depends only on the difference of their changes. So each edge holds
a Gaussian likelihood of that difference, in information form, and the work grows with the number of edges.
"""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Complexes, Floats, Integers, locate
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.gaussians import apply
from hfusion_ros.densities.matrix import MATRIX, Matrix, matrix_at, matrix_in, put_matrix, put_vector, vector_at

DENSE = 60  # sensors up to which a dense matrix is as quick, and needs no SciPy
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
_AXES = np.arange(4)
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


@compiled
def normal_equations(matches: Matches, origin: complex, groups: Integers, count: int) -> tuple[Floats, Floats]:
    """J' W J (count, 4, 4) and J' W r (count, 4), summed over each group's matches, for changes about `origin`."""
    information, pulls = np.zeros((count, 4, 4)), np.zeros((count, 4))
    for row, match in enumerate(matches):
        group, weight = groups[row], matrix_in(match["weight"])
        slopes = jacobian(match["place"] - origin, match["velocity"])
        across, pull = weight @ slopes, weight.apply(match["residual"])
        _add_block(information, group, weight, 0, 0)
        _add_block(information, group, across, 0, 2)
        _add_block(information, group, across.transposed(), 2, 0)
        _add_block(information, group, slopes.transposed() @ across, 2, 2)
        put_vector(pulls, group, vector_at(pulls, group) + pull)
        put_vector(pulls, group, vector_at(pulls, group, 2) + slopes.transposed().apply(pull), 2)
    return information, pulls


@inlined
def _add_block(matrices: Floats, row: int, value: Matrix, top: int, left: int) -> None:
    put_matrix(matrices, row, matrix_at(matrices, row, top, left) + value, top, left)


@compiled
def changes_at(places: Complexes) -> Floats:
    """(n, 4, 4): turns a change about the origin into the same one about each place. That of -places undoes it."""
    matrices = np.zeros((len(places), 4, 4))
    for row, place in enumerate(places):
        matrices[row, 0, 2], matrices[row, 1, 2] = -place.imag, place.real
        for axis in range(4):
            matrices[row, axis, axis] = 1.0
    return matrices


@compiled
def about_origin(places: Complexes, variances: Floats) -> Floats:
    """The covariances (n, 4, 4) that go with variances (n, 4) of changes about each place."""
    return _sandwiched(changes_at(-places), variances)


@compiled
def information_about_origin(places: Complexes, variances: Floats) -> Floats:
    """Their inverses."""
    return _sandwiched(changes_at(places).swapaxes(1, 2), 1 / variances)


@inlined
def _sandwiched(outer: Floats, diagonals: Floats) -> Floats:
    """A D A' of each."""
    products = np.zeros((len(outer), 4, 4))
    for row in range(len(outer)):
        for cell in range(16):
            for inner in range(4):
                top, left = cell // 4, cell % 4
                products[row, top, left] += outer[row, top, inner] * diagonals[row, inner] * outer[row, left, inner]
    return products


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
        keys, matches = np.empty(len(matches), int), matches.take(np.arange(len(matches)))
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

    def prune(self, moving: Array, before: float) -> None:
        """Drop the old edges of `moving` sensors. Each sensor keeps its newest, which still knows its clock."""
        (first, second), fed = self._ends, self._edges["fed"]
        if np.count_nonzero(stale := (fed < before) & (moving[first] | moving[second])):
            newest = np.full(len(moving), -np.inf)
            np.maximum.at(newest, np.concatenate([first, second]), np.tile(fed, 2))
            self._edges = self._edges[~(stale & (fed < newest[first]) & (fed < newest[second]))]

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

    def given_the_others(self, count: int) -> Array:
        """The information (count, 4, 4) on each sensor, if all others were known."""
        return self._by_sensor(self._edges["information"], count)

    def solve(self, priors: Array, pulls: Array, marginals: Array) -> tuple[Array, Array]:
        """From each sensor's prior information and its pull, the likeliest changes (sensors, 4).

        Also the covariances (k, 4, 4) of the sensors that are numbered in `marginals`.
        """
        count, pulls = len(priors), pulls + self._by_sensor(self._edges["pull"], len(priors), -1)
        columns = np.zeros((count, 4, 1 + 4 * len(marginals)))
        columns[..., 0] = pulls
        units = marginals[:, None], _AXES, np.arange(1, columns.shape[2]).reshape(-1, 4)
        columns[units] = 1.0
        solved = self._solve(priors + self.given_the_others(count), columns.reshape(4 * count, -1))
        solved = solved.reshape(columns.shape)
        return solved[..., 0], solved[marginals[:, None, None], _AXES[:, None], units[2][:, None]]

    def _solve(self, diagonal: Array, columns: Array) -> Array:
        if len(diagonal) <= DENSE:
            return np.linalg.solve(self._dense(diagonal), columns)

        from scipy.sparse import bsr_matrix, linalg

        (first, second), sensors, information = self._ends, np.arange(len(diagonal)), self._edges["information"]
        rows, places = np.concatenate([sensors, first, second]), np.concatenate([sensors, second, first])
        blocks, order = np.concatenate([diagonal, -information, -information]), rows.argsort(kind="stable")
        sparse = bsr_matrix((blocks[order], places[order], rows[order].searchsorted(np.arange(len(diagonal) + 1))))
        return linalg.splu(sparse.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve(columns)

    @compiled
    def _dense(self, diagonal: Floats) -> Floats:
        matrix = np.zeros((4 * len(diagonal), 4 * len(diagonal)))
        for top in range(4):
            for left in range(4):
                for sensor in range(len(diagonal)):
                    matrix[4 * sensor + top, 4 * sensor + left] = diagonal[sensor, top, left]
                for edge in self._edges:
                    first, second, value = 4 * edge["first"], 4 * edge["second"], -edge["information"][top, left]
                    matrix[first + top, second + left] = matrix[second + top, first + left] = value
        return matrix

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
