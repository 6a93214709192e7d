"""The errors of a camera's range that last: each track's height, and the slope of the ground up to it.

Taken for noise, they would average away, and leave a track sure of a wrong place. So they are estimated, with the
two-stage filter of Friedland (1969). A track's state is what it would be if its bias b were just as estimated. Beside
it are kept the covariance B of that estimate, and the sensitivity V of the state to it. A second camera or a lidar then
corrects the bias too, and the first camera goes on at the right range.
"""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from hfusion_ros.arrays import Array, Floats, Integers
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.association import Association
from hfusion_ros.densities.imm import Modes, modes_in, store_modes
from hfusion_ros.densities.kalman import Gaussian, gaussian_at, put_gaussian
from hfusion_ros.densities.matrix import (
    MATRIX,
    ZERO,
    Matrix,
    diagonal,
    dot,
    matrix_at,
    matrix_in,
    outer,
    put_matrix,
    put_vector,
    store_matrix,
    vector_at,
)
from hfusion_ros.fusion.evidence.measurement.equivalent import Biased, Measurements
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.tracks.table import Records, Track, TrackTable, share_of
from hfusion_ros.fusion.evidence.update import Update

_NAME = "bias"
_SLOPE_TIME = 0.7  # s in which the slope fades into another
_HEIGHT_DRIFT = 0.01  # m/s^0.5: people stoop, and a box round a car changes with the side that it shows
_NEAR = 0.3  # m from the camera's foot, within which a range has no direction
_OTHERS = 0.33  # the share of other sensors in a track, from which its innovations tell of its bias in full
BIAS = np.dtype([
    ("mean", complex),  # height + i slope; 0 until a camera has seen the track
    ("covariance", MATRIX),  # B
    ("position", MATRIX),  # these two are V
    ("velocity", MATRIX),
    ("time", float),
])  # fmt: skip
Biases = Annotated[Array, BIAS]
Bias = Annotated[Any, BIAS]


@inlined
def has_biases(table: TrackTable) -> bool:
    return _NAME in table.attributes


def biases_of(table: TrackTable) -> Biases:
    return table.attribute(_NAME, BIAS)


@inlined
def is_known(bias: Bias) -> bool:
    return bias["covariance"][0, 0] > 0


@compiled
def predict_biases(prior: Prior, time: float) -> Prior:
    """Bring those of the prior's tracks to its time. Returns it with margins for them, as association needs it."""
    biases: Biases = biases_of(prior.tracks)
    added, means, covariances = np.zeros((len(biases), 2, 2)), prior.means, prior.covariances
    for row, track in enumerate(prior.tracks.records):
        bias = biases[row]
        if is_known(bias):
            _change(track, means, covariances, row, _predict(bias, time))
            put_matrix(added, row, _spread(bias, matrix_in(bias["covariance"])).pp)
    return prior.widened(added)


@compiled
def correct_biases(prior: Prior, measurements: Measurements, association: Association, sensor: int) -> None:
    """Before the tracks are corrected. They, and their measurements, are moved to suit the new biases.

    A track that is all one sensor's shows its bias only if it keeps to the motion model better than real ones do. So
    the gain is less there, as in Schmidt's filter.
    """
    biases: Biases = biases_of(prior.tracks)
    records, means, covariances, points = prior.tracks.records, prior.means, prior.covariances, measurements.points
    for pair, row in enumerate(association.rows):
        bias, column, certainty = biases[row], association.columns[pair], association.certainty[pair]
        if not is_known(bias):
            continue
        state, slope = gaussian_at(means, covariances, row), _slope_of(measurements, column)
        noise = state.pp + matrix_at(measurements.noise, column) + matrix_at(prior.margins, row)
        apart, covariance = matrix_in(bias["position"]) - slope, matrix_in(bias["covariance"])
        gain = covariance @ apart.transposed() @ (apart @ covariance @ apart.transposed() + noise).inverse()
        gain = gain.scaled(certainty * min((1 - share_of(records[row], sensor)) / _OTHERS, 1.0))
        step = gain.apply(vector_at(points, column) - state.position)
        move(bias, records[row], means, covariances, row, step)
        put_vector(points, column, vector_at(points, column) + slope.apply(step))
        store_matrix(bias["covariance"], (covariance - gain @ apart @ covariance).symmetric())
        weighed = (noise.inverse() @ apart).scaled(certainty)
        store_matrix(bias["position"], matrix_in(bias["position"]) - state.pp @ weighed)
        store_matrix(bias["velocity"], matrix_in(bias["velocity"]) - state.pv.transposed() @ weighed)


@inlined
def move(bias: Bias, track: Track, means: Floats, covariances: Floats, row: int, step: complex) -> None:
    """Change a bias by a step, and the state with it."""
    bias["mean"] += step
    shift, faster = matrix_in(bias["position"]).apply(step), matrix_in(bias["velocity"]).apply(step)
    _change(track, means, covariances, row, Gaussian(shift, faster, ZERO, ZERO, ZERO))


@compiled
def allow_for_biases(covariances: Floats, biases: Biases, time: float) -> None:
    """Add V B V' to the covariances (n, 4, 4) of all tracks at an output."""
    means = np.zeros((len(biases), 4))
    for row, bias in enumerate(biases):
        if is_known(bias):
            spread = _spread(bias, matrix_in(bias["covariance"])).predicted(time - bias["time"], 0.0)
            put_gaussian(means, covariances, row, _sum(gaussian_at(means, covariances, row), spread))


@compiled
def keep_biases(table: TrackTable, update: Update) -> None:
    """Put them in the table, once its tracks have been corrected and its new ones started."""
    kept: Biases = biases_of(table)
    biases: Biases = biases_of(update.prior.tracks)
    for index, row in enumerate(update.prior.rows):
        kept[row] = biases[index]
    if update.measurements.biased:
        _follow_corrections(kept, table.records, update)
        _start(kept, update.association.spare, update.measurements.biased, update.time)


@inlined
def _follow_corrections(biases: Biases, records: Records, update: Update) -> None:
    """One camera cannot tell a track from one that is larger and further off, and so larger in all its corrections too.

    Unless V follows those, it seems to, and heights wander (Huang, Mourikis and Roumeliotis, 2010).
    """
    prior, columns, centre = update.prior, update.association.columns, update.view.pose.place
    rows, means, lags = prior.rows, prior.means, prior.lags
    for pair, row in enumerate(update.association.rows):
        bias, after = biases[rows[row]], modes_in(records[rows[row]]["state"]).shifted(-lags[row]).combined()
        ray = vector_at(means, row) - centre
        growth = _slope_of(update.measurements, columns[pair]).transposed().apply(ray) / (dot(ray, ray) + _NEAR**2)
        moved, faster = after.position - vector_at(means, row), after.velocity - vector_at(means, row, 2)
        store_matrix(bias["position"], matrix_in(bias["position"]) + outer(moved, growth))
        store_matrix(bias["velocity"], matrix_in(bias["velocity"]) + outer(faster, growth))


@inlined
def _start(biases: Biases, spare: Integers, biased: Biased, time: float) -> None:
    slopes, means, covariances = biased
    for index, column in enumerate(spare):
        bias = biases[len(biases) - len(spare) + index]
        bias["mean"], bias["time"] = means[column], time
        store_matrix(bias["covariance"], matrix_at(covariances, column))
        store_matrix(bias["position"], matrix_at(slopes, column))


@inlined
def _slope_of(measurements: Measurements, column: int) -> Matrix:
    return matrix_at(measurements.biased.slopes, column) if measurements.biased else ZERO


@inlined
def _predict(bias: Bias, time: float) -> Gaussian:
    """Returns the part of the state's error that the new bias no longer explains."""
    elapsed, old = time - bias["time"], matrix_in(bias["covariance"])
    store_matrix(bias["position"], matrix_in(bias["position"]) + matrix_in(bias["velocity"]).scaled(elapsed))
    fading = diagonal(1.0, math.exp(-max(elapsed, 0.0) / _SLOPE_TIME))
    new = fading @ old @ fading + diagonal(_HEIGHT_DRIFT**2 * max(elapsed, 0.0), 1 - fading.yy**2)
    back = old @ fading @ new.inverse()  # the regression of the old bias on the new
    rest = _spread(bias, (old - back @ fading @ old).symmetric())
    bias["mean"], bias["time"] = fading.apply(bias["mean"]), time
    store_matrix(bias["covariance"], new)
    store_matrix(bias["position"], matrix_in(bias["position"]) @ back)
    store_matrix(bias["velocity"], matrix_in(bias["velocity"]) @ back)
    return rest


@inlined
def _spread(bias: Bias, covariance: Matrix) -> Gaussian:
    position, velocity = matrix_in(bias["position"]), matrix_in(bias["velocity"])
    pp, vv = position @ covariance @ position.transposed(), velocity @ covariance @ velocity.transposed()
    return Gaussian(0j, 0j, pp.symmetric(), position @ covariance @ velocity.transposed(), vv.symmetric())


@inlined
def _change(track: Track, means: Floats, covariances: Floats, row: int, change: Gaussian) -> None:
    steady, turning, share = modes_in(track["state"])
    store_modes(track["state"], Modes(_sum(steady, change), _sum(turning, change), share))
    put_gaussian(means, covariances, row, _sum(gaussian_at(means, covariances, row), change))


@inlined
def _sum(one: Gaussian, other: Gaussian) -> Gaussian:
    position, velocity = one.position + other.position, one.velocity + other.velocity
    return Gaussian(position, velocity, one.pp + other.pp, one.pv + other.pv, one.vv + other.vv)
