"""What comes next after each output. Nothing is worked out, learnt or kept until somebody asks."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.fusion.base import Report
from hfusion_ros.pipeline.centre.fusion_centre import FusionCentre, Output
from hfusion_ros.prediction.footprints import Footprints, OwnTracks
from hfusion_ros.prediction.predictor import STEP, Forecast, Predictor, StraightLine, tick_of
from hfusion_ros.sensing.grid import Grid

if TYPE_CHECKING:
    from hfusion_ros.prediction.risk.risk_map import RiskMap

_MIDDLE = 0.2  # of a footprint


class Outlook:
    """It is to be asked of outputs in their order, and may be asked of the latest any number of times."""

    def __init__(self, centre: FusionCentre) -> None:
        self._centre, self._motion, self._own_tracks = centre, centre.settings.motion.model(), OwnTracks()
        self._surely_own = OwnTracks()
        self.forecast, self.risk = lru_cache(1)(self._forecast), lru_cache(1)(self._risk)
        self.strangers = lru_cache(1)(self._strangers)

    @cached_property
    def predictor(self) -> Predictor:
        from hfusion_ros.prediction.learnt.predictor import LearntPredictor  # a filter node never needs these two

        own = self._centre.settings.forecast
        return LearntPredictor(own.horizon) if own.predictor == "learnt" else StraightLine(self._motion, own.horizon)

    @cached_property
    def _risk_map(self) -> RiskMap:
        from hfusion_ros.prediction.risk.risk_map import RiskMap

        return RiskMap(self._centre.settings.forecast.resolution, self._centre.settings.forecast.least_traffic)

    def is_step(self, output: Output) -> bool:
        """Whether it is the first of a step. Those are the ones to learn from, and the ones that have a risk."""
        return self._is_first(output, STEP)

    def has_forecast(self, output: Output) -> bool:
        return self.is_step(output) or self._is_first(output, 1 / self._centre.settings.forecast.per_second)

    def robots(self, output: Output) -> dict[str, Report]:
        fixed = {name for name, sensor in self._centre.settings.sensors.items() if sensor.pose.position}
        return {name: output.reports[name] for name in output.reports if name not in fixed}

    def _forecast(self, output: Output) -> Forecast:
        return self.predictor.forecast(output.time, output.tracks, self._site(output))

    def _strangers(self, output: Output) -> tuple[Array, Footprints]:
        """The rows and the footprints of the tracks that are not the fleet's own robots."""
        footprints = Footprints.of(output.tracks, self._motion)
        rows = self._others(self._own_tracks, output, footprints)
        return rows, footprints.take(rows)

    def _others(self, own: OwnTracks, output: Output, footprints: Footprints) -> Array:
        radius = self._centre.settings.nav2.robot_radius
        return np.flatnonzero(~own.find(output.time, output.tracks, footprints, self.robots(output), radius))

    def _risk(self, output: Output) -> Grid:
        """A robot that is taken for a stranger is only slowed by it. So here a track's middle must be at the robot."""
        rows = self._others(self._surely_own, output, Footprints.of(output.tracks, self._motion).scaled(_MIDDLE))
        tracks, forecast = output.tracks.take(rows), self.forecast(output).take(rows)
        return self._risk_map.risk(output.time, tracks, forecast, output.reports.values(), self._site(output))

    def _site(self, output: Output) -> Grid | None:
        return self._centre.surroundings.shared_map(output.time)

    def _is_first(self, output: Output, period: float) -> bool:
        return tick_of(output.time, period) != tick_of(output.time - 1 / self._centre.settings.rate, period)
