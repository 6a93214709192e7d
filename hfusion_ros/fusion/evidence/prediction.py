"""Predict the tracks that are near a sensor to the time of its scan. The others cost nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.track_table import TrackTable
from hfusion_ros.sensing.view import View

_MARGIN = 0.15  # of a sensor's range: tracks further outside its field of view are not compared with its scans


class Retrodiction(NamedTuple):
    """How far the tracks were moved back, to meet a scan that came out of sequence."""

    lags: Array  # (n,) s
    noise: Array  # (n, 2, 2): the process noise in position over that time


class Prior(NamedTuple):
    rows: Array  # (n,) in the whole table
    tracks: TrackTable  # a copy of those rows
    means: Array  # (n, 4), of both modes together
    covariances: Array  # (n, 4, 4)
    retrodiction: Retrodiction | None

    @property
    def existence(self) -> Array:
        return self.tracks.records["existence"]

    def widened(self, by: Array) -> Prior:
        """With covariances (n, 2, 2) added to the positions'."""
        covariances = self.covariances.copy()
        covariances[:, :2, :2] += by
        return self._replace(covariances=covariances)


def predict(table: TrackTable, time: float, view: View, motion: Motion, modes: Array) -> Prior:
    field = view.model.field_of_view
    margin = max(_MARGIN * field.ranges[1], motion.max_speed)
    rows = field.is_near(view.local(table.rough_places(time)), margin).nonzero()[0]
    tracks = table.take(rows)
    lags = np.maximum(tracks.records["time"] - time, 0.0)
    tracks.records["existence"], tracks.states = tracks.predicted(time, motion, modes)
    tracks.records["time"] = time
    if not lags.any():
        return Prior(rows, tracks, *tracks.states.combined(), None)

    means, covariances = tracks.states.combined()
    noise = (tracks.records["acceleration_std"] ** 2 * lags**3 / 3)[:, None, None] * np.eye(2)
    covariances[:, :2, :2] += noise
    return Prior(rows, tracks, means, covariances, Retrodiction(lags, noise))
