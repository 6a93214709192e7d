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
from hfusion_ros.fusion.evidence.detectability.history import History, has_found
from hfusion_ros.fusion.evidence.tracks.life_cycle import LIKELY, TRUSTED
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, TrackTable
from hfusion_ros.fusion.evidence.tracks.walls import STANDOFF, beside_a_wall
from hfusion_ros.sensing.view import View, as_points

_ON_A_WALL = 0.1  # m; no body's centre comes so near
_VAIN_LOOKS = 20.0  # in plain view, after which a sensor votes against: more than a burst of misses
_FEWEST_AGAINST = 2  # sensors, since one may be blind
_SAME_PLACE = 2.0  # m between two sensors that have the same lines of sight, as on one vehicle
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


def works(idle_looks: float) -> bool:
    """Whether a sensor has lately found anything. One that may be blind has no say in what others find."""
    return idle_looks < _VAIN_LOOKS


def companions_of(sensor: int, views: Mapping[int, View]) -> Integers:
    """The other sensors that look from its place, as a camera beside a lidar.

    From elsewhere, what nobody tracks may be in the way, and a detector of the same kind finds the same ghosts.
    """
    place = views[sensor].position
    near = (number for number, view in views.items() if math.dist(view.position, place) < _SAME_PLACE)
    return np.array(sorted(number for number in near if number != sensor), int)


def lasting_clutter(records: Array, refuted: Flags) -> tuple[dict[int, Array], dict[int, Array]]:
    """The places (k, 2) to tell the user of, by who found them last: the outvoted, and those with weak scores."""
    weak = (records["clutter"] > LIKELY) & (records["id"] == NO_ID) & (records["moved"] == -math.inf)
    return _lasting(records, refuted, _WARN_OUTVOTED), _lasting(records, weak, _WARN_WEAK)


def _lasting(records: Array, chosen: Array, duration: float) -> dict[int, Array]:
    if not np.count_nonzero(chosen):
        return {}
    rows = np.flatnonzero(chosen & (records["seen"] - records["born"] > duration) & (records["existence"] > TRUSTED))
    sensors, places = records["sensor"][rows], as_points(records["place"][rows])
    return {sensor: places[sensors == sensor] for sensor in set(sensors.tolist())}
