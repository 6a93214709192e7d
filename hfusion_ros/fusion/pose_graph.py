"""What pairs of sensors have shown of each other's pose and clock: a pose graph (Lu and Milios, 1997).

A change to a sensor is a 4-vector: a shift in x and y, a small turn about the graph's origin, and a time that is added
to its stamps. What two sensors see of one object depends only on the difference of their changes. So each edge holds
a Gaussian likelihood of that difference, in information form, and the work grows with the number of edges.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, sum_by
from hfusion_ros.densities.gaussians import apply
from hfusion_ros.sensing.view import as_points

DENSE = 60  # sensors up to which a dense matrix is as quick, and needs no SciPy
_EDGE = np.dtype([
    ("key", np.int64),  # first * _SENSORS + second, where first < second
    ("count", float),  # of its matches
    ("fed", float),  # the time of the latest
    ("information", float, (4, 4)),
    ("pull", float, 4),  # the information vector, about the present poses
])  # fmt: skip
_SENSORS = 1 << 32


class Matches(NamedTuple):
    """Pairs of measurements of one object by two sensors, as (k, ...). Places and velocities are complex."""

    first: Array  # the sensors' numbers
    second: Array
    places: Array  # from the graph's origin
    velocities: Array  # 0 where they are too unsure to tell of clocks
    residuals: Array  # from the first's measurement to the second's
    weights: Array  # (k, 2, 2): the inverse of each residual's covariance


def jacobians(places: Array, velocities: Array) -> Array:
    """(..., 2, 4): how a change to a sensor moves what it reports. A later stamp puts an object back along its way."""
    columns = np.empty((*places.shape, 4), complex)
    columns[..., :2], columns[..., 2], columns[..., 3] = (1, 1j), 1j * places, -velocities
    return as_points(columns).swapaxes(-1, -2)


def changes_at(places: Array) -> Array:
    """(n, 4, 4): turns a change about the origin into the same one about each place. That of -places undoes it."""
    matrices = np.tile(np.eye(4), (len(places), 1, 1))
    matrices[:, 0, 2], matrices[:, 1, 2] = -places.imag, places.real
    return matrices


def about_origin(places: Array, covariances: Array) -> Array:
    """Of covariances (n, 4, 4) of changes about each place."""
    back = changes_at(-places)
    return back @ covariances @ back.swapaxes(1, 2)


def information_about_origin(places: Array, variances: Array) -> Array:
    """Of variances (n, 4) of changes about each place."""
    local = changes_at(places)
    return local.swapaxes(1, 2) @ (local / variances[..., None])


class PoseGraph:
    def __init__(self) -> None:
        self._edges = np.empty(0, _EDGE)

    def add(self, matches: Matches, count: int, time: float = 0.0, memory: float = np.inf) -> tuple[Array, Array]:
        """Take in matches. An edge forgets by the number of its own, so one that nobody crosses stays as it is.

        Returns what they alone say of each of the `count` sensors: information (count, 4, 4) and pulls (count, 4).
        """
        first, second, slopes = matches.first, matches.second, jacobians(matches.places, matches.velocities)
        weighted = slopes.swapaxes(1, 2) @ matches.weights
        pulls = apply(weighted, as_points(matches.residuals * np.where(first < second, 1, -1)))
        rows = self._rows(np.minimum(first, second) * _SENSORS + np.maximum(first, second))
        edges = self._edges
        information, pulls = sum_by(rows, weighted @ slopes, len(edges)), sum_by(rows, pulls, len(edges))
        counts = edges["count"] + np.bincount(rows, minlength=len(edges))
        kept = np.minimum(memory / counts, 1.0)
        edges["information"] = kept[:, None, None] * (edges["information"] + information)
        edges["pull"], edges["count"], edges["fed"][rows] = kept[:, None] * (edges["pull"] + pulls), kept * counts, time
        return self._by_sensor(information, count), self._by_sensor(pulls, count, -1)

    def loosen(self, noise: Array) -> None:
        """Let each sensor have changed by a covariance (sensors, 4, 4): the information filter's prediction."""
        edges, (first, second) = self._edges, self._ends
        shrink = np.linalg.inv(np.eye(4) + edges["information"] @ (noise[first] + noise[second]))
        information = shrink @ edges["information"]
        edges["information"], edges["pull"] = (
            (information + information.swapaxes(1, 2)) / 2,
            apply(shrink, edges["pull"]),
        )

    def follow(self, changes: Array) -> None:
        """Take note that these changes (sensors, 4) have been made."""
        first, second = self._ends
        self._edges["pull"] -= apply(self._edges["information"], changes[first] - changes[second])

    def prune(self, moving: Array, before: float) -> None:
        """Drop the old edges of `moving` sensors. Each sensor keeps its newest, which still knows its clock."""
        (first, second), fed, newest = self._ends, self._edges["fed"], np.full(len(moving), -np.inf)
        if (stale := (fed < before) & (moving[first] | moving[second])).any():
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
        count, own = len(priors), np.arange(len(marginals))
        columns = np.zeros((count, 4, len(own) + 1, 4))
        columns[marginals, :, own], columns[..., -1, 0] = (
            np.eye(4),
            pulls + self._by_sensor(self._edges["pull"], count, -1),
        )
        solved = self._solve(priors, columns.reshape(4 * count, -1)).reshape(columns.shape)
        return solved[..., -1, 0], solved[marginals, :, own]

    def _solve(self, priors: Array, columns: Array) -> Array:
        (first, second), count, information = self._ends, len(priors), self._edges["information"]
        sensors = np.arange(count)
        rows, places = np.concatenate([sensors, first, second]), np.concatenate([sensors, second, first])
        blocks = np.concatenate([priors + self.given_the_others(count), -information, -information])
        if count <= DENSE:
            matrix = np.zeros((count, 4, count, 4))
            matrix[rows, :, places] = blocks
            return np.linalg.solve(matrix.reshape(4 * count, -1), columns)
        from scipy.sparse import bsr_matrix, linalg

        order = rows.argsort(kind="stable")
        sparse = bsr_matrix((blocks[order], places[order], rows[order].searchsorted(np.arange(count + 1))))
        return linalg.splu(sparse.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve(columns)

    @property
    def _ends(self) -> tuple[Array, Array]:
        return np.divmod(self._edges["key"], _SENSORS)

    def _by_sensor(self, values: Array, count: int, sign: int = 1) -> Array:
        """Add up each sensor's edges' values, with `sign` where it is the second."""
        return sum_by(np.concatenate(self._ends), np.concatenate([values, sign * values]), count)

    def _rows(self, keys: Array) -> Array:
        """Of each key. One that is new gets an empty edge."""
        if len(new := np.setdiff1d(keys, self._edges["key"])):
            edges = np.append(self._edges, np.zeros(len(new), _EDGE))
            edges["key"][-len(new) :] = new
            self._edges = edges[edges["key"].argsort()]
        return self._edges["key"].searchsorted(keys)
