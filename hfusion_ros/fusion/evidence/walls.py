"""What walls mean besides shadows: a fixed return on one is no object, and no hidden track goes through one."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.fusion.evidence.dwell import Stays
from hfusion_ros.fusion.evidence.track_table import NO_ID, TrackTable
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import View, as_complex, as_points

_ON_A_WALL = 0.1  # m; no body's centre comes so near
_STANDOFF = 0.2  # m before a wall at which a hidden track stops
_RING = np.exp(2j * np.pi * np.arange(8) / 8)


def fixed_returns(view: View, stays: Stays) -> Array:
    """Which measurements have never moved, and may be on a wall for all that their mean place tells."""
    fixed = np.zeros(len(stays.places), bool)
    if view.obstacles and len(rows := np.flatnonzero(~stays.has_moved)):
        grid, places, clearance = view.obstacles[0], stays.places[rows, None], max(view.clearance, _STANDOFF)
        reach = np.minimum(_ON_A_WALL + 2 * stays.errors[rows, None], clearance)
        if len(rows := rows[_any_blocked(grid, places - reach * _RING[:4], places + reach * _RING[:4])]):
            fixed[rows] = _beside_a_wall(grid, stays.places[rows], clearance)
    return fixed


def stop_at_walls(table: TrackTable, time: float, views: Mapping[int, View]) -> None:
    """Halt the tracks whose way, from where they were last seen, meets a wall. `views` are by sensor number."""
    records = table.records
    rows = np.flatnonzero(records["id"] != NO_ID)
    ways = as_complex(table.rough_places(time)[rows]) - records["place"][rows]
    coasting = np.abs(ways) > _STANDOFF
    rows, ways = rows[coasting], ways[coasting]
    for number in views.keys() & records["sensor"][rows].tolist():
        view, own = views[number], records["sensor"][rows] == number
        if view.obstacles:
            starts, lengths = records["place"][rows[own]], np.abs(ways[own])
            directions = ways[own] / lengths
            free = _free_length(view.obstacles[0], starts, directions, lengths + _STANDOFF, view.clearance) - _STANDOFF
            halted, stops = rows[own][free < lengths], (starts + directions * free.clip(0, lengths))[free < lengths]
            records["place"][halted], records["velocity"][halted] = stops, 0
            table.states.means[halted] = np.pad(as_points(stops), ((0, 0), (0, 2)))[:, None]


def _free_length(grid: Grid, starts: Array, directions: Array, lengths: Array, clearance: float) -> Array:
    """How far each ray goes before a wall, or inf. The track's own mark in a costmap is none."""
    inside = grid.values_at(starts) >= grid.threshold
    skipped = np.minimum(clearance * ~_beside_a_wall(grid, starts, clearance), 0.99 * lengths)
    hits = grid.first_hits(starts + skipped * directions, starts + lengths * directions)
    return np.where(inside & (skipped == 0), np.inf, skipped + hits * (lengths - skipped))


def _beside_a_wall(grid: Grid, places: Array, clearance: float) -> Array:
    """A costmap marks objects too, but only a wall reaches further than `clearance` from them."""
    corners = places[:, None] + (1.1 * clearance + 2 * grid.resolution) * _RING
    return _any_blocked(grid, corners, np.roll(corners, 1, 1))


def _any_blocked(grid: Grid, starts: Array, ends: Array) -> Array:
    """For each row of segments."""
    return np.asarray(~grid.is_clear(starts.ravel(), ends.ravel()).reshape(starts.shape).all(1))
