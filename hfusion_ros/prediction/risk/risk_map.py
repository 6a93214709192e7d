"""The risk of a site, kept up as time goes on. docs/forecasts.md explains the models, which `risk` calls in turn."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.fusion.base import Report, Tracks
from hfusion_ros.prediction.predictor import Forecast
from hfusion_ros.prediction.risk.lattice import Box, Lattice, covering, near_walls, open_edges_of
from hfusion_ros.prediction.risk.tracked import ROOM, unvisited
from hfusion_ros.prediction.risk.traffic import Traffic
from hfusion_ros.prediction.risk.undetected import Undetected
from hfusion_ros.sensing.grid import UNKNOWN, Grid
from hfusion_ros.sensing.view import as_complex, as_points

_RAW_REACH = 20.0  # m beyond which a camera's or a lidar's finding nobody says little, however far it sees
_MARGIN = 8.0  # m about each sensor and track that is always covered
_BESIDE_A_WALL = 0.2  # of the traffic about it, for a cell that is mostly wall
_REFIT_EVERY = 5.0  # s
_LONGEST_PAUSE = 3.0  # s, after which nothing is known of who has come meanwhile


class _Ground(NamedTuple):
    """What the map says of a lattice's cells."""

    lattice: Lattice
    site: Grid | None
    anchors: Array
    open_edges: Array
    room: Array  # a factor on its traffic
    cramped: Array  # row after row
    unmapped: Array

    @classmethod
    def of(cls, lattice: Lattice, site: Grid | None) -> _Ground:
        edges = open_edges_of(anchors := lattice.anchors(site), site)
        unmapped = site.values_at(anchors) == UNKNOWN if site else np.zeros(anchors.shape, bool)
        room = edges.max(0) * np.where(anchors == lattice.centres, np.float32(1), np.float32(_BESIDE_A_WALL))
        return cls(lattice, site, anchors, edges, room, near_walls(edges, ROOM).ravel(), unmapped)


class RiskMap:
    def __init__(self, resolution: float, least_traffic: float) -> None:
        self._resolution, self._time, self._fitted = resolution, -math.inf, -math.inf
        self._ground, self._ids = _Ground.of(Lattice.over(Box(0j, 0j), resolution), None), np.empty(0, int)
        self._traffic, self._undetected = Traffic(self._ground.lattice, least_traffic), Undetected(self._ground.lattice)
        self._site_box: Box | None = None

    def risk(
        self, time: float, tracks: Tracks, forecast: Forecast, reports: Collection[Report], site: Grid | None
    ) -> Grid:
        """The chance, in percent, that somebody's centre is in each cell at any time up to the forecast's horizon."""
        ground, elapsed, self._time = self._refit(time, tracks, reports, site), time - self._time, time
        sight = _sight(ground, reports)
        if not 0 <= elapsed < _LONGEST_PAUSE:
            self._undetected.shares[:], elapsed, self._ids = 1, 0.0, tracks.ids
        self._undetected.advance(elapsed, sight)
        self._count(elapsed, tracks, sight)
        no_stranger = np.exp(-self._undetected.visits(float(forecast.ahead[-1])))
        no_track = unvisited(ground.lattice, tracks, forecast, site, ground.cramped).reshape(sight.shape)
        risk = ground.lattice.grid(1 - no_stranger * no_track)
        risk.cells[ground.unmapped & (sight == 0) & (no_track == 1)] = UNKNOWN  # it may be outside the building
        return risk

    def _count(self, elapsed: float, tracks: Tracks, sight: Array) -> None:
        places, velocities = as_complex(tracks.means), as_complex(tracks.means[:, 2:])
        are_new, self._ids = ~np.isin(tracks.ids, self._ids), tracks.ids
        births = are_new * self._undetected.birth_chances(self._ground.lattice.cells_of(places))
        self._traffic.count(elapsed, (sight > 0) * (1 - self._undetected.shares), places, velocities, births)

    def _refit(self, time: float, tracks: Tracks, reports: Collection[Report], site: Grid | None) -> _Ground:
        """Cover the ground that has to be covered. Now and then, take up the latest map and traffic."""
        old, is_due = self._ground, not 0 <= time - self._fitted < _REFIT_EVERY
        site = site if is_due or not old.site else old.site
        if site is not old.site:
            self._site_box = Box.of_map(site) if site else None
        kept = old.lattice if self._traffic.is_begun else None
        lattice = covering(kept, self._needed(tracks, reports), self._site_box, self._resolution)
        if lattice != old.lattice:
            self._traffic.move_to(lattice)
            self._undetected.shares = lattice.taken_from(old.lattice, self._undetected.shares, 1.0)
        if lattice != old.lattice or site is not old.site:
            self._ground = _Ground.of(lattice, site)
        if is_due or self._ground is not old:
            self._undetected.follow(self._traffic.usual(self._ground.room), self._ground.open_edges)
            self._fitted = time
        return self._ground

    def _needed(self, tracks: Tracks, reports: Collection[Report]) -> Box:
        """About the sensors and the tracks. With no map, all that the sensors reach."""
        places = np.array([*(report.view.pose.place for report in reports), *as_complex(tracks.means)])
        if not len(places):
            return self._ground.lattice.box if self._traffic.is_begun or not self._site_box else self._site_box
        reaches = np.full(len(places), _MARGIN)
        reaches[: len(reports)] = [_MARGIN if self._site_box else _reach(report) for report in reports]
        return Box.around(places, reaches)


def _reach(report: Report) -> float:
    return min(report.view.model.field_of_view.ranges[1], _RAW_REACH if report.is_raw else math.inf)


def _sight(ground: _Ground, reports: Collection[Report]) -> Array:
    """The probability that some sensor would detect somebody in each cell."""
    missed, anchors = np.ones(ground.anchors.shape, np.float32), ground.anchors
    for report in reports:
        view, reach = report.view, _reach(report)
        window = ground.lattice.window(Box.around(np.array([view.pose.place]), reach))
        near = np.abs(anchors[window] - view.pose.place) < reach
        missed[window][near] *= 1 - view.detection_probability(as_points(anchors[window][near]))
    return 1 - missed
