"""One picture from several nodes' tracks. Each object is taken from one node, so no evidence is counted twice."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.densities.kalman import predict
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.pipeline.peers.pairing import pair

_CLEARLY = 0.8  # times our own spread. Estimates that are about as good do not take turns


class Shared(NamedTuple):
    """One node's own tracks, as it tells the others of them."""

    node: int
    time: float
    sensors: frozenset[str]  # those that it fuses
    tracks: Tracks
    watched: Array  # s for which each has been in view under its id

    def at(self, time: float, acceleration_std: float) -> Shared:
        tracks, elapsed = self.tracks, time - self.time
        _, covariances = predict(tracks.means, tracks.covariances, max(elapsed, 0.0), acceleration_std)
        means = np.hstack([tracks.means[:, :2] + elapsed * tracks.means[:, 2:], tracks.means[:, 2:]])
        ages = np.maximum(tracks.ages + elapsed, 0.0)
        moved = replace(tracks, means=means, covariances=covariances, ages=ages)
        return self._replace(time=time, tracks=moved, watched=np.maximum(self.watched + elapsed, 0.0) * ~tracks.hidden)

    def beyond(self, sensors: Collection[str]) -> Tracks:
        """The tracks of which a node that fuses these sensors may know less."""
        more, votes = self.sensors.difference(sensors), self.tracks.votes
        news = [not cast or any(vote.sensor in more for vote in cast) for cast in votes] if more else []
        return self.tracks.take(np.flatnonzero(news))


def merged(own: Tracks, other: Tracks) -> Tracks:
    """An object that both have keeps our id, and gets the better estimate: one that is seen, or else the sharper."""
    if not len(other):
        return own
    own = _undisputed(own, other)
    _, rows, columns = np.intersect1d(own.ids, other.ids, assume_unique=True, return_indices=True)
    own_rest, rest = np.delete(np.arange(len(own)), rows), np.delete(np.arange(len(other)), columns)
    more_rows, more_columns = pair(own.take(own_rest), other.take(rest))
    rows, columns = np.append(rows, own_rest[more_rows]), np.append(columns, rest[more_columns])

    own_hidden, hidden = own.hidden[rows], other.hidden[columns]
    sharper = position_spread(other.covariances[columns]) < _CLEARLY * position_spread(own.covariances[rows])
    better = np.where(own_hidden == hidden, sharper, own_hidden)
    named = np.append(np.arange(len(own)), len(own) + np.delete(np.arange(len(other)), columns))
    chosen, both = named.copy(), own.joined(other)
    chosen[rows[better]] = len(own) + columns[better]
    return replace(both.take(chosen), ids=both.ids[named], ages=both.ages[named])


def _undisputed(own: Tracks, other: Tracks) -> Tracks:
    """Without those whose id the other has given to a neighbour. Until that is settled, the other's two stand."""
    rows, columns = pair(own, other)
    disputed = rows[(own.ids[rows] != other.ids[columns]) & np.isin(own.ids[rows], other.ids)]
    return own.take(np.delete(np.arange(len(own)), disputed))
