"""Track-to-track association (Bar-Shalom, 1981): which tracks of two fusion nodes are of one object."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.assignment import greedy_links
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.sensing.view import as_complex

_DISAGREEMENT = np.diag([0.25, 0.25, 0.3, 0.3]) ** 2  # m and m/s: each node has its own idea of where the sensors are
_GATE = 13.3  # 99%, with 4 degrees of freedom
_NAMESAKES = 2.0  # times as far apart may two tracks be that already have one id


def pair(own: Tracks, other: Tracks) -> tuple[Array, Array]:
    """The rows of each pair. Both sets are of one time."""
    rows, columns = _within_reach(own, other)
    offsets = own.means[rows] - other.means[columns]
    covariances = own.covariances[rows] + other.covariances[columns] + _DISAGREEMENT
    squares = (offsets * np.linalg.solve(covariances, offsets[..., None])[..., 0]).sum(1)
    squares /= np.where(own.ids[rows] == other.ids[columns], _NAMESAKES**2, 1.0)
    gated = squares < _GATE
    costs = squares[gated] + np.linalg.slogdet(covariances[gated])[1]  # or a vague track would be near to all
    return greedy_links(rows[gated], columns[gated], -costs, -np.inf)


def _within_reach(own: Tracks, other: Tracks) -> tuple[Array, Array]:
    """The pairs that may be in the gate, by a sweep along x. A k-d tree would cost SciPy's import, and a stall."""
    own_spreads, spreads = position_spread(own.covariances), position_spread(other.covariances)
    radii = _NAMESAKES * np.sqrt(_GATE * (own_spreads**2 + spreads.max(initial=0) ** 2 + _DISAGREEMENT[0, 0]))
    order = other.means[:, 0].argsort()
    starts, ends = other.means[order, 0].searchsorted(own.means[:, 0] + np.outer((-1, 1), radii))
    rows = np.repeat(np.arange(len(own)), ends - starts)
    columns = order[np.arange(len(rows)) + (ends - (ends - starts).cumsum())[rows]]
    squares = np.abs(as_complex(own.means)[rows] - as_complex(other.means)[columns]) ** 2
    gates = _GATE * np.where(own.ids[rows] == other.ids[columns], _NAMESAKES**2, 1.0)
    near = squares < gates * (2 * own_spreads[rows] ** 2 + 2 * spreads[columns] ** 2 + _DISAGREEMENT[0, 0])
    return rows[near], columns[near]
