"""Predict the tracks that are near a sensor to the time of its scan. The others cost nothing."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Floats, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.imm import ModeNoise, store_modes
from hfusion_ros.densities.kalman import Gaussian, new_stack, put_gaussian
from hfusion_ros.densities.matrix import Matrix, diagonal, matrix_at, put_matrix
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.tracks.life_cycle import takes_detections
from hfusion_ros.fusion.evidence.tracks.table import Track, TrackTable, predicted, rough_place
from hfusion_ros.sensing.view import View

_MARGIN = 0.15  # of a sensor's range: tracks further outside its field of view are not compared with its scans


class Prior(NamedTuple):
    rows: Integers  # (n,) in the whole table
    tracks: TrackTable  # a copy of those rows, at the scan's time
    existence: Floats  # (n,)
    means: Floats  # (n, 4), of both modes together
    covariances: Floats  # (n, 4, 4)
    lags: Floats  # (n,) s by which each was moved back, to meet a scan that came out of sequence
    margins: Floats  # (n, 2, 2): how far a sensor may find each from its place, for other reasons than its noise

    @compiled
    def widened(self, by: Floats) -> Prior:
        """With covariances (n, 2, 2) added to the margins."""
        return Prior(
            self.rows, self.tracks, self.existence, self.means, self.covariances, self.lags, added(self.margins, by)
        )


@inlined
def added(covariances: Floats, others: Floats) -> Floats:
    """The sums (n, 2, 2) of the positions' covariances."""
    sums = np.empty((len(others), 2, 2))
    for row in range(len(others)):
        put_matrix(sums, row, matrix_at(covariances, row) + matrix_at(others, row))
    return sums


@inlined
def retrodiction_noise(track: Track, lag: float) -> Matrix:
    """The process noise in position over the time that it was moved back."""
    return diagonal(1.0, 1.0).scaled(track["acceleration_std"] ** 2 * lag * lag * lag / 3)


@compiled
def predict(table: TrackTable, time: float, view: View, motion: Motion, noise: ModeNoise) -> Prior:
    rows = _near(table, time, view, motion.max_speed)
    tracks, survival, (means, covariances) = table.take(rows), motion.survival_probability, new_stack(len(rows))
    existence, lags = np.empty(len(rows)), np.empty(len(rows))
    for row, track in enumerate(tracks.records):
        existence[row], modes = predicted(track, time, survival, noise)
        lags[row], track["existence"], track["time"] = max(track["time"] - time, 0.0), existence[row], time
        store_modes(track["state"], modes)
        position, velocity, pp, pv, vv = modes.combined()
        pp += retrodiction_noise(track, lags[row])
        put_gaussian(means, covariances, row, Gaussian(position, velocity, pp, pv, vv))
    return Prior(rows, tracks, existence, means, covariances, lags, np.zeros((len(rows), 2, 2)))


@inlined
def _near(table: TrackTable, time: float, view: View, max_speed: float) -> Integers:
    (centre, heading), sector, records = view.pose, view.model.field_of_view.sector, table.records
    turn, margin = cmath.rect(1, -heading), max(_MARGIN * sector.far, max_speed)
    rows, count = table.around(centre, sector.far + 2 * margin, time), 0  # the other margin is for their updates since
    for row in rows:
        rows[count] = row
        count += takes_detections(records[row]) and sector.is_near(
            (rough_place(records[row], time) - centre) * turn, margin
        )
    return rows[:count]
