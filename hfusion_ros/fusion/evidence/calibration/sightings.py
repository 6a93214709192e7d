"""Each track's latest measurement by each of a few sensors, and the share that each sensor has in its place.

Two sensors' sightings of one track show how the sensors differ. The shares tell how far the track is off when a sensor
is, and so stand in for the cross-covariances of a filter over all tracks and all sensors' errors.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Complexes, Floats
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.kalman import Gaussian, StoredGaussian, gaussian_at
from hfusion_ros.densities.matrix import Matrix, matrix_at, matrix_in, outer, store_matrix, vector_at
from hfusion_ros.fusion.evidence.tracks.life_cycle import TRUSTED
from hfusion_ros.fusion.evidence.tracks.table import SIGHTINGS, Records, Sighting, Track
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.fusion.pose_graph import MATCH, Match, Matches

_FRESH, _LATE = 0.3, 2.0  # s by which a sighting is carried along the track's velocity: on, and back to a late scan
_SURE_SPEED = 2.5  # standard deviations, from which a velocity may tell of a clock
_CERTAIN = 0.5  # the probability of a pair; a less likely one may be of another object


@compiled
def matches(update: Update, sensor: int, weight: float) -> Matches:
    """Pair each measurement of a trusted track with the other sensors' sightings since its own sensor's last scan.

    Of n sensors that see one object, each pair has 1/n of the weight, so that all pairs together know no more than the
    n measurements do.
    """
    (_, rows, columns, certainty, _, _), prior, time, elapsed = (
        update.association,
        update.prior,
        update.time,
        update.elapsed,
    )
    found, count, records = np.empty(len(rows) * SIGHTINGS, MATCH), 0, prior.tracks.records
    for pair, row in enumerate(rows):
        track, point = records[row], vector_at(update.measurements.points, columns[pair])
        if track["existence"] <= TRUSTED or certainty[pair] <= _CERTAIN:
            continue
        noise = matrix_at(update.measurements.noise, columns[pair])
        bias = update.measurements.range_bias(columns[pair])
        noise += outer(bias, bias)
        state, others = gaussian_at(prior.means, prior.covariances, row), 0
        for slot in range(SIGHTINGS):
            others += _is_comparable(track["sightings"][slot], sensor, time)
        for slot in range(SIGHTINGS):
            seen = track["sightings"][slot]
            if _is_comparable(seen, sensor, time) and time - seen["time"] < 1.01 * elapsed:
                match, count = found[count], count + 1
                match["first"], match["second"], match["place"] = sensor, seen["sensor"], point
                _compare(match, seen, time - seen["time"], state, noise, weight * certainty[pair] / (1 + others))
    return found[:count]


@inlined
def _is_comparable(seen: Sighting, sensor: int, time: float) -> bool:
    return seen["share"] > 0 and seen["sensor"] != sensor and -_LATE < time - seen["time"] < _FRESH


@inlined
def _compare(match: Match, seen: Sighting, age: float, state: Gaussian, noise: Matrix, weight: float) -> None:
    others = matrix_in(seen["noise"]) + outer(seen["bias"], seen["bias"])
    store_matrix(match["weight"], (noise + others + state.vv.scaled(age**2)).inverse().scaled(weight))
    match["residual"] = seen["place"] + age * state.velocity - match["place"]
    # The noise of a slow track's velocity comes from these very measurements, and would pass for a wrong clock.
    match["velocity"] = state.velocity if state.vv.inverse().quadratic(state.velocity) > _SURE_SPEED**2 else 0j


@inlined
def sighted(track: Track, sensor: int, point: complex, noise: Matrix, bias: complex, gain: float) -> None:
    """Take note of an update with this Kalman `gain`. The oldest sighting gives way to a new sensor."""
    sightings, own, oldest, earliest, shares = track["sightings"], NOWHERE, 0, math.inf, 0.0
    for slot in range(SIGHTINGS):
        seen = sightings[slot]
        time = seen["time"] if seen["share"] > 0 else -math.inf
        if seen["sensor"] == sensor and seen["share"] > 0 and own == NOWHERE:
            own = slot
        if time < earliest:
            oldest, earliest = slot, time
        seen["share"] *= 1 - gain
    seen = sightings[oldest if own == NOWHERE else own]
    seen["share"] = gain if own == NOWHERE else seen["share"] + gain
    seen["sensor"], seen["time"], seen["place"], seen["bias"] = sensor, track["time"], point, bias
    store_matrix(seen["noise"], noise)
    for slot in range(SIGHTINGS):
        shares += sightings[slot]["share"]
    for slot in range(SIGHTINGS):
        sightings[slot]["share"] /= shares


def split_shares(sightings: Array, sensor: int) -> None:
    """Give each track wholly to one sensor, or wholly to the others: whichever have the larger share."""
    own, shares = sightings["sensor"] == sensor, sightings["share"]
    shares *= own == ((shares * own).sum(1) > 0.5)[:, None]
    shares /= shares.sum(1)[:, None]


@compiled
def move_tracks(records: Records, shifts: Complexes, turns: Complexes, delays: Floats) -> None:
    """Follow changes to the sensors: each has taken its places p to shift + turn p, and put a delay on its stamps."""
    for track in records:
        shift, turn, delay = 0j, 1 + 0j, 0.0
        for slot in range(SIGHTINGS):
            seen = track["sightings"][slot]
            sensor, share = seen["sensor"], seen["share"]
            seen["place"], seen["time"] = shifts[sensor] + turns[sensor] * seen["place"], seen["time"] + delays[sensor]
            shift += share * shifts[sensor]
            turn += share * (turns[sensor] - 1)
            delay += share * delays[sensor]
        _move(track["state"]["steady"], shift, turn, delay)
        _move(track["state"]["turning"], shift, turn, delay)
        track["velocity"] *= turn
        track["place"] = shift + turn * track["place"] - delay * track["velocity"]


@inlined
def _move(state: StoredGaussian, shift: complex, turn: complex, delay: float) -> None:
    state["velocity"] *= turn
    state["position"] = shift + turn * state["position"] - delay * state["velocity"]
