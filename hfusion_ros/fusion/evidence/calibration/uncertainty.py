"""What is still unknown of the sensors' poses and clocks, and what that adds to the tracks' covariances."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array, with_row
from hfusion_ros.fusion.evidence.prediction import Prior
from hfusion_ros.fusion.pose_graph import about_origin, jacobians
from hfusion_ros.sensing.view import as_complex


class Uncertainties:
    """Covariances (sensors, 4, 4) of changes about `origin`, a place within the fleet."""

    def __init__(self, origin: complex) -> None:
        self.origin, self._turn = origin, 0
        self.absolute = np.empty((0, 4, 4))  # on the map
        self.relative = np.empty((0, 4, 4))  # if the other sensors were known

    def start(self, number: int, place: complex, variances: Array) -> None:
        """With prior variances (4,) about its own place."""
        (own,) = about_origin(np.array([place - self.origin]), np.diag(variances)[None])
        self.absolute, self.relative = with_row(self.absolute, number, own), with_row(self.relative, number, 0 * own)

    def next_in_turn(self, most: int) -> Array:
        count, self._turn = len(self.absolute), self._turn + most
        return (self._turn + np.arange(min(most, count))) % count

    def disagreement(self, number: int, prior: Prior) -> Array:
        """(n, 2, 2): how far a sensor may put each track from where it is. A track that is its own has its error."""
        sightings = prior.tracks.records["sightings"]
        others = sightings["share"] * (sightings["sensor"] != number)
        blend = np.einsum("nk,nkij->nij", others * others, self.relative[sightings["sensor"]])
        return self._at(prior.means, blend + others.sum(1)[:, None, None] ** 2 * self.relative[number])

    def shared_error(self, sightings: Array, means: Array) -> Array:
        """(n, 2, 2), of tracks. It is a bound: no number of detections or of sensors averages it away."""
        return self._at(means, np.einsum("nk,nkij->nij", sightings["share"], self.absolute[sightings["sensor"]]))

    def _at(self, means: Array, covariances: Array) -> Array:
        slopes = jacobians(as_complex(means) - self.origin, as_complex(means[:, 2:]))
        return slopes @ covariances @ slopes.swapaxes(1, 2)
