"""Each track's latest measurement by each of a few sensors, and the share that each sensor has in its place.

Two sensors' sightings of one track show how the sensors differ. The shares tell how far the track is off when a sensor
is, and so stand in for the cross-covariances of a filter over all tracks and all sensors' errors.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.gaussians import invert_2x2
from hfusion_ros.fusion.evidence.outcome import TRUSTED, Outcome
from hfusion_ros.fusion.evidence.track_table import TrackTable
from hfusion_ros.fusion.pose_graph import Matches
from hfusion_ros.sensing.view import as_complex

_FRESH, _LATE = 0.3, 2.0  # s by which a sighting is carried along the track's velocity: on, and back to a late scan
_SURE_SPEED = 2.5  # standard deviations
_CERTAIN = 0.5


class Encounters(NamedTuple):
    """Measurements of trusted tracks, each with that track's earlier sightings."""

    sensor: Array  # (k,)
    time: Array  # (k,)
    elapsed: Array  # (k,) s since that sensor's last scan
    weight: Array  # (k,)
    points: Array  # (k,) complex
    noise: Array  # (k, 2, 2)
    velocities: Array  # (k,) complex, of the track
    velocity_covariances: Array  # (k, 2, 2)
    sightings: Array  # (k, SIGHTINGS)


def encounters(scan: Outcome, sensor: int, weight: float) -> Encounters:
    prior, association = scan.prior, scan.association
    sure = (prior.existence[association.rows] > TRUSTED) & (association.certainty > _CERTAIN)
    rows, columns, ones = association.rows[sure], association.columns[sure], np.ones(sure.sum(), int)
    points, noise = as_complex(scan.measurements.points[columns]), scan.measurements.noise[columns]
    motion = as_complex(prior.means[rows, 2:]), prior.covariances[rows, 2:, 2:]
    sightings = prior.tracks.records["sightings"][rows]
    constants = sensor * ones, scan.time * ones, scan.elapsed * ones, weight * association.certainty[sure]
    return Encounters(*constants, points, noise, *motion, sightings)


def matches(met: Encounters, origin: complex) -> Matches:
    """Pair each measurement with the other sensors' sightings since its own sensor's last scan.

    Of n sensors that see one object, each pair has 1/n of the weight, so that all pairs together know no more than the
    n measurements do.
    """
    ages = met.time[:, None] - met.sightings["time"]
    others = (
        (met.sightings["share"] > 0)
        & (met.sightings["sensor"] != met.sensor[:, None])
        & (ages < _FRESH)
        & (ages > -_LATE)
    )
    rows, slots = (others & (ages < 1.01 * met.elapsed[:, None])).nonzero()
    seen, ages, velocities = met.sightings[rows, slots], ages[rows, slots], met.velocities[rows]
    spreads = met.velocity_covariances[rows]
    weights, _ = invert_2x2(met.noise[rows] + seen["noise"] + (ages * ages)[:, None, None] * spreads)
    weights *= (met.weight / (1 + others.sum(1)))[rows, None, None]
    # The noise of a slow track's velocity comes from these very measurements, and would pass for a wrong clock.
    brisk = np.abs(velocities) ** 2 > _SURE_SPEED**2 * (spreads[:, 0, 0] + spreads[:, 1, 1]) / 2
    residuals = seen["place"] + ages * velocities - met.points[rows]
    return Matches(met.sensor[rows], seen["sensor"], met.points[rows] - origin, brisk * velocities, residuals, weights)


def sighted(sightings: Array, sensor: int, time: float | Array, points: Array, noise: Array, gains: Array) -> Array:
    """`sightings` (k, SIGHTINGS) after an update with these Kalman `gains`. The oldest gives way to a new sensor."""
    rows, shares = np.arange(len(sightings)), sightings["share"]
    own = (sightings["sensor"] == sensor) & (shares > 0)
    slots = np.where(own.any(1), own.argmax(1), np.where(shares > 0, sightings["time"], -np.inf).argmin(1))
    shares *= 1 - gains[:, None]
    shares[rows, slots] = shares[rows, slots] * own[rows, slots] + gains
    shares /= shares.sum(1)[:, None]
    for name, values in (("sensor", sensor), ("time", time), ("place", as_complex(points)), ("noise", noise)):
        sightings[name][rows, slots] = values
    return sightings


def keep_apart(sightings: Array, sensor: int) -> None:
    """Give each track wholly to one sensor, or wholly to the others: whichever have the larger share."""
    own, shares = sightings["sensor"] == sensor, sightings["share"]
    shares *= own == ((shares * own).sum(1) > 0.5)[:, None]
    shares /= shares.sum(1)[:, None]


def move_tracks(table: TrackTable, shifts: Array, turns: Array, delays: Array) -> None:
    """Follow changes to the sensors: each has taken its places p to shift + turn p, and put a delay on its stamps."""
    records, states = table.records, table.states
    sightings = records["sightings"]
    sensors, shares = sightings["sensor"], sightings["share"]
    sightings["place"] = shifts[sensors] + turns[sensors] * sightings["place"]
    sightings["time"] += delays[sensors]
    shift, turn, delay = ((shares * values[sensors]).sum(1) for values in (shifts, turns - 1, delays))
    turn += 1
    motion = states.means.view(complex)
    motion *= turn[:, None, None]
    motion[..., 0] += shift[:, None] - delay[:, None] * motion[..., 1]
    records["velocity"] *= turn
    records["place"] = shift + turn * records["place"] - delay * records["velocity"]
