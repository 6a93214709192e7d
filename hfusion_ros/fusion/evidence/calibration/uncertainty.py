"""What is still unknown of the sensors' poses and clocks, and what that adds to the tracks' covariances."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array, Floats, Integers, with_row
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import ZERO, Matrix, put_matrix, vector_at
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.tracks.table import SIGHTINGS, Track
from hfusion_ros.fusion.pose_graph import about_origin, carried, jacobian


class Uncertainties:
    """Covariances (sensors, 4, 4) of changes about `origin`, a place within the fleet."""

    origin: complex
    absolute: Floats
    relative: Floats

    def __init__(self, origin: complex) -> None:
        self.origin, self._turn = origin, 0
        self.absolute = np.empty((0, 4, 4))  # on the map
        self.relative = np.empty((0, 4, 4))  # if the other sensors were known

    def start(self, number: int, place: complex, variances: Array) -> None:
        """With prior variances (4,) about its own place."""
        (own,) = about_origin(np.array([place - self.origin]), variances[None])
        self.absolute, self.relative = with_row(self.absolute, number, own), with_row(self.relative, number, 0 * own)

    def next_in_turn(self, most: int) -> Integers:
        count, self._turn = len(self.absolute), self._turn + most
        return (self._turn + np.arange(min(most, count))) % count

    @compiled
    def disagreement(self, number: int, prior: Prior) -> Floats:
        """(n, 2, 2): how far a sensor may put each track from where it is. A track that is its own has its error."""
        means, relative, origin, errors = prior.means, self.relative, self.origin, np.empty((len(prior.means), 2, 2))
        for row, track in enumerate(prior.tracks.records):
            slopes, error, others = jacobian(vector_at(means, row) - origin, vector_at(means, row, 2)), ZERO, 0.0
            for slot in range(SIGHTINGS):
                sensor, share = track["sightings"][slot]["sensor"], track["sightings"][slot]["share"]
                if sensor != number and share > 0:
                    error, others = error + carried(relative, sensor, slopes).scaled(share**2), others + share
            put_matrix(errors, row, error + carried(relative, number, slopes).scaled(others**2))
        return errors


@inlined
def shared_error(track: Track, absolute: Floats, offset: complex, velocity: complex) -> Matrix:
    """At an `offset` from the origin. It is a bound: no number of detections or of sensors averages it away."""
    slopes, error = jacobian(offset, velocity), ZERO
    for slot in range(SIGHTINGS):
        seen = track["sightings"][slot]
        if seen["share"] > 0:
            error += carried(absolute, seen["sensor"], slopes).scaled(seen["share"])
    return error
