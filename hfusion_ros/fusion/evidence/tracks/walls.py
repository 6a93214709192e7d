"""No track coasts through a wall."""

from __future__ import annotations

import math
from collections.abc import Mapping

from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.fusion.evidence.tracks.table import NO_ID, Records, Track, rough_place
from hfusion_ros.sensing.grid import Grid
from hfusion_ros.sensing.view import View

STANDOFF = 0.2  # m before a wall at which a hidden track stops: about half a body


@compiled
def stop_at_walls(records: Records, time: float, views: Mapping[int, View]) -> None:
    """Halt the tracks whose way, from where they were last seen, meets a wall. `views` are by sensor number."""
    for track in records:
        way = rough_place(track, time) - track["place"]
        if track["id"] == NO_ID or abs(way) <= STANDOFF or track["sensor"] not in views:
            continue
        view: View = views[track["sensor"]]
        if view.obstacles:
            length, direction = abs(way), way / abs(way)
            free = _free_length(view.obstacles[0], track["place"], direction, length + STANDOFF, view.clearance)
            if free - STANDOFF < length:
                _halt(track, track["place"] + direction * max(free - STANDOFF, 0.0))


@inlined
def _halt(track: Track, place: complex) -> None:
    steady, turning = track["state"]["steady"], track["state"]["turning"]
    track["place"] = steady["position"] = turning["position"] = place
    track["velocity"] = steady["velocity"] = turning["velocity"] = 0j


@inlined
def _free_length(grid: Grid, start: complex, direction: complex, length: float, clearance: float) -> float:
    """How far a ray goes before a wall, or inf. The track's own mark in a costmap is none."""
    skipped = 0.0 if beside_a_wall(grid, start, clearance) else min(clearance, 0.99 * length)
    hit = grid.first_hit(start + skipped * direction, start + length * direction)
    return math.inf if hit == skipped == 0 else skipped + hit * (length - skipped)


@inlined
def beside_a_wall(grid: Grid, place: complex, clearance: float) -> bool:
    """A costmap marks objects too, but only a wall reaches further than `clearance` from them."""
    return grid.meets_ring(place, 1.1 * clearance + 2 * grid.resolution)
