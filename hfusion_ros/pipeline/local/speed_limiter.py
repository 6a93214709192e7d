"""A robot's speed limit, from the risk along its way.

Nav2 keeps the last limit that it got for ever. So this runs on the robot, where it can go on sending when the network
or the fusion node has failed, and whatever it does not know makes the robot slow.
"""

from __future__ import annotations

import cmath
import math
from collections import deque

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.health import Health
from hfusion_ros.pipeline.status import Status
from hfusion_ros.sensing.grid import UNKNOWN, Grid
from hfusion_ros.settings.schema import Settings

_STALE, _STALE_PERIODS = 1.5, 3.0  # s and outputs, of which the longer is the age at which a risk or a pose is void
_USUAL_CELL = 0.5  # m. A wider one is entered more often, so its risk is scaled to this
_HARMLESS = 0.01  # the least risk that a grid can tell from none
_OFF_THE_PLAN = 1.5  # m from it, at which a plan is an old one
_SAME_PLACE = 0.3  # m. Of the points of a plan that are about equally near, the robot is at the first
_LEAST_PLAN, _LONGEST_PLAN = 1.0, 1000.0  # m: less that is left is no guide, and more is not kept
_LEAST_WAY, _RECENT = 0.1, 0.6  # m that tell the way in which a robot drives, and s in which it must have gone them
_SHORT_OF_A_WALL = 0.95  # of the way to it
_SPACING = 0.1  # m between the places that are looked up


class SpeedLimiter:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.health = settings, Health()
        self._risk: Grid | None = None
        self._risk_times = -math.inf, -math.inf  # its stamp, and its arrival
        self._poses, self._plan = deque[tuple[float, PlanarPose]](), np.empty(0, complex)
        self._share, self._troubles = settings.nav2.slowest, dict[str, str]()

    def set_risk(self, risk: Grid, stamp: float, now: float) -> None:
        self._risk, self._risk_times = risk, (stamp, now)

    def set_plan(self, places: Array) -> None:
        ways = np.abs(np.diff(places, prepend=places[:1])).cumsum()
        evenly = np.arange(0, min(ways.max(initial=0), _LONGEST_PLAN), _SPACING)
        self._plan = np.interp(evenly, ways, places) if len(evenly) else places[:0]

    def set_pose(self, pose: PlanarPose, now: float) -> None:
        while self._poses and not 0 <= now - self._poses[0][0] < _RECENT:
            self._poses.popleft()
        self._poses.append((now, pose))

    def limit(self, now: float, site: Grid | None) -> float:
        """As a share of full speed."""
        nav2, self._troubles = self.settings.nav2, self._unknowns(now)
        risk = 1.0 if self._troubles else self._risk_ahead(site)
        self._share = float(np.interp(risk, [_HARMLESS, nav2.slow_at], [1.0, nav2.slowest]))
        return self._share

    def status(self, name: str) -> Status:
        figures = self.health.figures() | {"speed limit (%)": round(100 * self._share)}
        return Status(f"speed limit {name}", self.health, figures, self._troubles)

    def _unknowns(self, now: float) -> dict[str, str]:
        stale, (stamp, arrival) = max(_STALE, _STALE_PERIODS / self.settings.rate), self._risk_times
        if not (abs(now - arrival) < stale and abs(now - stamp) < stale + self.settings.timing.max_clock_offset):
            return {"no risk": "no fresh risk comes, so the robot is kept slow; check the fusion node and the network"}
        if not (self._poses and abs(now - self._poses[-1][0]) < max(stale, self.settings.timing.sensor_timeout)):
            return {"no pose": "no scan of its sensor is used, so the robot is kept slow; check its driver and tf"}
        return {}

    def _risk_ahead(self, site: Grid | None) -> float:
        """The highest on a strip as wide as the robot, but for what is behind a wall."""
        assert self._risk
        way, radius = self._along_the_plan(), self.settings.nav2.robot_radius
        way = way if len(way) else self._straight_on(site)
        if (self._risk.values_at(way) == UNKNOWN).any():
            return 1.0
        offsets = np.linspace(-radius, radius, min(2 * math.ceil(radius / _SPACING) + 1, 101))
        strip = (way + 1j * offsets[:, None] * np.exp(1j * np.angle(np.gradient(way)))).ravel()
        hits = site.first_hits(np.tile(way, len(offsets)), strip) if site else np.zeros(len(strip))
        percent = min(self._risk.values_at(strip[(hits == 0) | (hits > 1)]).max(initial=0), 100)
        return float(1 - (1 - percent / 100) ** (_USUAL_CELL / self._risk.resolution))

    def _along_the_plan(self) -> Array:
        """Empty if the robot is off it, or at its end. What it has driven is dropped, since a plan may come back."""
        gaps = np.abs(self._plan - self._poses[-1][1].place)
        if not len(near := np.flatnonzero(gaps < min(gaps.min(initial=math.inf) + _SAME_PLACE, _OFF_THE_PLAN))):
            return near
        self._plan = self._plan[near[0] :]
        if len(self._plan) * _SPACING < _LEAST_PLAN:
            return near[:0]
        return self._plan[: math.ceil((self.settings.nav2.lookahead + _SAME_PLACE) / _SPACING)]

    def _straight_on(self, site: Grid | None) -> Array:
        """As it drives or else faces, up to any wall."""
        (_, (before, _)), (_, (place, yaw)), length = self._poses[0], self._poses[-1], self.settings.nav2.lookahead
        end = place + cmath.rect(length, cmath.phase(place - before) if abs(place - before) > _LEAST_WAY else yaw)
        wall = site.first_hits(np.array([place]), np.array([end]))[0] if site else 1.0
        share = _SHORT_OF_A_WALL * wall if 0 < wall < 1 else 1.0
        return place + (end - place) * np.linspace(0, share, math.ceil(length / _SPACING) + 1)
