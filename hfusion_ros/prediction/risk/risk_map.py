"""The risk of a site, kept up as time goes on. docs/forecasts.md explains the models, which `risk` calls in turn."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.fusion.base import Report, Tracks
from hfusion_ros.prediction.predictor import Forecast
from hfusion_ros.prediction.risk.lattice import Box, Lattice, covering, near_walls
from hfusion_ros.prediction.risk.tracked import ROOM, unvisited
from hfusion_ros.prediction.risk.traffic import Traffic
from hfusion_ros.prediction.risk.undetected import Undetected
from hfusion_ros.sensing.camera.columns import height_in
from hfusion_ros.sensing.grid import UNKNOWN, Grid
from hfusion_ros.sensing.view import as_complex, as_points

_RAW_REACH = 20.0  # m beyond which a camera's or a lidar's finding nobody says little, however far it sees
_MARGIN = 8.0  # m about each sensor and track that is always covered
_REFIT_EVERY = 5.0  # s
_LONGEST_PAUSE = 3.0  # s, after which nothing is known of who has come meanwhile


class RiskMap:
    def __init__(self, resolution: float) -> None:
        self._resolution, self._time, self._fitted = resolution, -math.inf, -math.inf
        self._lattice: Lattice | None = None
        self._site: Grid | None = None
        self._site_box: Box | None = None
        self._ids = np.empty(0, int)

    def risk(
        self, time: float, tracks: Tracks, forecast: Forecast, reports: Collection[Report], site: Grid | None
    ) -> Grid:
        """The chance, in percent, that somebody's centre is in each cell at any time up to the forecast's horizon."""
        elapsed, self._time = time - self._time, time
        lattice = self._refit(time, tracks, reports, site)
        sight = _sight(lattice, reports)
        if 0 <= elapsed < _LONGEST_PAUSE:
            self._undetected.advance(elapsed, sight)
            self._learn(lattice, elapsed, tracks, sight)
        else:
            self._undetected.shares[:] = 1
            self._undetected.advance(0.0, sight)
        self._ids = tracks.ids
        untracked = np.exp(-self._undetected.visits(float(forecast.ahead[-1])))
        tracked = unvisited(lattice, tracks, forecast, site, self._cramped)
        tracked = tracked.reshape(sight.shape)
        risk = lattice.grid(1 - untracked * tracked)
        risk.cells[self._unmapped & (sight == 0) & (tracked == 1)] = UNKNOWN  # it may be outside the building
        return risk

    def _learn(self, lattice: Lattice, elapsed: float, tracks: Tracks, sight: Array) -> None:
        places, velocities = as_complex(tracks.means), as_complex(tracks.means[:, 2:])
        births = self._undetected.birth_chances(lattice.cells_of(places)) * ~np.isin(tracks.ids, self._ids)
        self._traffic.count(elapsed, (sight > 0) * (1 - self._undetected.shares), places, velocities, births)

    def _refit(self, time: float, tracks: Tracks, reports: Collection[Report], site: Grid | None) -> Lattice:
        """Now and then, take up the latest map and traffic. Cover the ground that has to be covered."""
        old, is_due = self._lattice, not 0 <= time - self._fitted < _REFIT_EVERY
        if is_new := site is not self._site and (is_due or not self._site):
            self._site, self._site_box = site, Box.of_map(site) if site else None
        lattice = self._lattice = self._covering(tracks, reports)
        if not old:
            self._traffic, self._undetected = Traffic(lattice), Undetected(lattice)
        elif lattice != old:
            self._traffic.move_to(lattice)
            self._undetected.shares = lattice.taken_from(old, self._undetected.shares, 1.0)
        if is_new or lattice != old:
            self._open_edges = lattice.open_edges(self._site)
            self._cramped = near_walls(self._open_edges, ROOM).ravel()
            self._unmapped = self._site.values_at(lattice.centres) == UNKNOWN if self._site else False
        if is_due or is_new or lattice != old:
            self._undetected.follow(self._traffic.usual(self._open_edges.max(0)), self._open_edges)
            self._fitted = time
        return lattice

    def _covering(self, tracks: Tracks, reports: Collection[Report]) -> Lattice:
        """The sensors and the tracks, and the map too if there is room. With no map, all that the sensors reach."""
        places = np.array([*(report.view.pose.place for report in reports), *as_complex(tracks.means)])
        if not len(places):
            return self._lattice or covering(None, self._site_box or Box(0j, 0j), None, self._resolution)
        reaches = np.full(len(places), _MARGIN)
        reaches[: len(reports)] = [_MARGIN if self._site_box else _reach(report) for report in reports]
        return covering(self._lattice, Box.around(places, reaches), self._site_box, self._resolution)


def _reach(report: Report) -> float:
    is_raw = report.view.free_range is not None or height_in(report.columns)
    return min(report.view.model.field_of_view.ranges[1], _RAW_REACH if is_raw else math.inf)


def _sight(lattice: Lattice, reports: Collection[Report]) -> Array:
    """The probability that some sensor would detect somebody in each cell."""
    missed, centres = np.ones((lattice.rows, lattice.columns), np.float32), lattice.centres
    for report in reports:
        view, reach = report.view, _reach(report)
        window = lattice.window(Box.around(np.array([view.pose.place]), reach))
        near = np.abs(centres[window] - view.pose.place) < reach
        missed[window][near] *= 1 - view.detection_probability(as_points(centres[window][near]))
    return 1 - missed
