"""Tell static clutter, such as a pole, a poster or a wall, from someone who stands.

Both give a detection at every scan, so those prove nothing, and existence cannot tell. Three other things can: that the
place is on a wall, that the scores are those of clutter, and that other sensors which work keep finding nothing there.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hfusion_ros.arrays import NOWHERE, Array, Flags, Floats, Integers, index_of
from hfusion_ros.compiled import compiled
from hfusion_ros.fusion.evidence.clutter.stationarity import Stays
from hfusion_ros.fusion.evidence.detectability.history import History, has_found, looks
from hfusion_ros.fusion.evidence.tracks.life_cycle import JUST_SEEN, TRUSTED
from hfusion_ros.fusion.evidence.tracks.table import Records, TrackTable
from hfusion_ros.fusion.evidence.tracks.walls import STANDOFF, beside_a_wall
from hfusion_ros.fusion.evidence.update import Detected, Update
from hfusion_ros.sensing.view import View, as_points

_ON_A_WALL = 0.1  # m; no body's centre comes so near
_VAIN_LOOKS = 20.0  # in plain view, after which a sensor votes against: more than a burst of misses
_FEWEST_AGAINST = 2  # sensors, since one may be blind
_AT_FIRST = 0.6  # the probability that a new track with scores is static clutter; so it waits for a good score
_AT_MOST = 0.92  # so that a few good scores still show it
_CLEARED = 1e-3  # below this it is an object for good, and weak detections keep it (as in ByteTrack)
_INDEPENDENT_SCORES = 0.15  # s between two scores of one object that count as two
_MOVER_SUPPORT = 0.5  # the least log likelihood ratio of a score of something that has moved: poles stay put
_CORROBORATION = 2.0  # that of a track being found by two companions in turn
_SAME_PLACE = 2.0  # m between two sensors that have the same lines of sight, as on one vehicle
_MOVER_AGE = 2.5  # s for which it must have lasted, since clutter can chain up into a short path
_MOST_MISSES = 2.0  # that count against the detection after them
_WARN_OUTVOTED = 3.0  # s that a track must have lasted before the user is told
_WARN_WEAK = 10.0  # likewise; weak things that pass are usual


@compiled
def on_walls(view: View, stays: Stays) -> Flags:
    """Which measurements have never moved, and may be on a wall for all that their mean place tells."""
    (places, errors, has_moved, _), fixed = stays, np.zeros(len(stays.places), bool)
    if view.obstacles:
        grid, clearance = view.obstacles[0], max(view.clearance, STANDOFF)
        for row, place in enumerate(places):
            if not has_moved[row] and grid.meets_star(place, min(_ON_A_WALL + 2 * errors[row], clearance)):
                fixed[row] = beside_a_wall(grid, place, clearance)
    return fixed


@compiled
def outvoted(table: TrackTable, histories: Sequence[History], idle_looks: Floats) -> Flags:
    """The rows that have never moved, and that several sensors vote against, and more than find them.

    `idle_looks` are each sensor's since it last found anything. One that may be blind has no vote.
    """
    keys, records = table.keys, table.records
    against, finds, refuted = np.zeros(len(keys), int), np.zeros(len(keys), int), np.zeros(len(keys), bool)
    if len(histories) <= _FEWEST_AGAINST:
        return refuted
    for sensor, history in enumerate(histories):
        for entry in history:
            in_vain = entry["vain_looks"] > _VAIN_LOOKS
            row = index_of(entry["key"], keys) if in_vain or has_found(entry) else NOWHERE
            if row != NOWHERE:
                against[row] += in_vain and 2 * idle_looks[sensor] < entry["vain_looks"]
                finds[row] += not in_vain
    for row, track in enumerate(records):
        refuted[row] = track["moved"] == -math.inf and against[row] >= _FEWEST_AGAINST and against[row] > finds[row]
    return refuted


def weigh_scores(records: Array, detected: Detected, update: Update, companions: Integers) -> None:
    """Update the probability that each detected track is static clutter, by a sequential test on its scores."""
    rows, columns, _ = detected
    if not (scores := update.measurements.scores):  # such a sensor is sure
        records["clutter"][rows] = 0.0
        return
    found, support = len(update.association.rows), scores.support[columns]
    records["doubt"][rows] = 0.0 if update.view.model.strong_score else scores.worth
    if not update.view.model.strong_score:  # a lost person is worse than a ghost
        movers = np.isfinite(records["moved"][rows]) & (update.time - records["born"][rows] > _MOVER_AGE)
        support[movers] = np.maximum(support[movers], _MOVER_SUPPORT)
        support[:found] += _CORROBORATION * _corroborated(update, companions)
    support[:found] -= _flicker(update)
    support[:found] *= update.association.certainty * min(update.elapsed / _INDEPENDENT_SCORES, 1.0)
    before = np.append(records["clutter"][rows[:found]], np.full(len(rows) - found, _AT_FIRST))
    after = before / (before + (1 - before) * np.exp(support))
    records["clutter"][rows] = np.minimum(after, _AT_MOST) * (after > _CLEARED)


@compiled
def weigh_misses(records: Records, update: Update, companions: Integers, idle_looks: float) -> None:
    """A ghost is one sensor's alone. So a companion that works, and misses a doubtful track, adds to the doubt."""
    hits, rows, configured = update.hits, update.prior.rows, update.visibility.configured
    look = looks(update.elapsed) * (idle_looks < _VAIN_LOOKS)
    for index, entry in enumerate(update.history):
        track = records[rows[index]]
        if track["clutter"] > 0 and not hits[index] and index_of(track["sensor"], companions) != NOWHERE:
            chance = (1 - entry["expected"] * configured[index]) ** (look * track["doubt"])
            track["clutter"] = min(track["clutter"] / (track["clutter"] + (1 - track["clutter"]) * chance), _AT_MOST)


def companions_of(sensor: int, views: Mapping[int, View]) -> Integers:
    """The other sensors that look from its place, as a camera beside a lidar.

    From elsewhere, what nobody tracks may be in the way, and a detector of the same kind finds the same ghosts.
    """
    place = views[sensor].position
    near = (number for number, view in views.items() if math.dist(view.position, place) < _SAME_PLACE)
    return np.array([number for number in near if number != sensor], int)


def lasting_clutter(records: Array, refuted: Flags) -> tuple[dict[int, Array], dict[int, Array]]:
    """The places (k, 2) to tell the user of, by who found them last: the outvoted, and those with weak scores."""
    return _lasting(records, refuted, _WARN_OUTVOTED), _lasting(records, records["clutter"] > _AT_FIRST, _WARN_WEAK)


def _lasting(records: Array, chosen: Array, duration: float) -> dict[int, Array]:
    if not np.count_nonzero(chosen):
        return {}
    rows = np.flatnonzero(chosen & (records["seen"] - records["born"] > duration) & (records["existence"] > TRUSTED))
    sensors, places = records["sensor"][rows], as_points(records["place"][rows])
    return {sensor: places[sensors == sensor] for sensor in set(sensors.tolist())}


def _corroborated(update: Update, companions: Integers) -> Array:
    """Which of the found tracks a companion has only just found too."""
    last, seen = (update.prior.tracks.records[field][update.association.rows] for field in ("sensor", "seen"))
    return (last[:, None] == companions).any(axis=1) & (update.time - seen < JUST_SEEN)


def _flicker(update: Update) -> Array:
    """False detections come and go: the scans in plain view in which nobody found each track, over those to expect."""
    rows = update.association.rows
    unseen = (update.time - update.prior.tracks.records["seen"][rows]) / max(update.elapsed, 1e-3) - 1
    misses, detection = np.minimum(update.history["misses"][rows], unseen.clip(0)), update.visibility.configured[rows]
    return np.minimum(misses * detection - (1 - detection), _MOST_MISSES)
